"""A fit from start to end."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from brote.errors import BroteError
from brote.inference.bayes import ENSEMBLES, Posterior, libraries, sample_posterior
from brote.inference.checks import data_warnings, estimate_warnings, residual_warnings, sampling_warnings
from brote.inference.forecast import Forecast, Score, forecast, scores
from brote.inference.likelihood import Likelihood
from brote.inference.observations import Observations
from brote.inference.plan import Plan
from brote.inference.profiles import BetterOptimumError, Interval, profile_intervals
from brote.inference.sampling import Plausibility, draw
from brote.inference.search import Optimum, polished, search
from brote.language import _, listing
from brote.model.constants import constant_values, scenario_quantities
from brote.model.editing import edited
from brote.model.evaluation import Array
from brote.model.spec import ModelSpec
from brote.simulation.runner import Request, chosen_scenarios, simulate

DRAWS = 1000
_RESTARTS = 3
_STAGE = 1000  # the weight of a stage in the progress bar, against a sampler's steps

# R0 from values by quantity; NaN where it has none.
ReproductionNumbers = Callable[[Mapping[str, Array]], Array]


@dataclass(frozen=True)
class Options:
    starts: int
    bayes: bool
    steps: int
    forecast: int
    holdout: int
    seed: int

    @property
    def work(self) -> int:
        return _STAGE * (2 + bool(self.forecast or self.holdout)) + self.bayes * ENSEMBLES * (
            self.steps + self.steps // 2
        )


class Fitted:
    """`whole` has all the data, and `likelihood.data` those that were not held out."""

    def __init__(
        self,
        plan: Plan,
        whole: Observations,
        options: Options,
        r0_of: ReproductionNumbers,
        progress: Callable[[int], None],
    ) -> None:
        plan = replace(plan, observed=whole.observed)
        self.plan, self.whole, self.options, self.spec, self._r0_of = plan, whole, options, whole.spec, r0_of
        if options.bayes:
            libraries()
        self.likelihood = likelihood = Likelihood(plan, _without_last(plan, whole, options.holdout))
        self.observations = int(likelihood.present.sum())
        if self.observations <= len(likelihood.unknowns):
            message = _(
                "{count} observations are too few for {unknowns} unknowns. Estimate fewer values, or use more data.",
                count=self.observations,
                unknowns=len(likelihood.unknowns),
            )
            raise plan.table.error("estimate", message, on_key=True)
        found = search(likelihood, options.starts, np.random.default_rng([options.seed, 0]))
        if found is None or not np.isfinite(found[1].loss):
            raise self._cannot_run()
        likelihood, best = found
        self.likelihood = likelihood
        self.failed_share = likelihood.predictor.failures / likelihood.predictor.runs
        progress(_STAGE)
        self.best, self.intervals = self._profiled(best)
        self.values = likelihood.scale.values(self.best.point)
        self.r0 = float(self.r0_at(self.values[None])[0])
        self.means, self.spreads = (each[0] for each in likelihood.predict(self.best.point[None]))
        deviations = [
            each.noise.variance(*rows) for each, *rows in zip(plan.observed, self.means, self.spreads, strict=True)
        ]
        self.residuals = (likelihood.data.values - self.means) / np.sqrt(deviations)
        progress(_STAGE)
        self.posterior: Posterior | None = None
        if options.bayes:
            random = np.random.default_rng([options.seed, 1])
            self.posterior = sample_posterior(likelihood, self.best, options.steps, random, progress)
        self.forecast: Forecast | None = None
        self.scores: list[Score | None] = []
        if options.forecast or options.holdout:
            periods = whole.periods.followed_by(whole.following(options.forecast))
            self.forecast = forecast(likelihood, self.draws, periods, self.spec.scenarios, options.seed)
            self.scores = scores(self.forecast, plan.scenario.name, whole) if options.holdout else []
            progress(_STAGE)
        self.warnings = tuple(dict.fromkeys(self._warnings()))

    @property
    def aic(self) -> float:
        return 2 * self.best.loss + 2 * len(self.likelihood.unknowns)

    @property
    def r0_name(self) -> str:
        """An unknown called R0 need not be the model's, and keeps its name."""
        return "R0.model" if any(each.name == "R0" for each in self.plan.unknowns) else "R0"

    def r0_at(self, values: Array) -> Array:
        return self._r0_of(dict(zip(self.likelihood.keys, values.T, strict=False)))

    @cached_property
    def draws(self) -> Array:
        """On the unit cube: the posterior's, or else by the likelihood alone."""
        if self.posterior:
            return self.posterior.thinned.reshape(-1, len(self.likelihood.unknowns))
        random = np.random.default_rng([self.options.seed, 1])
        return draw(Plausibility(self.likelihood, priors=False), self.best, DRAWS, random, costly=bool(self.spec.axes))

    @cached_property
    def r0_draws(self) -> Array | None:
        return self.r0_at(self.likelihood.scale.values(self.draws)) if np.isfinite(self.r0) else None

    @cached_property
    def model(self) -> ModelSpec:
        """With the estimates in place, and a length if it had none."""
        return self._with(
            {each.name: float(f"{x:.10g}") for each, x in zip(self.plan.unknowns, self.values, strict=False)}
        )

    def _with(self, values: Mapping[str, float]) -> ModelSpec:
        settings: dict[str, Any] = (
            {} if self.spec.run.until else {"until": float(f"{self.whole.periods.end[-1] or 1:.10g}")}
        )
        return edited(self.spec, values, settings)

    def _profiled(self, best: Optimum) -> tuple[Optimum, list[Interval]]:
        for attempt in range(_RESTARTS + 1):
            has_r0 = self.r0_at(self.likelihood.scale.values(best.point[None]))[0] > 0
            try:
                return best, profile_intervals(
                    self.likelihood, best, self.r0_at if has_r0 else None, restart=attempt < _RESTARTS
                )
            except BetterOptimumError as better:
                best = polished(self.likelihood, better.point[None], best.rivals, best.rival_losses)
        raise AssertionError("the last attempt does not restart")

    def _to_last_row(self, spec: ModelSpec) -> tuple[str, ...]:
        """The warnings of an ordinary run over the data, such as that of too long a step."""
        end = float(self.likelihood.data.periods.end[-1]) or 1
        spec = edited(spec, {}, {"until": end, "every": None})
        (scenario,) = chosen_scenarios(spec, [self.plan.scenario.name])
        constants = constant_values(spec.source, scenario_quantities(spec, scenario))
        # A campaign that is still to come is there for the forecast, and no fault.
        begun = tuple(name for name in scenario.interventions if constants[f"{name}.start"].min() < end)
        return simulate(replace(spec, scenarios=(replace(scenario, interventions=begun),)), Request({})).warnings

    def _cannot_run(self) -> BroteError:
        middle = self.likelihood.scale.values(np.full(len(self.likelihood.unknowns), 0.5))
        try:
            self._to_last_row(
                self._with({each.name: float(x) for each, x in zip(self.plan.unknowns, middle, strict=False)})
            )
        except BroteError as error:
            return error.adding(_("The fit found no values in its ranges with which the model runs."))
        message = _(
            "the observed values or their spreads are never finite. Look for a division by zero, or an sd of 0."
        )
        return self.plan.table.error("observe", message, on_key=True)

    def _warnings(self) -> list[str]:
        likelihood = self.likelihood
        found = [*self.whole.series.warnings]
        found += [
            *data_warnings(likelihood, self.best),
            *estimate_warnings(likelihood, self.best, self.intervals),
            *residual_warnings(likelihood, self.residuals),
        ]
        if self.posterior:
            found += sampling_warnings(likelihood, self.posterior)
        if self.forecast and (failed := [name for name, count in self.forecast.failures.items() if count]):
            found.append(
                _(
                    "up to {count} of the {total} draws fail to run in {names}, and are left out of the forecast.",
                    count=max(self.forecast.failures.values()),
                    total=len(self.draws),
                    names=listing(failed),
                )
            )
        try:
            found += self._to_last_row(self.model)
        except BroteError as error:
            found.append(_("the fitted model is on the edge of failing: {cause}", cause=error.message))
        return found


def _without_last(plan: Plan, whole: Observations, count: int) -> Observations:
    kept = whole.until_row(max(0, whole.periods.at.size - count))
    if np.isnan(kept.values).all(axis=1).any():
        raise plan.table.error(
            None, _("holding out {count} rows leaves a series with no data. Hold out fewer.", count=count)
        )
    return kept
