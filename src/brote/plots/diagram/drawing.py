"""Flow diagrams drawn with Matplotlib."""

from __future__ import annotations

from contextlib import suppress
from functools import cache
from typing import Any

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyBboxPatch, Polygon

from brote.plots.diagram.shapes import BOX_RADIUS, INKS, TINTS, Arrow, Box, Diagram, Label
from brote.plots.style import STYLE, NotebookFigure

_POINTS_PER_INCH = 72
_LINES: dict[str, Any] = {
    "flow": {"linewidth": 1.2, "solid_capstyle": "butt"},
    "vaccination": {"linewidth": 1.3, "linestyle": (0, (3.5, 2))},
    "influence": {"linewidth": 1.0, "linestyle": (0, (0.1, 2.6)), "dash_capstyle": "round"},
}
_INK, _QUIET_INK = "#1A1A1A", "#444444"
_WORD_FONT, _FORMULA_FONT = "DejaVu Sans", "STIXGeneral"  # both come with Matplotlib


def draw_diagram(diagram: Diagram) -> Figure:
    with mpl.rc_context(STYLE):
        figure = NotebookFigure((diagram.width / _POINTS_PER_INCH, diagram.height / _POINTS_PER_INCH))
        figure.set_layout_engine("none")
        axes = figure.add_axes((0, 0, 1, 1), xlim=(0, diagram.width), ylim=(diagram.height, 0))
        axes.set_axis_off()
        ruler = RendererAgg(1, 1, figure.dpi)  # type: ignore[no-untyped-call]
        if diagram.title:
            _write(axes, ruler, diagram.title, _INK, "bold")
        for part in (*diagram.arrows, *diagram.boxes, *diagram.key):
            if isinstance(part, Box):
                _draw_box(axes, part)
            else:
                _draw_arrow(axes, part)
            if part.label:
                is_campaign = isinstance(part, Arrow) and part.kind == "vaccination"
                colour = _QUIET_INK if not part.name else INKS["vaccination"] if is_campaign else _INK
                _write(axes, ruler, part.label, colour)
        for note in diagram.notes:
            _write(axes, ruler, note.mark, _QUIET_INK)
            _write(axes, ruler, note.meaning, _INK)
    return figure


def _draw_box(axes: Axes, box: Box) -> None:
    fill, outline = TINTS[box.role]
    rect = box.rect
    style = f"round,pad=0,rounding_size={min(BOX_RADIUS, rect.height / 5)}"
    axes.add_artist(
        FancyBboxPatch(
            rect[:2], rect.width, rect.height, style, facecolor=fill, edgecolor=outline, linewidth=1.1, zorder=2.5
        )
    )


def _draw_arrow(axes: Axes, arrow: Arrow) -> None:
    xs, ys = zip(*arrow.path, strict=True)
    axes.add_artist(Line2D(xs, ys, color=INKS[arrow.kind], snap=False, **_LINES[arrow.kind]))
    axes.add_artist(Polygon(arrow.head, facecolor=INKS[arrow.kind], linewidth=0, zorder=2))


def _write(axes: Axes, ruler: RendererAgg, label: Label, colour: str, weight: str = "normal") -> None:
    rect = label.rect
    x, y = rect.left if label.align == "left" else rect.centre[0], rect.centre[1]
    plain, fonts = _with_fonts(label.text, weight)
    weight = weight if fonts == [_WORD_FONT] else "normal"  # other fonts may have no bold
    text = axes.text(
        x, y, plain, size=label.size, color=colour, weight=weight, family=fonts, ha=label.align, va="center"
    )
    text.set(usetex=False, parse_math=False, math_fontfamily="stix")
    if label.latex and set(map(ord, label.latex)) <= _letters(font_manager.findfont(_FORMULA_FONT)):
        try:
            text.set(text=f"${label.latex}$", parse_math=True, family=_FORMULA_FONT)
            text.get_window_extent(ruler)
        except (ValueError, RecursionError):  # nested too deeply for Matplotlib's parser
            text.set(text=plain, parse_math=False, family=fonts)
    # The layout only estimated the size, and nothing may outgrow its place.
    extent, scale = text.get_window_extent(ruler), ruler.dpi / _POINTS_PER_INCH
    excess = max(extent.width / scale / (rect.width + 2), extent.height / scale / (rect.height + 2))
    if excess > 1:
        text.set_fontsize(label.size / excess)


def _with_fonts(text: str, weight: str) -> tuple[str, list[str]]:
    """The text and the installed fonts that cover it. A letter that none has becomes an empty square."""
    fonts = {_WORD_FONT: None}
    for letter in dict.fromkeys(text.replace("\n", "")):
        if font := _font_with(letter, weight):
            fonts[font] = None
        else:
            text = text.replace(letter, "□")
    return text, list(fonts)


@cache
def _font_with(letter: str, weight: str) -> str | None:
    # Matplotlib's other fonts hold mathematical signs under the codes of letters, or only placeholders.
    regular = [font for font in font_manager.fontManager.ttflist if font.weight == 400 and font.style == "normal"]
    installed = sorted({font.name for font in regular if not font.fname.startswith(mpl.get_data_path())})
    for family, wanted in ((_WORD_FONT, weight), *((each, "normal") for each in (_FORMULA_FONT, *installed))):
        with suppress(OSError, RuntimeError, ValueError):
            font = font_manager.FontProperties(family=[family], weight=wanted)
            if ord(letter) in _letters(font_manager.findfont(font, fallback_to_default=False)):
                return family
    return None


@cache
def _letters(path: str) -> frozenset[int]:
    return frozenset(font_manager.get_font(path).get_charmap())
