"""Which columns hold the time, and the time of each row."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from brote.data.body import Table
from brote.data.cells import Array, Cell, first_places, plain, some
from brote.data.dates import Place, iso, read_dates, read_weeks
from brote.data.names import time_role
from brote.data.numbers import read_column
from brote.data.settings import AmbiguityError, SettingError
from brote.data.spellings import MONTHS, YEARS, day_number, is_date, is_number, number_readings, week_spelling
from brote.language import _

_PARTS = (("year", "month", "day"), ("year", "week"), ("year", "month"))
_SERIAL_ZERO = day_number(1899, 12, 30)


@dataclass(frozen=True)
class Moments:
    """Plain numbers, or the first days of periods as days from 1970. NaN where a time cannot be read."""

    at: Array
    unit: str  # number, day, week, month or year
    name: str

    def text(self, at: float) -> str:
        return f"{at:.10g}" if self.unit == "number" else iso(at)


def time_columns(table: Table, names: Sequence[str], ignored: Sequence[int] = ()) -> list[int]:
    """One column; or the year and then the week, or the month, or the month and the day. Empty if none is found."""
    asked = [table.find(name, "time") for name in names]
    if len(asked) > 1:
        roles = {time_role(table.names[column])[0]: column for column in asked}
        for parts in _PARTS:
            if set(parts) == set(roles) and len(parts) == len(asked):
                return [roles[part] for part in parts]
        message = _("time is one column, or columns named as year and week, year and month, or year, month and day.")
        raise SettingError("time", message, table.place())
    if not asked:
        columns = [column for column in table.named[:200] if column not in ignored]
        dated = [column for column in columns if table.mostly(column, is_date)]
        asked = dated or [column for column in columns if _could_be_time(table, column)]
        together = [] if dated else max((_with_larger_parts(table, column) for column in asked), key=len, default=[])
        if len(together) == len(asked):
            return together
        if len(asked) > 1:
            choices = some(table.names[column] for column in asked)
            message = _("several columns could be the time: {names}. Set time to one of them.", names=choices)
            raise AmbiguityError("time", message, table.place())
    return _with_larger_parts(table, asked[0])


def _could_be_time(table: Table, column: int) -> bool:
    role, rest = time_role(table.names[column])
    if role is None or (role == "year" and {"birth", "nacimiento"} & set(rest)):
        return False
    return role == "date" or table.mostly(column, lambda cell: is_number(cell) or plain(cell) in MONTHS)


def _with_larger_parts(table: Table, column: int) -> list[int]:
    """A week's number means little without the year beside it."""
    role, rest = time_role(table.names[column])
    if role in ("week", "month", "day") and table.mostly(column, lambda cell: 0 < _whole(cell) < 54):
        others = {other: time_role(table.names[other]) for other in table.named[:200]}
        for parts in (each for each in _PARTS if each[-1] == role):
            found = [
                [other for other, name in others.items() if name == (part, rest)]
                or [other for other, name in others.items() if name == (part, [])]
                for part in parts[:-1]
            ]
            if all(len(each) == 1 for each in found):
                return [*(each[0] for each in found), column]
    return [column]


def read_times(table: Table, columns: list[int]) -> Moments:
    """For every row of the table."""
    name = " + ".join(table.names[column] for column in columns)
    if len(columns) > 1:
        return _from_parts(table, columns, name)
    if _are_plain_numbers(table.sample(columns[0]), name):
        if time_role(name)[0] == "date":
            table.account.warnings.append(_('"{name}" holds plain numbers, which were not read as dates.', name=name))
        return Moments(read_column(table, columns, table.rows, name, strict=False), "number", name)
    column = table.column(columns[0])
    days, unit = read_cells(table, column.cells, name, lambda k: table.place(table.rows[np.argmax(column.codes == k)]))
    return Moments(days[column.codes], unit, name)


def _are_plain_numbers(cells: Sequence[Cell], name: str) -> bool:
    return 2 * sum(map(is_number, cells)) > len(cells) and _coded_as(cells, name) is None


def _coded_as(cells: Sequence[Cell], name: str) -> str | None:
    """How whole numbers stand for dates, if they do."""
    numbers, role = (
        [math.floor(cell) if isinstance(cell, float) else _whole(cell) for cell in cells],
        time_role(name)[0],
    )
    numbers = [number for number in numbers if number >= 0]
    if 2 * len(numbers) <= len(cells):
        return None
    middle = sorted(numbers)[len(numbers) // 2]
    if middle // 10_000 in YEARS and role != "time":
        return "digits"
    if middle // 100 in YEARS and role in ("week", "month"):
        return role
    if middle in YEARS and role == "year":
        return None if any(isinstance(cell, float) for cell in cells) else "year"
    return "serial" if (3000 if role == "date" else 25_000) < middle < 80_000 and role != "time" else None


def read_cells(table: Table, cells: Sequence[Cell], name: str, place: Place) -> tuple[Array, str]:
    """Distinct cells as days from 1970, and the period that each stands for."""
    present = [cell for cell in cells[:500] if not table.is_missing(cell)]
    coding, bare = _coded_as(present, name), time_role(name)[0] == "week"
    if 2 * sum(week_spelling(cell, bare=bare) is not None for cell in present) > len(present):
        return read_weeks(table, [week_spelling(cell, bare=bare) for cell in cells], name, place), "week"
    if coding is None:
        return read_dates(table, cells, place)
    numbers = [math.floor(cell) if isinstance(cell, float) else _whole(cell) for cell in cells]
    if coding == "serial":
        days = np.array([_SERIAL_ZERO + number if 60 < number < 100_000 else math.nan for number in numbers])
        k = int(np.argmax(~np.isnan(days)))
        message = _(
            '"{name}" holds the numbers that spreadsheets keep dates as: {text} was read as {date}. Check that date.',
            name=name,
            text=cells[k],
            date=iso(days[k]),
        )
        table.account.warnings.append(message)
        return days, "day"
    full = [{"year": n * 10_000 + 101, "month": n * 100 + 1}.get(coding, n) for n in numbers]
    days = np.array([day_number(n // 10_000, n // 100 % 100, n % 100) for n in full])
    return days, coding if coding in ("year", "month") else "day"


def _from_parts(table: Table, columns: list[int], name: str) -> Moments:
    parts = [table.column(column) for column in columns]
    codes = parts[0].codes
    for part in parts[1:]:
        codes = pd.factorize(codes * len(part.cells) + part.codes)[0]
    first = first_places(codes, int(codes.max()) + 1)
    numbers = [[_year(parts[0][row]), *(_whole(part[row]) for part in parts[1:])] for row in first]
    unit = str(time_role(table.names[columns[-1]])[0])
    if unit == "week":
        weeks = [(year, week, False) if year in YEARS else None for year, week in numbers]
        days = read_weeks(table, weeks, name, lambda k: table.place(table.rows[first[k]]))
    else:
        days = np.array([day_number(*[*each, 1][:3]) for each in numbers])
    return Moments(days[codes], unit, name)


def _whole(cell: Cell) -> int:
    """A whole number, or the number of a month; -1 for anything else."""
    numbers = {number for number in number_readings(cell) if not math.isnan(number)}
    if len(numbers) == 1 and (number := numbers.pop()).is_integer() and 0 <= number < 1e9:
        return int(number)
    return MONTHS.get(plain(cell).rstrip("."), -1)


def _year(cell: Cell) -> int:
    """Even with a mark for its thousands."""
    return next((int(number) for number in number_readings(cell) if number.is_integer() and int(number) in YEARS), -1)
