"""The history, one saved run, and an overlay, as pages to read and as plain data."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Sequence
from typing import Any

from brote.history.overlay import ALL_INFECTED, Overlaid
from brote.history.records import Entry, Outline
from brote.language import _, listing
from brote.simulation.summary import plain_data
from brote.text.numbers import MISSING, calendar_date, number, unit_name
from brote.text.results import burden_labels
from brote.text.tables import Page, Part, Row, Table


def entry_document(entry: Entry) -> dict[str, Any]:
    outline = entry.outline
    shown = ("title", "time_unit", "start_date", "infected", "series", "files", "warnings", "not_run")
    return copy.deepcopy(
        {
            "id": entry.id,
            "name": entry.name,
            "saved_at": entry.saved_at.isoformat(),
            "version": entry.version,
            "seed": entry.seed,
            "settings": entry.settings,
            **{key: getattr(outline, key) for key in shown},
            "scenarios": {name: {"label": outline.label(name), **each} for name, each in outline.scenarios.items()},
        }
    )


def overlay_document(found: Overlaid) -> dict[str, Any]:
    curves = [
        {
            "id": curve.outbreak.id,
            "name": curve.outbreak.name,
            "scenario": curve.scenario,
            "peak": dict(zip(("value", "time"), curve.peak, strict=True)),
        }
        for curve in found.curves
    ]
    missing = [{"id": each.id, "name": each.name} for each in found.missing]
    facts = {"series": found.series, "time_unit": found.time_unit, "curves": curves, "missing": missing}
    return dict(plain_data({**facts, "warnings": found.warnings}))


def _shown(value: float | None, digits: int = 5) -> str:
    return MISSING if value is None else number(value, digits)


def _when(entry: Entry) -> str:
    return calendar_date(entry.saved_at.astimezone().replace(tzinfo=None), "d MMM y, HH:mm")


def list_page(entries: Sequence[Entry]) -> Page:
    if not entries:
        example = 'brote history save spain --name "Spain"'
        return Page(_("History"), [_("No run is saved yet. To save one: {command}", command=example)])
    rows = []
    for each in entries:
        first = next(iter(each.outline.scenarios.values()), {})
        counts = (_shown(first.get(key)) for key in ("infections", "deaths"))
        rows.append([str(each.id), each.name, _when(each), each.outline.title, *counts])
    header = [_("No."), _("Name"), _("Saved on"), _("Model"), _("Infections"), _("Deaths")]
    return Page(_("History"), [Table(header, [rows], 4), _("The numbers are those of each run's first scenario.")])


def run_page(entry: Entry) -> Page:
    outline = entry.outline
    facts = _(
        'Run {id}, of the model "{title}". Saved on {date} by Brote {version}.',
        id=entry.id,
        title=outline.title,
        date=_when(entry),
        version=entry.version,
    )
    parts: list[Part] = [facts if entry.seed is None else f"{facts} {_('Seed: {seed}.', seed=entry.seed)}"]
    if outline.scenarios:
        parts.append(Table(["", *map(outline.label, outline.scenarios)], [list(_headlines(outline))]))
    if outline.not_run:
        parts.append(_("It has no results: {cause}", cause=outline.not_run))
    if outline.files:
        parts.append(_("Its files are saved with it: {names}.", names=listing(outline.files)))
    return Page(entry.name, parts)


def _headlines(outline: Outline) -> Iterator[Row]:
    scenarios = list(outline.scenarios.values())
    for key, label in burden_labels().items():
        if any(each.get(key) is not None for each in scenarios):
            yield [label, *(_shown(each.get(key)) for each in scenarios)]
    peaks = [each["peak"] for each in scenarios]
    yield [_("Peak of {name}", name=peaks[0]["series"]), *(_shown(each["value"]) for each in peaks)]
    yield [f"  {'t' if outline.timeless else unit_name(outline.time_unit)}", *(_shown(e["time"], 4) for e in peaks)]


def overlay_page(found: Overlaid, title: str) -> Page:
    sections = []
    for outbreak in found.drawn:
        outline, rows = outbreak.outline, list[Row]()
        for curve in (each for each in found.curves if each.outbreak is outbreak):
            counts = (_shown(outline.scenarios[curve.scenario].get(key)) for key in ("infections", "deaths"))
            peak = number(curve.peak[0]), number(curve.peak[1], 4)
            rows.append(["" if rows else outbreak.name, outline.label(curve.scenario), *peak, *counts])
        sections.append(rows)
    unit = unit_name(found.time_unit)
    when = "t" if found.is_timeless else unit.capitalize()
    peak_title = _("Peak, per {unit}", unit=unit) if found.is_rate else _("Peak")
    parts: list[Part] = [
        _("Series: {name}. Each run begins at its own t = 0.", name=found.heading),
        Table([_("Name"), _("Scenario"), peak_title, when, _("Infections"), _("Deaths")], sections, 2),
    ]
    if found.series == ALL_INFECTED:
        sums = "; ".join(f"{each.name}: {' + '.join(each.outline.infected)}" for each in found.drawn)
        parts.append(_("The peak of a sum is its highest value at the output times. The sums are: {sums}.", sums=sums))
    if found.missing:
        parts.append(_("Not drawn: {names}", names=listing(each.name for each in found.missing)))
    return Page(title, parts)
