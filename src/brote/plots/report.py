"""Figures for a report: laid out for paper and for a phone, with a caption and a text alternative."""

from __future__ import annotations

import io
import textwrap
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from brote.language import _, listing
from brote.plots.chart import Bars, Chart, Line, Panel, Spans
from brote.plots.diagram.shapes import Diagram
from brote.plots.drawing import draw
from brote.plots.kinds import Picture
from brote.plots.maps.scene import Map
from brote.plots.style import STYLE
from brote.plots.tree import Tree
from brote.text.numbers import number
from brote.text.report.page import Image

_PIXELS = 96  # to an inch, in CSS
_MOST_PANELS = 6  # on one page
_PHONE_WIDTH = 4.2  # inches
_LARGEST_SVG = 300_000  # bytes; a map or a cloud of points is smaller as a PNG


def captions() -> dict[str, str]:
    return {
        "diagram": _("The compartments, and the flows between them with their rates."),
        "compartments": _("Every compartment over time."),
        "each": _("Each compartment or definition on its own scale."),
        "incidence": _("Incidence: how many pass through each flow per unit of time."),
        "scenarios": _("Each scenario against the first."),
        "bands": _("The median run at each time, with the ranges that hold half of the runs and 95 % of them."),
        "paths": _("Single runs. Each is one course that the outbreak could take."),
        "final-size": _("How many are infected in all, run by run."),
        "peak": _("The height and the time of the peak, run by run."),
        "chances": _("The chances of early extinction and of passing each threshold."),
        "network": _("Each person's compartment over time, in one replicate."),
        "transmission-tree": _("Who infected whom in one replicate. Each case is joined to the one that caused it."),
        "offspring": _("How many others each case infected, in one replicate."),
        "reproduction": _("The effective reproduction number. Cases tend to grow while it is above 1."),
        "force": _("The force of infection: the rate at which a susceptible person is infected."),
        "phase": _("The phase plane: the path of the model, and the directions that it would take elsewhere."),
        "fit": _("The data, and the fitted model."),
        "residuals": _("The residuals. Those of a good fit scatter around zero with no pattern."),
        "draws": _("The values of the unknowns that the data find plausible."),
        "forecast": _("The forecast, with its 50 % and 95 % bands."),
        "frontier": _("The extra cost and the health gained in each scenario."),
        "costs": _("The cost of each item, or what each scenario adds to it."),
        "herd": _("The benefit with herd protection (dynamic) and without it (static)."),
        "tree": _("What may follow each event, with its probability and price."),
        "plane": _("The cost-effectiveness plane. Each dot is one draw of the uncertain values."),
        "acceptability": _("The chance that each scenario is the best, by what a QALY is worth."),
        "evpi": _("What it would be worth to remove all the uncertainty."),
        "evppi": _("What it would be worth to know each parameter exactly."),
    }


def caption(kind: str, picture: Picture) -> str:
    """A kind with no caption of its own is described by its panels or its title."""
    if kind.startswith("by-"):
        return _("The course of the outbreak in each group of {axis}.", axis=kind.removeprefix("by-"))
    if kind.startswith("burden-by-"):
        return _("The totals over the whole run, in each group of {axis}.", axis=kind.removeprefix("burden-by-"))
    if isinstance(picture, Map):
        return _("Map: {quantity}.", quantity=picture.quantity)
    titles = [each.title for each in picture.panels] if isinstance(picture, Chart) else []
    return captions().get(kind) or listing(dict.fromkeys(filter(None, titles))) or getattr(picture, "title", "") or kind


def on_pages(chart: Chart) -> Iterator[Chart]:
    """At most two panels wide, so that its words can be read on paper, and in parts that each fit a page."""
    columns = min(chart.columns, 2)
    share_y = "none" if chart.share_y == "row" and columns != chart.columns else chart.share_y
    for first in range(0, len(chart.panels), _MOST_PANELS):
        panels = chart.panels[first : first + _MOST_PANELS]
        yield replace(chart, title="", panels=panels, columns=min(columns, len(panels)), share_y=share_y)


def _drawn(chart: Chart) -> Figure:
    figure = draw(chart)
    figure.set_layout_engine("constrained", h_pad=0.09)  # or a title reads as part of the axis above it
    return figure


def for_paper(chart: Chart) -> Figure:
    figure = _drawn(chart)
    if len(chart.panels) == 1:
        figure.set_figheight(figure.get_figheight() - 1)  # it has no title, and two then fit a page with room to spare
    return figure


