"""Decision trees drawn with Matplotlib. Lengths are in inches."""

from __future__ import annotations

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch

from brote.errors import printable
from brote.plots.chart import PALETTE
from brote.plots.style import STYLE, NotebookFigure
from brote.plots.tree import Tree, Twig

_LETTER, _LINE, _PAD, _GAP, _MARGIN = 0.078, 0.17, 0.1, 1.0, 0.3
_GREY = "#777777"


def draw_tree(tree: Tree) -> Figure:
    twigs = tree.twigs
    columns = range(1 + max(each.column for each in twigs))
    widths = [max(_width(each) for each in twigs if each.column == column) for column in columns]
    lefts = _MARGIN + np.cumsum([0, *(width + _GAP for width in widths)])
    # A root that forks has two rows to itself.
    pitch = 0.14 + max(_height(each) / (2 if each.branches[1:] else 1) for each in twigs)
    width = max(lefts[-1] - _GAP + _MARGIN, 0.12 * len(tree.title), _LETTER * len(tree.remark)) + _MARGIN
    height = (1 + max(each.row for each in twigs)) * pitch + 1.1
    with mpl.rc_context(STYLE):
        figure = NotebookFigure((width, height))
        axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
        axes.set_axis_off()
        axes.text(width / 2, 0.3, printable(tree.title), fontsize=13, fontweight="bold", ha="center", va="center")
        axes.text(width / 2, height - 0.2, tree.remark, fontsize=9, color=_GREY, ha="center", va="center")
        for twig in twigs:
            x, y, across, tall = lefts[twig.column], 0.6 + (twig.row + 0.5) * pitch, widths[twig.column], _height(twig)
            face, edge = ("white", "#BBBBBB") if twig.remainder else ("#EAF3F9", PALETTE[0])
            axes.add_patch(
                FancyBboxPatch((x, y - tall / 2), across, tall, "round,pad=0,rounding_size=0.06", fc=face, ec=edge)
            )
            for i, line in enumerate((twig.name, *twig.lines)):
                axes.text(
                    x + _PAD,
                    y - tall / 2 + _PAD + (i + 0.5) * _LINE,
                    printable(line),
                    fontsize=9,
                    fontweight="normal" if i or twig.remainder else "bold",
                    color=_GREY if twig.remainder else "black",
                    va="center",
                )
            axes.text(x - 0.06, y - 0.04, twig.chance, fontsize=9, ha="right", va="bottom")
            fork = x + across + 0.22
            for branch in twig.branches:
                end = y + (branch.row - twig.row) * pitch
                axes.plot([x + across, fork, fork, lefts[branch.column]], [y, y, end, end], color=_GREY, linewidth=1)
            if twig.branches:
                axes.plot(fork, y, "o", mfc="white", mec=_GREY, ms=7)
    return figure


def _width(twig: Twig) -> float:
    return 2 * _PAD + _LETTER * max([1.15 * len(twig.name), *map(len, twig.lines)])


def _height(twig: Twig) -> float:
    return 2 * _PAD + _LINE * (1 + len(twig.lines))
