"""What an outcome depends on."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from brote.api.arguments import checked_count
from brote.api.export import Exhibits
from brote.api.shown import Savable
from brote.language import _
from brote.model.spec import ModelSpec, Scenario
from brote.text.progress import Progress, progress_bar

# The package is imported on use, so that a plain run does not wait for SciPy and pandas.
if TYPE_CHECKING:
    import pandas as pd

    from brote.plots.sensitivity import SensitivityCharts
    from brote.sensitivity.response import Experts, Numbers, Valuer
    from brote.sensitivity.study import Study
    from brote.text.tables import Page

DEFAULT_SAMPLES = 2048


def experts() -> Experts:
    from brote.sensitivity.response import Experts

    return Experts(_r0, _economics)


def _r0(spec: ModelSpec, scenario: Scenario) -> Numbers:
    from brote.analysis.reproduction_numbers import BasicNumbers

    return BasicNumbers(spec, scenario)


def _economics(spec: ModelSpec, varied: Sequence[str], scenarios: Sequence[str], groups: Collection[str]) -> Valuer:
    from brote.economics.valuation import Valuation

    return Valuation(spec, varied, scenarios, groups)


def study_sensitivity(
    spec: ModelSpec,
    outcome: str | None,
    vary: Mapping[str, object] | None,
    scenario: str | None,
    only: Sequence[str] | None,
    pair: Sequence[str] | None,
    *,
    samples: int,
    seed: int,
    progress: Progress,
) -> Sensitivity:
    from brote.sensitivity.inputs import uncertain_inputs
    from brote.sensitivity.measures import chosen_scenario, read_outcome
    from brote.sensitivity.response import Response
    from brote.sensitivity.study import Study, make_plan

    chosen = chosen_scenario(spec, scenario)
    measure = read_outcome(spec, chosen, outcome)
    spec, inputs = uncertain_inputs(spec, chosen, vary)
    plan = make_plan(inputs, only, pair, checked_count("samples", samples), checked_count("seed", seed))
    response = Response(spec, chosen, [each.name for each in inputs], [measure], experts())
    with progress_bar(_("Simulating"), plan.runs, wanted=progress) as advance:
        return Sensitivity(Study(response, plan, advance))


class Sensitivity(Savable):
    """How an outcome moves with its inputs, from `Model.sensitivity`. Plots: tornado, curves, map, prcc, sobol."""

    def __init__(self, study: Study) -> None:
        self._study = study

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._study.warnings

    def to_dict(self) -> dict[str, Any]:
        """The document that `brote sensitivity --json` prints."""
        from brote.sensitivity.study_document import study_document

        return study_document(self._study)

    def summary(self) -> pd.DataFrame:
        """A row for each input: its range, its swing, its PRCC and its Sobol indices."""
        from brote.sensitivity.study_document import summary_frame

        return summary_frame(self._study)

    def curves(self) -> pd.DataFrame:
        """The outcome along each input's range, with the others held."""
        from brote.sensitivity.study_document import curve_frame

        self._study.require("tornado")
        return curve_frame(self._study)

    def map(self) -> pd.DataFrame:
        """The outcome on a grid of two inputs."""
        from brote.sensitivity.study_document import map_frame

        self._study.require("map")
        return map_frame(self._study)

    def samples(self) -> pd.DataFrame:
        """The Latin hypercube of the PRCC, with the outcome of each run; NaN where it failed."""
        from brote.sensitivity.study_document import sample_frame

        self._study.require("prcc")
        return sample_frame(self._study)

    def _exhibits(self) -> Exhibits:
        study = self._study
        optional = {"curves": ("tornado", self.curves), "map": ("map", self.map), "samples": ("prcc", self.samples)}
        tables: dict[str, Callable[[], pd.DataFrame]] = {"sensitivity": self.summary}
        tables |= {key: table for key, (needs, table) in optional.items() if needs in study.plan.analyses}
        return Exhibits(tables, self._plots(), study.spec.source.inputs, "sensitivity")

    def _plots(self) -> SensitivityCharts:
        from brote.plots.sensitivity import SensitivityCharts

        return SensitivityCharts(self._study)

    def _page(self) -> Page:
        from brote.text.sensitivity import sensitivity_page

        return sensitivity_page(self._study)
