"""The numerical analysis of one scenario, question by question, with a note wherever one has no plain answer."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from brote.analysis.closed_form import closed_form
from brote.analysis.course import course, ending, long_enough
from brote.analysis.cycles import drifts, oscillates
from brote.analysis.dynamics import Dynamics
from brote.analysis.equilibria import Equilibrium, EquilibriumFinder
from brote.analysis.findings import Cycle, Findings
from brote.analysis.invasion import Invasion, Threshold
from brote.analysis.levers import critical_amounts, elasticities, is_one_way
from brote.analysis.numerics import blocks
from brote.analysis.populations import Populations
from brote.analysis.reproduction import growth_over_cycle, growth_rate, next_generation, reproduction_number
from brote.errors import BroteError
from brote.language import _, listing
from brote.model.evaluation import Array
from brote.model.expression import Expr, name, total
from brote.model.spec import Change, Flow
from brote.model.terms import terms


def without_infection(dynamics: Dynamics) -> Findings:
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
    sizes = Populations(dynamics).sizes(dynamics.initial_state(constants))
    found.equilibria, endless = EquilibriumFinder(dynamics, constants, sizes).search()
    found.notes += [_continuum()] * endless
    if not (found.equilibria or endless):
        found.notes.append(_("No equilibrium was found."))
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
        exits = np.abs(np.diagonal(self.base.leaving, axis1=-2, axis2=-1))
        self._pace = float(min(exits[np.isfinite(exits) & (exits > 0)], default=1))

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
                self._critical_assumptions()
        infections = {flow.name for flow in self.dynamics.infections if flow.source}
        found.forces = {
            flow.name: _for_each_person(flow) for flow in self.dynamics.written_flows if flow.name in infections
        }
        self._course()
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
        if later := [each.name for each in dynamics.lasting if self._constants[each.key("start")] > 0]:
            note(
                _(
                    "R0, the equilibria and the number at the start take what never ends as in force from the "
                    "beginning: {names}. The verdict, the course over time and the final size wait for its start.",
                    names=listing(later),
                )
            )
        if added := [key for key in dynamics.infected if key not in dynamics.as_given.infected]:
            note(_("The infected here include {names}, through which infection comes back.", names=listing(added)))
        if dropped := [key for key in dynamics.as_given.infected if key not in dynamics.infected]:
            note(_("The infected here leave out {names}, where people stay and infect nobody.", names=listing(dropped)))
        drifting = drifts(dynamics, self._constants) and not self._oscillates
        triggered = any(isinstance(each, Change) and each.when is not None for each in dynamics.included)
        self.found.r0_is_final = self._free.steady and not (drifting or triggered)
        if drifting:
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

    def _critical_assumptions(self) -> None:
        dynamics, note = self.dynamics, self.found.notes.append
        campaigns = [each for each in dynamics.spec.campaigns if each in dynamics.included]
        if any(each not in dynamics.lasting and not each.birth_flow for each in campaigns):
            note(
                _(
                    "For its critical amount, a campaign that ends is taken as complete before the outbreak, "
                    "with none of its protection lost."
                )
            )
        if campaigns[1:]:
            note(_("The critical amount of each campaign supposes that the others are given as written."))
        if endless := [each.name for each in campaigns if is_one_way(dynamics, each)]:
            note(
                _(
                    "Nobody replaces those whom {names} vaccinates, so any amount above 0 reaches them all in the end.",
                    names=listing(endless),
                )
            )

    def _course(self) -> None:
        found, dynamics = self.found, self.dynamics
        if dynamics.spec.run.until:
            with self._optional(_("The effective reproduction number over time")):
                found.outlook = found.course = course(dynamics, self._constants)
        else:
            with suppress(BroteError):  # the verdict then rests on the start alone
                found.outlook = course(dynamics, self._constants, long_enough(dynamics, self._constants, self._pace))
        if found.outlook and not dynamics.depends_on_time and any(e.has("duration") for e in dynamics.included):
            matrices = self.invasion.generation.effective(self._constants, found.outlook.last_state)
            found.r_afterwards = _finite(reproduction_number(*matrices))

    def _threshold(self) -> None:
        found, base = self.found, self.base
        if not self.invasion.generation.is_proportional(self._constants, self._free.state):
            found.why_no_r0 = _(
                "R0 has no meaning here: with very few cases, some rate is not proportional to them. "
                "Look for a root or a power of the infected, a division by them or by an empty population, or a jump."
            )
            return
        found.growth_rate = _finite(growth_rate(base.new, base.leaving, self.dynamics.step))
        found.r0 = _finite(base.number)
        found.matrices = {"F": base.new, "V": base.leaving}
        if found.r0 is None:
            found.why_no_r0 = _(
                "R0 has no finite value here: some of the infected never stop being so, or multiply by themselves. "
                "The growth rate says how fast the infection spreads."
            )
            return
        generations = next_generation(base.new, base.leaving)
        if np.isfinite(generations).all():
            found.matrices["FV^-1"] = generations
        if not np.allclose(self._free.state, self._free.all_susceptible, rtol=1e-9):
            naive = reproduction_number(*self.invasion.generation.matrices(self._constants, self._free.all_susceptible))
            if np.isfinite(naive) and not math.isclose(naive, found.r0, rel_tol=1e-6):
                found.r0_all_susceptible = float(naive)
                found.notes.append(
                    _(
                        "R0, the growth rate and the herd-immunity threshold are those of the disease-free "
                        "equilibrium, where the susceptible are not as they are at the start."
                    )
                )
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
        found.disease_free = disease_free_equilibrium(finder, self.base, self.invasion)
        if not self._free.steady and _depends_on_size(self.base, self.invasion):
            found.notes.append(_("R0 changes with the size of the population, so it holds only for the start."))
        found.equilibria, endless = finder.search()
        found.notes += [_continuum()] * endless
        if found.r0 is None or found.disease_free is None:
            return
        if found.r0 > 1 + 1e-6 and not (found.equilibria or endless) and all(self._renewed()):
            found.notes.append(
                _(
                    "R0 is above 1 and there are births, yet no endemic equilibrium was found. Usually the population "
                    'then grows or shrinks for ever. If a compartment holds the dead, list it under "dead".'
                )
            )
        if found.r0 > 1 and found.equilibria and not endless and all(each.stable is False for each in found.equilibria):
            found.notes.append(_("No equilibrium is stable, so the infection does not settle: expect repeated waves."))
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

    def _renewed(self) -> list[bool]:
        """For each population that is infected, whether it has births."""
        dynamics = self.dynamics
        born = {flow.target for flow in dynamics.flowing(self._constants) if flow.source is None}
        hosts = {dynamics.transmission.population(flow.source) for flow in dynamics.infections if flow.source}
        return [bool(born & people) for people in hosts] or [False]

    def _ending(self) -> None:
        found, dynamics = self.found, self.dynamics
        if all(self._renewed()) or found.imports or found.r0 is None or (found.equilibria and found.r0 > 1):
            return
        with self._optional(_("The final size")):
            found.ending = ending(dynamics, self._constants, self._sizes, self._pace)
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
