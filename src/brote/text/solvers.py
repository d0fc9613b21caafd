"""A comparison of solvers as a page to read."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from brote.analysis.solver_records import burden_of
from brote.analysis.solvers import Comparison, Entry
from brote.language import _, listing
from brote.model.infection import infected_compartments
from brote.model.spec import RunSettings
from brote.simulation.outcome import Outcome
from brote.text.numbers import MISSING, number
from brote.text.results import burden_labels, scenario_label, title
from brote.text.tables import Page, Row, Table

_ALL_TIMES, _SOME_TIMES = 41, 15  # a longer table of errors is thinned to the second


def comparison_page(comparison: Comparison) -> Page:
    parts = [*_introduction(comparison), *_scores(comparison)]
    if comparison.trials:
        parts += [*_answers(comparison), *_differences(comparison), *_errors_by_time(comparison)]
    return Page(title(comparison.spec), parts)


def decimals(value: float, places: int) -> str:
    """With its trailing zeros, so that a column lines up."""
    return f"{round(value, places) + 0.0:.{places}f}".replace(".", number(1.5)[1])


def scientific(value: float, digits: int = 3) -> str:
    if not 0 < value < 0.1:
        return number(value, digits)
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{decimals(float(mantissa), digits - 1)}e{int(exponent)}"


def _introduction(comparison: Comparison) -> Iterator[str]:
    spec, truth, reference = comparison.spec, comparison.truth, comparison.truth.reference
    if len(spec.scenarios) > 1:
        yield _("Scenario: {name}", name=scenario_label(spec, comparison.scenario))
    if spec.axes:
        yield _(
            "Values and differences are sums over the groups. An error is the largest in any stratum or in the sum."
        )
    if truth.exact:
        yield _("Exact solution: {formulas}", formulas=listing(f"{key} = {text}" for key, text in truth.exact.items()))
    if reference:
        yield _(
            "Reference: {method} with {setting}. Its relative error is estimated at {accuracy}.",
            method=reference.settings.method,
            setting=_setting(reference.settings),
            accuracy=scientific(reference.accuracy, 1),
        )
    if truth.exact_gap is not None:
        yield _("The relative difference between the two is {gap}.", gap=scientific(truth.exact_gap, 1))


def _setting(settings: RunSettings) -> str:
    if settings.step:
        return _("step {step}", step=number(settings.step))
    tolerances = {"rtol": settings.rtol, "atol": settings.atol}
    return listing(f"{key} {_tolerance(value)}" for key, value in tolerances.items() if value)


def _tolerance(value: float) -> str:
    return scientific(value, 1 if float(f"{value:.0e}") == value else 3)


def _scores(comparison: Comparison) -> Iterator[Table | str]:
    accuracy = comparison.truth.accuracy

    def row(label: str, entry: Entry) -> Row:
        order = MISSING if entry.order is None else decimals(entry.order, 1)
        if not entry.trial:
            return [label, _setting(entry.settings), _("fails"), MISSING, order, *[MISSING] * 4]
        score = entry.trial.score
        errors = (
            scientific(each) + "*" * (score.relative_error < accuracy) for each in (score.error, score.relative_error)
        )
        counts = map(number, (score.steps, score.rejected_steps, score.evaluations))
        return [label, _setting(entry.settings), *errors, order, *counts, number(round(score.seconds * 1e6))]

    header = [
        _("Method"),
        "",
        _("Error"),
        _("Relative"),
        _("Order"),
        _("Steps"),
        _("Rejected"),
        _("Evaluations"),
        _("Time (µs)"),
    ]
    yield Table(header, [[row(label, entry) for label, entry in comparison.entries.items()]], 2)
    yield _(
        "Errors are the largest at the output times; the relative one is a share of its compartment's largest value."
    )
    yield _("The order is the one observed as the steps shorten. The time leaves out compiling.")
    if any(each.settings.method == "taylor" and each.settings.order > 1 for each in comparison.entries.values()):
        yield _("One evaluation by Taylor's method includes the derivatives of the rates.")
    if any(trial.score.relative_error < accuracy for trial in comparison.trials.values()):
        yield _("* Too small to be told from the error of the reference.")
    for label, entry in comparison.entries.items():
        if entry.failure:
            yield _("{method} fails: {fault}", method=label, fault=entry.failure)


def _answers(comparison: Comparison) -> Iterator[Table | str]:
    """What the errors mean for the numbers that a report would quote."""
    spec, reference = comparison.spec, comparison.truth.reference

    def headlines(outcome: Outcome) -> dict[str, float]:
        found = {burden_labels()[key]: value for key, value in burden_of(spec, outcome).items()}
        peaks = infected_compartments(spec)[-1:]
        return found | {_("Peak of {name}", name=key): float(outcome.peak_value[key][0]) for key in peaks}

    if not reference or not (true := headlines(reference.outcome)):
        return

    def cells(outcome: Outcome) -> Iterator[str]:
        for key, value in headlines(outcome).items():
            yield number(value)
            off = round(100 * (value / true[key] - 1), 2) if true[key] else math.nan
            yield f"{'+' * (off > 0)}{decimals(off, 2)} %" if math.isfinite(off) else MISSING

    rows = [[label, *cells(trial.outcome)] for label, trial in comparison.trials.items()]
    first = [_("reference"), *(cell for value in true.values() for cell in (number(value), ""))]
    yield ""
    yield Table([_("Method"), *(cell for key in true for cell in (key, _("off by")))], [[first], rows])


def _differences(comparison: Comparison) -> Iterator[Table | str]:
    labels = list(comparison.trials)
    sizes = {(first, second): scientific(np.abs(gaps).max()) for first, second, gaps in comparison.differences()}
    if sizes:
        rows = [[second, *(sizes.get((first, second), "") for first in labels[:-1])] for second in labels[1:]]
        yield ""
        yield _("Largest difference between two methods, on dense output:")
        yield Table(["", *labels[:-1]], [rows])


def _errors_by_time(comparison: Comparison) -> Iterator[Table | str]:
    times, last = comparison.times, comparison.times.size - 1
    strides = (digit * 10**power for power in range(7) for digit in (1, 2, 5))
    stride = 1 if times.size <= _ALL_TIMES else next(each for each in strides if last / each <= _SOME_TIMES)
    errors = [comparison.errors(trial).max(axis=0) for trial in comparison.trials.values()]
    rows = [
        [number(times[at], 7), *(scientific(each[at], 5) for each in errors)]
        for at in dict.fromkeys((*range(0, last, stride), last))
    ]
    compartments = comparison.spec.compartments
    yield ""
    if len(compartments) == 1:
        yield _("Error of {name} by time:", name=compartments[0])
    else:
        yield _("Error by time, the largest of any compartment:")
    yield Table(["t", *comparison.trials], [rows])
    if stride > 1:
        yield _("One in {stride} of the output times is shown. Save the results to get them all.", stride=stride)
