"""From the variables that the engine leaves to the named results of a scenario."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from brote.engine.draft import dose_total, flow_total
from brote.engine.lowering import Lowered
from brote.engine.switches import snapped
from brote.model.evaluation import Array, evaluate
from brote.model.expression import TIME, names_in
from brote.model.reach import counts
from brote.simulation.batches import part_of
from brote.simulation.series import reading
from brote.simulation.strata import OnDemand, Strata

_DEFINITION_VALUES_AT_ONCE = 1_000_000
_NEVER = -1e308  # the peak of a definition that never had a value


class Gathering:
    """`record` gives each series to keep its variable or definition, and `variables` are those that it needs."""

    def __init__(
        self, lowered: Lowered, constants: Mapping[str, Array], times: Array, record: Mapping[str, str]
    ) -> None:
        self._lowered, self._spec, self._constants, self._times = lowered, lowered.spec, constants, times
        self._definitions = {key: snapped(lowered.meanings[key]) for key in self._spec.definitions}
        self._record = record
        wanted = set(record.values())
        wanted.update(names_in(*(formula for key, formula in self._definitions.items() if key in record)))
        self.variables = [key for key in lowered.system.variables if key in wanted]

    def at_end(self, y: Array) -> dict[str, Array]:
        """Each variable and definition."""
        system = self._lowered.system
        np.maximum(y[: system.nonnegative], 0, out=y[: system.nonnegative])
        last = dict(zip(system.variables, y, strict=True))
        values = {**self._constants, **last, TIME.value: self._spec.run.until or 0.0}
        found = {key: evaluate(formula, values) + np.zeros(y.shape[1:]) for key, formula in self._definitions.items()}
        return last | {key: each[self._own(key)] for key, each in found.items()}

    def fields(
        self, last: Mapping[str, Array], rows: Mapping[str, Array], output: Array
    ) -> dict[str, Mapping[str, Array]]:
        """Those of an outcome with no groups. `rows` are the engine's, and `output` is [run, variable, time]."""
        fields, series = self._ends(last), self._series(output)
        positions = {key: (*self._lowered.system.states, *self._spec.definitions).index(key) for key in fields["final"]}
        peaks, times = ({key: rows[kind][at] for key, at in positions.items()} for kind in ("peak", "peak_time"))
        for key in self._spec.definitions:
            self._mend_peak(peaks[key], times[key], last[key])
        series = {label: reading(label, values) for label, values in series.items()}
        return {**fields, "peak_value": peaks, "peak_time": times, "series": series}

    def strata(self, last: Mapping[str, Array], rows: Mapping[str, Array], output: Array) -> Strata:
        """The same with groups, where `output` has the axes first."""
        spec, system = self._spec, self._lowered.system
        states = {key: system.states.index(key) for key in spec.compartments}
        positions = {key: len(system.watched) + at for key, at in states.items()}
        positions |= {key: at for at, key in enumerate(spec.definitions)}
        peaks, times = (
            {key: rows[kind][at] for key, at in positions.items()} for kind in ("margin_peak", "margin_peak_time")
        )
        for key in spec.definitions:
            self._mend_peak(peaks[key], times[key], _margins(last[key], spec.sizes))
        return Strata(
            spec.axes,
            **self._ends(last),
            peak_value={key: rows["peak"][at] for key, at in states.items()},
            peak_time={key: rows["peak_time"][at] for key, at in states.items()},
            margin_peak=peaks,
            margin_peak_time=times,
            series=self._series(output),
            definitions={key: self._lowered.shapes[key].axes for key in spec.definitions},
            counts=counts(spec),
            living=tuple(key for key in spec.compartments if key not in spec.dead),
        )

    def _ends(self, last: Mapping[str, Array]) -> dict[str, Mapping[str, Array]]:
        spec = self._spec
        return {
            "final": {key: last[key] for key in (*spec.compartments, *spec.definitions)},
            "totals": {flow.name: last[flow_total(flow.name)] for flow in spec.flows},
            "doses": {each.name: last[dose_total(each.name)] for each in spec.campaigns},
        }

    def _mend_peak(self, peak: Array, time: Array, final: Array) -> None:
        """A definition may jump at the very end, where no step follows."""
        peak[peak == _NEVER] = np.nan
        higher = final > peak + np.abs(peak) * 1e-9
        peak[higher], time[higher] = final[higher], self._spec.run.until

    def _own(self, definition: str) -> tuple[slice, ...]:
        """Once along each axis that it lacks."""
        axes = self._spec.axes
        return tuple(slice(None if axis in self._lowered.shapes[definition].axes else 1) for axis in axes)

    def _series(self, output: Array) -> Mapping[str, Array]:
        variables = {key: output[..., index, :] for index, key in enumerate(self.variables)}

        def read(label: str) -> Array:
            key = self._record[label]
            return variables[key] if key in variables else self._along(key, variables, output.shape[-3])

        return OnDemand(self._record, read)

    def _along(self, definition: str, variables: Mapping[str, Array], runs: int) -> Array:
        """A definition at every output time of every run."""
        sizes, own = self._spec.sizes, self._own(definition)
        values = np.empty((*np.broadcast_to(0, sizes)[own].shape, runs, self._times.size))
        stride = max(1, _DEFINITION_VALUES_AT_ONCE // max(1, self._times.size * math.prod(sizes)))
        for first in range(0, runs, stride):
            part = slice(first, first + stride)
            known = {key: value[..., None] for key, value in part_of(self._constants, part).items()}
            known |= {key: each[..., part, :] for key, each in variables.items()}
            found = evaluate(self._definitions[definition], {**known, TIME.value: self._times}, trailing=2)
            values[..., part, :] = found[own] if found.ndim > 2 else found
        return values


def _margins(values: Array, sizes: Sequence[int]) -> Array:
    """As the engine sums a definition: counted at the first label of an axis that it lacks."""
    whole = np.zeros((*sizes, values.shape[-1]))
    whole[tuple(map(slice, values.shape))] = values
    by_axis = [
        np.moveaxis(whole, at, 0).reshape(size, -1, whole.shape[-1]).sum(axis=1) for at, size in enumerate(sizes)
    ]
    return np.concatenate([*by_axis, by_axis[0].sum(axis=0, keepdims=True)])
