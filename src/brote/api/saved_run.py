"""One run of the history."""

from __future__ import annotations

import copy
import os
from collections.abc import Mapping
from datetime import datetime
from functools import cached_property
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from brote.api.arguments import checked_path
from brote.api.model import Model
from brote.api.shown import Shown
from brote.api.warning import warn_caller
from brote.errors import BroteError
from brote.files import refuse_existing, single_format, write_text
from brote.language import _, listing
from brote.plots.kinds import Plots

if TYPE_CHECKING:
    import pandas as pd

    from brote.history.overlay import Outbreak
    from brote.history.records import Entry, Inputs
    from brote.history.store import Store
    from brote.text.tables import Page


class SavedRun(Shown):
    """A model with its files, and its results as they were when it was saved. Each of its series is a plot."""

    def __init__(self, store: Store, entry: Entry) -> None:
        self._store, self._entry = store, entry

    @property
    def id(self) -> int:
        return self._entry.id

    @property
    def name(self) -> str:
        return self._entry.name

    @property
    def saved_at(self) -> datetime:
        """In UTC."""
        return self._entry.saved_at

    @property
    def version(self) -> str:
        """That of the Brote which computed the results."""
        return self._entry.version

    @property
    def seed(self) -> int | None:
        return self._entry.seed

    @property
    def settings(self) -> dict[str, Any]:
        return copy.deepcopy(self._entry.settings)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of the run, in the language in which it was saved."""
        return tuple(self._entry.outline.warnings)

    @property
    def text(self) -> str:
        """The text of the model's file."""
        return self._inputs.text

    @property
    def files(self) -> Mapping[str, bytes]:
        """The content of each file that the model names."""
        return MappingProxyType(self._inputs.files)

    @cached_property
    def model(self) -> Model:
        """The model, to run again. It reads the saved files, and no others."""
        from brote.history.unpacking import on_disk

        return Model.from_toml(self.text, files=on_disk(self.files))

    def to_dict(self) -> dict[str, Any]:
        """What `brote history --json` prints of each run. It reads no file and no series."""
        from brote.history.pages import entry_document

        return entry_document(self._entry)

    def to_pandas(self) -> pd.DataFrame:
        """The saved series: a row for each scenario and time."""
        from brote.history.frames import series_frame

        if (recording := self._outbreak.recording) is None:
            raise BroteError(_("this run was saved without results: {cause}", cause=self._entry.outline.not_run))
        return series_frame(self._entry.outline, recording)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> list[Path]:
        """Write everything to a folder or a .zip; or the model to a .toml; or the series to a .csv or an .xlsx."""
        from brote.history.unpacking import FORMATS, bundle, write_folder, write_zip
        from brote.text.spreadsheets import write_csv, write_xlsx

        file = checked_path(path)
        kind = single_format(file, os.fspath(path), FORMATS)
        if kind and not overwrite:
            refuse_existing(file)
        if kind == "toml":
            write_text(file, self.text, overwrite=True)
            if self.files:
                message = _("the model needs its files ({names}). To get them too, export to a folder or a .zip.")
                warn_caller([message.format(names=listing(self.files))])
        elif kind == "csv":
            write_csv(self.to_pandas(), file)
        elif kind == "xlsx":
            write_xlsx({"series": self.to_pandas()}, file)
        else:
            contents = bundle(self._inputs, self._document(), self.to_pandas() if self.plots else None)
            if kind is None:
                return write_folder(contents, file, overwrite=overwrite)
            write_zip(contents, file)
        return [file]

    def _document(self) -> dict[str, Any]:
        recording = self._outbreak.recording
        return {**self.to_dict(), "summary": recording and recording.summary}

    @cached_property
    def _inputs(self) -> Inputs:
        return self._store.inputs(self.id)

    @cached_property
    def _outbreak(self) -> Outbreak:
        from brote.history.overlay import Outbreak

        return Outbreak(self.id, self.name, self._entry.outline, self._store.recording(self.id))

    def _plots(self) -> Plots:
        from brote.history.charts import OverlayCharts

        return OverlayCharts([self._outbreak], None, self.name)

    def _page(self) -> Page:
        from brote.history.pages import run_page

        return run_page(self._entry)
