"""A contact matrix, read from a table: checked, balanced, merged and saved."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from brote.api.arguments import checked_table
from brote.api.export import Exhibits
from brote.api.shown import Savable
from brote.api.warning import warn_caller
from brote.errors import BroteError, suggestion
from brote.language import _

if TYPE_CHECKING:
    import pandas as pd

    from brote.model.evaluation import Array
    from brote.model.group_files.survey import Survey
    from brote.plots.contacts import ContactPlots
    from brote.text.tables import Page

_SETTINGS = ("where", "duplicates", "decimal", "missing", "sheet", "encoding")


def read_contacts(
    path: str | os.PathLike[str] | pd.DataFrame,
    *,
    rows: str | None = None,
    population: str | os.PathLike[str] | pd.DataFrame | Mapping[str, float] | Iterable[float] | None = None,
    population_column: str | None = None,
    population_where: Mapping[str, Any] | None = None,
    merge: Sequence[str] | Mapping[str, str | Sequence[str]] | None = None,
    balance: bool = False,
    order: Sequence[str] | None = None,
    person: str | None = None,
    contact: str | None = None,
    column: str | None = None,
    **settings: Any,
) -> Contacts:
    """Read a square table of contacts, or one with a row for each pair of groups, whose columns can be named.

    `rows` is "person" or "contact". `population` is a table, or numbers by label or in order; `merge` and `balance`
    need it. `order` labels a matrix that has no labels. The settings are where, duplicates, decimal, missing, sheet
    and encoding.
    """
    from brote.data.settings import checked
    from brote.model.group_files import survey as surveys

    for key in settings.keys() - _SETTINGS:
        raise BroteError(_('there is no setting "{name}".', name=key) + " " + suggestion(key, _SETTINGS))
    if rows not in (None, "person", "contact"):
        raise BroteError(
            _('{key} cannot be "{value}". Choose from: {names}.', key="rows", value=rows, names="person, contact")
        )
    if (person is None) != (contact is None) or (person is not None and rows):
        raise BroteError(_("give both person and contact, or else rows."))
    sources = [_labelled(checked_table(path))]
    survey = surveys.read_survey(
        sources[0],
        checked(settings),
        rows=rows,
        columns=None if person is None else (str(person), str(contact)),
        column=None if column is None else str(column),
        order=None if order is None else _labels("order", order),
    )
    if isinstance(population, Iterable) and not isinstance(population, str) and not hasattr(population, "columns"):
        people: Any = population
        survey = surveys.with_people(survey, dict(people.items()) if hasattr(people, "items") else list(people))
    elif population is not None:
        sources.append(checked_table(population))
        name = None if population_column is None else str(population_column)
        reading = checked({"where": population_where, "duplicates": settings.get("duplicates")})
        survey = surveys.with_people_from(survey, sources[1], name, reading)
    if merge is not None:
        survey = survey.merged(_bands(merge))
    if balance:
        survey = survey.balanced()
    warn_caller(survey.warnings)
    return Contacts(survey, [each.absolute() for each in sources if isinstance(each, Path)])


class Contacts(Savable):
    """A contact matrix, from `read_contacts`. Whatever its file had, a row is a person and a column a contact."""

    def __init__(self, survey: Survey, inputs: Sequence[Path] = ()) -> None:
        self._survey, self._inputs = survey, inputs

    @property
    def labels(self) -> tuple[str, ...]:
        return self._survey.matrix.labels

    @property
    def matrix(self) -> Array:
        return self._survey.matrix.values.copy()

    @property
    def population(self) -> Array | None:
        people = self._survey.matrix.population
        return None if people is None else people.copy()

    @property
    def imbalance(self) -> float | None:
        """From 0, if it is reciprocal, to 1. None without a population."""
        return self._survey.matrix.imbalance

    @property
    def notes(self) -> tuple[str, ...]:
        """How it was read, and what was done to it."""
        return self._survey.notes

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._survey.warnings

    def balanced(self) -> Contacts:
        """A reciprocal copy, in which each pair of groups has the mean of its two counts of contacts."""
        return Contacts(self._survey.balanced(), self._inputs)

    def merged(self, bands: Sequence[str] | Mapping[str, str | Sequence[str]]) -> Contacts:
        """A copy in wider groups: ["0-19", "20+"], or {"young": "0-19", "old": ["20-59", "60+"]}."""
        return Contacts(self._survey.merged(_bands(bands)), self._inputs)

    def to_pandas(self) -> pd.DataFrame:
        from brote.text.contacts import contacts_frame

        return contacts_frame(self._survey)

    def to_dict(self) -> dict[str, Any]:
        """The document that `brote contacts --json` prints."""
        from brote.text.contacts import contacts_document

        return contacts_document(self._survey)

    def _exhibits(self) -> Exhibits:
        from brote.text.contacts import saved_frames

        tables = {name: frame.copy for name, frame in saved_frames(self._survey).items()}
        return Exhibits(tables, self._plots(), self._inputs, "contacts")

    def _plots(self) -> ContactPlots:
        from brote.plots.contacts import ContactPlots

        return ContactPlots(self._survey.title, self._survey.matrix)

    def _page(self) -> Page:
        from brote.text.contacts import contacts_page

        return contacts_page(self._survey)


def _labelled(source: Path | pd.DataFrame) -> Path | pd.DataFrame:
    """An index that repeats the names of the columns holds the labels of the rows."""
    if isinstance(source, Path) or not set(map(str, source.index)) & set(map(str, source.columns)):
        return source
    return source.rename_axis(index=[str(name or "group") for name in source.index.names])


def _labels(key: str, labels: object) -> list[str]:
    listed = list(labels) if isinstance(labels, Iterable) and not isinstance(labels, str) else [labels]
    names = [str(each).strip() for each in listed]
    if not names or "" in names or len(set(names)) < len(names):
        raise BroteError(_('{key} takes different labels, such as "0-19" and "20+".', key=key))
    return names


def _bands(bands: Sequence[str] | Mapping[str, str | Sequence[str]]) -> dict[str, list[str]]:
    names = _labels("merge", bands)
    parts = bands.values() if isinstance(bands, Mapping) else names
    return {name: _labels("merge", each) for name, each in zip(names, parts, strict=True)}
