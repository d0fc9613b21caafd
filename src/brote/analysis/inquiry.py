"""The numerical analysis of one scenario, question by question, with a note wherever one has no plain answer."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from brote.analysis.closed_form import closed_form
from brote.analysis.course import Course, course, ending
from brote.analysis.cycles import drifts
from brote.analysis.dynamics import Dynamics
from brote.analysis.equilibria import Equilibrium, EquilibriumFinder
from brote.analysis.findings import Findings
from brote.analysis.invasion import Invasion, Threshold
from brote.analysis.levers import critical_amounts, elasticities
from brote.analysis.numerics import blocks
from brote.analysis.populations import Populations
from brote.analysis.questions import Questions, continuum, finite, for_each_person
from brote.analysis.reproduction import growth_rate, next_generation, reproduction_number
from brote.language import _, listing
from brote.model.evaluation import Array


def without_infection(dynamics: Dynamics, search: Callable[[], tuple[list[Equilibrium], bool]] | None) -> Findings:
    """`search` gives the equilibria, and whether they form a continuum. It is None if there are too many equations."""
    found, constants = Findings(dynamics), dynamics.constants()
    found.why_no_r0 = _(
        "R0 has no meaning here: no flow passes an infection on. "
        'If some variables are the infected, list them at the top of the file, as in infected = ["I"].'
    )
    if dynamics.infected:
        found.why_no_r0 = _(
            'R0 has no meaning here: no flow leads into {names} from outside them. "infected" should list '
            "those who carry the infection, and not the susceptible.",
            names=listing(dynamics.infected),
        )
    if drifts(dynamics, constants) or dynamics.pulses:
        found.notes.append(_("The rates change with time, so there are no equilibria to look for."))
        return found
    if search is None:
        found.notes.append(_("The equilibria are left out: the groups make too many equations."))
        return found
    found.equilibria, endless = search()
    found.notes += [continuum()] * endless
    if not (found.equilibria or endless):
        found.notes.append(_("No equilibrium was found."))
    return found


def all_equilibria(dynamics: Dynamics) -> tuple[list[Equilibrium], bool]:
    constants = dynamics.constants()
    sizes = Populations(dynamics).sizes(dynamics.initial_state(constants))
    return EquilibriumFinder(dynamics, constants, sizes).search()


class Inquiry(Questions):
    def __init__(self, invasion: Invasion) -> None:
        self.invasion = invasion
        self.base: Threshold = invasion.threshold()
        exits = np.diagonal(self.base.leaving, axis1=-2, axis2=-1)
        super().__init__(Findings(invasion.dynamics), self.base.constants, self.base.disease_free, exits)
        self._start = self.dynamics.initial_state(self._constants)
        self.found.imports = invasion.generation.imports(self._constants, self._free.state)
        typical = np.maximum(np.abs(self._start), np.atleast_2d(self._free.state)[0])
        self._sizes = invasion.populations.sizes(typical)

    def answer(self) -> Findings:
        found = self.found
        self._assumptions()
        self._cyclic_threshold() if self._oscillates else self._threshold()
        found.r_initial = self._effective_number(self._start)
        if (number := found.threshold_number) is not None:
            found.herd_immunity = 1 - 1 / max(number, 1)
            with self._optional(_("The elasticities and the critical coverage")):
                found.elasticities = elasticities(self.invasion, self.base) if number > 0 else {}
                for campaign, key, amount in critical_amounts(self.invasion):
                    found.critical[key][campaign.name] = amount
                self._critical_assumptions()
        infections = {flow.name for flow in self.dynamics.infections if flow.source}
        found.forces = {
            flow.name: for_each_person(flow) for flow in self.dynamics.written_flows if flow.name in infections
        }
        self._course()
        if not self._oscillates:
            self._equilibria()
            self._ending()
        return found

    def _effective_number(self, state: Array, t: float = 0.0) -> float | None:
        return finite(reproduction_number(*self.invasion.generation.effective(self._constants, state, t)))

    def _run_course(self, until: float | None = None) -> Course:
        return course(self.dynamics, self._constants, until)

    def _threshold(self) -> None:
        found, base = self.found, self.base
        if not self.invasion.generation.is_proportional(self._constants, self._free.state):
            self._out_of_proportion()
            return
        found.growth_rate = finite(growth_rate(base.new, base.leaving, self.dynamics.step))
        found.r0 = finite(base.number)
        found.matrices = {"F": base.new, "V": base.leaving}
        if found.r0 is None:
            self._endless_infection()
            return
        generations = next_generation(base.new, base.leaving)
        if np.isfinite(generations).all():
            found.matrices["FV^-1"] = generations
        if not np.allclose(self._free.state, self._free.all_susceptible, rtol=1e-9):
            naive = reproduction_number(*self.invasion.generation.matrices(self._constants, self._free.all_susceptible))
            self._compare_with_naive(naive)
        hosts = {self.dynamics.transmission.population(flow.source) for flow in self.dynamics.infections if flow.source}
        if len(hosts) > 1 and any(len(block) > 1 for block in blocks(generations > 0)):
            found.notes.append(
                _(
                    "Infection passes between populations. R0 counts each passage as a generation, "
                    "and the herd-immunity threshold supposes that all the populations are immunised alike. "
                    "Immunising only one of them takes more."
                )
            )

    def _cyclic_threshold(self) -> None:
        base = self.base
        new, leaving = base.new, base.leaving
        if base.period is None:
            times = np.linspace(0, self.dynamics.spec.run.until or 1, 2001)
            new, leaving = self.invasion.generation.matrices(
                self._constants, np.tile(self._free.state, (times.size, 1)), times
            )
        self._over_a_cycle(new, leaving, base.period, base.number)

    def _equilibria(self) -> None:
        found = self.found
        finder = EquilibriumFinder(self.dynamics, self._constants, self._sizes)
        found.disease_free = disease_free_equilibrium(finder, self.base, self.invasion)
        if not self._free.steady and _depends_on_size(self.base, self.invasion):
            self._depends_on_size()
        found.equilibria, endless = finder.search()
        self._remark_on_equilibria(endless=endless)

    def _ending(self) -> None:
        found, dynamics = self.found, self.dynamics
        if not self._may_end():
            return
        with self._optional(_("The final size")):
            found.ending = ending(dynamics, self._constants, self._sizes, self._pace, self._effective_number)
        if "FV^-1" in found.matrices:
            found.closed_form = closed_form(dynamics, self.base)


def disease_free_equilibrium(finder: EquilibriumFinder, threshold: Threshold, invasion: Invasion) -> Equilibrium | None:
    """None if infection comes from outside, or if the population has no steady size and that size matters."""
    free, dynamics, constants = threshold.disease_free, invasion.dynamics, threshold.constants
    if invasion.generation.imports(constants, free.state) or (
        not free.steady and _depends_on_size(threshold, invasion)
    ):
        return None
    judged = finder.judged(free.state, among_many=True)
    if not free.steady:  # the population's own growth is not the question
        rate = growth_rate(threshold.new, threshold.leaving, dynamics.step)
        values = np.linalg.eigvals(np.nan_to_num(threshold.new - threshold.leaving)).astype(complex)
        judged = Equilibrium(free.state, np.sort(values)[::-1], rate < 0 if math.isfinite(rate) else None)
    if not invasion.generation.is_proportional(constants, free.state):
        judged = Equilibrium(free.state, np.empty(0, complex), None)
    elif abs(threshold.number - 1) < 1e-9:
        judged = replace(judged, stable=None)
    elif threshold.number > 1:  # however slowly it grows beside the fastest rate
        judged = replace(judged, stable=False)
    rising = dynamics.rates_at(constants, free.state) > 1e-100
    return replace(judged, state=np.where(rising & ~dynamics.mask(dynamics.active), np.nan, free.state))


def _depends_on_size(threshold: Threshold, invasion: Invasion) -> bool:
    doubled = invasion.generation.matrices(threshold.constants, 2 * threshold.disease_free.state)
    return not np.allclose(doubled, [threshold.new, threshold.leaving], rtol=1e-9, atol=0, equal_nan=True)
