"""A model fitted to data."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from brote.api.arguments import checked_count
from brote.api.export import Exhibits, Writer, export
from brote.api.shown import Savable
from brote.errors import BroteError
from brote.language import _
from brote.model.spec import ModelSpec
from brote.text.progress import Progress, progress_bar

# Inference is imported on use, so that a plain run does not wait for SciPy and pandas.
if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from brote.api.model import Model
    from brote.inference.fitting import Fitted
    from brote.plots.fit import FitCharts
    from brote.text.tables import Page

DEFAULT_STARTS, DEFAULT_STEPS = 32, 1500


def fit_model(
    spec: ModelSpec,
    wrap: Callable[[ModelSpec], Model],
    data: Path | pd.DataFrame | None,
    counts: Mapping[str, Any],
    *,
    bayes: bool,
    progress: Progress,
) -> Fit:
    from brote.analysis.reproduction_numbers import BasicNumbers
    from brote.inference.fitting import Fitted, Options
    from brote.inference.observations import read_observations
    from brote.inference.plan import read_plan

    options = Options(bayes=bool(bayes), **{key: checked_count(key, value) for key, value in counts.items()})
    plan = read_plan(spec)
    observations = read_observations(spec, plan, data)
    with progress_bar(_("Fitting"), options.work, wanted=progress) as advance:
        return Fit(Fitted(plan, observations, options, BasicNumbers(observations.spec, plan.scenario), advance), wrap)


def checked_for_fitting(model: Model) -> Model:
    """Read [fit] and its data for faults. A model that is only fitted needs no length, and gets that of its data."""
    from brote.inference.observations import read_observations
    from brote.inference.plan import read_plan

    plan = read_plan(model._spec)
    if "data" not in plan.table:
        return model
    end = float(read_observations(model._spec, plan, None).periods.end[-1])
    return model if model._spec.run.until else model.with_settings(until=end or 1)


def compare_fits(fits: Mapping[str, Fit] | Sequence[Fit]) -> pd.DataFrame:
    """A row for each fit to the same data, best first: its AIC, its distance from the best, and its Akaike weight."""
    from brote.inference.document import comparison_frame
    from brote.text.results import title

    listed = list(fits.values()) if isinstance(fits, Mapping) else list(fits) if isinstance(fits, Sequence) else []
    if not listed or not all(isinstance(each, Fit) for each in listed):
        raise BroteError(_("compare_fits takes a list or a dict of fits."))
    labels = list(map(str, fits)) if isinstance(fits, Mapping) else [title(each._fitted.spec) for each in listed]
    return comparison_frame([each._fitted for each in listed], labels)


class Fit(Savable):
    """Estimates with their uncertainty, from `Model.fit`. Plots: fit, residuals, draws, forecast."""

    def __init__(self, fitted: Fitted, wrap: Callable[[ModelSpec], Model]) -> None:
        self._fitted, self._wrap = fitted, wrap

    @property
    def estimates(self) -> Mapping[str, float]:
        """The most likely value of each unknown."""
        names = (each.name for each in self._fitted.likelihood.unknowns)
        return MappingProxyType(dict(zip(names, self._fitted.values.tolist(), strict=True)))

    @property
    def model(self) -> Model:
        """The model with the estimates in place."""
        return self._wrap(self._fitted.model)

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._fitted.warnings

    def to_dict(self) -> dict[str, Any]:
        """The document that `brote fit --json` prints."""
        from brote.inference.document import fit_document

        return fit_document(self._fitted)

    def summary(self) -> pd.DataFrame:
        """A row for each unknown and for R0, with its 95 % interval."""
        from brote.inference.document import estimate_frame

        return estimate_frame(self._fitted)

    def residuals(self) -> pd.DataFrame:
        """A row for each observation: what was seen, what is fitted, and their gap in standard deviations."""
        from brote.inference.document import residual_frame

        return residual_frame(self._fitted)

    def forecast(self) -> pd.DataFrame:
        """A row for each scenario, series and period ahead, with the median and the 50 and 95 % bands."""
        from brote.inference.document import forecast_frame

        return forecast_frame(self._fitted)

    def draws(self) -> pd.DataFrame:
        """Plausible sets of the model's unknowns, for `Model.run_draws`; the posterior's, if there is one."""
        from brote.inference.document import draw_frame

        return draw_frame(self._fitted)

    def to_arviz(self) -> xr.DataTree:
        """The posterior, the pointwise log-likelihood and the data, as ArviZ's groups."""
        from brote.inference.bayes import inference_data

        if self._fitted.posterior is None:
            raise BroteError(_("there is no posterior. Fit with --bayes, or bayes=True."))
        r0 = self._fitted.r0_draws
        derived = {} if r0 is None else {self._fitted.r0_name: r0}
        return inference_data(self._fitted.likelihood, self._fitted.posterior, derived)

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        plot: str | None = None,
        formats: Sequence[str] = ("csv", "png", "toml", "nc"),
        log: bool = False,
    ) -> list[Path]:
        """Write one table, plot, fitted model (.toml) or posterior (.nc); or fill a folder with all in `formats`."""
        from brote.inference.saving import write_fitted_model, write_posterior

        fitted = self._fitted
        tables = {"forecast": self.forecast} if fitted.forecast else {}
        tables |= {"estimates": self.summary, "residuals": self.residuals, "draws": self.draws}
        others: dict[str, tuple[str, Writer]] = {
            "toml": ("fitted", partial(write_fitted_model, fitted)),
            "nc": ("posterior" if fitted.posterior else "", lambda file: write_posterior(self.to_arviz(), file)),
        }
        inputs = (*fitted.spec.source.inputs, fitted.whole.path)
        return export(Exhibits(tables, self._plots(), inputs, "fit", others), path, plot, formats, log=log)

    def _plots(self) -> FitCharts:
        from brote.plots.fit import FitCharts

        return FitCharts(self._fitted)

    def _page(self) -> Page:
        from brote.text.fit import fit_page

        return fit_page(self._fitted)
