"""The history of saved runs."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import brote
from brote.api.arguments import checked_count, checked_path
from brote.api.model import Model
from brote.api.overlay import Overlay
from brote.api.results import Result
from brote.api.saved_run import SavedRun
from brote.api.warning import warn_caller
from brote.engine.stochastic.streams import fresh_seed
from brote.errors import BroteError
from brote.language import _
from brote.simulation.series import all_series
from brote.simulation.times import output_times

# The history is imported on use, so that a plain run does not wait for SQLite.
if TYPE_CHECKING:
    from brote.history.records import Recording

__all__ = ["History", "SavedRun"]


class History:
    """Named runs, kept in `folder`: by default BROTE_DATA_DIR, or else the user's data folder."""

    def __init__(self, folder: str | os.PathLike[str] | None = None) -> None:
        from brote.history.database import default_folder
        from brote.history.store import Store

        self._store = Store((default_folder() if folder is None else checked_path(folder)).absolute())

    @property
    def folder(self) -> Path:
        return self._store.folder

    def save(
        self, model: Model, name: str, *, seed: int | None = None, settings: Mapping[str, Any] | None = None
    ) -> SavedRun:
        """Run the model, and keep it with its files and results. `settings` are any choices to keep beside them."""
        from brote.history.checks import checked_files, checked_name, checked_settings
        from brote.history.records import Entry, Inputs, outline_of

        if not isinstance(model, Model):
            raise BroteError(_("give a model, such as {example}.", example='brote.load("spain")'))
        seed = None if seed is None else checked_count("seed", seed)
        if model._spec.run.is_stochastic:  # the saved text then gives the same runs again
            seed = next(each for each in (seed, model._spec.run.seed, fresh_seed()) if each is not None)
            model = model.with_settings(seed=seed)
        name, choices = checked_name(name), checked_settings(settings)
        inputs, found = Inputs(model.to_toml(), checked_files(model.files)), _results(model)
        outline = outline_of(model._spec, inputs.files, found)
        entry = Entry(0, name, datetime.now(UTC).replace(microsecond=0), brote.__version__, seed, choices, outline)
        entry = self._store.add(entry, inputs, None if isinstance(found, str) else found)
        if outline.not_run and model._spec.run.until is not None:
            warn_caller([_("the model was saved without results: {cause}", cause=outline.not_run)])
        return SavedRun(self._store, entry)

    def list(self) -> tuple[SavedRun, ...]:
        """Newest first. Their files and series are read only when they are asked for."""
        return tuple(SavedRun(self._store, entry) for entry in self._store.entries())

    def open(self, id: int) -> SavedRun:
        from brote.history.checks import checked_id

        return SavedRun(self._store, self._store.entry(checked_id(id)))

    def rename(self, id: int, name: str) -> SavedRun:
        from brote.history.checks import checked_id, checked_name

        return SavedRun(self._store, self._store.rename(checked_id(id), checked_name(name)))

    def delete(self, id: int) -> None:
        """Remove a run for good. Its id is never given to another."""
        from brote.history.checks import checked_id

        self._store.delete(checked_id(id))

    def overlay(self, ids: Iterable[int], *, series: str | None = None, current: Result | None = None) -> Overlay:
        """One series of past runs, and of the `current` result, on one plot. By default it is the infected."""
        from brote.history.checks import checked_id
        from brote.history.overlay import MAX_OVERLAID, Outbreak
        from brote.history.records import outline_of, recording_of

        chosen = dict.fromkeys(
            map(checked_id, ids if isinstance(ids, Iterable) and not isinstance(ids, str) else [ids])
        )
        if not 0 < len(chosen) + (current is not None) <= MAX_OVERLAID:
            raise BroteError(_("choose from 1 to {limit} runs to overlay.", limit=MAX_OVERLAID))
        outbreaks = [self.open(each)._outbreak for each in chosen]
        if current is not None:
            if not isinstance(current, Result):
                raise BroteError(_('"current" must be the result of Model.run.'))
            recording = recording_of(current._simulation, current.to_dict())
            outline = outline_of(current._simulation.spec, {}, recording)
            outbreaks.insert(0, Outbreak(None, _("Current run"), outline, recording))
        overlay = Overlay(outbreaks, None if series is None else str(series))
        warn_caller(overlay.warnings)
        return overlay

    def __repr__(self) -> str:
        return f"<History in {str(self.folder)!r}>"

    def _repr_html_(self) -> str:
        from brote.history.pages import list_page

        return list_page(self._store.entries()).to_html()


def _results(model: Model) -> Recording | str:
    """Or else why it cannot be run. Work that fails is still worth keeping."""
    from brote.history.records import check_size, recording_of

    spec = model._spec
    if spec.run.until is not None:
        check_size(output_times(spec).size * len(all_series(spec)) * len(spec.scenarios))
    try:
        return recording_of((result := model.run())._simulation, result.to_dict())
    except BroteError as error:
        return error.message
