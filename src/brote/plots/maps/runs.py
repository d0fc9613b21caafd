"""The map of a run: which series, per how many people, in which scenarios and at which times."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import datetime

import numpy as np

from brote.errors import BroteError
from brote.language import _, listing
from brote.model.evaluation import Array
from brote.model.infection import infected_compartments
from brote.model.spec import ModelSpec
from brote.model.units import moment_at, time_at
from brote.plots.maps.scene import Map
from brote.simulation.outcome import Outcome, Simulation
from brote.simulation.runner import unknown_scenario
from brote.simulation.series import all_series, unknown_series
from brote.text.numbers import calendar_date, number, unit_name
from brote.text.results import scenario_label, title

MOST_STILLS = 12
MOST_SCENARIOS = 6

_EXAMPLE = "map:I per 100000 in baseline at 30,60,90"
_CLAUSE = re.compile(r"\s(per|in|at)\s")
_USUAL_PER = 100_000
_MOST_FRAMES, _FEWEST_FRAMES, _MOST_COLOURS = 100, 8, 30_000


def is_map(kind: str) -> bool:
    return kind == "map" or kind.startswith("map:")


def map_picture(simulation: Simulation, kind: str = "map") -> Map:
    """`kind` is such as "map:I per 100000 in baseline at 30,60,90", and any of its parts may be left out."""
    spec, atlas = simulation.spec, simulation.spec.atlas
    if atlas is None:
        raise BroteError(_('this model has no map. Add a [map] table with a line such as: file = "regions.geojson"'))
    series, *rest = map(str.strip, _CLAUSE.split(" " + kind[4:]))
    clauses = dict(zip(rest[::2], rest[1::2], strict=True))
    if len(clauses) < len(rest) // 2:
        raise _unreadable(kind)
    if series and series not in all_series(spec):
        raise unknown_series(series, all_series(spec))
    labels = [series] if series else list(infected_compartments(spec) or spec.compartments[:1])
    per = _per(clauses["per"], kind) if "per" in clauses else None if series else _USUAL_PER
    names = _scenarios(simulation, clauses.get("in"))
    first = int(labels[0].startswith("new("))  # which has no value at the first time
    if simulation.times.size <= first:
        raise BroteError(_("new cases need at least two output times."))
    values = {
        scenario_label(spec, name) if len(spec.scenarios) > 1 else "": _by_region(
            simulation, simulation.outcomes[name], labels, per
        )[first:]
        for name in names[:MOST_SCENARIOS]
    }
    times, everything = simulation.times[first:], np.nan_to_num(np.hstack(list(values.values())))
    if "at" in clauses:
        frames = stills = _asked_times(spec, times, clauses["at"], kind)
    else:
        stills = _eventful(times, everything, 6 if len(values) == 1 else 4)
        frames = _spread(times, 0, -1, int(np.clip(_MOST_COLOURS // everything.shape[1], _FEWEST_FRAMES, _MOST_FRAMES)))
    return Map(
        title(spec),
        _quantity(spec, labels, per),
        atlas,
        values,
        {index: moment_label(spec, float(times[index])) for index in (*stills, *frames)},
        stills,
        frames,
        start=frames[int(np.abs(everything[frames]).sum(axis=1).argmax())],
        remark=_("Not shown: {names}.", names=listing(names[MOST_SCENARIOS:])) if names[MOST_SCENARIOS:] else "",
    )


def _by_region(simulation: Simulation, outcome: Outcome, labels: Sequence[str], per: float | None) -> Array:
    """[time, region]. Running totals are taken per the people at the start, and all else per those alive."""
    spec, atlas, strata = simulation.spec, simulation.spec.atlas, outcome.strata
    assert atlas
    assert strata

    def summed(label: str) -> Array:
        return np.asarray(strata.summed(label, [atlas.axis])[:, 0].T)

    values = np.sum([summed(label) for label in labels], axis=0)
    if labels[0].startswith("new("):
        values = values / np.diff(simulation.times, prepend=np.nan)[:, None]
    if per is None:
        return np.asarray(values)
    is_total = labels[0] in spec.dead or labels[0].startswith(("cumulative(", "doses("))
    people = summed("#N")[: 1 if is_total else None]
    return np.asarray(np.divide(per * values, people, out=np.full_like(values, np.nan), where=people > 0))


def _quantity(spec: ModelSpec, labels: Sequence[str], per: float | None) -> str:
    words = " + ".join(labels)
    if words.startswith("new("):
        words = _("{amount} per {unit}", amount=words, unit=unit_name(spec.time_unit))
    if per == 1:
        return _("{series}, as a share of the people", series=words)
    return _("{series}, per {count} people", series=words, count=number(per)) if per else words


def _scenarios(simulation: Simulation, asked: str | None) -> list[str]:
    if not asked:
        return list(simulation.outcomes)
    names = [asked] if asked in simulation.outcomes else [each.strip() for each in asked.split(",")]
    for name in names:
        if name not in simulation.outcomes:
            raise unknown_scenario(name, simulation.outcomes)
    return list(dict.fromkeys(names))


def _per(text: str, kind: str) -> float:
    if not re.fullmatch(r"[1-9]\d{0,11}|[1-9]\d{0,2}([.,_ ]\d{3}){1,3}|1e\d", text, re.ASCII):
        raise _unreadable(kind)
    return float(re.sub("[.,_ ]", "", text))


def _asked_times(spec: ModelSpec, times: Array, text: str, kind: str) -> list[int]:
    """The nearest output times."""
    found = set()
    for word in map(str.strip, text.split(",")):
        try:
            start = spec.start_date if re.match(r"\d{4}-", word) else None
            t = time_at(datetime.fromisoformat(word), start, spec.time_unit) if start else float(word)
        except (ValueError, TypeError):
            raise _unreadable(kind) from None
        if not times[0] - 1e-9 <= t <= times[-1] + 1e-9:
            first, last = (moment_label(spec, float(times[end])) for end in (0, -1))
            raise BroteError(
                _(
                    "{time} is outside this series, which runs from {first} to {last}.",
                    time=word,
                    first=first,
                    last=last,
                )
            )
        found.add(int(np.abs(times - t).argmin()))
    if len(found) > MOST_STILLS:
        raise BroteError(_("a map can show up to {limit} times.", limit=MOST_STILLS))
    return sorted(found)


def _eventful(times: Array, values: Array, count: int) -> list[int]:
    """Even times over the stretch in which nearly all the change happens."""
    change = np.append(0, np.abs(np.diff(values, axis=0)).sum(axis=1).cumsum())
    if not change[-1] > 0:
        return [len(times) - 1]
    first, last = np.searchsorted(change, [0.04 * change[-1], 0.92 * change[-1]])
    # A series that stays high, such as a running total, is shown to its end.
    lasting = np.abs(values[-1]).sum() > np.abs(values).sum(axis=1).max() / 2
    return sorted({*_spread(times, first, last, count - int(lasting)), *[len(times) - 1] * int(lasting)})


def _spread(times: Array, first: int, last: int, count: int) -> list[int]:
    targets = np.linspace(times[first], times[last], count)
    return sorted({int(np.abs(times - each).argmin()) for each in targets})


def moment_label(spec: ModelSpec, t: float) -> str:
    if not spec.start_date:
        return f"{unit_name(spec.time_unit).capitalize()} {number(t, 4)}"
    moment = moment_at(t, spec.start_date, spec.time_unit)
    return calendar_date(moment, "d MMM y, HH:mm" if spec.time_unit == "hour" else "d MMM y")


def _unreadable(kind: str) -> BroteError:
    return BroteError(_('"{text}" cannot be read. Write it like this: {example}', text=kind, example=_EXAMPLE))
