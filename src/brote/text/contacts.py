"""A contact matrix as it was understood: a page, a table and a JSON document."""

from __future__ import annotations

from typing import Any

import pandas as pd

from brote.language import _
from brote.model.group_files.survey import Survey
from brote.text.numbers import number, percentage
from brote.text.tables import Heading, Page, Part, Table

_MOST_SHOWN = 20


def contacts_page(survey: Survey) -> Page:
    matrix, people = survey.matrix, survey.matrix.population
    parts: list[Part] = [*survey.notes]
    if people is None:
        parts.append(_("With the population of each group, it can be checked for reciprocity, balanced and merged."))
    else:
        now, turned = (percentage(each.imbalance or 0) for each in (matrix, matrix.transposed()))
        parts.append(
            _("It is {now} from reciprocal. The other way round it would be {turned}.", now=now, turned=turned)
        )
    header = [_("Group of the person"), *[_("People")] * (people is not None), _("All contacts"), _("Within the group")]
    totals, within = matrix.values.sum(axis=1), matrix.values.diagonal()
    rows = [
        [label, *([] if people is None else [number(people[k])]), number(totals[k], 3), number(within[k], 3)]
        for k, label in enumerate(matrix.labels)
    ]
    parts.append(Table(header, [rows]))
    if len(matrix.labels) <= _MOST_SHOWN:
        rows = [
            [label, *(number(each, 3) for each in row)] for label, row in zip(matrix.labels, matrix.values, strict=True)
        ]
        parts += [Heading(_("Contacts of one person with each group"), 2), Table([_("Person"), *matrix.labels], [rows])]
    return Page(survey.title, parts)


def contacts_frame(survey: Survey) -> pd.DataFrame:
    labels = list(survey.matrix.labels)
    return pd.DataFrame(survey.matrix.values.copy(), pd.Index(labels, name="person"), pd.Index(labels, name="contact"))


def saved_frames(survey: Survey) -> dict[str, pd.DataFrame]:
    """Tables that a model can read as they are."""
    frames = {"contacts": contacts_frame(survey).reset_index(allow_duplicates=True)}
    if survey.matrix.population is not None:
        frames["population"] = pd.DataFrame({"group": survey.matrix.labels, "population": survey.matrix.population})
    return frames


def contacts_document(survey: Survey) -> dict[str, Any]:
    matrix = survey.matrix
    return {
        "file": survey.file,
        "labels": list(matrix.labels),
        "matrix": matrix.values.tolist(),
        "population": None if matrix.population is None else matrix.population.tolist(),
        "imbalance": matrix.imbalance,
        "imbalance_if_turned": matrix.transposed().imbalance,
        "notes": list(survey.notes),
        "warnings": list(survey.warnings),
    }
