"""Whether there will be an epidemic, in plain words."""

from __future__ import annotations

import math

from brote.analysis.findings import Findings
from brote.language import _

# So near 1, the number of cases hardly moves either way.
_MARGIN = 1e-6
_STEADY = 1e-3


def give_verdict(found: Findings) -> None:
    dynamics, course = found.dynamics, found.course
    seeded = bool(dynamics.initial_state(dynamics.constants())[dynamics.mask(dynamics.infected)].any())
    first = float(course.r_effective[0]) if course else found.r_initial
    if first is None or math.isnan(first):
        if found.growth_rate is not None:
            found.epidemic = seeded and found.growth_rate > 0
            grows = _("A few cases would multiply.") if found.growth_rate > 0 else _("A few cases would die out.")
            found.verdict = _("There will be an epidemic: the cases multiply.") if found.epidemic else grows
        return
    later = bool(course and (course.r_effective > 1 + _MARGIN).any())
    if course and found.equilibria and (abs(course.r_effective - 1) < _STEADY).all() and seeded:
        found.epidemic = False
        found.verdict = _("There will be no epidemic: the infection is already endemic, and holds steady.")
        return
    found.epidemic = (seeded or found.imports) and (first > 1 + _MARGIN or later)
    if not (seeded or found.imports):
        would = _("A first case would start one.") if first > 1 else _("A first case would not start one either.")
        found.verdict = _("There will be no epidemic: nobody is infected at the start.") + " " + would
    elif first > 1 + _MARGIN:
        found.verdict = _("There will be an epidemic: at the start each case causes more than one other.")
    elif later:
        found.verdict = _(
            "Cases do not grow at first, but they will later, when each comes to cause more than one other."
        )
    elif first >= 1 - _MARGIN:
        found.verdict = _("There will be no epidemic, but only just: at the start each case causes exactly one other.")
    else:
        found.verdict = _("There will be no epidemic: each case causes fewer than one other.")
    if found.epidemic and not found.imports and found.r0 is not None and found.r0 < 1 and not found.equilibria:
        found.verdict += " " + _("In the long run the infection dies out, since R0 is below 1.")
    if not found.epidemic and found.equilibria and (found.threshold_number or 0) > 1 and seeded:
        found.verdict += " " + _("In the long run the infection persists, since R0 is above 1.")
