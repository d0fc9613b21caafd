"""What the analysis of a scenario asks and says, whether or not the model has groups."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from brote.analysis.course import Course, long_enough
from brote.analysis.cycles import drifts, oscillates
from brote.analysis.disease_free import DiseaseFree
from brote.analysis.dynamics import Constants
from brote.analysis.findings import Cycle, Findings
from brote.analysis.levers import is_one_way
from brote.analysis.reproduction import growth_over_cycle, reproduction_number
from brote.errors import BroteError
from brote.language import _, listing
from brote.model.evaluation import Array
from brote.model.expression import Expr, name, total
from brote.model.spec import Change, Event, Flow
from brote.model.terms import terms


class Questions(ABC):
    """`exits` are the rates at which the infected leave their compartments."""

    def __init__(self, found: Findings, constants: Constants, free: DiseaseFree, exits: Array) -> None:
        self.found, self.dynamics, self._constants, self._free = found, found.dynamics, constants, free
        self._oscillates = oscillates(self.dynamics, constants)
        self._pace = float(min(np.abs(exits[np.isfinite(exits) & (exits != 0)]), default=1))

    @abstractmethod
    def answer(self) -> Findings: ...

    @abstractmethod
    def _effective_number(self, state: Array, t: float = 0.0) -> float | None: ...

    @abstractmethod
    def _run_course(self, until: float | None = None) -> Course: ...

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
        if later := [each.name for each in dynamics.lasting if np.any(self._constants[each.key("start")] > 0)]:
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
        triggered |= any(isinstance(each, Event) for each in dynamics.included)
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
                found.outlook = found.course = self._run_course()
        else:
            with suppress(BroteError):  # the verdict then rests on the start alone
                found.outlook = self._run_course(long_enough(dynamics, self._constants, self._pace))
        if found.outlook and not dynamics.depends_on_time and any(e.has("duration") for e in dynamics.included):
            found.r_afterwards = self._effective_number(found.outlook.last_state)

    def _out_of_proportion(self) -> None:
        self.found.why_no_r0 = _(
            "R0 has no meaning here: with very few cases, some rate is not proportional to them. "
            "Look for a root or a power of the infected, a division by them or by an empty population, or a jump."
        )

    def _endless_infection(self) -> None:
        self.found.why_no_r0 = _(
            "R0 has no finite value here: some of the infected never stop being so, or multiply by themselves. "
            "The growth rate says how fast the infection spreads."
        )

    def _compare_with_naive(self, naive: Array) -> None:
        if np.isfinite(naive) and not math.isclose(naive, self.found.r0 or 0, rel_tol=1e-6):
            self.found.r0_all_susceptible = float(naive)
            self.found.notes.append(
                _(
                    "R0, the growth rate and the herd-immunity threshold are those of the disease-free "
                    "equilibrium, where the susceptible are not as they are at the start."
                )
            )

    def _no_single_r0(self) -> None:
        self.found.why_no_r0 = _(
            "R0 has no single value here: the rates or the susceptible rise and fall, through seasons or pulses."
        )

    def _over_a_cycle(self, new: Array, leaving: Array, period: float | None, number: float) -> None:
        """From F and V at even times through the period, or through the run if there is none."""
        found = self.found
        self._no_single_r0()
        if period is None:
            found.notes.append(_("They never repeat exactly, so the figures are those of the run, without any pulses."))
        elif np.isfinite([new, leaving]).all():
            found.growth_rate = growth_over_cycle(new - leaving, period)
        held = reproduction_number(new, leaving)
        mean = reproduction_number(new.mean(axis=0), leaving.mean(axis=0))
        found.cycle = Cycle(
            period,
            finite(number) if period else None,
            float(mean),
            float(held.min()),
            float(held.max()),
        )
        if self.dynamics.step:
            found.notes.append(_("The figures over a cycle are those of the same rates in continuous time."))

    def _depends_on_size(self) -> None:
        self.found.notes.append(_("R0 changes with the size of the population, so it holds only for the start."))

    def _remark_on_equilibria(self, *, endless: bool) -> None:
        found = self.found
        found.notes += [continuum()] * endless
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
            step_too_long = self.dynamics.step and found.disease_free.eigenvalues.real.max(initial=0) <= 0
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

    def _may_end(self) -> bool:
        found = self.found
        return not (all(self._renewed()) or found.imports or found.r0 is None or (found.equilibria and found.r0 > 1))


def continuum() -> str:
    return _("There are more equilibria than can be listed: where the model ends depends on where it starts.")


def for_each_person(flow: Flow) -> Expr:
    """A flow's rate over its source, with the source cancelled where it is a factor."""
    source = name(flow.source or "")
    parts = terms(flow.rate, ())
    if not all(part.sign > 0 and source in part.above for part in parts):
        return flow.rate / source
    return total(
        replace(part, above=part.above[: (at := part.above.index(source))] + part.above[at + 1 :]).size
        for part in parts
    )


def finite(value: Array | float) -> float | None:
    return float(value) if np.isfinite(value) else None
