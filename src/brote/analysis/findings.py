"""What analysis finds about one scenario."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from brote.analysis.closed_form import ClosedForm
from brote.analysis.course import Course, Ending
from brote.analysis.dynamics import Dynamics
from brote.analysis.equilibria import Equilibrium
from brote.model.evaluation import Array
from brote.model.expression import Expr

# In the formulas of an equilibrium: what the force of infection is proportional to, such as I / N.
FORCE = "force_level"


@dataclass(frozen=True)
class Cycle:
    """What takes the place of R0 under seasons or pulses. The last three are of R0 with the rates held still."""

    period: float | None  # None if the rates oscillate without repeating
    r0: float | None
    of_mean_rates: float
    lowest: float
    highest: float


@dataclass
class Formulas:
    r0: Expr | None = None
    symbols: dict[str, float] = field(default_factory=dict)  # names in the formulas that the model lacks
    matrices: dict[str, list[list[Expr]]] = field(default_factory=dict)
    disease_free: dict[str, Expr] = field(default_factory=dict)
    equilibria: list[dict[str, Expr]] = field(default_factory=list)  # one for each of Findings.equilibria, or none
    threshold: Expr | None = None
    out_of_time: bool = False


@dataclass
class Findings:
    """None, or nothing, marks what has no meaning for the scenario; `notes` then say why.

    With groups, states are [*axes, 1, compartment].
    """

    dynamics: Dynamics
    r0: float | None = None
    why_no_r0: str | None = None
    r0_all_susceptible: float | None = None  # if lasting vaccination or births make it differ
    cycle: Cycle | None = None
    matrices: dict[str, Array] = field(default_factory=dict)  # F, V and FV^-1
    r_initial: float | None = None
    growth_rate: float | None = None
    imports: bool = False  # whether infection also comes from outside
    epidemic: bool | None = None
    verdict: str = ""
    elasticities: dict[str, float] = field(default_factory=dict)
    herd_immunity: float | None = None
    critical: dict[str, dict[str, float | None]] = field(default_factory=lambda: {"coverage": {}, "doses": {}})
    forces: dict[str, Expr] = field(default_factory=dict)
    course: Course | None = None
    outlook: Course | None = None  # what the verdict reads: the course, or one of Brote's own length if there is no run
    r_afterwards: float | None = None  # the effective number at its end, were the passing interventions over
    r0_is_final: bool = False  # whether R0 decides the long run: no drift, trigger or change in the population's size
    disease_free: Equilibrium | None = None
    equilibria: list[Equilibrium] = field(default_factory=list)  # endemic; in a model with no infection, all
    equilibria_sought: bool = True
    ending: Ending | None = None
    closed_form: ClosedForm | None = None
    formulas: Formulas = field(default_factory=Formulas)
    notes: list[str] = field(default_factory=list)

    @property
    def threshold_number(self) -> float | None:
        return self.cycle.r0 if self.cycle else self.r0

    def time_to_multiply(self, factor: float) -> float | None:
        """How long a few cases take to change by this factor, if they are heading that way."""
        time = math.log(factor) / self.growth_rate if self.growth_rate else 0
        return time if time > 0 else None
