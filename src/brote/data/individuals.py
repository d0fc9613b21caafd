"""Tables of individuals: a row for each contact between two of them, or a row for each one."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from brote.data.body import Table
from brote.data.cells import Array, Indices, folded, shown, some
from brote.data.filters import chosen, label_of
from brote.data.grid import Grid
from brote.data.heading import Header, find_header, kinds_of
from brote.data.numbers import read_column
from brote.data.opening import open_table
from brote.data.settings import AmbiguityError, SettingError, Settings
from brote.errors import BroteError, Location, suggestion
from brote.language import _

_ENDS = (
    *(("from", "to"), ("source", "target"), ("origin", "destination"), ("person", "contact"), ("ego", "alter")),
    *(("origen", "destino"), ("desde", "hacia"), ("de", "a"), ("persona", "contacto"), ("i", "j"), ("u", "v")),
    *((f"{stem}1", f"{stem}2") for stem in ("id", "node", "nodo", "person", "persona")),
)
_WEIGHTS = ("weight", "peso")
_IDENTIFIERS = ("id", "person", "persona", "node", "nodo", "name", "nombre")
# Fewer than for numbers, since X and ND are likely enough as names.
_NOBODY = ("", "NA", "N/A", "n/a", "NaN", "nan", "<NA>", "NULL", "null", "None", "#N/A", "#N/D", "?", "-")
_STRAY = ".,;:*'\""
_FORMULA_ERROR = re.compile(r"#[¡¿]?[A-ZÚ/0]+[!?]")
# How pandas writes 7 in a column with a gap, and how R writes 100000.
_DRESSED_NUMBER = re.compile(r"\d{1,15}\.00?|\d(\.\d{1,14})?[eE]\+(0\d|1[0-4])")
_COMPARED = 20_000  # names, at most, that are searched for two spellings of one


@dataclass(frozen=True)
class Edges:
    """No pair is there twice, and nobody is paired with themself. `first` and `second` are places in `names`."""

    table: Table
    names: list[str]
    first: Indices
    second: Indices
    weights: Array | None


@dataclass(frozen=True)
class Individuals:
    table: Table
    names: list[str]
    values: dict[str, Array]


def read_edges(
    source: Path | pd.DataFrame,
    settings: Settings,
    ends: tuple[str, str] | None,
    weight: str | None,
    *,
    directed: bool,
    everyone: Sequence[str] | None,
) -> Edges:
    """`ends` and `weight` name columns. Without `everyone`, the people are those named, in an order of their own."""
    table = open_table(source, settings, partial(_header, [ends] if ends else _ENDS, "from, to"))
    rows, sides = table.rows[chosen(table, table.rows)], _end_columns(table, ends)
    codes, found = _names(table, rows, sides, everyone or ())
    if all(table.names[side] in found for side in sides) or any(table.names[side].isdecimal() for side in sides):
        raise _no_header(table.place(), "from, to")
    names = sorted(found, key=lambda name: (len(name), name)) if everyone is None else list(everyone)
    places = pd.Index(names).get_indexer(pd.Index(found))[codes]
    if (places < 0).any():
        name = found[codes[at := int(places.argmin())]]
        message = _('"{name}" is not in the table of people.', name=shown(name))
        raise BroteError(f"{message} {suggestion(name, names[:5000], _('Add them.'))}", table.place(rows[at // 2]))
    column = table.find(weight, "weight") if weight else next((table.find(k) for k in _WEIGHTS if table.has(k)), None)
    weights = None if column is None else _amounts(table, column, rows)
    _say_what_was_read(table, sides, column)
    first, second = places[::2], places[1::2]
    if (alone := first == second).any():
        lines = some(table.grid.lines[rows[alone]])
        table.account.warnings.append(_("Left out, as they pair a person with themself: lines {lines}.", lines=lines))
    kept = np.flatnonzero(~alone)
    edges = Edges(table, names, first[kept], second[kept], None if weights is None else weights[kept])
    return _each_pair_once(edges, rows[kept], directed=directed)


def read_individuals(
    source: Path | pd.DataFrame, settings: Settings, identifier: str | None, wanted: Mapping[str, Sequence[str]]
) -> Individuals:
    """`wanted` gives, for each value, the columns that may hold it. One that has a single choice must be there."""
    known = [(identifier,)] if identifier else [(each,) for each in _IDENTIFIERS]
    table = open_table(source, settings, partial(_header, known, "id, susceptibility"))
    rows = table.rows[chosen(table, table.rows)]
    named = identifier or next(filter(table.has, _IDENTIFIERS), None)
    if named is None:
        message = _("no column is known to name the people. Set id to one of: {names}.", names=_columns(table))
        raise AmbiguityError("id", message, table.place())
    codes, names = _names(table, rows, [table.find(named, "id")], None)
    if len(names) < len(rows):
        again = int(pd.Index(codes).duplicated().argmax())
        message = _('"{name}" is in an earlier row too. Give each person one row.', name=shown(names[codes[again]]))
        raise BroteError(message, table.place(rows[again]))
    columns = {key: each[0] if len(each) == 1 else next(filter(table.has, each), None) for key, each in wanted.items()}
    places = {key: table.find(column) for key, column in columns.items() if column}
    _note_unread(table, {table.find(named), *places.values()})
    return Individuals(table, names, {key: _amounts(table, place, rows) for key, place in places.items()})


def _header(known: Sequence[Sequence[str]], example: str, grid: Grid, filled: Sequence[int]) -> Header | None:
    """Names and words look alike, so a header is known by what it says."""
    rows = [grid.row(index) for index in filled]
    for place, cells in enumerate(rows):
        said = set(map(folded, cells[:200]))
        if any(said.issuperset(map(folded, names)) for names in known):
            return Header([" ".join(str(cell).split()) for cell in cells], place, place)
    if find_header(grid, filled, ()) is None and "n" in kinds_of(rows[0]):
        raise _no_header(Location(), example)
    return None


def _no_header(place: Location, example: str) -> BroteError:
    return SettingError("file", _("no row names the columns. Add one, such as: {example}", example=example), place)


def _columns(table: Table) -> str:
    return some((table.names[each] for each in table.named), 20)


def _end_columns(table: Table, ends: tuple[str, str] | None) -> list[int]:
    ends = ends or next((pair for pair in _ENDS if all(map(table.has, pair))), None)
    if ends is None:
        message = _(
            'two columns must name the people in contact. Call them "from" and "to", or set those keys to two of: '
            "{names}.",
            names=_columns(table),
        )
        raise AmbiguityError("from", message, table.place())
    sides = [table.find(name, key) for name, key in zip(ends, ("from", "to"), strict=True)]
    if sides[0] == sides[1]:
        raise SettingError("to", _('"from" and "to" must be two different columns.'), table.place())
    return sides


def _names(
    table: Table, rows: Indices, columns: Sequence[int], listed: Collection[str] | None
) -> tuple[Indices, list[str]]:
    """Cell by cell along each row. Names are compared as they are written, since codes may differ only in case."""
    cells = table.grid.take(rows, columns)
    merged, distinct = pd.factorize(np.array([_name(str(cell)) for cell in cells.cells], dtype=object))
    codes, names = merged[cells.codes], distinct.tolist()
    marks = {*table.settings.missing, "", *(() if listed is None else set(_NOBODY).difference(listed))}
    if blank := [code for code, name in enumerate(names) if name in marks or _FORMULA_ERROR.fullmatch(name)]:
        row, column = divmod(int(np.isin(codes, blank).argmax()), len(columns))
        message = _(
            '"{name}" has no value in this row. Fill it in, or remove the row.', name=table.names[columns[column]]
        )
        raise BroteError(message, table.place(rows[row]))
    if listed is not None and not listed:  # a table of people says who there is
        table.account.warnings += _doubts(names)
    return codes, names


def _name(cell: str) -> str:
    if cell.isdecimal():
        return unicodedata.normalize("NFKC", cell)
    return str(int(float(cell))) if _DRESSED_NUMBER.fullmatch(cell) and float(cell).is_integer() else cell


def _doubts(names: Sequence[str]) -> Iterator[str]:
    """A slip in a name makes a person of its own."""
    spellings: dict[str, str] = {}
    for name in names[:_COMPARED]:
        if (other := spellings.setdefault(label_of(name.strip(_STRAY)), name)) != name:
            yield _('"{one}" and "{other}" were taken as two people.', one=shown(other), other=shown(name))
            break
    if 0 < 5 * len(worded := [name for name in names if not name.isdecimal()]) <= len(names):
        yield _("Most people go by a number, and these were taken as people too: {names}.", names=some(worded))


def _amounts(table: Table, column: int, rows: Indices) -> Array:
    name = shown(table.names[column])
    values = read_column(table, [column], rows, table.names[column])
    if (missing := np.isnan(values)).any():
        message = _('"{name}" has no value in this row. Fill it in, or remove the row.', name=name)
        raise BroteError(message, table.place(rows[missing.argmax()]))
    if (wrong := (values < 0) | (values > 1e15)).any():
        message = _('"{key}" must be from {low:g} to {high:g}.', key=name, low=0, high=1e15)
        raise BroteError(message, table.place(rows[wrong.argmax()]))
    return values


def _say_what_was_read(table: Table, sides: Sequence[int], weight: int | None) -> None:
    if weight is not None:
        table.account.notes.append(_('The weights are in "{name}".', name=table.names[weight]))
    _note_unread(table, {*sides, *([] if weight is None else [weight])})


def _note_unread(table: Table, read: set[int]) -> None:
    read |= {table.find(name, "where") for name in table.settings.where}
    if unread := [table.names[each] for each in table.named if each not in read]:
        table.account.notes.append(_("These columns were not used: {names}.", names=some(unread)))


def _each_pair_once(edges: Edges, rows: Indices, *, directed: bool) -> Edges:
    table, first, second, weights = edges.table, edges.first, edges.second, edges.weights
    low, high = (first, second) if directed else (np.minimum(first, second), np.maximum(first, second))
    pair, distinct = pd.factorize(low.astype(np.int64) * len(edges.names) + high)
    if len(distinct) == len(pair):
        return edges
    rule = table.settings.duplicates
    kept = np.flatnonzero(~pd.Index(pair).duplicated("last" if rule == "last" else "first"))
    if rule is None and weights is not None:
        # A contact that is listed from both sides is one contact. Anything else may be several meetings, or a slip.
        doubtful = (weights != weights[kept][pair]) | pd.Index(2 * pair + (first < second)).duplicated()
        if doubtful.any():
            at = int(doubtful.argmax())
            message = _(
                '"{one}" and "{other}" are also paired on line {line}. Set duplicates to "sum", "first" or "last".',
                one=shown(edges.names[first[at]]),
                other=shown(edges.names[second[at]]),
                line=int(table.grid.lines[rows[kept[pair[at]]]]),
            )
            raise AmbiguityError("duplicates", message, table.place(rows[at]))
    if rule is None:
        message = _(
            'Rows that repeat a pair: {count}. Each pair counts once; duplicates = "sum" would add them up.',
            count=len(pair) - len(distinct),
        )
        table.account.notes.append(message)
    if rule == "sum":
        weights = np.bincount(pair, weights).astype(np.float64)[pair]
    return Edges(table, edges.names, first[kept], second[kept], None if weights is None else weights[kept])
