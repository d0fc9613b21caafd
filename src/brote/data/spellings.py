"""The ways in which one cell can spell a number, a date or a week. Which way is meant is decided by the column."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

from brote.data.cells import Cell, plain

EPOCH = date(1970, 1, 1).toordinal()
YEARS = range(1300, 2201)

_SIGNS = str.maketrans(
    "０１２３４５６７８９．，－−–\xa0\u202f\u2009’", "0123456789.,---   '", "\u200b\u200e\u200f\ufeff"
)
_WHOLE = r"(?:\d+|[1-9]\d{{0,2}}(?P<mark>[{0} '])\d{{3}}(?:(?P=mark)\d{{3}})*(?![eE]))"  # {0} marks thousands
_NUMBER = r"[+-]?(?:" + _WHOLE + r"(?:[{1}]\d*)?|[{1}]\d+)(?:[eE][+-]?\d+)?"
_POINT, _COMMA = (re.compile(_NUMBER.format(*marks), re.ASCII) for marks in (",.", ".,"))
_AS_POINT, _AS_COMMA = str.maketrans("", "", ", '"), str.maketrans(",", ".", ". '")

_MONTH_NAMES = (
    "jan january ene enero",
    "feb february febrero",
    "mar march marzo mzo",
    "apr april abr abril",
    "may mayo",
    "jun june junio",
    "jul july julio",
    "aug august ago agosto",
    "sep sept september septiembre set setiembre",
    "oct october octubre",
    "nov november noviembre",
    "dec december dic diciembre",
)
MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, start=1) for name in names.split()}
_WEEKDAY = re.compile(
    r"(mon|tues?|wed|thu|thurs?|fri|sat|sun|(mon|tues|wednes|thurs|fri|satur|sun)day"
    r"|lun|mie|jue|vie|sab|dom|lunes|martes|miercoles|jueves|viernes|sabado|domingo)\b\.?,? ?"
    r"|mar\.?,? (?=\d+\W+(de )?[a-z]|\d+[-/.]\d+[-/.])"  # Tuesday in Spanish, if another month follows
)
_CLOCK = re.compile(r"(?:t|,? )(\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]\.? ?m\.?)?) ?(?:z|utc|gmt|[+-]\d\d:?\d*)?$")
_WEEK_WORD = "(?P<word>w|wk|week|ew|epi ?week|s|se|sem|semana)\\.?[-_ ]?"
_WEEKS = (
    re.compile(rf"(?P<year>\d{{4}})[-/_ ]*{_WEEK_WORD}(?P<week>\d\d?)", re.ASCII),
    re.compile(rf"{_WEEK_WORD}(?P<week>\d\d?)(?:[-/_, ]+| del? | of )(?P<year>\d{{4}})", re.ASCII),
)
_BARE_WEEKS = (
    re.compile(r"(?P<year>\d{4})(?:[-/_ ]|(?=\d\d))(?P<week>\d\d?)", re.ASCII),
    re.compile(r"(?P<week>\d\d?)[-/_ ](?P<year>\d{4})", re.ASCII),
)


def number_readings(cell: Cell) -> tuple[float, float]:
    """The number if decimals follow a point, and if they follow a comma; NaN where it cannot be read so."""
    if isinstance(cell, float):
        return cell, cell
    text = cell.translate(_SIGNS).removesuffix("%").strip()
    point = float(text.translate(_AS_POINT)) if _POINT.fullmatch(text) else math.nan
    comma = float(text.translate(_AS_COMMA)) if _COMMA.fullmatch(text) else math.nan
    return (math.nan, math.nan) if math.isinf(point) or math.isinf(comma) else (point, comma)


def is_number(cell: Cell) -> bool:
    return not all(map(math.isnan, number_readings(cell)))


@dataclass(frozen=True)
class Spelling:
    """A date as days from 1970, under each order of its parts (dmy, mdy, ymd); NaN where there is no such date."""

    days: tuple[float, float, float]
    unit: str = "day"
    short_year: bool = False
    timed: bool = False  # a time of day other than midnight was dropped


def day_number(year: int, month: int, day: int) -> float:
    try:
        return date(year, month, day).toordinal() - EPOCH if year in YEARS else math.nan
    except (ValueError, OverflowError):
        return math.nan


@lru_cache(maxsize=4096)
def date_spelling(cell: Cell) -> Spelling | None:
    if isinstance(cell, float) or not 5 < len(cell) < 60:
        return None
    text, timed = plain(cell).replace("–", "-"), False
    if clock := _CLOCK.search(text):
        text, timed = text[: clock.start()], not re.fullmatch(r"[0:.,]+|12[0:]+ ?a.*", clock[1])
    if weekday := _WEEKDAY.match(text):
        text = text[weekday.end() :]
    text = re.sub(r"(?<=\d)(st|nd|rd|th|o|ro)\b|\b(de|del|of)\b", " ", text)
    if not re.fullmatch(r"[a-z0-9][-/._, a-z0-9]*", text):
        return None
    parts = re.findall(r"\d+|[a-z]+", text)
    numbers = [part for part in parts if part.isdigit()]
    words = [part for part in parts if not part.isdigit()]
    if len(parts) not in (2, 3) or len(words) > 1 or any(len(part) not in (1, 2, 4) for part in numbers):
        return None
    if words:
        return _with_month_name(parts, words[0], timed) if words[0] in MONTHS else None
    if "," in text or (len(parts) == 2 and not re.fullmatch(r"\d{4}[-/]\d\d?|\d\d?[-/]\d{4}", text)):
        return None
    if len(parts) == 2:
        month, year = sorted(parts, key=len)
        return Spelling((_day(year, month, "1"),) * 3, "month")
    first, second, third = parts
    if len(first) == 4:
        return Spelling((_day(first, second, third),) * 3, timed=timed)
    days = (_day(third, second, first), _day(third, first, second), _day(first, second, third))
    return Spelling(days, short_year=len(third) < 4, timed=timed)


def _with_month_name(parts: list[str], word: str, timed: bool) -> Spelling | None:
    month, numbers = str(MONTHS[word]), [part for part in parts if part != word]
    if len(numbers) == 1:
        whole = len(numbers[0]) == 4 or parts[0] == word
        return Spelling((_day(numbers[0], month, "1"),) * 3, "month", len(numbers[0]) < 4) if whole else None
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    usual = _day(year, month, day)
    year_first = _day(day, month, year) if len(year) < 4 and parts[1] == word else usual
    return Spelling((usual, usual, year_first), short_year=len(year) < 4, timed=timed)


def _day(year: str, month: str, day: str) -> float:
    century = 0 if len(year) != 2 else 2000 if int(year) < 50 else 1900
    return day_number(century + int(year), int(month), int(day)) if len(day) < 4 else math.nan


def week_spelling(cell: Cell, *, bare: bool = False) -> tuple[int, int, bool] | None:
    """Year, week, and whether it is in ISO's own notation. `bare` allows 202005 and 2020-05, which may be months."""
    text = plain(cell) if len(str(cell)) < 30 else ""
    for pattern in _WEEKS + _BARE_WEEKS * bare:
        if (found := pattern.fullmatch(text)) and int(found["year"]) in YEARS:
            return int(found["year"]), int(found["week"]), bool(re.fullmatch(r"\d{4}-?w\d\d", text))
    return None


def is_date(cell: Cell) -> bool:
    return date_spelling(cell) is not None or week_spelling(cell) is not None


def is_value(cell: Cell) -> bool:
    return is_number(cell) or is_date(cell)
