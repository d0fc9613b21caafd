"""The numerical analysis of one scenario, question by question, with a note wherever one has no plain answer."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from brote.analysis.closed_form import closed_form
from brote.analysis.course import course, ending
from brote.analysis.cycles import drifts, oscillates
from brote.analysis.dynamics import Dynamics
from brote.analysis.equilibria import Equilibrium, EquilibriumFinder
from brote.analysis.findings import Cycle, Findings
from brote.analysis.invasion import Invasion, Threshold
from brote.analysis.levers import critical_amounts, elasticities
from brote.analysis.numerics import blocks
from brote.analysis.populations import Populations
from brote.analysis.reproduction import growth_over_cycle, growth_rate, next_generation, reproduction_number
from brote.errors import BroteError
from brote.language import _, listing
from brote.model.evaluation import Array
from brote.model.expression import Expr, name, total
from brote.model.spec import Flow
from brote.model.terms import terms


def without_infection(dynamics: Dynamics) -> Findings:
    found, constants = Findings(dynamics), dynamics.constants()
    found.why_no_r0 = _(
        "R0 has no meaning here: no flow passes an infection on. "
        'If some variables are the infected, list them at the top of the file, as in infected = ["I"].'
    )
    if drifts(dynamics, constants) or dynamics.pulses:
        found.notes.append(_("The rates change with time, so there are no equilibria to look for."))
        return found
    sizes = Populations(dynamics).sizes(dynamics.initial_state(constants))
    found.equilibria, endless = EquilibriumFinder(dynamics, constants, sizes).search()
    found.notes += [_continuum()] * endless
    return found


def _continuum() -> str:
    return _("There are more equilibria than can be listed: where the model ends depends on where it starts.")


class Inquiry:
    def __init__(self, invasion: Invasion) -> None:
        self.invasion, self.dynamics = invasion, invasion.dynamics
        self.found = Findings(self.dynamics)
        self.base: Threshold = invasion.threshold()
        self._constants, self._free = self.base.constants, self.base.disease_free
        self._start = self.dynamics.initial_state(self._constants)
        self._oscillates = oscillates(self.dynamics, self._constants)
        self.found.imports = invasion.generation.imports(self._constants, self._free.state)
        typical = np.maximum(np.abs(self._start), np.atleast_2d(self._free.state)[0])
        self._sizes = invasion.populations.sizes(typical)

    def answer(self) -> Findings:
        found = self.found
        self._assumptions()
        self._cyclic_threshold() if self._oscillates else self._threshold()
        found.r_initial = _finite(
            reproduction_number(*self.invasion.generation.effective(self._constants, self._start))
        )
        if (number := found.threshold_number) is not None:
            found.herd_immunity = 1 - 1 / max(number, 1)
            with self._optional(_("The elasticities and the critical coverage")):
                found.elasticities = elasticities(self.invasion, self.base) if number > 0 else {}
                for campaign, key, amount in critical_amounts(self.invasion):
                    found.critical[key][campaign.name] = amount
        infections = {flow.name for flow in self.dynamics.infections if flow.source}
        found.forces = {
            flow.name: _for_each_person(flow) for flow in self.dynamics.written_flows if flow.name in infections
        }
        if self.dynamics.spec.run.until:
            with self._optional(_("The effective reproduction number over time")):
                found.course = course(self.dynamics, self._constants)
        if not self._oscillates:
            self._equilibria()
            self._ending()
        return found

    @contextmanager
    def _optional(self, what: str) -> Iterator[None]:
        """A run that fails costs the answers that need it, and no others."""
        try:
            yield
        except BroteError as error:
            self.found.notes.append(
                _("{what} cannot be given, because a run fails: {cause}", what=what, cause=error.message)
            )

    def _assumptions(self) -> None:
        dynamics, note = self.dynamics, self.found.notes.append
        if passing := [each.name for each in dynamics.included if each not in dynamics.lasting]:
            note(
                _(
                    "R0, the equilibria and the number at the start leave out what ends or depends on a trigger: "
                    "{names}. The verdict, the course over time and the final size include it.",
                    names=listing(passing),
                )
            )
        if drifts(dynamics, self._constants) and not self._oscillates:
            note(_("The rates change with time. R0 and the equilibria are those of the rates at t = 0."))
        if not self._free.steady:
            note(
                _(
                    "Without infection the population never settles: it grows or shrinks. "
                    "R0 is taken at its initial size, with the shares that it tends to."
                )
            )
        if self.found.imports:
            note(_("Infection also comes from outside, so no state is free of it. R0 counts only the spread within."))

    def _threshold(self) -> None:
        found, base = self.found, self.base
        found.growth_rate = _finite(growth_rate(base.new, base.leaving, self.dynamics.step))
        found.r0 = _finite(base.number)
        if not np.isfinite([base.new, base.leaving]).all():
            found.why_no_r0 = _(
                "R0 has no meaning here: with very few cases, some rate is not proportional to them. "
                "Look for a root or a power of the infected, or a division by them."
            )
            return
        found.matrices = {"F": base.new, "V": base.leaving}
        if found.r0 is None:
            found.why_no_r0 = _(
                "R0 has no finite value here: some of the infected never stop being so, and go on infecting. "
                "The growth rate says how fast the infection spreads."
            )
            return
        found.matrices["FV^-1"] = generations = next_generation(base.new, base.leaving)
        if not np.allclose(self._free.state, self._free.all_susceptible, rtol=1e-9):
            naive = reproduction_number(*self.invasion.generation.matrices(self._constants, self._free.all_susceptible))
            if np.isfinite(naive) and not math.isclose(naive, found.r0, rel_tol=1e-6):
                found.r0_all_susceptible = float(naive)
        hosts = {self.dynamics.transmission.population(flow.source) for flow in self.dynamics.infections if flow.source}
        if len(hosts) > 1 and any(len(block) > 1 for block in blocks(generations > 0)):
            found.notes.append(
                _(
                    "Infection passes between populations. R0 counts each passage as a generation, "
                    "and the herd-immunity threshold supposes that all the populations are immunised alike."
                )
            )

    def _cyclic_threshold(self) -> None:
        found, base = self.found, self.base
        found.why_no_r0 = _(
            "R0 has no single value here: the rates or the susceptible rise and fall, through seasons or pulses."
        )
        new, leaving = base.new, base.leaving
        if base.period is None:
            times = np.linspace(0, self.dynamics.spec.run.until or 1, 2001)
            new, leaving = self.invasion.generation.matrices(
                self._constants, np.tile(self._free.state, (times.size, 1)), times
            )
            found.notes.append(_("They never repeat exactly, so the figures are those of the run, without any pulses."))
        elif np.isfinite([new, leaving]).all():
            found.growth_rate = growth_over_cycle(new - leaving, base.period)
        held = reproduction_number(new, leaving)
        mean = reproduction_number(new.mean(axis=0), leaving.mean(axis=0))
        found.cycle = Cycle(
            base.period,
            _finite(base.number) if base.period else None,
            float(mean),
            float(held.min()),
            float(held.max()),
        )
        if self.dynamics.step:
            found.notes.append(_("The figures over a cycle are those of the same rates in continuous time."))

    def _equilibria(self) -> None:
        found = self.found
        finder = EquilibriumFinder(self.dynamics, self._constants, self._sizes)
        found.disease_free = None if self.found.imports else disease_free_equilibrium(finder, self.base, self.dynamics)
        found.equilibria, endless = finder.search()
        found.notes += [_continuum()] * endless
        if found.r0 is None or found.disease_free is None:
            return
        if found.r0 < 1 and any(each.stable for each in found.equilibria):
            found.notes.append(
                _(
                    "R0 is below 1, yet there is a stable endemic equilibrium (a backward bifurcation): "
                    "a few cases die out, but infection that is already widespread can persist."
                )
            )
        if found.r0 < 1 and found.disease_free.stable is False:
            step_too_long = self.dynamics.step and found.disease_free.eigenvalues.real.max() <= 0
            found.notes.append(
                _("R0 is below 1, but the step is so long that the difference equation overshoots. Use a smaller step.")
                if step_too_long
                else _(
                    'R0 is below 1, yet the disease-free equilibrium is unstable. Check that "infected" '
                    "lists every compartment from which infection can return."
                )
            )

    def _ending(self) -> None:
        found, dynamics = self.found, self.dynamics
        people = {key for flow in dynamics.infections for key in dynamics.transmission.population(flow.source)}
        births = any(flow.source is None and flow.target in people for flow in dynamics.flows)
        if births or self.found.imports or found.r0 is None or (found.equilibria and found.r0 > 1):
            return
        with self._optional(_("The final size")):
            pace = float(np.abs(self.base.leaving.diagonal()).min())
            found.ending = ending(dynamics, self._constants, self._sizes, pace)
        found.closed_form = closed_form(dynamics, self.base)


def disease_free_equilibrium(finder: EquilibriumFinder, threshold: Threshold, dynamics: Dynamics) -> Equilibrium:
    free = threshold.disease_free
    judged = finder.judged(free.state, among_many=True)
    if not free.steady:  # the population's own growth is not the question
        rate = growth_rate(threshold.new, threshold.leaving, dynamics.step)
        values = np.linalg.eigvals(np.nan_to_num(threshold.new - threshold.leaving)).astype(complex)
        judged = Equilibrium(free.state, np.sort(values)[::-1], rate < 0 if math.isfinite(rate) else None)
    return replace(judged, stable=None) if abs(threshold.number - 1) < 1e-9 else judged


def _for_each_person(flow: Flow) -> Expr:
    """A flow's rate over its source, with the source cancelled where it is a factor."""
    source = name(flow.source or "")
    parts = terms(flow.rate, ())
    if not all(part.sign > 0 and source in part.above for part in parts):
        return flow.rate / source
    return total(
        replace(part, above=part.above[: (at := part.above.index(source))] + part.above[at + 1 :]).size
        for part in parts
    )


def _finite(value: Array | float) -> float | None:
    return float(value) if np.isfinite(value) else None
