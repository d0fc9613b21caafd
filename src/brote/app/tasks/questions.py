"""The questions that the views ask of a model, each with the options that a page may give."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

import brote
from brote.app import limits
from brote.app.jobs import Strict
from brote.app.tasks.work import Work, download
from brote.language import _

Range = tuple[float, float]

_BY_CHANCE = ("gillespie", "binomial", "network")


class _Simulating(Strict):
    scenarios: list[str] | None = None


class _Sweep(_Simulating):
    name: str | None = None
    range: Range = (0, 1)
    count: int = 10

    def values(self) -> dict[str, Any] | None:
        _at_most(self.count, limits.SWEEP_RUNS, _("values"))
        return {self.name: np.linspace(*self.range, max(self.count, 1))} if self.name else None


class _Solving(Strict):
    methods: list[str] | None = None
    scenario: str | None = None
    exact: dict[str, str | float] | None = None
    step: str | float | None = None
    rtol: str | float | None = None


class _Reading(Strict):
    file: str
    settings: dict[str, Any] = {}


class _Fitting(Strict):
    forecast: int = 0
    holdout: int = 0
    bayes: bool = False
    starts: int | None = None
    seed: int = 0


class _Varying(Strict):
    outcome: str | None = None
    vary: dict[str, Range | None] | None = None
    scenario: str | None = None
    samples: int = 2048
    seed: int = 0


class _Choosing(Strict):
    choose: dict[str, Range] = {}
    minimize: str | None = None
    maximize: str | None = None
    limits: list[str] = []
    share: str | None = None
    by: str | None = None
    stock: float | None = None
    scenario: str | None = None
    seed: int = 0


class _Reporting(Strict):
    forecast: int = 0
    remark: str = ""  # goes before the description


def simulate(work: Work) -> brote.Result:
    return within_limits(work.model).run(**_Simulating(**work.job.options).model_dump(), progress=work.progress)


def verdict(work: Work) -> list[dict[str, Any]]:
    """The numbers of an analysis, without the wait for its formulas."""
    scenarios = within_limits(work.model).analyze(budget=0).to_dict()["scenarios"]
    return [
        {"scenario": name, "r0": found["r0"]["value"], **{key: found.get(key) for key in ("epidemic", "verdict")}}
        for name, found in scenarios.items()
    ]


def analyze(work: Work) -> brote.Analysis:
    asked = _Sweep(**work.job.options)
    return within_limits(work.model).analyze(scenarios=asked.scenarios, vary=asked.values(), progress=work.progress)


def solvers(work: Work) -> brote.SolverComparison:
    return within_limits(work.model).compare_solvers(**_Solving(**work.job.options).model_dump(exclude_none=True))


def data(work: Work) -> brote.Data:
    asked = _Reading(**work.job.options)
    if asked.file not in work.files:
        raise brote.BroteError(_('the file "{name}" is not attached to this model. Attach it.', name=asked.file))
    return brote.read_data(
        work.files[asked.file], **{key: value for key, value in asked.settings.items() if key != "path"}
    )


def fit(work: Work) -> brote.Fit:
    return within_limits(work.model).fit(
        **_Fitting(**work.job.options).model_dump(exclude_none=True), progress=work.progress
    )


def economics(work: Work) -> brote.Economics:
    Strict(**work.job.options)
    return within_limits(work.model).economics(progress=work.progress)


def sensitivity(work: Work) -> brote.Sensitivity:
    asked = _Varying(**work.job.options)
    _at_most(asked.samples, limits.SAMPLES, _("samples"))
    return within_limits(work.model).sensitivity(**asked.model_dump(), progress=work.progress)


def sweep(work: Work) -> brote.Ensemble:
    asked = _Sweep(**work.job.options)
    values = asked.values() or {}
    return within_limits(work.model, asked.count).sweep(values, scenarios=asked.scenarios, progress=work.progress)


def optimize(work: Work) -> brote.Optimization:
    return within_limits(work.model).optimize(**_Choosing(**work.job.options).model_dump(), progress=work.progress)


def report(work: Work) -> dict[str, str]:
    asked, model = _Reporting(**work.job.options), within_limits(work.model)
    if asked.remark:
        model = model.with_tables(description=f"{asked.remark} {model.description}")
    return download("html", brote.Report(model, forecast=asked.forecast, progress=work.progress).save)


def within_limits(model: brote.Model, runs: int = 1) -> brote.Model:
    """The model, if it is small enough; with a seed, so that its plots, tables and files are all of the same runs."""
    document = model.to_dict()
    settings = document.get("run", {})
    asked = settings["runs"] if isinstance(settings.get("runs"), int | float) else 0
    if settings.get("method") in _BY_CHANCE:
        _at_most(asked, limits.REPLICATES, _("runs"))
        model = model if "seed" in settings else model.with_settings(seed=1)
    _at_most(asked, limits.DRAWS, _("draws"))
    if "until" not in settings:
        return model
    # A flow has two series: what is new, and its running total.
    counts = [len(document.get(table, ())) for table in ("compartments", "definitions", "flows", "flows")]
    size = runs * len(model.times) * len(model.scenarios) * sum(counts) * math.prod(map(len, model.groups.values()))
    if size > limits.RUN_NUMBERS:
        message = _(
            "the results would have over {limit} million numbers, the limit of the app. "
            "Space the results more widely, or use the command line.",
            limit=limits.RUN_NUMBERS // 10**6,
        )
        raise brote.BroteError(message)
    return model


def _at_most(count: float, limit: int, what: str) -> None:
    if count > limit:
        raise brote.BroteError(
            _("the app takes up to {limit} {what}. The command line takes more.", limit=limit, what=what)
        )
