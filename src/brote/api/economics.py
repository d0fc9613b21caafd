"""An economic evaluation, of a model or of a table made elsewhere."""

from __future__ import annotations

import copy
import math
import os
import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from brote.api.arguments import along_axis, checked_count, checked_table
from brote.api.export import Exhibits
from brote.api.shown import Savable
from brote.api.warning import warn_caller
from brote.errors import BroteError, BroteWarning, suggestion
from brote.language import _
from brote.model.editing import edited
from brote.model.evaluation import Array
from brote.model.settings import DEFAULT_RUNS
from brote.model.spec import ModelSpec
from brote.simulation.ensembles import paired
from brote.text.progress import Progress, progress_bar

# Economics is imported on use, so that a plain run does not wait for it.
if TYPE_CHECKING:
    import pandas as pd

    from brote.economics.evaluation import Evaluation
    from brote.plots.economics import EconomicsCharts
    from brote.text.tables import Page


def evaluate_economics(
    spec: ModelSpec,
    draws: Path | pd.DataFrame | None,
    counts: Mapping[str, Any],
    sampling: str,
    *,
    progress: Progress,
) -> Economics:
    from brote.economics.evaluation import Options, evaluate_model, planned_runs
    from brote.economics.sampling import SAMPLINGS

    given = {key: spec.source.value_at(("run", key)) if value is None else value for key, value in counts.items()}
    uncertain = spec.source.value_at(("uncertainty",))
    if draws is not None or not uncertain or spec.run.is_stochastic:  # then the file's runs are not about draws
        given["runs"] = counts["runs"]
    chosen = {
        key: checked_count(key, value, partial(spec.source.error, ("run", key)) if counts[key] is None else BroteError)
        for key, value in given.items()
        if value is not None
    }
    if spec.run.is_stochastic:
        replicates = None if uncertain or draws is not None else chosen.pop("runs", None)
        spec = edited(spec, {}, {"seed": chosen.get("seed", 0), "runs": replicates or spec.run.runs or DEFAULT_RUNS})
    if sampling not in SAMPLINGS:
        message = _('"{value}" is not possible for "{key}".', value=sampling, key="sampling")
        raise BroteError(f"{message} {suggestion(str(sampling), SAMPLINGS)}")
    table, remarks = ({}, []) if draws is None else _columns(draws)
    options = Options(table, sampling=sampling, **chosen)
    with progress_bar(_("Simulating"), planned_runs(spec, options), wanted=progress) as advance:
        found = evaluate_model(spec, options, advance)
    document = {**found.document, "warnings": [*remarks, *found.document["warnings"]]}
    inputs = (*found.inputs, draws if isinstance(draws, Path) else None)
    return Economics(replace(found, document=document, inputs=inputs))


def checked_economics(spec: ModelSpec) -> tuple[str, ...]:
    """Read [economics] and [uncertainty] for faults, and return their warnings."""
    if not spec.source.document.keys() & {"economics", "uncertainty"}:
        return ()
    from brote.economics.evaluation import check_tables

    return check_tables(spec)


def read_economics(
    table: str | os.PathLike[str] | pd.DataFrame,
    *,
    willingness_to_pay: float | None = None,
    comparator: str | None = None,
    currency: str = "",
) -> Economics:
    """Analyse draws made elsewhere. Each option has the columns cost_NAME, and effect_NAME or qaly_loss_NAME.

    The first option is the comparator, unless one is named. Any other column is a parameter.
    """
    from brote.economics.foreign import evaluate_table

    worth: Any = willingness_to_pay
    if worth is not None and (
        isinstance(worth, bool) or not isinstance(worth, Real) or not 0 <= float(worth) < math.inf
    ):
        raise BroteError(_("the willingness to pay must be a number, 0 or more."))
    source = checked_table(table)
    columns, remarks = _columns(source)
    path, first = source if isinstance(source, Path) else None, None if comparator is None else str(comparator)
    found = Economics(
        evaluate_table(columns, path, None if worth is None else float(worth), first, str(currency), remarks)
    )
    warn_caller(found.warnings)
    return found


def _columns(table: Path | pd.DataFrame) -> tuple[dict[str, Array], list[str]]:
    """With what the reader of a file warns of, which belongs in the result."""
    from brote.data.table import read_numbers

    if not isinstance(table, Path):
        if not table.columns.is_unique:
            raise BroteError(_("two columns of the table have the same name. Rename or remove one."))
        return paired({str(key): values for key, values in table.items()}), []
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always", BroteWarning)
        columns = read_numbers(table)
    return columns, [str(each.message) for each in heard if each.category is BroteWarning]


class Economics(Savable):
    """Costs, effects and the choice between scenarios, from `Model.economics` or `read_economics`.

    Plots: frontier, costs, herd, tree, plane, acceptability, evpi, evppi; with groups, groups.
    """

    def __init__(self, evaluation: Evaluation) -> None:
        self._evaluation = evaluation

    @property
    def scenarios(self) -> tuple[str, ...]:
        """The first is the comparator."""
        return tuple(self._evaluation.document["scenarios"])

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self._evaluation.document["warnings"])

    def to_dict(self) -> dict[str, Any]:
        """The document that `brote economics --json` prints."""
        return copy.deepcopy(dict(self._evaluation.document))

    def summary(self, by: str | None = None) -> pd.DataFrame:
        """A row for each scenario, against the comparator; `by` an axis, for each scenario and label."""
        spec = self._evaluation.spec
        return (
            self.to_pandas()
            if by is None
            else along_axis(spec.axes if spec else (), by, partial(self.to_pandas, "groups"))
        )

    def to_pandas(self, table: str = "summary") -> pd.DataFrame:
        """One of: summary, frontier, items, groups, static, probabilistic, acceptability, draws, evppi."""
        from brote.economics.frames import tables

        known = tables(self._evaluation)
        if table not in known:
            message = _('there is no table "{name}" for this result.', name=table)
            raise BroteError(f"{message} {suggestion(str(table), known)}")
        return known[table]()

    def _exhibits(self) -> Exhibits:
        from brote.economics.frames import tables

        return Exhibits(tables(self._evaluation), self._plots(), self._evaluation.inputs, "economics")

    def _plots(self) -> EconomicsCharts:
        from brote.plots.economics import EconomicsCharts

        return EconomicsCharts(self._evaluation)

    def _page(self) -> Page:
        from brote.text.economics import economics_page

        return economics_page(self._evaluation)
