"""The numerical analysis of one scenario with groups. What is left out for its size gets a note."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from brote.analysis.course import Course, ending
from brote.analysis.equilibria import Equilibrium
from brote.analysis.findings import Findings
from brote.analysis.grouped import levers
from brote.analysis.grouped.course import grouped_course
from brote.analysis.grouped.dynamics import GroupedDynamics
from brote.analysis.grouped.invasion import LARGEST_OVER_A_CYCLE, GroupedInvasion
from brote.analysis.grouped.slopes import unit_changes
from brote.analysis.grouped.written_out import MOST_STRATA_IN_A_FORMULA, WrittenOut, why_not_written_out
from brote.analysis.questions import Questions, finite, for_each_person
from brote.analysis.reproduction import next_generation
from brote.language import _, listing
from brote.model.evaluation import Array
from brote.model.legible import shown_rate
from brote.model.spec import Vaccination

# Strata, above which R over time and the elasticities would take minutes.
MOST_STRATA = 6000
# Above this, a disease-free state that needs a long run is not sought again for every parameter.
MOST_STRATA_RESETTLED = 200
_LARGEST_MATRIX = 64


class GroupedInquiry(Questions):
    dynamics: GroupedDynamics

    def __init__(self, dynamics: GroupedDynamics, flat: WrittenOut | None) -> None:
        self.invasion = GroupedInvasion(dynamics, dynamics.constants())
        self.base = base = self.invasion.threshold()
        self._flat = flat
        self._generation, self._start = self.invasion.generation, dynamics.initial_state(base.constants)
        units = unit_changes(len(dynamics.infected), len(dynamics.spec.axes))
        exits = (base.spread.within or base.spread.leaving)(units * np.ones((*dynamics.spec.sizes, 1, 1)))
        super().__init__(Findings(dynamics), base.constants, base.disease_free, np.diagonal(exits, 0, 0, -1))
        self._sizes = self.invasion.finder.sizes(np.maximum(np.abs(self._start), self._free.state[..., :1, :]))
        self.found.imports = self._generation.imports(base.constants, self._free.state)

    def answer(self) -> Findings:
        found, dynamics = self.found, self.dynamics
        self._assumptions()
        self._cyclic_threshold() if self._oscillates else self._threshold()
        found.r_initial = self._effective_number(self._start)
        if (number := found.threshold_number) is not None:
            found.herd_immunity = 1 - 1 / max(number, 1)
            if number > 1:
                found.notes.append(
                    _(
                        "The herd-immunity threshold supposes that every group is immunised alike. "
                        "It can take less if those who spread most come first."
                    )
                )
            with self._optional(_("The elasticities and the critical coverage")):
                self._levers(number)
        infections = {flow.name for flow in dynamics.infections if flow.source}
        flows = (replace(f, rate=shown_rate(dynamics.spec, f)) for f in dynamics.written_flows if f.name in infections)
        found.forces = {flow.name: for_each_person(flow) for flow in flows}
        if dynamics.strata <= MOST_STRATA:
            self._course()
        else:
            message = _(
                "R over time and the elasticities are left out above {limit} strata, "
                "so the verdict rests on the start alone.",
                limit=MOST_STRATA,
            )
            found.notes.append(message)
        if not self._oscillates:
            self._equilibria()
            self._ending()
        return found

    def _effective_number(self, state: Array, t: float = 0.0) -> float | None:
        return finite(self._generation.effective(self._constants, state, t).number()[0])

    def _run_course(self, until: float | None = None) -> Course:
        return grouped_course(self.dynamics, self._constants, until)

    def _threshold(self) -> None:
        found, base, free = self.found, self.base, self._free
        if not self._generation.is_proportional(self._constants, free.state):
            self._out_of_proportion()
            return
        found.growth_rate = finite(base.spread.growth_rate(self.dynamics.step))
        found.r0 = finite(base.number)
        if self.invasion.size <= _LARGEST_MATRIX:
            new, leaving = (each[0] for each in base.spread.matrices())
            found.matrices = {"F": new, "V": leaving}
            if found.r0 is not None and np.isfinite(generations := next_generation(new, leaving)).all():
                found.matrices["FV^-1"] = generations
        if found.r0 is None:
            self._endless_infection()
        elif not np.allclose(free.state, free.all_susceptible, rtol=1e-9):
            self._compare_with_naive(self._generation.matrices(self._constants, free.all_susceptible).number()[0])

    def _cyclic_threshold(self) -> None:
        base = self.base
        if self.invasion.size > LARGEST_OVER_A_CYCLE:
            self._no_single_r0()
            message = _(
                "R0 over a cycle is left out: it takes up to {limit} infected compartments, counting each stratum's.",
                limit=LARGEST_OVER_A_CYCLE,
            )
            self.found.notes.append(message)
            return
        spread = base.spread
        if base.period is None:
            times = np.linspace(0, self.dynamics.spec.run.until or 1, 2001)
            spread = self._generation.matrices(self._constants, self._free.state.repeat(times.size, axis=-2), times)
        self._over_a_cycle(*spread.matrices(), base.period, base.number)

    def _levers(self, number: float) -> None:
        found, dynamics, invasion = self.found, self.dynamics, self.invasion
        if dynamics.strata > MOST_STRATA_RESETTLED and not invasion.finder.is_still(self._constants):
            message = _(
                "The elasticities are left out: above {limit} strata, the disease-free equilibrium "
                "takes too long to find again for each parameter.",
                limit=MOST_STRATA_RESETTLED,
            )
            found.notes.append(message)
        elif number > 0 and dynamics.strata <= MOST_STRATA:
            found.elasticities = levers.elasticities(invasion, self.base)
        for campaign, key, amount in levers.critical_amounts(invasion):
            found.critical[key][campaign.name] = amount
        self._critical_assumptions()
        campaigns = [each for each in dynamics.included if isinstance(each, Vaccination)]
        if names := [each.name for each in campaigns if not each.has("doses")]:
            message = _(
                "The critical coverage is the same in all the groups that a campaign reaches: {names}.",
                names=listing(names),
            )
            found.notes.append(message)
        if names := [each.name for each in campaigns if each.has("doses")]:
            message = _(
                "The critical doses are for all the groups together, shared as the campaign shares them: {names}.",
                names=listing(names),
            )
            found.notes.append(message)

    def _equilibria(self) -> None:
        found, free = self.found, self._free
        doubled = self._generation.matrices(self._constants, 2 * free.state).number()[0]
        if not free.steady and not math.isclose(doubled, self.base.number, rel_tol=1e-9):
            self._depends_on_size()
        elif not found.imports:
            number, rate = found.r0, found.growth_rate
            stable = None if rate is None or abs((number or 0) - 1) < 1e-9 else rate < 0
            found.disease_free = Equilibrium(free.state, np.empty(0, complex), stable)
        if not self._can_persist() and self.dynamics.strata > MOST_STRATA_IN_A_FORMULA:
            return
        if self._flat is None:
            found.equilibria_sought = False
            found.notes.append(_("Endemic equilibria and eigenvalues are left out.") + " " + why_not_written_out())
            return
        judged, found.equilibria, endless = self._flat.equilibria(self._sizes, endemic=self._can_persist())
        if found.disease_free and judged and judged.eigenvalues.size:
            found.disease_free = judged
        self._remark_on_equilibria(endless=endless)

    def _can_persist(self) -> bool:
        """Infection needs someone new to infect: the newborn, or those who come back from it."""
        dynamics = self.dynamics
        after = set(dynamics.infected)
        for _each in dynamics.names:
            after |= {flow.target for flow in dynamics.flows if flow.source in after and flow.target}
        sources = {flow.source for flow in dynamics.infections}
        return bool(any(flow.source is None for flow in dynamics.flows) or after & sources or self.found.r0 is None)

    def _ending(self) -> None:
        if not self.found.equilibria_sought and self._can_persist() and (self.found.r0 or 0) > 1:
            self.found.notes.append(_("The final size is left out, since the infection may persist."))
        elif self._may_end():
            with self._optional(_("The final size")):
                self.found.ending = ending(
                    self.dynamics, self._constants, self._sizes, self._pace, self._effective_number
                )
                if self.found.ending is None:
                    self.found.notes.append(_("The final size is left out, since a very long run had not settled."))
