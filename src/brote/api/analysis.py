"""The analysis of a model."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from brote.api.arguments import along_axis
from brote.api.export import Exhibits, Writer, export, figure
from brote.api.shown import Shown, interactive
from brote.errors import BroteError
from brote.files import write_text
from brote.language import _
from brote.model.editing import plain
from brote.model.spec import ModelSpec
from brote.simulation.ensembles import paired
from brote.simulation.runner import chosen_scenarios, unknown_scenario
from brote.text.progress import Progress, progress_bar

# The analysis is imported on use, so that a plain run does not wait for it.
if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from brote.analysis.document import Explanation
    from brote.plots.analysis import AnalysisPictures
    from brote.text.tables import Page

DEFAULT_BUDGET = 5.0


def analyze(
    spec: ModelSpec,
    scenarios: Sequence[str] | None,
    vary: Mapping[str, ArrayLike] | None,
    budget: float,
    *,
    progress: Progress,
) -> Analysis:
    from brote.analysis.explain import explain

    if isinstance(budget, bool) or not isinstance(budget, Real) or not 0 <= budget <= 3600:
        raise BroteError(_("the budget must be a number of seconds from 0 to 3600."))
    chosen, varied = chosen_scenarios(spec, scenarios), {} if vary is None else paired(vary)
    work = len(chosen) * (1 + sum(each.size for each in varied.values()))
    with progress_bar(_("Analysing"), work, wanted=progress) as advance:
        return Analysis(explain(spec, chosen, varied, float(budget), advance))


class Analysis(Shown):
    """R0, thresholds and equilibria of each scenario, from `Model.analyze`.

    Plots: diagram, equations, reproduction, force, elasticities, phase, equilibria; with groups, attack-rate.
    """

    def __init__(self, explanation: Explanation) -> None:
        self._explanation = explanation

    @property
    def scenarios(self) -> tuple[str, ...]:
        return tuple(self._explanation.findings)

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._explanation.spec.warnings

    def r0(self, scenario: str | None = None) -> float | None:
        """R0, by default of the first scenario. None where it has no meaning; `to_dict` then says why."""
        found = self._explanation.findings.get(self.scenarios[0] if scenario is None else scenario)
        if found is None:
            raise unknown_scenario(str(scenario), self.scenarios)
        return found.r0

    def to_dict(self) -> dict[str, Any]:
        """The document that `brote analyze --json` prints."""
        from brote.analysis.document import explanation_document

        return explanation_document(self._explanation)

    def summary(self, by: str | None = None) -> pd.DataFrame:
        """A row for each scenario: R0, growth, thresholds, elasticities and the final size.

        `by` an axis, a row for each scenario and label, with its final size.
        """
        from brote.analysis.frames import frames

        tables = frames(self.to_dict())
        return tables["analysis"]() if by is None else along_axis(self._explanation.spec.axes, by, tables.get("groups"))

    def to_latex(self) -> str:
        """The equations and every formula, for a document that loads amsmath."""
        from brote.text.analysis import latex_document

        return latex_document(self._explanation)

    def plot(self, kind: str | None = None, *, log: bool = False, variables: Sequence[str] | None = None) -> Figure:
        """A Matplotlib figure. `variables` are the axes of the phase plane, such as ("S", "I") or ("t", "I")."""
        return figure(self._plots(variables).picture(kind), log=log)

    def to_plotly(
        self,
        kind: str | None = None,
        *,
        log: bool = False,
        columns: int | None = None,
        variables: Sequence[str] | None = None,
    ) -> dict[str, Any]:
        """The same figure for Plotly. The diagram and the equations have none."""
        return interactive(self._plots(variables).picture(kind), log=log, columns=columns)

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        plot: str | None = None,
        variables: Sequence[str] | None = None,
        formats: Sequence[str] = ("csv", "png", "tex"),
        log: bool = False,
    ) -> list[Path]:
        """Write one .csv, .xlsx, .tex, .png, .svg or .pdf file; or fill a folder with everything in `formats`."""
        from brote.analysis.frames import frames

        others: dict[str, tuple[str, Writer]] = {
            "tex": ("formulas", lambda file: write_text(file, self.to_latex(), overwrite=True))
        }
        inputs = self._explanation.spec.source.inputs
        exhibits = Exhibits(frames(self.to_dict()), self._plots(variables), inputs, "analysis", others)
        return export(exhibits, path, plot, formats, log=log)

    def _plots(self, variables: Sequence[str] | None = None) -> AnalysisPictures:
        from brote.plots.analysis import AnalysisPictures

        listed = [variables] if isinstance(variables, str) else variables
        return AnalysisPictures(self._explanation, None if listed is None else tuple(plain(str(key)) for key in listed))

    def _page(self) -> Page:
        from brote.text.analysis import analysis_page

        return analysis_page(self._explanation)

    def _repr_html_(self) -> str:
        return self._image() + self.to_html()
