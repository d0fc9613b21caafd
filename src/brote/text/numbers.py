"""Numbers, dates and units as a reader of the current language writes them."""

from __future__ import annotations

import math
from datetime import datetime
from functools import cache

from brote.language import _, current_language

MISSING = "—"


def number(value: float, digits: int = 5) -> str:
    """At least `digits` significant digits, and all the whole ones."""
    if not math.isfinite(value):
        return MISSING
    if value and not 1e-4 <= abs(value) < 1e13:
        mantissa, exponent = f"{value:.{digits - 2}e}".split("e")
        return f"{_localised(mantissa)}e{int(exponent)}"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value)))) if value else 0
    return _localised(f"{value + 0.0:,.{decimals}f}")


def percentage(share: float, decimals: int = 1) -> str:
    return f"{number(round(100 * share, decimals))} %" if math.isfinite(share) else MISSING


def _localised(text: str) -> str:
    text = text.rstrip("0").rstrip(".") if "." in text else text
    return text.translate(_marks(current_language()))


@cache
def _marks(language: str) -> dict[int, str]:
    from babel.numbers import get_decimal_symbol, get_group_symbol

    return {ord("."): get_decimal_symbol(language), ord(","): get_group_symbol(language)}


def calendar_date(moment: datetime, pattern: str = "d MMM y") -> str:
    from babel.dates import format_datetime

    return format_datetime(moment, pattern, locale=current_language())


def unit_name(time_unit: str, *, plural: bool = False) -> str:
    names = {
        "hour": (_("hour"), _("hours")),
        "day": (_("day"), _("days")),
        "week": (_("week"), _("weeks")),
        "month": (_("month"), _("months")),
        "year": (_("year"), _("years")),
    }
    return names[time_unit][plural]
