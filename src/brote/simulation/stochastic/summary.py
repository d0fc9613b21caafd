"""What is kept of any number of replicates of a scenario. Summaries of consecutive ones merge."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from brote.model.evaluation import Array
from brote.model.spec import ModelSpec
from brote.simulation.outcome import Outcome, Window
from brote.simulation.stochastic.distribution import Distribution
from brote.simulation.strata import Strata

T = TypeVar("T")
K = TypeVar("K")

PATHS = 20  # the first replicates, whose series are kept whole
_MOST_WARNINGS = 20  # each parameter set of a sweep may bring its own
EXTINCTION, EARLY_EXTINCTION, UNDECIDED = "#extinction", "#early_extinction", "#undecided"


@dataclass(frozen=True)
class Room:
    """How many runs' values are kept for series and for single numbers, and how many bins take their place."""

    series_runs: int
    series_bins: int
    measure_runs: int
    measure_bins: int = 16_384


@dataclass(frozen=True)
class Summary:
    """All is summed over groups, but for `strata`, which is summed over the runs, and `finals_by`."""

    runs: int
    series: Mapping[str, Distribution]
    paths: Mapping[str, Array]
    measures: Mapping[str, Distribution]  # by the labels of `summary_columns`, and "steps"
    occurrences: Mapping[str, int]  # the runs that die out, do so early, are undecided, or pass each threshold
    finals_by: Mapping[tuple[str, str], Distribution]  # by axis and compartment
    strata: Strata | None
    windows: Mapping[str, tuple[Window, ...]]
    warnings: tuple[str, ...]
    levels: Mapping[str, float] = field(default_factory=dict)  # of the thresholds
    minor_below: float = 0  # the infections of a major outbreak

    @classmethod
    def of(cls, outcome: Outcome, measures: Mapping[str, Array], flags: Mapping[str, Array], room: Room) -> Summary:
        strata = outcome.strata
        return cls(
            runs=outcome.steps.size,
            series={
                key: Distribution.of(each, room.series_runs, room.series_bins) for key, each in outcome.series.items()
            },
            paths={key: each[:PATHS].copy() for key, each in outcome.series.items()},
            measures={
                key: Distribution.of(each.copy(), room.measure_runs, room.measure_bins)
                for key, each in measures.items()
            },
            occurrences={key: int(np.count_nonzero(each)) for key, each in flags.items()},
            finals_by={
                (axis.name, key): Distribution.of(strata.total(values, [axis]).T)
                for axis in strata.axes
                for key, values in strata.final.items()
                if strata.has(key, [axis])
            }
            if strata
            else {},
            strata=strata and strata.rearranged(lambda values, runs: values.sum(axis=runs, keepdims=True)),
            windows=outcome.windows,
            warnings=outcome.warnings,
        )

    def merged(self, later: Summary) -> Summary:
        return replace(
            self,
            runs=self.runs + later.runs,
            series=_paired(Distribution.merged, self.series, later.series),
            paths=_paired(
                lambda first, more: np.concatenate([first, more[: PATHS - len(first)]]), self.paths, later.paths
            ),
            measures=_paired(Distribution.merged, self.measures, later.measures),
            occurrences=_paired(int.__add__, self.occurrences, later.occurrences),
            finals_by=_paired(Distribution.merged, self.finals_by, later.finals_by),
            strata=self.strata
            and later.strata
            and combined([self.strata, later.strata], lambda each, _runs: np.add(*each)),
            warnings=tuple(dict.fromkeys(self.warnings + later.warnings)),
        )

    def with_only(self, labels: Collection[str]) -> Summary:
        """Without the paths, and the other series."""
        strata = self.strata and replace(self.strata, series={key: self.strata.series[key] for key in labels})
        return replace(
            self, series={key: self.series[key] for key in labels if key in self.series}, paths={}, strata=strata
        )


def _paired(join: Callable[[T, T], T], first: Mapping[K, T], second: Mapping[K, T]) -> dict[K, T]:
    return {key: join(each, second[key]) for key, each in first.items()}


def combined(parts: list[Strata], join: Callable[[list[Array], int], Array]) -> Strata:
    """With each array replaced by `join(that array of every part, its dimension of the runs)`."""

    def arrays(strata: Strata) -> list[Array]:
        found: list[Array] = []
        strata.rearranged(lambda values, _runs: (found.append(values), values)[1])  # type: ignore[func-returns-value]
        return found

    columns = zip(*map(arrays, parts), strict=True)
    return parts[0].rearranged(lambda _values, runs: join(list(next(columns)), runs))


def mean_outcome(spec: ModelSpec, scenario: str, summaries: list[Summary]) -> Outcome:
    """With a run for each summary, which holds its means."""
    first, sums = summaries[0], [each.strata for each in summaries if each.strata]

    def means(kind: str, keys: list[str]) -> dict[str, Array]:
        labels = {key: label for key in keys if (label := f"{kind}({key})") in first.measures}
        return {key: np.array([each.measures[label].mean for each in summaries]) for key, label in labels.items()}

    strata = combined(sums, lambda each, runs: np.concatenate(each, runs) / first.runs) if sums else None
    named = [*spec.compartments, *spec.definitions]
    fields: dict[str, Mapping[str, Array]] = {
        "final": means("final", named),
        "peak_value": means("peak", named),
        "peak_time": means("peak_time", named),
        "totals": means("total", [flow.name for flow in spec.flows]),
        "doses": means("doses", [each.name for each in spec.campaigns]),
        "series": {key: np.array([each.series[key].mean for each in summaries]) for key in first.series},
    }
    steps = np.array([each.measures["steps"].mean for each in summaries])
    return Outcome(
        scenario=scenario,
        steps=steps,
        rejected_steps=np.zeros(steps.size),
        evaluations=steps,
        seconds=0.0,
        windows=first.windows if len(summaries) == 1 else {},
        warnings=tuple(dict.fromkeys(text for each in summaries for text in each.warnings))[:_MOST_WARNINGS],
        failed=np.zeros(steps.size, dtype=bool),
        strata=strata,
        **fields,
    )
