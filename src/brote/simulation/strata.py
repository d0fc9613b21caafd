"""The results of a scenario in every stratum, and their sums over groups."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from brote.errors import BroteError
from brote.language import _, listing
from brote.model.evaluation import Array
from brote.model.expression import LIVING
from brote.model.groups import Axis, in_model_order
from brote.model.labels import axis_named
from brote.model.parser import ExpressionError
from brote.simulation.series import reading, unknown_series

_ARRAYS = ("final", "totals", "doses", "peak_value", "peak_time", "margin_peak", "margin_peak_time")


class OnDemand(Mapping[str, Array]):
    """Arrays that are worked out when they are first read: most of a large model's never are."""

    def __init__(self, keys: Collection[str], make: Callable[[str], Array]) -> None:
        self._keys, self._make, self._made = keys, make, dict[str, Array]()

    def __getitem__(self, key: str) -> Array:
        if key not in self._keys:
            raise KeyError(key)
        if key not in self._made:
            self._made[key] = self._make(key)
        return self._made[key]

    def __contains__(self, key: object) -> bool:
        return key in self._keys

    def __iter__(self) -> Iterator[str]:
        return iter(self._keys)

    def __len__(self) -> int:
        return len(self._keys)

    def __reduce__(self) -> tuple[object, ...]:
        return dict, (dict(self),)


@dataclass(frozen=True)
class Strata:
    """Each summary is [*axes, run], and each series [*axes, run, time].

    A definition has length 1 along the axes that it lacks, and can be summed only if it is among the `counts`.
    """

    axes: tuple[Axis, ...]
    final: Mapping[str, Array]
    totals: Mapping[str, Array]
    doses: Mapping[str, Array]
    peak_value: Mapping[str, Array]  # of the compartments
    peak_time: Mapping[str, Array]
    margin_peak: Mapping[str, Array]  # [each label of each axis and then the total, run]
    margin_peak_time: Mapping[str, Array]
    series: Mapping[str, Array]  # new(flow) is still a running total here
    definitions: Mapping[str, frozenset[Axis]]
    counts: frozenset[str]
    living: tuple[str, ...]

    def named(self, names: Sequence[str]) -> tuple[Axis, ...]:
        try:
            return in_model_order({axis_named(name, self.axes) for name in names})
        except ExpressionError as error:
            raise BroteError(error.message) from None

    def has(self, key: str, kept: Collection[Axis]) -> bool:
        """Whether a name has a value of its own for each combination of these axes."""
        own = self.definitions.get(key)
        return own is None or own == set(kept) or (key in self.counts and own >= set(kept))

    def total(self, values: Array, kept: Collection[Axis]) -> Array:
        return np.asarray(values.sum(axis=tuple(axis.position for axis in self.axes if axis not in kept)))

    def summed(self, label: str, names: Sequence[str]) -> Array:
        """A series, or "#N" for the living, as [*the named axes in the model's order, run, time]."""
        kept = self.named(names)
        if label == LIVING.value:
            return np.asarray(sum(self.summed(key, names) for key in self.living))
        if label not in self.series:
            raise unknown_series(label, self.series)
        if not self.has(label, kept):
            raise self.not_summable(label)
        values = self.series[label]
        return reading(label, values if len(kept) == len(self.axes) else self.total(values, kept))

    def not_summable(self, definition: str) -> BroteError:
        own = listing(axis.name for axis in in_model_order(self.definitions[definition]))
        if not own:
            return BroteError(_('"{name}" is one number for all the groups.', name=definition))
        if definition in self.counts:
            return BroteError(_('"{name}" varies only by: {axes}.', name=definition, axes=own))
        message = _(
            '"{name}" is no count of people, so it cannot be summed over groups. Ask for it by: {axes}. '
            "Or define it from sums, as in sum(I) / sum(N).",
            name=definition,
            axes=own,
        )
        return BroteError(message)

    def margin(self, axis: Axis | None, index: int = 0) -> dict[str, Mapping[str, Array]]:
        """The fields of an outcome, summed over all the groups or over those with one label."""
        kept = [axis] if axis else []
        place = sum(axis.sizes[: axis.position]) + index if axis else -1
        chosen = (slice(None),) * axis.position + (slice(index, index + 1),) if axis else ()

        def sums(values: Mapping[str, Array]) -> dict[str, Array]:
            return {key: self.total(each[chosen], ()) for key, each in values.items()}

        final = sums({key: values for key, values in self.final.items() if self.has(key, kept)})
        labels = [label for label in self.series if self.has(label, kept)]
        return {
            "final": final,
            "totals": sums(self.totals),
            "doses": sums(self.doses),
            "peak_value": {key: self.margin_peak[key][place] for key in final},
            "peak_time": {key: self.margin_peak_time[key][place] for key in final},
            "series": OnDemand(labels, lambda label: reading(label, self.total(self.series[label][chosen], ()))),
        }

    def rearranged(self, change: Callable[[Array, int], Array]) -> Strata:
        """With each array replaced by `change(array, its dimension of the runs)`."""
        fields = {field: {key: change(each, -1) for key, each in getattr(self, field).items()} for field in _ARRAYS}
        return replace(self, series={key: change(each, -2) for key, each in self.series.items()}, **fields)  # type: ignore[arg-type]
