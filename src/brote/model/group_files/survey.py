"""A contact matrix read by itself, outside a model, and what has been done to it since."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from brote.data.body import Table
from brote.data.cells import Array, some
from brote.data.entries import Rules
from brote.data.labelled import read_labelled
from brote.data.labels import UNKNOWN, Labels, looks_like_date, shared_part
from brote.data.pairs import read_pairs
from brote.data.settings import AmbiguityError, Settings
from brote.errors import BroteError, Location
from brote.language import _
from brote.model.group_files.contacts import balancing_note, check_size, oriented
from brote.model.group_files.mixing import ContactMatrix, summed
from brote.model.group_files.reading import is_plain_number, left_out_notes
from brote.model.group_files.values import filled_from_parts, merged_numbers, merging_note

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Survey:
    matrix: ContactMatrix
    file: str | None
    notes: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()  # the warnings that stay, whatever is done to it

    @property
    def title(self) -> str:
        return _title(self.file)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*self.remarks, *map(Location(self.file).annotate, self.matrix.doubts()))))

    def balanced(self) -> Survey:
        self._need_people("balance")
        return self._changed(self.matrix.balanced(), balancing_note(self.matrix))

    def merged(self, bands: Mapping[str, Sequence[str]]) -> Survey:
        self._need_people("merge")
        if pair := shared_part(bands):
            raise BroteError(
                _('the groups "{one}" and "{other}" overlap. Give each its own bands.', one=pair[0], other=pair[1])
            )
        labels = Labels(self.title, tuple(bands), bands=bands)
        fine, places = labels.parts(self.matrix.labels, Location(self.file))
        if left := [name for name in self.matrix.labels if labels.place(name) == UNKNOWN]:
            raise BroteError(_("these groups are in none of the bands: {names}. Add them to one.", names=some(left)))
        return self._changed(self.matrix.merged(labels.names, places), merging_note(labels, fine, places))

    def _changed(self, matrix: ContactMatrix, note: str) -> Survey:
        # That it was the wrong way round can no longer be seen afterwards.
        turned = map(Location(self.file).annotate, self.matrix.doubts(balancing=True))
        return Survey(matrix, self.file, (*self.notes, note), (*self.remarks, *turned))

    def _need_people(self, purpose: str) -> None:
        if self.matrix.population is None:
            raise BroteError(_("{purpose} needs the people in each group. Set population.", purpose=purpose))


def read_survey(
    source: Path | pd.DataFrame,
    settings: Settings,
    *,
    rows: str | None,
    columns: tuple[str, str] | None,
    column: str | None,
    order: Sequence[str] | None,
) -> Survey:
    try:
        pairs = read_pairs(source, settings, None, columns, column)
    except AmbiguityError as error:
        if error.key != "pair":
            raise
        raise error.adding(_("The keys for them are {one} and {other}.", one="person", other="contact")) from None
    table = pairs.entries.table
    if order and not pairs.is_numbered:
        raise BroteError(_("this table has labels, so it needs no order."), Location(table.file))
    if order:
        pairs = pairs.relabelled(order)
    elif not pairs.labelled:
        table.account.warnings.append(_("It has no labels, so its groups were numbered. To name them, set order."))
    if any(map(looks_like_date, pairs.names)):
        message = _("A spreadsheet may have turned an age band into a date. Type it again as text, such as 5 to 9.")
        table.account.warnings.append(message)
    pairs.entries.refuse_negative()
    pairs, side = oriented(pairs, "person" if columns else rows)
    check_size(len(pairs.names), table.file)
    labels = Labels(_title(table.file), pairs.names)
    matrix = ContactMatrix(pairs.names, pairs.entries.dense([labels, labels], Rules()), None, None if columns else side)
    return Survey(matrix, table.file, (*table.account.notes, *left_out_notes(table)), _warnings(table))


def with_people_from(survey: Survey, source: Path | pd.DataFrame, column: str | None, settings: Settings) -> Survey:
    labels = filled_from_parts(Labels(survey.title, survey.matrix.labels))
    entries = read_labelled(source, settings, [labels], column, key="population_column")
    entries.refuse_negative()
    _fine, places, people = merged_numbers(entries, [labels], Rules())
    place = Location(Path(entries.table.file).name if entries.table.file else "population")
    notes = map(place.annotate, (*entries.table.account.notes, *left_out_notes(entries.table)))
    changed = replace(survey, notes=(*survey.notes, *notes), remarks=(*survey.remarks, *_warnings(entries.table)))
    return _peopled(changed, summed(people, places))


def with_people(survey: Survey, people: Mapping[Any, Any] | Sequence[Any]) -> Survey:
    """By label, or in the order of the matrix."""
    labels = Labels(survey.title, survey.matrix.labels)
    given = people.values() if isinstance(people, Mapping) else people
    counts = [each.item() if isinstance(each, np.generic) else each for each in given]
    places = labels.places(map(str, people)) if isinstance(people, Mapping) else np.arange(len(counts))
    if sorted(places) != list(range(len(labels.names))) or not all(is_plain_number(n) and n >= 0 for n in counts):
        message = _("population needs one number, zero or more, for each of: {names}.", names=some(labels.names, 30))
        raise BroteError(message)
    return _peopled(survey, np.array(counts, dtype=float)[np.argsort(places)])


def _title(file: str | None) -> str:
    return Path(file).name if file else _("Contacts")


def _peopled(survey: Survey, people: Array) -> Survey:
    return replace(survey, matrix=replace(survey.matrix, population=people))


def _warnings(table: Table) -> tuple[str, ...]:
    return tuple(map(Location(table.file).annotate, table.account.warnings))
