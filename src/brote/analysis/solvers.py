"""One scenario under several methods: the error of each, its work, and how the two change together."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brote.analysis.solver_choices import Lineup
from brote.analysis.solver_truth import Problem, Truth, largest_gaps, sizes_of, strata_of, truth_of, values_of
from brote.errors import BroteError
from brote.language import _
from brote.model.evaluation import Array
from brote.model.spec import ModelSpec, RunSettings
from brote.simulation.outcome import Outcome
from brote.simulation.runner import unknown_scenario
from brote.simulation.times import output_times, run_length

_DENSE_INTERVALS = 997  # a prime, so that the points fall inside the steps
_MOST_VALUES = 50_000_000
_STEP_FACTORS = (4, 2, 1, 1 / 2, 1 / 4, 1 / 8, 1 / 16)
_TOLERANCES = tuple(10.0**-power for power in range(3, 13))
# A method is not refined further once a run takes this many evaluations; SciPy's each cost far more.
_MOST_EVALUATIONS, _MOST_STIFF_EVALUATIONS = 1_000_000, 10_000
_TIMINGS, _QUICK = 2, 0.02  # seconds
_STRATA_AS_ONE = 8  # whose rates take about as long as those of a model with no groups
_DOUBTFUL_ACCURACY = 1e-6


@dataclass(frozen=True)
class Score:
    """One run. Errors are the largest at the output times; a relative one is a share of its compartment's largest."""

    settings: RunSettings
    error: float
    relative_error: float
    steps: int
    rejected_steps: int
    evaluations: int
    seconds: float


@dataclass(frozen=True)
class Trial:
    """A method that got to the end."""

    score: Score
    outcome: Outcome
    values: Array  # [compartment, dense time], summed over any groups
    errors: Array


@dataclass(frozen=True)
class Entry:
    settings: RunSettings
    trial: Trial | None
    failure: str | None
    ladder: tuple[Score, ...]  # from coarse to fine
    order: float | None


@dataclass(frozen=True)
class Comparison:
    spec: ModelSpec
    scenario: str
    dense_times: Array
    outputs: NDArray[np.intp]  # where the output times are among them
    truth: Truth
    entries: Mapping[str, Entry]
    warnings: tuple[str, ...]

    @property
    def times(self) -> Array:
        return self.dense_times[self.outputs]

    @property
    def trials(self) -> dict[str, Trial]:
        return {label: entry.trial for label, entry in self.entries.items() if entry.trial}

    def errors(self, trial: Trial) -> Array:
        """Absolute, [compartment, output time]; with groups, the largest of any stratum and of their sum."""
        return trial.errors

    def differences(self) -> Iterator[tuple[str, str, Array]]:
        """The first of each pair minus the second, [compartment, dense time]."""
        for (first, one), (second, other) in combinations(self.trials.items(), 2):
            yield first, second, one.values - other.values

    def largest(self, gaps: Array, times: Array) -> tuple[float, str, float]:
        """The largest size in [compartment, time], with its compartment and time."""
        row, column = np.unravel_index(np.abs(gaps).argmax(), gaps.shape)
        return float(abs(gaps[row, column])), self.spec.compartments[row], float(times[column])


def compare(lineup: Lineup, scenario: str | None, exact: Mapping[str, Any], times: Array | None) -> Comparison:
    spec = lineup.spec
    scenarios = {each.name: each for each in spec.scenarios}
    if scenario is not None and scenario not in scenarios:
        raise unknown_scenario(scenario, scenarios)
    problem = Problem(spec, spec.scenarios[-1] if scenario is None else scenarios[scenario])
    times = output_times(spec) if times is None else times
    if times.size * len(spec.compartments) * math.prod(spec.sizes) * len(lineup.settings) > _MOST_VALUES:
        raise BroteError(_('this gives over {limit} numbers to compare. Make "every" larger.', limit=_MOST_VALUES))
    dense = _dense_times(times, run_length(spec))
    bench = _Bench(problem, dense, np.searchsorted(dense, times), truth_of(problem, dense, exact))
    entries = {label: bench.entry(settings) for label, settings in lineup.settings.items()}
    cautions = [warning for entry in entries.values() if entry.trial for warning in entry.trial.outcome.warnings]
    if bench.truth.accuracy > _DOUBTFUL_ACCURACY:
        message = _(
            "the reference itself may be off by {share:.2g} of a compartment's size, so smaller errors mean nothing. "
            "The model is very sensitive: try a shorter run.",
            share=bench.truth.accuracy,
        )
        cautions.append(message)
    warnings = dict.fromkeys((*spec.warnings, *lineup.warnings, *bench.truth.warnings, *cautions))
    return Comparison(spec, problem.scenario.name, dense, bench.outputs, bench.truth, entries, tuple(warnings))


