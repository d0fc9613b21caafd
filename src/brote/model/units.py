"""Units of time, and the calendar."""

from __future__ import annotations

from datetime import date, datetime, time, timedelta

HOURS = {"hour": 1.0, "day": 24.0, "week": 168.0, "month": 730.5, "year": 8766.0}

_SPANISH = {
    "hour": "hora horas",
    "day": "día días dia dias",
    "week": "semana semanas",
    "month": "mes meses",
    "year": "año años",
}
UNIT_WORDS = {word: unit for unit in HOURS for word in (unit, f"{unit}s", *_SPANISH[unit].split())}


def length_of(word: str, time_unit: str) -> float:
    """How many of the model's time units one `word` lasts."""
    return HOURS[UNIT_WORDS[word]] / HOURS[time_unit]


def moment_at(t: float, start_date: date, time_unit: str) -> datetime:
    # Whole seconds, so that 3/7 of a week is midnight and not the instant before it.
    return _as_moment(start_date) + timedelta(seconds=round(t * HOURS[time_unit] * 3600))


def time_at(moment: date, start_date: date, time_unit: str) -> float:
    return (_as_moment(moment) - _as_moment(start_date)) / timedelta(hours=HOURS[time_unit])


def _as_moment(moment: date) -> datetime:
    return moment.replace(tzinfo=None) if isinstance(moment, datetime) else datetime.combine(moment, time())
