"""Origin-destination tables: as they are written, or as the share of their time that people spend in each place."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from brote.data.cells import some
from brote.data.labels import Labels
from brote.language import _
from brote.model.group_files.axes import labels_of
from brote.model.group_files.contacts import pairs_from_file
from brote.model.group_files.found import GroupValue, Links
from brote.model.group_files.inline import inline_numbers
from brote.model.group_files.reading import Reading
from brote.model.group_files.values import MATCHING_KEYS, population_of, rules_of

_SIDES = ("origin", "destination")


def trips_of(reading: Reading, axis: str) -> GroupValue:
    return GroupValue((axis, axis), _journeys(reading, labels_of(reading, [axis])[0], ()))


def commuting_of(reading: Reading, axis: str) -> GroupValue:
    labels = labels_of(reading, [axis])[0]
    journeys = _journeys(reading, labels, ("population", "away"))
    outward = journeys.rows != journeys.columns
    rows, counts = journeys.rows[outward], journeys.values[outward]
    leaving = np.bincount(rows, counts, journeys.size)
    everyone = np.bincount(journeys.rows, journeys.values, journeys.size)
    if "population" in reading.table or ((leaving > 0) & (everyone == leaving)).any():
        people = population_of(reading, [labels], _("a table that does not count those who stay"))
    else:
        people = everyone.astype(float)
        reading.notes.append(_("The people of each place are the sum of its row, with those who stay."))
    for place in np.flatnonzero(leaving > people * (1 + 1e-9))[:1]:
        message = _(
            '{count:.0f} people commute from "{place}", where {people:.0f} live. '
            "The table must count people on one day, in the units of the population.",
            count=leaving[place],
            place=labels.names[place],
            people=people[place],
        )
        raise reading.table.error("population", message)
    away = reading.number("away", 1, 0, 1)
    reading.notes.append(
        _(
            "Commuters are {share:.3g} % of the people, and spend {away:.3g} % of their time at the destination.",
            share=100 * leaving.sum() / (people.sum() or 1),
            away=100 * away,
        )
    )
    visits = Links(journeys.size, rows, journeys.columns[outward], away * counts / people[rows])
    return GroupValue((axis, axis), with_time_at_home(visits))


def with_time_at_home(visits: Links) -> Links:
    """Each row is made up to 1 on the diagonal."""
    places = np.arange(visits.size)
    home = 1.0 - np.bincount(visits.rows, visits.values, visits.size)
    home[home < 1e-12] = 0  # all that rounding leaves when everyone is away
    rows, columns = np.append(visits.rows, places), np.append(visits.columns, places)
    return Links.of(visits.size, rows, columns, np.append(visits.values, home))


def _journeys(reading: Reading, labels: Labels, keys: tuple[str, ...]) -> Links:
    """From the origin to the destination. A pair that is not listed has none."""
    table, size = reading.table, len(labels.names)
    from_file = (*(key for key in MATCHING_KEYS if key != "default"), "from", "to", "order")
    table.allow(("by", "kind", "rows", *keys, *(("values",) if "values" in table else from_file)))
    side = table.choice("rows", _SIDES, "origin")
    if "values" in table:
        matrix = inline_numbers(reading, [labels, labels], 0)
        matrix = matrix if side == "origin" else matrix.T
        reading.notes.append(_orientation_note(side))
        rows, columns = np.nonzero(matrix)
        return Links.of(size, rows, columns, matrix[rows, columns])
    with reading.pointing():
        pairs, named = pairs_from_file(reading, labels, ("from", "to"))
        backwards = side == "destination" or (not named and "rows" not in table and pairs.named_backwards)
        entries, account = pairs.entries.turned() if backwards else pairs.entries, pairs.entries.table.account
        # An empty cell of a matrix is no journey; a row with no count is a fault.
        rules = replace(rules_of(reading), default=None if pairs.columns else 0)
        flat, values = entries.placed([labels, labels], rules)
    if pairs.columns:
        origin, destination = pairs.columns[:: -1 if backwards else 1]
        account.notes.append(
            _('Journeys go from "{origin}" to "{destination}".', origin=origin, destination=destination)
        )
    else:
        account.notes += [_orientation_note(side), _("A cell with no number was read as no journeys.")]
        if marks := pairs.unknown_marks:
            account.warnings.append(_("These unknown values were read as no journeys: {marks}.", marks=some(marks)))
        for places in (set(labels.places(each.cells).tolist()) for each in entries.labels):
            if lacking := [name for place, name in enumerate(labels.names) if place not in places]:
                message = _(
                    "The matrix lacks a row or a column for: {names}. It was read as no journeys.", names=some(lacking)
                )
                account.warnings.append(message)
    rows, columns = np.divmod(flat, size)
    if pairs.columns and len(absent := np.setdiff1d(np.arange(size), np.append(rows, columns))):
        names = some(labels.names[place] for place in absent)
        account.warnings.append(
            _("These are not in the table, so no one travels to or from them: {names}.", names=names)
        )
    reading.account_for(entries.table)
    return Links.of(size, rows, columns, values)


def _orientation_note(side: str) -> str:
    if side == "origin":
        return _("Each row was read as an origin, and each column as a destination.")
    return _("Each column was read as an origin, and each row as a destination.")