def _dense_times(times: Array, until: float) -> Array:
    """The output times, and even ones that are not the same but for rounding."""
    even = np.linspace(0, until, _DENSE_INTERVALS + 1)
    nearest = times[np.searchsorted(times, even - until * 1e-9).clip(max=times.size - 1)]
    return np.union1d(times, even[np.abs(nearest - even) > until * 1e-9])


@dataclass(frozen=True)
class _Bench:
    problem: Problem
    dense_times: Array
    outputs: NDArray[np.intp]
    truth: Truth

    def entry(self, settings: RunSettings) -> Entry:
        try:
            trial, failure = self._trial(settings), None
        except BroteError as error:
            trial, failure = None, error.message
        # A fixed step that fails may work when it is shorter.
        ladder = tuple(self._ladder(settings, trial)) if trial or settings.step else ()
        return Entry(settings, trial, failure, ladder, observed_order(ladder, self.truth.accuracy))

    def _trial(self, settings: RunSettings) -> Trial:
        solve = self.problem.solver(settings)
        outcome = solve(self.dense_times)
        values = values_of(outcome)
        errors = largest_gaps(strata_of(outcome)[..., self.outputs], self.truth.by_stratum[..., self.outputs])
        # A quick run is timed again without its dense output, which would take longer than its steps.
        again = [solve(self.dense_times[-1:]) for _repeat in range(_TIMINGS if outcome.seconds < _QUICK else 0)]
        score = Score(
            settings=settings,
            error=float(errors.max()),
            relative_error=float((errors / sizes_of(self.truth.values)).max()),
            steps=int(outcome.steps[0]),
            rejected_steps=int(outcome.rejected_steps[0]),
            evaluations=int(outcome.evaluations[0]),
            seconds=min(each.seconds for each in (outcome, *again)),
        )
        return Trial(score, outcome, values, errors)

    def _ladder(self, settings: RunSettings, trial: Trial | None) -> Iterator[Score]:
        most = _MOST_STIFF_EVALUATIONS if settings.method == "stiff" else _MOST_EVALUATIONS
        most //= math.ceil(math.prod(self.problem.spec.sizes) / _STRATA_AS_ONE)
        if trial and trial.score.evaluations > most:
            yield trial.score
            return
        for rung in _rungs(settings):
            try:
                score = (trial if trial and rung == settings else self._trial(rung)).score
            except BroteError:
                continue
            yield score
            if score.evaluations > most:
                return


def _rungs(settings: RunSettings) -> list[RunSettings]:
    if settings.step and settings.until:
        steps = [settings.step * factor for factor in _STEP_FACTORS]
        shortest = settings.until / _MOST_EVALUATIONS
        return [replace(settings, step=h) for h in steps if shortest <= h <= settings.until or h == settings.step]
    tolerances = sorted({*_TOLERANCES, settings.rtol}, reverse=True)
    return [replace(settings, rtol=x, atol=settings.atol and settings.atol * (x / settings.rtol)) for x in tolerances]


def observed_order(ladder: Sequence[Score], accuracy: float) -> float | None:
    """How fast the error falls as the steps shorten, in the finest runs whose error is clear of the reference's."""
    if not ladder or ladder[0].settings.method == "stiff":  # it changes its order as it goes
        return None
    # Rounding adds up with the steps.
    clear = [each for each in ladder if each.relative_error > max(10 * accuracy, 1e-14 * each.steps**0.5)]
    if ladder[0].settings.step:
        return _fixed_order(clear[-3:], fewest=3 if len(clear) == len(ladder) else 2)
    # Stops, and the longest step allowed, set the steps of the coarsest runs; there the tolerance has no say.
    return _adaptive_order([each for each in clear if each.steps > 1.2 * ladder[0].steps])


def _fixed_order(finest: Sequence[Score], fewest: int) -> float | None:
    """None if the halvings disagree, as when one brings a pulse onto the steps."""
    if len(finest) < fewest:
        return None
    steps, errors = np.log([(each.settings.step or 1, each.relative_error) for each in finest]).T
    slopes = np.diff(errors) / np.diff(steps)
    return float(slopes.mean()) if np.ptp(slopes) < max(1, slopes.mean() / 5) else None


def _adaptive_order(runs: Sequence[Score]) -> float | None:
    """Its error is uneven, so this takes a wide range."""
    if not runs:
        return None
    steps, errors = np.log([(each.steps, each.relative_error) for each in runs]).T
    wide = np.ptp(steps) > np.log(1.5) and np.ptp(errors) > np.log(100)
    return -float(np.polyfit(steps, errors, 1)[0]) if wide else None
