"""The groups of a model, and of its results, as tables to read."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from brote.language import _, listing
from brote.model.evaluation import Array, Values, evaluate
from brote.model.groups import Axis, in_model_order
from brote.model.infection import infected_compartments
from brote.model.spec import ModelSpec, initial_name
from brote.simulation.outcome import Simulation
from brote.simulation.summary import summary_columns
from brote.text.numbers import MISSING, number
from brote.text.tables import Row, Table

_MOST_LABELS = 40
_MOST_VALUES_IN_A_CELL = 4


def tables_by_group(
    simulation: Simulation, measures: Mapping[str, str], scenarios: Mapping[str, str]
) -> Iterator[Table | str]:
    """For each axis, a row for each scenario and label. `measures` and `scenarios` give the headings."""
    for axis in simulation.spec.axes:
        parts = {label: summary_columns(part) for label, part in simulation.along(axis.name).items()}
        first, shown = next(iter(measures)), axis.labels
        if axis.size > _MOST_LABELS:
            shown = tuple(sorted(shown, key=lambda each: -next(iter(parts[each].values()))[first][0])[:_MOST_LABELS])
        several = len(scenarios) > 1
        sections = [
            [
                [*[title * (label == shown[0])] * several, label, *_cells(parts[label][name], measures)]
                for label in shown
            ]
            for name, title in scenarios.items()
        ]
        yield Table([*[_("Scenario")] * several, axis.name, *measures.values()], sections, 1 + several)
        if len(shown) < axis.size:
            message = _(
                "These are the highest {shown} of {count}. Save the results to get them all.",
                shown=len(shown),
                count=axis.size,
            )
            yield message


def _cells(columns: Mapping[str, Array], measures: Mapping[str, str]) -> list[str]:
    return [number(columns[key][0], 4 if "time(" in key else 5) if key in columns else MISSING for key in measures]


def group_measures(spec: ModelSpec, headlines: Mapping[str, str]) -> dict[str, str]:
    """The headline measures that fit beside a label: one peak, and all the rest."""
    earlier = {f"{kind}({key})" for key in infected_compartments(spec)[:-1] for kind in ("peak", "peak_time")}
    return {key: label for key, label in headlines.items() if key not in earlier}


def axes_table(spec: ModelSpec, constants: Values) -> Table:
    """Each label with its people, so that a table that was matched wrongly shows."""
    start = {key: constants[initial_name(key)] for key in spec.compartments}
    living = np.broadcast_to(evaluate(spec.living, start), (*spec.sizes, 1))

    def rows(axis: Axis) -> list[Row]:
        people = np.moveaxis(living, axis.position, 0).reshape(axis.size, -1).sum(axis=1)
        shown: list[Row] = [
            ["", label, number(count, 6)] for label, count in zip(axis.labels[:_MOST_LABELS], people, strict=False)
        ]
        return [[axis.name, *shown[0][1:]], *shown[1:], *[["", "…", ""]] * (axis.size > _MOST_LABELS)]

    return Table([_("Axis"), _("Label"), _("Living at the start")], [rows(axis) for axis in spec.axes], 2)


def value_cell(spec: ModelSpec, key: str, constants: Values) -> str:
    """A quantity's number, its few numbers, or their range; for a start value, the total."""
    if axis := spec.quantities[key].shape.matrix:
        return f"{axis.size} \u00d7 {axis.size}"
    values = np.asarray(constants[key])
    if spec.axes and key.endswith("(0)"):
        return number(float(np.broadcast_to(values, (*spec.sizes, 1)).sum()), 6)
    if values.size > _MOST_VALUES_IN_A_CELL:
        return f"{number(values.min(), 4)} \u2013 {number(values.max(), 4)}"
    return "; ".join(number(each, 6) for each in values.ravel().tolist())


def written_by_group(written: Mapping[str, Any], axes: Sequence[Axis] | frozenset[Axis]) -> str:
    by = _("by {axes}", axes=listing(axis.name for axis in in_model_order(axes)))
    return f"{by} ({written['file']})" if "file" in written else by
