"""A sensitivity analysis as a page to read."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from brote.language import _
from brote.model.spec import ModelSpec, Scenario
from brote.sensitivity.inputs import DEFAULT_SPREAD, Input
from brote.sensitivity.prcc import Estimates
from brote.sensitivity.response import Response
from brote.sensitivity.study import Study
from brote.text.numbers import number, percentage
from brote.text.results import scenario_label, title
from brote.text.tables import Heading, Page, Part, Table


def sensitivity_page(study: Study) -> Page:
    base = _("{name} is {value} at the model's own values.", name=study.outcome.text, value=number(study.base))
    parts: list[Part] = [base, *scenario_line(study.spec, study.scenario), *_inputs(study)]
    parts += [*_tornado(study), *_map(study), *_indices(study), runs_line(study.response, study.plan.seed)]
    if study.warnings:
        parts.append(_("Read the warnings above before you rely on these results."))
    return Page(title(study.spec), parts)


def scenario_line(spec: ModelSpec, scenario: Scenario) -> Iterator[str]:
    if len(spec.scenarios) > 1:
        yield _('The scenario is "{name}".', name=scenario_label(spec, scenario.name))


def runs_line(response: Response, seed: int) -> str:
    fields = {"runs": number(response.runs), "failed": number(response.failed), "seed": seed}
    return _("{runs} runs, of which {failed} failed; seed {seed}.", **fields)


def span(low: float, high: float, digits: int = 4) -> str:
    """With enough digits to tell the ends apart."""
    while digits < 12 and low != high and number(low, digits) == number(high, digits):
        digits += 1
    return f"{number(low, digits)} – {number(high, digits)}"


def _law(each: Input) -> str:
    return each.distribution.description if each.distribution else _("log-uniform") if each.log else _("uniform")


def _inputs(study: Study) -> Iterator[Part]:
    rows = [
        [each.name + "*" * (each.origin == "default"), _law(each), number(each.base), span(each.low, each.high)]
        for each in study.inputs
    ]
    yield Table(["", _("Distribution"), _("Value"), _("Range")], [rows], 2)
    if any(each.origin == "default" for each in study.inputs):
        yield _(
            "* No range was given, so it is the value ± {share}. The results depend on the ranges: "
            "give real ones in [uncertainty] or with --vary.",
            share=percentage(DEFAULT_SPREAD),
        )
    if any(each.distribution and each.distribution.law.dist.name != "uniform" for each in study.inputs):
        yield _("The range of a distribution that is not uniform is its middle 95 %.")


def _tornado(study: Study) -> Iterator[Part]:
    if study.tornado:
        yield Heading(_("One value at a time"), 2)
        rows = [
            [each.input.name, number(each.y[0]), number(each.y[-1]), number(_shown(each.swing, study))]
            for each in study.tornado
        ]
        yield Table(["", _("At its low end"), _("At its high end"), _("Swing")], [rows])


def _shown(swing: float, study: Study) -> float:
    return 0.0 if swing <= study.response.noise * abs(study.base) else swing


def _map(study: Study) -> Iterator[Part]:
    if found := study.map:
        yield Heading(_("{up} (rows) against {across} (columns)", up=found.up.name, across=found.across.name), 2)
        shown = list(range(0, found.x.size, found.x.size // 4))
        rows = [[number(found.y[row]), *map(number, found.values[row, shown])] for row in shown]
        yield Table(["", *map(number, found.x[shown])], [rows])


def _estimate(estimates: Estimates, index: int) -> list[str]:
    value, low, high = (round(float(each[index]), 3) for each in (estimates.value, estimates.low, estimates.high))
    return [number(value), _("{low} to {high}", low=number(low), high=number(high))]


def _indices(study: Study) -> Iterator[Part]:
    names, interval = [each.name for each in study.inputs], _("95 % interval")
    if study.prcc and study.monotone is not None:
        yield Heading(_("Partial rank correlation"), 2)
        rows = [
            [names[index], *_estimate(study.prcc, index), _("yes") if study.monotone[index] else _("no")]
            for index in np.argsort(-np.abs(study.prcc.value))
        ]
        yield Table(["", "PRCC", interval, _("Monotone")], [rows])
    if study.sobol:
        first, total = study.sobol
        yield Heading(_("Sobol indices"), 2)
        rows = [
            [names[index], *_estimate(first, index), *_estimate(total, index)] for index in np.argsort(-total.value)
        ]
        yield Table(["", _("First order"), interval, _("Total"), interval], [rows])
        yield _("Each is a share of the outcome's variance: that of the value alone, and with all its interactions.")
