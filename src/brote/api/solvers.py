"""One model under several methods."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

from brote.api.export import Exhibits
from brote.api.shown import Savable
from brote.errors import BroteError, suggestion
from brote.language import _
from brote.model.evaluation import Array

if TYPE_CHECKING:
    import pandas as pd

    from brote.analysis.solvers import Comparison
    from brote.plots.solvers import SolverCharts
    from brote.text.tables import Page


class SolverComparison(Savable):
    """One scenario under several methods, from `Model.compare_solvers`.

    Tables: summary, errors, differences, convergence.
    Plots: errors, solutions, differences, convergence, work-precision.
    """

    def __init__(self, comparison: Comparison) -> None:
        self._comparison = comparison

    @property
    def methods(self) -> tuple[str, ...]:
        """Their labels, such as "rk4" and "taylor:4", with those that failed."""
        return tuple(self._comparison.entries)

    @property
    def scenario(self) -> str:
        return self._comparison.scenario

    @property
    def times(self) -> Array:
        """The output times, at which errors are measured."""
        return self._comparison.times

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._comparison.warnings

    def to_dict(self) -> dict[str, Any]:
        """The document that `brote solvers --json` prints."""
        from brote.analysis.solver_records import comparison_document

        return comparison_document(self._comparison)

    def summary(self) -> pd.DataFrame:
        """A row for each method."""
        return self.to_pandas()

    def to_pandas(self, table: str = "summary") -> pd.DataFrame:
        """One of the tables; by default, a row for each method."""
        from brote.analysis.solver_records import TABLES

        if table not in TABLES:
            raise BroteError(_('there is no table "{name}".', name=table) + " " + suggestion(str(table), TABLES))
        return TABLES[table](self._comparison)

    def _exhibits(self) -> Exhibits:
        from brote.analysis.solver_records import TABLES

        return Exhibits(
            tables={name: partial(self.to_pandas, name) for name in TABLES},
            plots=self._plots(),
            inputs=self._comparison.spec.source.inputs,
            workbook="solvers",
        )

    def _plots(self) -> SolverCharts:
        from brote.plots.solvers import SolverCharts

        return SolverCharts(self._comparison)

    def _page(self) -> Page:
        from brote.text.solvers import comparison_page

        return comparison_page(self._comparison)