def for_phone(chart: Chart) -> Figure:
    figure = _drawn(replace(chart, columns=1, share_y="none" if chart.share_y == "row" else chart.share_y))
    height = (3.4 if chart.panels[0].box else 2.6) * len(chart.panels)
    named_rows = max(
        (len(key) for mark in chart.panels[0].marks if isinstance(mark, Bars) for key in mark.labels), default=0
    )
    with mpl.rc_context(STYLE):
        for legend in list(figure.legends):
            labels = [textwrap.fill(each.get_text(), 46) for each in legend.get_texts()]
            columns = max(1, min(len(labels), int(_PHONE_WIDTH * 12.5 / (7 + max(map(len, labels))))))
            remark = textwrap.fill(legend.get_title().get_text(), 54)
            legend.remove()
            handles = list(filter(None, legend.legend_handles))
            settings: dict[str, Any] = {"ncols": columns, "frameon": False, "title": remark, "title_fontsize": 9}
            figure.legend(handles, labels, loc="outside lower center", **settings)
            height += 0.2 * (-(-len(labels) // columns) + len(remark.splitlines()) + 1)
        for axes in figure.axes[: len(chart.panels)]:
            axes.set_ylabel(textwrap.fill(axes.get_ylabel(), 24))
            if chart.calendar:
                axes.set_xticks(axes.get_xticks()[::2], [each.get_text() for each in axes.get_xticklabels()][::2])
            elif not chart.log_x:
                axes.locator_params("x", nbins=4 if max(map(abs, axes.get_xlim())) < 1e4 else 2)
    figure.set_size_inches(_PHONE_WIDTH + 0.09 * max(0, named_rows - 8), height)
    return figure


def title_height(picture: Picture) -> float:
    """In inches. The report's title is not wanted again on each figure."""
    if isinstance(picture, Diagram) and picture.title:
        return (picture.title.rect.bottom + 2) / 72
    return 0.5 if isinstance(picture, Tree) else 0


def image_of(figure: Figure, cut: float = 0) -> Image:
    """`cut` is the inches to take off its top."""
    box = Bbox.from_bounds(0, 0, figure.get_figwidth(), figure.get_figheight() - cut)
    size, crop = (round(box.width * _PIXELS), round(box.height * _PIXELS)), box if cut else None
    with mpl.rc_context(STYLE), mpl.rc_context({"svg.hashsalt": "brote", "svg.fonttype": "path"}):
        figure.savefig(vector := io.BytesIO(), format="svg", bbox_inches=crop, metadata={"Date": None, "Creator": None})
        if vector.tell() <= _LARGEST_SVG:
            return Image(vector.getvalue(), "image/svg+xml", *size)
        figure.savefig(pixels := io.BytesIO(), format="png", bbox_inches=crop, dpi=2 * _PIXELS)
    return Image(pixels.getvalue(), "image/png", *size)


def alternative(picture: Picture, caption: str) -> str:
    """For a reader who cannot see it: the axes, and how each curve runs."""
    if isinstance(picture, Diagram):
        return f"{caption} {_('The table of flows, below, says the same in words.')}"
    if isinstance(picture, Tree):
        return " ".join([caption, *(f"{listing([twig.name, *twig.lines])}." for twig in picture.twigs)])
    panels = picture.panels[:_MOST_PANELS] if isinstance(picture, Chart) else ()
    return " ".join([caption, *(sentence for panel in panels for sentence in _described(panel))])


def _described(panel: Panel) -> Iterator[str]:
    axes = _("{y} against {x}", y=panel.y_label, x=panel.x_label) if panel.y_label else panel.x_label
    yield f"{panel.title}: {axes}." if panel.title else f"{axes}."
    for mark in panel.marks[:12]:
        if isinstance(mark, Bars):
            yield "; ".join(f"{key}: {number(x, 3)}" for key, x in zip(mark.labels, mark.values, strict=True)) + "."
        elif isinstance(mark, Spans) and mark.ends is not None:
            rows = "; ".join(f"{key}: {number(x, 3)}" for key, x in zip(mark.rows, mark.ends, strict=True))
            yield f"{mark.label} ({rows})."
        elif isinstance(mark, Line) and mark.label and not panel.box and (y := mark.y[np.isfinite(mark.y)]).size > 2:
            first, highest, last = (number(float(each), 3) for each in (y[0], y.max(), y[-1]))
            ends = {"first": first, "highest": highest, "last": last}
            yield _("{name} goes from {first} to {last}, and is {highest} at most.", name=mark.label, **ends)
