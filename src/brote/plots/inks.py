"""The dashes, tints and signs that Matplotlib and Plotly both draw with."""

from brote.plots.chart import PALETTE

DASHES = ((), (5, 1.5), (1, 1.5), (5, 1.5, 1, 1.5), (9, 2.5), (2.5, 2.5))  # on and off, in widths of the line
SHADES = ("#7A869A", "#C9A227", "#5FA88F", "#A87BB5")
MARKERS = {  # face, edge, sign, and size in points
    "filled": ("black", "black", "o", 8.0),
    "open": ("white", "black", "o", 8.0),
    "start": (PALETTE[0], PALETTE[0], "s", 6.0),
    "datum": ("#222222", "#222222", "o", 3.2),
    "held": ("white", "#222222", "o", 4.5),
}
