"""A data file as it was understood: a page, a table and a JSON document."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from brote.data.series import Array, Series
from brote.language import _
from brote.text.numbers import MISSING, number
from brote.text.tables import Heading, Page, Part, Table

if TYPE_CHECKING:
    import pandas as pd

_ROWS = 5  # shown from each end
_COLUMNS = 12
_LEFT_OUT = 20


def title_of(series: Series) -> str:
    return Path(series.file).name if series.file else _("Data")


def data_page(series: Series) -> Page:
    count, times = len(series.lines), _("Time") if series.starts is None else _("Date")
    parts: list[Part] = [
        _("Times: {count}, from {first} to {last}.", count=number(count), first=_at(series, 0), last=_at(series, -1)),
        *series.notes,
    ]
    header = [_("Series"), _("Values"), _("Missing"), _("Lowest"), _("Highest"), _("Highest at"), _("Sum")]
    parts.append(Table(header, [[_summary(series, name, values) for name, values in series.values.items()]]))
    names = list(series.values)[:_COLUMNS]
    ends = [range(count)] if count <= 3 * _ROWS else [range(_ROWS), range(count - _ROWS, count)]
    sections = [
        [
            [_at(series, k), str(series.lines[k] or MISSING), *(number(series.values[name][k], 7) for name in names)]
            for k in rows
        ]
        for rows in ends
    ]
    parts += [Heading(_("The rows") if len(ends) == 1 else _("The first and last rows"), 2)]
    parts += [Table([times, _("Line"), *names], sections)]
    if series.left_out:
        parts.append(Heading(_("Lines left out: {count}", count=number(len(series.left_out))), 2))
        parts += [f"{line}: {reason}" for line, reason in series.left_out[:_LEFT_OUT]]
        if len(series.left_out) > _LEFT_OUT:
            parts.append(_("The rest are listed when you save to a folder or to an xlsx file."))
    return Page(title_of(series), parts)


def _at(series: Series, row: int) -> str:
    return number(series.times[row], 9) if series.times is not None else str(np.asarray(series.starts)[row])


def _summary(series: Series, name: str, values: Array) -> list[str]:
    known = values[~np.isnan(values)]
    counts = [name, number(len(known)), number(len(values) - len(known))]
    if not len(known):
        return counts + [MISSING] * 4
    with np.errstate(over="ignore", invalid="ignore"):
        total = known.sum()
    return [*counts, number(known.min()), number(known.max()), _at(series, int(np.nanargmax(values))), number(total)]


def series_frame(series: Series, *, whole: bool = False) -> pd.DataFrame:
    """With `whole`, columns of whole numbers become integers, which are saved without decimals."""
    import pandas as pd

    time = "time" if series.starts is None else "date"
    columns: dict[str, Any] = {time: series.times if series.starts is None else series.starts.astype("datetime64[s]")}
    columns |= {f"{name} (data)" if name in ("time", "date") else name: each for name, each in series.values.items()}
    frame = pd.DataFrame(columns)
    for name, values in frame.select_dtypes("number").items() if whole else ():
        if (values.abs().fillna(0) < 1e15).all() and not (values.dropna() % 1).any():
            frame[name] = values.astype("Int64")
    return frame


def left_out_frame(series: Series) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(list(series.left_out), columns=["line", "reason"])


def data_document(series: Series) -> dict[str, Any]:
    return {
        "file": series.file,
        "layout": series.layout,
        "headers": list(series.headers),
        "time_column": series.time_column,
        "times": None if series.times is None else series.times.tolist(),
        "spacing": series.spacing,
        "starts": None if series.starts is None else series.starts.astype(str).tolist(),
        "ends": None if series.ends is None else series.ends.astype(str).tolist(),
        "values": {
            name: [value if math.isfinite(value) else None for value in values.tolist()]
            for name, values in series.values.items()
        },
        "lines": [line or None for line in series.lines.tolist()],
        "notes": list(series.notes),
        "left_out": [{"line": line, "reason": reason} for line, reason in series.left_out],
        "warnings": list(series.warnings),
    }
