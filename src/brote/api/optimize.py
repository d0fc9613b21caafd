"""The best choice under limits."""

from __future__ import annotations

import itertools
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from brote.api.arguments import checked_count
from brote.api.export import Exhibits, export, format_of
from brote.api.sensitivity import experts
from brote.api.shown import Savable
from brote.errors import BroteError
from brote.files import write_text
from brote.language import _
from brote.model.spec import ModelSpec
from brote.text.progress import Progress, progress_bar

if TYPE_CHECKING:
    import pandas as pd

    from brote.api.model import Model
    from brote.plots.optimize import OptimumCharts
    from brote.sensitivity.optimum import Optimum
    from brote.text.tables import Page


def optimize_model(
    spec: ModelSpec,
    wrap: Callable[[ModelSpec], Model],
    choose: object,
    goals: tuple[str | None, str | None],
    limits: Sequence[str],
    trade_off: tuple[str | None, object],
    sharing: tuple[str | None, object, Sequence[str] | None],
    *,
    scenario: str | None,
    seed: int,
    progress: Progress,
) -> Optimization:
    from brote.sensitivity.measures import chosen_scenario
    from brote.sensitivity.optimum import Optimum, read_question
    from brote.sensitivity.sharing import read_sharing

    (minimize, maximize), (share, stock, by) = goals, sharing
    if (share is None) != (stock is None) or (by and share is None):
        raise BroteError(_("to share doses, give both the campaign to share and its stock."))
    choose = {} if choose is None else choose
    if not isinstance(choose, Mapping) or not (choose or share):
        example = '{"campaign.start": (0, 20)}'
        raise BroteError(_("give what to choose by name, with its range, as in {example}.", example=example))
    if minimize is not None and maximize is not None:
        raise BroteError(_("give one outcome, to minimise or to maximise. Put a limit on the other."))
    if trade_off[0] is None and trade_off[1] is not None:
        raise BroteError(_("levels go with trade_off, the outcome whose limit moves."))
    goal = (minimize, 1.0) if maximize is None else (maximize, -1.0)
    sweep = None if trade_off[0] is None else trade_off
    shared = None if share is None else read_sharing(spec, scenario, share, stock, by)
    place = (shared.spec, shared.scenario) if shared else (spec, chosen_scenario(spec, scenario))
    question = read_question(*place, choose, goal, limits, sweep, shared)
    with progress_bar(_("Searching"), question.work, wanted=progress) as advance:
        return Optimization(Optimum(question, experts(), checked_count("seed", seed), advance), wrap)


class Optimization(Savable):
    """The best choice found by `Model.optimize`. Plots: profiles, trade-off, allocation."""

    def __init__(self, optimum: Optimum, wrap: Callable[[ModelSpec], Model]) -> None:
        self._optimum, self._wrap = optimum, wrap

    @property
    def feasible(self) -> bool:
        """Whether any choice meets the limits. If none does, `choice`, `value` and `model` raise BroteError."""
        return self._optimum.best.feasible

    @property
    def choice(self) -> Mapping[str, float]:
        """The best value of each name."""
        return MappingProxyType(self._optimum.answer())

    @property
    def value(self) -> float:
        """The outcome at the best choice."""
        self._optimum.answer()
        return self._optimum.best.outcome

    @property
    def model(self) -> Model:
        """The model with the best choice in place."""
        return self._wrap(self._optimum.spec).with_parameters(self.choice)

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._optimum.warnings

    def to_dict(self) -> dict[str, Any]:
        """The document that `brote optimize --json` prints."""
        from brote.sensitivity.optimum_document import optimum_document

        return optimum_document(self._optimum)

    def summary(self) -> pd.DataFrame:
        """A row for each name that is chosen, and one for the outcome: at best, and as the model is written."""
        from brote.sensitivity.optimum_document import choice_frame

        return choice_frame(self._optimum)

    def allocation(self) -> pd.DataFrame:
        """A row for each group that shares the stock: its people, its coverage and its doses."""
        from brote.sensitivity.optimum_document import allocation_frame

        return allocation_frame(self._optimum.require_sharing())

    def limits(self) -> pd.DataFrame:
        """A row for each limit: its outcome's value, whether it binds, and the best outcome without it."""
        from brote.sensitivity.optimum_document import limit_frame

        return limit_frame(self._optimum)

    def trade_off(self) -> pd.DataFrame:
        """A row for each level of the limit that moves, with the best outcome and choice there."""
        from brote.sensitivity.optimum_document import trade_off_frame

        self._optimum.require_sweep()
        return trade_off_frame(self._optimum)

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        plot: str | None = None,
        formats: Sequence[str] = ("csv", "png", "toml"),
        log: bool = False,
    ) -> list[Path]:
        """Write one table, plot or best model (.toml); or fill a folder. A model never replaces a file."""
        question = self._optimum.question
        tables: dict[str, Callable[[], pd.DataFrame]] = {"trade-off": self.trade_off} if question.sweep else {}
        tables |= {"allocation": self.allocation} if question.sharing and self.feasible else {}
        tables |= {"best": self.summary, **({"limits": self.limits} if question.limits else {})}
        into_folder = format_of(path, (), ["toml"]) is None
        name = _free_stem(Path(path)) if into_folder and self.feasible else ""
        others = {"toml": (name, self._write_model)}
        exhibits = Exhibits(tables, self._plots(), question.spec.source.inputs, "best", others)
        return export(exhibits, path, plot, formats, log=log)

    def _write_model(self, file: Path) -> None:
        from brote.model.relocating import relocated

        write_text(file, relocated(self.model._spec.source, file).to_toml(), overwrite=False)

    def _plots(self) -> OptimumCharts:
        from brote.plots.optimize import OptimumCharts

        return OptimumCharts(self._optimum)

    def _page(self) -> Page:
        from brote.text.optimize import optimum_page

        return optimum_page(self._optimum)


def _free_stem(folder: Path) -> str:
    stems = ("best" if count == 1 else f"best-{count}" for count in itertools.count(1))
    return next(stem for stem in stems if not os.path.lexists(folder / f"{stem}.toml"))
