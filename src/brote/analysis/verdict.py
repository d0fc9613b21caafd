"""Whether there will be an epidemic, in plain words."""

from __future__ import annotations

import math

import numpy as np

from brote.analysis.findings import Findings
from brote.language import _

# So near 1, the number of cases hardly moves either way.
_MARGIN = 1e-6
_STEADY = 1e-3


def give_verdict(found: Findings) -> None:
    dynamics, course = found.dynamics, found.outlook
    at_start = bool(dynamics.initial_state(dynamics.constants())[..., dynamics.mask(dynamics.infected)].any())
    arrives = course is not None and course.first_case is not None
    seeded = at_start or arrives or found.imports
    numbers = np.array([math.nan if found.r_initial is None else found.r_initial])
    if course:
        numbers = course.r_present[course.first_case :] if arrives else course.r_effective
    if math.isnan(numbers[0]):
        if found.growth_rate is not None:
            found.epidemic = seeded and found.growth_rate > 0
            grows = _("A few cases would multiply.") if found.growth_rate > 0 else _("A few cases would die out.")
            found.verdict = _("There will be an epidemic: the cases multiply.") if found.epidemic else grows
        return
    if not seeded:
        would = _("A first case would start one.") if numbers[0] > 1 else _("A first case would not start one either.")
        found.epidemic = False
        found.verdict = _("There will be no epidemic: nobody is infected at the start.") + " " + would
    elif course and (abs(numbers - 1) < _STEADY).all() and _starts_endemic(found):
        found.epidemic = False
        found.verdict = _("There will be no epidemic: the infection is already endemic, and holds steady.")
    else:
        found.epidemic = bool((numbers > 1 + _MARGIN).any())
        sentences = _outbreak(found, float(numbers[0]), delayed=not (at_start or found.imports)), _long_run(found)
        found.verdict = " ".join(filter(None, sentences))


def _starts_endemic(found: Findings) -> bool:
    dynamics = found.dynamics
    infected = dynamics.mask(dynamics.infected)
    start = dynamics.initial_state(dynamics.constants())[..., infected].sum()
    return any(math.isclose(each.state[..., infected].sum(), start, rel_tol=0.1) for each in found.equilibria)


def _outbreak(found: Findings, first: float, *, delayed: bool) -> str:
    if first > 1 + _MARGIN:
        if delayed:
            return _("There will be an epidemic: when the first cases arrive, each causes more than one other.")
        return _("There will be an epidemic: at the start each case causes more than one other.")
    if found.epidemic:
        return _("Cases do not grow at first, but they will later, when each comes to cause more than one other.")
    if first >= 1 - _MARGIN:
        return _("There will be no epidemic, but only just: at the start each case causes exactly one other.")
    if not _lacks_a_strain(found) and (found.r_afterwards or 0) > 1 + _MARGIN:
        return _("There will be no epidemic during the run, but cases will grow once the interventions end.")
    return _("There will be no epidemic: each case causes fewer than one other.")


def _lacks_a_strain(found: Findings) -> bool:
    course = found.outlook
    return course is not None and bool((course.r_effective > course.r_present * (1 + _MARGIN)).any())


def _long_run(found: Findings) -> str:
    number = found.threshold_number
    if _lacks_a_strain(found):
        return _("This leaves out a strain or a group that the infection never reaches. R0 includes it.")
    if number is None or found.imports or not found.r0_is_final:
        return ""
    if found.epidemic and number < 1 - _MARGIN and not found.equilibria:
        if found.cycle:
            return _("Over whole cycles a few cases die out, since R0 over a cycle is below 1.")
        return _("In the long run the infection dies out, since R0 is below 1.")
    if not found.epidemic and found.equilibria and number > 1:
        return _("In the long run the infection persists, since R0 is above 1.")
    return ""
