"""A contact matrix, from a file or from the model: which way round it is, and in which groups."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from brote.data.cells import Array, Indices, some
from brote.data.labels import UNKNOWN, Labels
from brote.data.settings import AmbiguityError
from brote.errors import BroteError, Location
from brote.language import _
from brote.model.group_files.axes import labels_of, with_bands
from brote.model.group_files.found import GroupValue
from brote.model.group_files.inline import inline_numbers
from brote.model.group_files.mixing import SIDES, ContactMatrix
from brote.model.group_files.reading import Reading
from brote.model.group_files.values import MATCHING_KEYS, merging_note, population_of, rules_of

if TYPE_CHECKING:
    from brote.data.pairs import Pairs

MOST_GROUPS = 1000

_KEYS = ("by", "kind", "rows", "order", "population", "balance", "merge", "bands")


def contacts_of(reading: Reading, axis: str) -> GroupValue:
    table = reading.table
    remedies = dict.fromkeys(("from", "to", "away"), _('For journeys, set kind to "commuting" or "trips".'))
    remedies |= dict.fromkeys(("leaving", "nearest", "largest"), _('For a gravity model, set kind to "gravity".'))
    table.allow((*_KEYS, *(("values", "default") if "values" in table else (*MATCHING_KEYS, *SIDES))), remedies)
    labels = labels_of(reading, [axis])[0]
    merging, balancing = reading.flag("merge") or "bands" in table, reading.flag("balance")
    if merging:
        labels = with_bands(reading, [labels])[0]
    with reading.pointing():
        fine, places, values, rows = (_inline if "values" in table else _from_file)(reading, labels)
    merging = len(fine.names) > len(labels.names)
    if not merging:
        order = np.argsort(places)
        fine, values = labels, values[np.ix_(order, order)]
    people = None
    if balancing or merging or "population" in table:
        people = population_of(reading, [fine], "merge" if merging else "balance")
    matrix = ContactMatrix(fine.names, values, people, rows)
    # Which way round it is shows best in its own groups, and its balance matters in the model's.
    turned = matrix.doubts(balancing=True)
    if merging:
        reading.notes.append(merging_note(labels, fine, places))
        matrix = matrix.merged(labels.names, places)
    reading.warnings += turned or matrix.doubts(balancing=balancing)
    if balancing:
        reading.notes.append(balancing_note(matrix))
        matrix = matrix.balanced()
    return GroupValue((axis, axis), np.ascontiguousarray(matrix.values))


def balancing_note(matrix: ContactMatrix) -> str:
    return _("It was balanced, having been {share:.0f} % from reciprocal.", share=100 * (matrix.imbalance or 0))


def oriented(pairs: Pairs, rows: str | None) -> tuple[Pairs, str]:
    """With the person first, and a note that says how it was read. `rows` is what comes first in the file."""
    side = rows or SIDES[pairs.named_backwards]
    if pairs.columns:
        person, contact = pairs.columns[:: 1 if side == "person" else -1]
        note = _('The person is in "{person}", and the contact in "{contact}".', person=person, contact=contact)
    else:
        note = orientation_note(side)
    pairs.entries.table.account.notes.append(note)
    return (pairs if side == "person" else replace(pairs, entries=pairs.entries.turned())), side


def orientation_note(rows: str) -> str:
    if rows == "person":
        return _("Each row was read as a person, and each column as the group that this person meets.")
    return _("Each column was read as a person, and each row as the group that this person meets.")


def check_size(count: int, file: str | None) -> None:
    if count > MOST_GROUPS:
        raise BroteError(_("a contact matrix can have up to {limit} groups.", limit=MOST_GROUPS), Location(file))


def pairs_from_file(reading: Reading, labels: Labels, sides: tuple[str, str]) -> tuple[Pairs, bool]:
    """And whether the model names the two columns of labels, whose keys are `sides`."""
    file, table = reading.file, reading.table
    from brote.data.pairs import read_pairs

    named = any(key in table for key in sides)
    if named and "rows" in table:
        message = _("rows does not apply where {one} and {other} name the columns.", one=sides[0], other=sides[1])
        raise table.error("rows", message, on_key=True)
    for key in sides * named:
        table.require(key, '"…"')
    columns = (str(reading.name(sides[0])), str(reading.name(sides[1]))) if named else None
    order = _order(reading)
    try:
        pairs = read_pairs(
            file, reading.settings, Labels(labels.axis, order) if order else labels, columns, reading.name("column")
        )
    except AmbiguityError as error:
        if error.key != "pair":
            raise
        raise error.adding(_("The keys for them are {one} and {other}.", one=sides[0], other=sides[1])) from None
    if order and not pairs.is_numbered:
        raise table.error(
            "order", _("this table has labels, so it needs no order. To change them, set rename."), on_key=True
        )
    if order or not pairs.labelled:
        pairs = pairs.relabelled(order or labels.names)
        message = _("It has no labels, so its groups were taken to be, in order: {names}.", names=some(pairs.names))
        account = pairs.entries.table.account
        (account.notes if order else account.warnings).append(
            message if order else f"{message} {_('To confirm or change that, set order.')}"
        )
    pairs.entries.refuse_negative()
    return pairs, named


def _order(reading: Reading) -> tuple[str, ...]:
    order = reading.table.entries.get("order", [])
    if not isinstance(order, list) or not all(type(each) in (str, int) for each in order):
        raise reading.table.error("order", _('"{key}" must be a list of names, such as ["a", "b"].', key="order"))
    return tuple(map(str, order))


def _from_file(reading: Reading, labels: Labels) -> tuple[Labels, Indices, Array, str | None]:
    pairs, named = pairs_from_file(reading, labels, SIDES)
    rows = reading.table.choice("rows", SIDES) if "rows" in reading.table else None
    pairs, side = oriented(pairs, "person" if named else rows)
    file = pairs.entries.table.file
    fine, places = labels.parts(pairs.names, Location(file)) if labels.bands else (labels, np.arange(len(labels.names)))
    check_size(len(fine.names), file)
    values = pairs.entries.dense([fine, fine], rules_of(reading))
    if values.min() < 0:
        reading.number("default", 0, 0)
    reading.account_for(pairs.entries.table)
    return fine, places, values, None if named else side


def _inline(reading: Reading, labels: Labels) -> tuple[Labels, Indices, Array, str]:
    table, order = reading.table, _order(reading)
    fine, places = Labels(labels.axis, order or labels.names), labels.places(order or labels.names)
    if UNKNOWN in places:
        raise table.error("order", labels.unknown(order[int(np.argmax(places == UNKNOWN))]))
    if labels.bands and order:
        try:
            labels.parts(order, Location())
        except BroteError as error:
            raise table.error("order", error.message) from None
    if len(set(order)) < len(order) or (not labels.bands and sorted(places) != list(range(len(labels.names)))):
        raise table.error("order", _('order must name each group of "{axis}" once.', axis=labels.axis))
    values = inline_numbers(reading, [fine, fine], reading.number("default", 0, 0) if "default" in table else None)
    rows = table.choice("rows", SIDES, "person")
    reading.notes.append(orientation_note(rows))
    return fine, places, values if rows == "person" else values.T, rows
