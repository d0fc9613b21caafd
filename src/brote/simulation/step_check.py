"""A fixed-step run checked against a finer one."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from brote.errors import BroteError
from brote.language import _
from brote.model.constants import parameter_set
from brote.model.evaluation import Array
from brote.model.spec import ModelSpec
from brote.simulation.outcome import Outcome, Simulation
from brote.simulation.times import run_length

TOLERANCE = 0.01
# A value below this share of its series' largest is near zero, and its error is judged against that share.
_NEAR_ZERO = 0.01
_ROUNDING = 1e-9  # of the largest compartment
# Across a switch every method is of first order, and half the step would show only half the error.
_REFINEMENT = 64
_MOST_WORK = 20_000_000  # steps times variables: a longer run is refined less, down to 2
_EVEN_RUNS = _EXTREME_RUNS = 16
_MOST_TIMES = 200

# The same scenarios with another step, for these parameter sets, times and series.
Rerun = Callable[[float, Mapping[str, Array], Array, Sequence[str]], Simulation]


@dataclass(frozen=True)
class Gap:
    """One reported number beside its finer value, in each run."""

    kind: str
    name: str
    scenario: str
    coarse: Array
    fine: Array
    size: Array  # what the difference is judged against
    time: Array | None = None

    @property
    def share(self) -> Array:
        return np.abs(self.coarse - self.fine) / self.size


def step_warnings(simulation: Simulation, rerun: Rerun) -> tuple[str, ...]:
    """A warning if the step distorts the answer, or if that cannot be told."""
    spec, step = simulation.spec, simulation.spec.run.step
    if not step or spec.run.method == "discrete":
        return ()
    until, chosen = run_length(spec), checked_runs(simulation.varied, simulation.runs)
    varied = {key: values[chosen] for key, values in simulation.varied.items()}
    steps, labels = math.ceil(until / step), _labels(spec)
    affordable = _MOST_WORK / (steps * len(labels) * vectors(spec, chosen.size))
    refinement = 2 ** int(math.log2(min(max(affordable, 2), _REFINEMENT)))
    # At the ends of steps, where a pulse has acted in both runs or in neither.
    times: Array = np.arange(0, steps, math.ceil(steps / _MOST_TIMES), dtype=np.float64) * step
    times = np.append(times[times < until * (1 - 1e-9)], until)
    longest = min(step, until)
    finer = longest / refinement

    def at(other: float) -> Simulation:
        return rerun(other, varied, times, labels)

    try:
        coarse, fine = at(step), at(finer)
    except BroteError as error:
        message = _(
            "the step of {step:.6g} could not be checked, so the answer may be wrong. A step of {finer:.6g} fails: "
            "{fault}",
            step=step,
            finer=finer,
            fault=error.message,
        )
        return (spec.source.warning(("run", "step"), message),)
    # At first order the finer run still has this share of the error, which the difference lacks.
    limit = TOLERANCE * (1 - 1 / refinement)
    gaps = [gap for gap in _gaps(coarse, fine) if gap.share.max() > limit]
    if not gaps:
        return ()
    trials = [longest / parts for parts in (2, 4, 10, 20) if 3 * parts <= refinement]
    enough = next((each for each in trials if _agrees(at, each, fine, TOLERANCE * (1 - finer / each))), None)
    sentences = [*_findings(coarse, gaps, limit, finer, simulation.runs), _remedy(enough)]
    return (spec.source.warning(("run", "step"), " ".join(sentences)),)


def vectors(spec: ModelSpec, runs: int) -> int:
    """How many of 8 numbers each variable takes: runs share one, and so do the strata of a run."""
    return runs * math.ceil(math.prod(spec.sizes) / 8) if spec.axes else math.ceil(runs / 8)


def checked_runs(varied: Mapping[str, Array], runs: int) -> NDArray[np.intp]:
    """Runs spread evenly, and those at the ends of each parameter's range."""
    even = np.linspace(0, runs - 1, _EVEN_RUNS).round()
    extreme = [pick(values) for values in varied.values() for pick in (np.argmin, np.argmax)]
    return np.unique(np.append(even, extreme[:_EXTREME_RUNS]).astype(np.intp))


def _labels(spec: ModelSpec) -> list[str]:
    # Definitions are left out: one may be a small difference of large numbers, or the error itself.
    return [
        *spec.compartments,
        *(f"cumulative({flow.name})" for flow in spec.flows),
        *(f"doses({each.name})" for each in spec.campaigns),
    ]


def _agrees(at: Callable[[float], Simulation], step: float, fine: Simulation, limit: float) -> bool:
    try:
        return all(gap.share.max() <= limit for gap in _gaps(at(step), fine))
    except BroteError:
        return False


