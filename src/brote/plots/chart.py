"""What a figure shows, with no word of how it is drawn."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

from brote.model.evaluation import Array

# Okabe and Ito's colours, which colour-blind readers can tell apart; their yellow is too faint for a line.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#444444")


@dataclass(frozen=True)
class Line:
    """`colour` and `dash` are positions in the palette. With "stairs", `x` has one more value than `y`.

    A "marked" curve shows its points. A "halo" is a wide grey curve, for others to be seen against.
    """

    label: str
    x: Array
    y: Array
    colour: int
    dash: int = 0
    shape: Literal["curve", "stairs", "dots", "marked", "halo", "thin"] = "curve"


@dataclass(frozen=True)
class Bundle:
    """Many curves, [curve, x], coloured along a scale by `values`."""

    label: str
    x: Array
    y: Array
    values: Array


@dataclass(frozen=True)
class Surface:
    """Values on a grid, [y, x], coloured along a scale from `low` to `high`."""

    x: Array
    y: Array
    values: Array
    low: float
    high: float


@dataclass(frozen=True)
class Markers:
    label: str
    x: Array
    y: Array
    shape: Literal["filled", "open", "start", "datum", "held"]


@dataclass(frozen=True)
class Band:
    label: str
    x: Array
    y: Array  # its lower edge
    top: Array
    colour: int
    opacity: float


@dataclass(frozen=True)
class Arrows:
    """A direction field, [arrow, (x, y, dx, dy)]. All are drawn with the same length."""

    field: Array


@dataclass(frozen=True)
class Bars:
    """Horizontal, from the top down. Panels with the same `extent`, the values to make room for, share a scale."""

    labels: Sequence[str]
    values: Array
    extent: Array | None = None


@dataclass(frozen=True)
class Points:
    """Scattered, in a colour of the palette. A "cloud" is of many faint dots."""

    label: str
    x: Array
    y: Array
    colour: int
    shape: Literal["filled", "open", "cloud"]


@dataclass(frozen=True)
class Spans:
    """Horizontal bars from `origin`, in named rows from the top down, with whiskers as [(from, to), row].

    `lane` is which of how many bars in a row these are.
    """

    label: str
    rows: Sequence[str]
    origin: float
    ends: Array | None
    colour: int
    lane: tuple[int, int] = (0, 1)
    whiskers: Array | None = None


Mark = Line | Bundle | Surface | Markers | Band | Arrows | Points | Bars | Spans


@dataclass(frozen=True)
class Shade:
    """Stretches of the x axis; one of no length is a mark.

    It fills the panel's height; or, with a `strip`, that row above the curves, in the colour of a line.
    """

    label: str
    windows: Sequence[tuple[float, float]]
    colour: int
    strip: int | None = None


@dataclass(frozen=True)
class Panel:
    title: str
    x_label: str
    y_label: str
    marks: Sequence[Mark]
    shades: Sequence[Shade] = ()
    box: tuple[float, float, float, float] | None = None  # fixed limits of x, then of y


@dataclass(frozen=True)
class Chart:
    """Panels in rows of `columns`. With a `calendar` (the date of 0, and the unit), x is shown as dates."""

    title: str
    panels: Sequence[Panel]
    columns: int = 1
    share_y: Literal["all", "row", "none"] = "none"
    log_y: bool = False
    calendar: tuple[date, str] | None = None
    log_x: bool = False
    name_lone_line: bool = False  # whether a single line gets a legend
    lifted: bool = False  # whether zero stands clear of the axis, for lines that run along it
    remark: str = ""  # above the legend


@dataclass(frozen=True)
class Sheet:
    """Lines of LaTeX, in sections with headings."""

    title: str
    sections: Sequence[tuple[str, Sequence[str]]]
