"""Words, numbers and dates in the forms that Plotly reads from JSON."""

from __future__ import annotations

import re
import textwrap
from datetime import date
from typing import Any

import numpy as np

from brote.errors import printable
from brote.model.evaluation import Array
from brote.model.units import HOURS, moment_at

Json = dict[str, Any]

INK, QUIET_INK, RULE, GRID = "#2B3138", "#5A636E", "#9AA1AA", "rgba(120,130,145,0.18)"
_LETTER = 6.6  # pixels, on average
_MARKUP = re.compile(r"[<>$]|&(?=#?\w+;)|(?<=%)\{")
_LARGEST = 1e300  # beyond it, the arithmetic of an axis overflows


def text(words: str, width: float | None = None) -> str:
    """Plotly reads tags, entities, %{fields} and $formulas$, so their signs are written as entities."""
    words = printable(words)
    lines = [words] if width is None else _wrapped(words, max(8, int(width / _LETTER)))
    return "<br>".join(_MARKUP.sub(lambda found: f"&#{ord(found[0])};", line) for line in lines)


def _wrapped(words: str, letters: int) -> list[str]:
    """A dotted name may break after a dot, and a range stays whole."""
    marked = re.sub(r"(?<=[^\W\d])\.(?=[^\W\d])", ".\t", words.replace(" – ", "\xa0–\xa0"))
    lines = textwrap.wrap(marked, letters, expand_tabs=False, replace_whitespace=False)
    return [line.replace(".\t", ".") for line in lines]


def line_count(wrapped: str) -> int:
    return wrapped.count("<br>") + bool(wrapped)


def text_width(wrapped: str) -> float:
    return _LETTER * max(map(len, wrapped.split("<br>")))


def tinted(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def drawable(values: Array, *, log: bool = False) -> Array:
    """With NaN for whatever has no place on an axis."""
    values = np.asarray(values, dtype=float)
    return np.where((values > (0 if log else -_LARGEST)) & (values < _LARGEST), values, np.nan)


def listed(values: Array) -> list[Any]:
    """JSON has no NaN; a null breaks a line."""
    values = drawable(values)
    absent = np.isnan(values)
    return list((np.where(absent, np.array(None), values) if absent.any() else values).tolist())


def dates(times: Array, calendar: tuple[date, str]) -> list[Any]:
    """As text, since Plotly would read a number in the browser's time zone."""
    start, unit = calendar
    seconds = np.round(np.asarray(times) * (HOURS[unit] * 3600)).astype("timedelta64[s]")
    return list(np.datetime_as_string(np.datetime64(moment_at(0, start, unit), "s") + seconds).tolist())


def thinned(most: int, *series: Array) -> np.ndarray | slice:
    """Which points to keep: in each stretch, the first and each series' highest and lowest; and the edges of gaps."""
    size = series[0].size
    if size <= most:
        return slice(None)
    length = -(-size * (1 + len(series)) // most)  # of a stretch; where a series is monotone its extremes coincide
    starts = np.arange(0, size, length)
    kept = [starts, np.array([size - 1])]
    for values in series:
        stretches = np.append(values, np.full(-size % length, values[-1])).reshape(-1, length)
        absent = np.isnan(stretches)
        kept.append(starts + np.where(absent, -np.inf, stretches).argmax(axis=1))
        kept.append(starts + np.where(absent, np.inf, stretches).argmin(axis=1))
        edges = np.flatnonzero(np.diff(np.isnan(values)))
        kept += [edges, edges + 1]
    return np.unique(np.concatenate(kept).clip(max=size - 1))
