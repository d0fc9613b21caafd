"""A scene drawn with Matplotlib: as panels at several times, or as an animated image."""

from __future__ import annotations

import io
import textwrap
from collections.abc import Sequence
from dataclasses import replace

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Patch
from PIL import Image as Pillow  # Matplotlib's own dependency

from brote.errors import printable
from brote.model.networks.graph import People
from brote.plots.networks.scene import CONTACT, Scene
from brote.plots.style import STYLE, NotebookFigure
from brote.text.report.page import Image

_PIXELS = 96  # to an inch, in CSS
_SHARPNESS = 1.25  # pixels of the animation to each of those
_SECONDS, _LAST_PAUSE = 7, 1500  # that it takes to play; milliseconds before it starts again
_TINTS = 100
_NEAR = 12  # of 255, between colours that look the same
_PAGE_WIDTH = 7.4  # inches


def draw_stills(scene: Scene) -> Figure:
    several, stills = len(scene.states) > 1, scene.stills
    columns = len(stills) if several else min(3, len(stills))
    panels = [(name, frame) for name in scene.states for frame in stills]
    side = min(3.0, (_PAGE_WIDTH + 1) / columns)
    with mpl.rc_context(STYLE):
        figure, grid = _sheet(scene, len(panels), columns, side, extra=0.35)
        for index, (axes, (name, frame)) in enumerate(zip(grid, panels, strict=True)):
            _draw_people(axes, scene, scene.states[name][frame], side)
            if not several or index < columns:
                axes.set_title(scene.moments[frame])
            if several and index % columns == 0:
                axes.set_ylabel(textwrap.fill(printable(name), max(12, int(side * scene.aspect * 11))), fontsize=11)
        if scene.title:
            figure.suptitle(printable(scene.title), fontsize=13, fontweight="bold", wrap=True)
    return figure


def for_print(scene: Scene) -> Image:
    """The panels in a few colours, which makes thousands of contacts a quarter of the size."""
    with mpl.rc_context(STYLE):
        draw_stills(replace(scene, title="")).savefig(drawn := io.BytesIO(), format="png", dpi=2 * _PIXELS)
    picture = Pillow.open(drawn).convert("RGB")
    picture.quantize(palette=_palette(scene, picture), dither=Pillow.Dither.NONE).save(content := io.BytesIO(), "PNG")
    return Image(content.getvalue(), "image/png", picture.width // 2, picture.height // 2)


def animation(scene: Scene) -> Image:
    """A GIF, which plays in a page that has no script."""
    count = len(scene.states)
    columns = 2 if count == 4 else min(count, 3)
    side = min(4.2, _PAGE_WIDTH / columns)
    with mpl.rc_context(STYLE):
        figure, grid = _sheet(scene, count, columns, side, extra=0.2)
        figure.set_dpi(_PIXELS * _SHARPNESS)
        shown = [
            _draw_people(axes, scene, each[0], side) for axes, each in zip(grid, scene.states.values(), strict=True)
        ]
        for axes, name in zip(grid, scene.states, strict=True):
            axes.set_title(textwrap.fill(printable(name), int(side * 11)))
        clock = figure.suptitle(scene.moments[0], fontsize=12)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()  # type: ignore[no-untyped-call]
        # The layout and all that stays the same are drawn once.
        figure.set_layout_engine("none")
        for artist in (*shown, clock):
            artist.set_animated(True)
        canvas.draw()  # type: ignore[no-untyped-call]
        backdrop, frames = canvas.copy_from_bbox(figure.bbox), []  # type: ignore[no-untyped-call]
        for frame, moment in enumerate(scene.moments):
            canvas.restore_region(backdrop)  # type: ignore[no-untyped-call]
            clock.set_text(moment)
            for people, states in zip(shown, scene.states.values(), strict=True):
                _paint(people, scene, states[frame])
            for artist in (*shown, clock):
                figure.draw_artist(artist)
            frames.append(Pillow.fromarray(np.asarray(canvas.buffer_rgba())[..., :3].copy()))  # type: ignore[no-untyped-call]
    palette = _palette(scene, frames[len(frames) // 2])
    first, *rest = (each.quantize(palette=palette, dither=Pillow.Dither.NONE) for each in frames)
    pauses = [min(600, 1000 * _SECONDS // len(frames))] * len(rest) + [_LAST_PAUSE]
    first.save(content := io.BytesIO(), "GIF", save_all=True, append_images=rest, duration=pauses, loop=0)
    return Image(content.getvalue(), "image/gif", round(first.width / _SHARPNESS), round(first.height / _SHARPNESS))


def _palette(scene: Scene, sample: Pillow.Image) -> Pillow.Image:
    """White and the compartments' colours exactly, and then the sample's tints, less those that would stand in."""
    palette = sample.quantize(_TINTS, Pillow.Quantize.FASTOCTREE)
    exact = (to_rgba_array(["white", *dict.fromkeys(scene.colours)])[:, :3] * 255).round().astype(int)
    tints = np.reshape((palette.getpalette() or [])[: 3 * _TINTS], (-1, 3))
    palette.putpalette(np.append(exact, tints[np.abs(tints[:, None] - exact).max(axis=2).min(axis=1) > _NEAR]).tolist())
    return palette


def _sheet(scene: Scene, panels: int, columns: int, side: float, extra: float) -> tuple[Figure, Sequence[Axes]]:
    """Empty panels above the legend. `extra` is the inches for a heading."""
    rows, width = -(-panels // columns), max(5.0, side * columns + 0.3)
    across = max(1, min(len(scene.labels), int(width * 11 / (7 + max(map(len, scene.labels))))))
    remark = textwrap.fill(scene.remark, int(width * 14))
    below = 0.25 * -(-len(scene.labels) // across) + 0.17 * len(remark.splitlines()) + 0.15
    figure = NotebookFigure((width, (side * scene.aspect + 0.2) * rows + below + extra), layout="constrained")
    grid = figure.subplots(rows, columns, squeeze=False).ravel()
    for axes in grid[panels:]:
        axes.remove()
    keys = [Patch(facecolor=colour, edgecolor="#777777", linewidth=0.4) for colour in scene.colours]
    look = {"ncols": across, "frameon": False, "title": remark, "title_fontsize": 9}
    figure.legend(keys, list(scene.labels), loc="outside lower center", **look)
    return figure, list(grid[:panels])


def _draw_people(axes: Axes, scene: Scene, states: People, side: float) -> AxesImage | PathCollection:
    people: AxesImage | PathCollection
    if web := scene.web:
        lines = np.stack([web.places[web.first], web.places[web.second]], axis=1)
        contacts = LineCollection(list(lines), colors=CONTACT, linewidths=0.5, alpha=web.opacity, zorder=1)
        axes.add_collection(contacts, autolim=False)
        people = axes.scatter(
            web.places[:, 0],
            web.places[:, 1],
            s=(web.sizes * side * 68) ** 2,
            edgecolors="white",
            linewidths=0.3,
            zorder=2,
        )
        axes.set(xlim=(-0.04, 1.04), ylim=(-0.04, 1.04))
    else:
        people = axes.imshow(np.zeros((*states.shape, 4)), interpolation="nearest", aspect="auto")
    _paint(people, scene, states)
    axes.set(xticks=[], yticks=[], box_aspect=scene.aspect)
    axes.spines[:].set_visible(False)
    return people


def _paint(people: AxesImage | PathCollection, scene: Scene, states: People) -> None:
    colours = to_rgba_array(list(scene.colours))[states]
    if isinstance(people, AxesImage):
        people.set_data(colours)
    else:
        people.set_facecolor(colours)  # type: ignore[arg-type]
