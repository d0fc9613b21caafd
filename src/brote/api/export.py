"""Saving results: which tables and plots go to which files."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from brote.errors import BroteError, Location, suggestion
from brote.language import _, listing
from brote.plots.chart import Chart
from brote.plots.ensembles import EnsembleCharts
from brote.plots.runs import RunCharts
from brote.simulation.outcome import Simulation

IMAGE_FORMATS = ("png", "svg", "pdf")
FORMATS = ("csv", "xlsx", *IMAGE_FORMATS)

Writer = Callable[[Path], None]


def charts_of(simulation: Simulation) -> RunCharts | EnsembleCharts:
    return EnsembleCharts(simulation) if simulation.varied else RunCharts(simulation)


def format_of(destination: str | os.PathLike[str], formats: Sequence[str]) -> str | None:
    """The format of the one file that is asked for, or None for a folder. Cheap, so that it can precede a run."""
    for each in formats:
        if each not in FORMATS:
            raise BroteError(_('there is no format "{name}".', name=each) + " " + suggestion(each, FORMATS))
    suffix = Path(destination).suffix[1:].lower()
    if not suffix or os.path.isdir(destination) or str(destination).endswith(("/", os.sep)):
        return None
    if suffix not in FORMATS:
        message = _("results are saved as {formats}. For a folder, end its name with /.", formats=listing(FORMATS))
        raise BroteError(message, Location(str(destination)))
    return suffix


def export(
    simulation: Simulation, destination: str | os.PathLike[str], plot: str | None, formats: Sequence[str], *, log: bool
) -> list[Path]:
    path, single = Path(destination), format_of(destination, formats)
    files: dict[Path, Writer] = {}
    if single in IMAGE_FORMATS:
        files[path] = partial(_write_chart, charts_of(simulation).chart(plot), log)
    elif single:
        files[path] = next(_tables(simulation, single))[1]
    else:
        charts = dict(_charts(simulation, plot)) if set(formats) & set(IMAGE_FORMATS) else {}
        for each in formats:
            images = ((stem, partial(_write_chart, chart, log)) for stem, chart in charts.items())
            named = images if each in IMAGE_FORMATS else _tables(simulation, each)
            files |= {path / f"{stem}.{each}": writer for stem, writer in named}
    model_file = simulation.spec.source.path
    for file in files:
        if model_file and os.path.exists(file) and os.path.exists(model_file) and file.samefile(model_file):
            raise BroteError(
                _("this is the model's own file. Save the results under another name."), Location(str(file))
            )
    for file, writer in files.items():
        writer(file)
    return list(files)


def _tables(simulation: Simulation, kind: str) -> Iterator[tuple[str, Writer]]:
    """The main table comes first: the series of a run, or the summary of an ensemble."""
    from brote.simulation.frames import series_frame, summary_frame
    from brote.text.spreadsheets import write_csv, write_xlsx

    tables = {"series": series_frame, "summary": summary_frame}
    if simulation.varied:
        recorded = next(iter(simulation.outcomes.values())).series
        tables = {key: tables[key] for key in ("summary", "series")[: 1 + bool(recorded)]}
    if kind == "xlsx":
        yield "results", partial(write_xlsx, {key: frame(simulation) for key, frame in tables.items()})
    else:
        yield from ((key, partial(write_csv, frame(simulation))) for key, frame in tables.items())


def _charts(simulation: Simulation, plot: str | None) -> Iterator[tuple[str, Chart]]:
    charts = charts_of(simulation)
    if plot is not None:
        yield "".join(letter if letter.isalnum() else "-" for letter in plot).strip("-"), charts.chart(plot)
        return
    yield from ((kind, charts.chart(kind)) for kind in charts.kinds)
    if isinstance(charts, RunCharts):
        # Numbered, since S and s would be one file on some systems.
        for position, label in enumerate(simulation.spec.compartments, start=1):
            yield f"compartment-{position}-{label}", charts.series_chart(label)


def _write_chart(chart: Chart, log: bool, path: Path) -> None:
    from brote.plots.drawing import save

    save(replace(chart, log_y=log), path)
