"""Saving results: which tables and plots go to which files."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from brote.errors import BroteError, BroteWarning, Location, suggestion
from brote.files import single_format
from brote.language import _
from brote.plots.chart import Chart, Sheet
from brote.plots.kinds import Picture, Plots, SelfDrawn

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

IMAGE_FORMATS = ("png", "svg", "pdf")
FORMATS = ("csv", "xlsx", *IMAGE_FORMATS)

Writer = Callable[[Path], None]


@dataclass(frozen=True)
class Exhibits:
    """The named tables and charts of any result. Each is made only if it is saved."""

    tables: Mapping[str, Callable[[], pd.DataFrame]]  # the first is the default
    plots: Plots
    inputs: Path | Sequence[Path | None] | None  # never written over
    workbook: str = "results"  # the stem of the xlsx file in a folder
    others: Mapping[str, tuple[str, Writer]] = field(default_factory=dict)  # by format; no stem, none in a folder


def format_of(destination: str | os.PathLike[str], formats: Sequence[str], others: Iterable[str] = ()) -> str | None:
    """The format of the one file that is asked for, or None for a folder. Cheap, so that it can precede a run."""
    known = (*FORMATS, *others)
    for each in formats:
        if each not in known:
            raise BroteError(_('there is no format "{name}".', name=each) + " " + suggestion(each, known))
    return single_format(Path(destination), str(destination), known)


def export(
    exhibits: Exhibits,
    destination: str | os.PathLike[str],
    plot: str | None,
    formats: Sequence[str],
    *,
    log: bool = False,
) -> list[Path]:
    """Write one file, or fill a folder. `log` makes every y axis logarithmic.

    A file with the name of a table or of a kind of plot, such as draws.csv or incidence.png, gets that one.
    """
    formats = [formats] if isinstance(formats, str) else formats
    path, single = Path(destination), format_of(destination, formats, exhibits.others)
    files: dict[Path, Writer] = {}
    if single in IMAGE_FORMATS:
        plot = path.stem if plot is None and path.stem in exhibits.plots.kinds else plot
        files[path] = partial(_write_chart, exhibits.plots.picture(plot), log)
    elif single:
        if path.stem in exhibits.tables:
            exhibits = replace(exhibits, tables={path.stem: exhibits.tables[path.stem], **exhibits.tables})
        files[path] = next(_tables(exhibits, single))[1]
    else:
        charts = _charts(exhibits, plot) if set(formats) & set(IMAGE_FORMATS) else {}
        for each in formats:
            images = ((stem, partial(_write_chart, chart, log)) for stem, chart in charts.items())
            named = images if each in IMAGE_FORMATS else _tables(exhibits, each)
            files |= {path / f"{stem}.{each}": writer for stem, writer in named if stem}
    inputs = [exhibits.inputs] if isinstance(exhibits.inputs, Path) else filter(None, exhibits.inputs or ())
    for source in filter(os.path.exists, inputs):
        for file in filter(source.samefile, filter(os.path.exists, files)):
            raise BroteError(
                _("this file is an input, and was left as it is. Save under another name."), Location(str(file))
            )
    for file, writer in files.items():
        writer(file)
    return list(files)


def figure(picture: Picture, *, log: bool = False) -> Figure:
    if isinstance(picture, SelfDrawn):
        return picture.draw(log=log)
    if isinstance(picture, Chart):
        from brote.plots.drawing import draw

        return draw(replace(picture, log_y=True) if log else picture)
    from brote.plots.diagram.drawing import draw_diagram
    from brote.plots.sheet_drawing import draw_sheet
    from brote.plots.tree import Tree
    from brote.plots.tree_drawing import draw_tree

    if isinstance(picture, Tree):
        return draw_tree(picture)
    return draw_sheet(picture) if isinstance(picture, Sheet) else draw_diagram(picture)


def image_html(chart: Picture) -> str:
    """The chart as a notebook shows it."""
    import base64

    image = base64.b64encode(figure(chart)._repr_png_()).decode()  # type: ignore[attr-defined]
    return f'<img alt="" src="data:image/png;base64,{image}">'


def _tables(exhibits: Exhibits, kind: str) -> Iterator[tuple[str, Writer]]:
    from brote.text.spreadsheets import write_csv, write_xlsx

    if kind in exhibits.others:
        yield exhibits.others[kind]
    elif kind == "xlsx":
        yield exhibits.workbook, partial(write_xlsx, {key: frame() for key, frame in exhibits.tables.items()})
    else:
        yield from ((key, partial(write_csv, frame())) for key, frame in exhibits.tables.items())


def _charts(exhibits: Exhibits, plot: str | None) -> dict[str, Picture]:
    if plot is None:
        return dict(exhibits.plots.all(lambda message: warnings.warn(message, BroteWarning, stacklevel=2)))
    return {"".join(letter if letter.isalnum() else "-" for letter in plot).strip("-"): exhibits.plots.picture(plot)}


def _write_chart(chart: Picture, log: bool, path: Path) -> None:
    from brote.plots.style import save

    save(figure(chart, log=log), path)