def _gaps(coarse: Simulation, fine: Simulation) -> Iterator[Gap]:
    for rough, close in zip(coarse.outcomes.values(), fine.outcomes.values(), strict=True):
        yield from _scenario_gaps(fine, rough, close)
        # An error in a small group would be lost in the total.
        for axis in fine.spec.axes:
            for (label, part), finer in zip(
                rough.along(axis.name).items(), close.along(axis.name).values(), strict=True
            ):
                yield from (replace(gap, name=f"{gap.name}[{label}]") for gap in _scenario_gaps(fine, part, finer))


def _scenario_gaps(fine: Simulation, rough: Outcome, close: Outcome) -> Iterator[Gap]:
    compartments, runs = fine.spec.compartments, np.arange(fine.runs)
    largest = {label: np.abs(values).max(axis=1) for label, values in close.series.items()}
    rounding = np.max([largest[key] for key in compartments], axis=0) * _ROUNDING + 1e-300

    def gap(kind: str, name: str, label: str, coarse: Array, finer: Array) -> Gap:
        series = close.series[label]
        # What changes sign has no relative accuracy near zero.
        crosses = (series.min(axis=1) < 0) & (series.max(axis=1) > 0)
        least = np.maximum(largest[label] * np.where(crosses, 1, _NEAR_ZERO), rounding)
        return Gap(kind, name, close.scenario, coarse, finer, np.maximum(np.abs(finer), least))

    for key in close.totals:
        yield gap("total", key, f"cumulative({key})", rough.totals[key], close.totals[key])
    for key in close.doses:
        yield gap("doses", key, f"doses({key})", rough.doses[key], close.doses[key])
    for key in compartments:
        yield gap("peak", key, key, rough.peak_value[key], close.peak_value[key])
        yield gap("final", key, key, rough.final[key], close.final[key])
        worst = np.abs(rough.series[key] - close.series[key]).argmax(axis=1)
        values = rough.series[key][runs, worst], close.series[key][runs, worst]
        yield Gap("curve", key, close.scenario, *values, np.maximum(largest[key], rounding), fine.times[worst])


def _findings(coarse: Simulation, gaps: Sequence[Gap], limit: float, finer: float, all_runs: int) -> Iterator[str]:
    """In the run that is worst off, the worst number of each kind; a point of a curve only if it is far worse."""
    spec = coarse.spec
    worst = max(gaps, key=lambda gap: gap.share.max() * (0.5 if gap.kind == "curve" else 1))
    run = int(worst.share.argmax())
    found = [gap for gap in gaps if gap.scenario == worst.scenario and gap.share[run] > limit]
    yield _(
        "the step of {step:.6g} distorts the answer, judging by a step of {finer:.6g}.", step=spec.run.step, finer=finer
    )
    for kind in ("total", "doses", "peak", "final", *["curve"] * (worst.kind == "curve")):
        if alike := [gap for gap in found if gap.kind == kind]:
            yield gap_sentence(max(alike, key=lambda gap: gap.share[run]), run)
    if len(spec.scenarios) > 1:
        yield _('This is in the scenario "{name}".', name=worst.scenario)
    if coarse.varied:
        yield parameter_set(coarse.varied, run)
        yield _(
            "Of the {runs} runs, {checked} were checked, and it distorts {count} of those.",
            runs=all_runs,
            checked=coarse.runs,
            count=np.count_nonzero(np.max([gap.share for gap in gaps], axis=0) > limit),
        )


def gap_sentence(gap: Gap, run: int) -> str:
    subject = {
        "total": _('The total of "{name}"', name=gap.name),
        "doses": _('The number of doses of "{name}"', name=gap.name),
        "peak": _('The peak of "{name}"', name=gap.name),
        "final": _('The final value of "{name}"', name=gap.name),
        "curve": _('At t = {t:.6g}, "{name}"', name=gap.name, t=0 if gap.time is None else gap.time[run]),
    }[gap.kind]
    coarse, fine = gap.coarse[run], gap.fine[run]
    fields = {"number": subject, "value": _rounded(coarse, 5), "finer": _rounded(fine, 4)}
    if not abs(coarse - fine) < fine:  # a percentage would not help
        return _("{number} is {value}, and should be near {finer}.", **fields)
    fields["percent"] = _rounded(100 * abs(coarse / fine - 1), 2)
    if coarse > fine:
        return _("{number} is {value}, about {percent} % too high.", **fields)
    return _("{number} is {value}, about {percent} % too low.", **fields)


def _rounded(value: float, digits: int) -> str:
    return f"{value:.0f}" if 10**digits - 1 <= abs(value) < 1e13 else f"{value:.{digits}g}"


def _remedy(step: float | None) -> str:
    if step is None:
        return _('Use a much smaller step, or method = "auto".')
    return _('Use method = "auto" (--method auto), or step = {step:.10g}, which passes this check.', step=step)
