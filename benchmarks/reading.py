"""Tables of a million rows, read as series, against pandas.read_csv, which only splits them into columns."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from measuring import medians, print_machine, print_table, seconds, verdict

from brote.data.series import read_series

ROWS = 1_000_000

# What it is, the table, how pandas writes and reads it, the reader's settings, and the sum of its first series.
Case = tuple[str, pd.DataFrame, dict[str, Any], dict[str, Any], float]


def cases() -> Iterator[Case]:
    random = np.random.default_rng(1)
    days = pd.date_range("2020-01-01", periods=1000)
    regions = [f"Región {number}" for number in range(ROWS // len(days))]
    long = pd.DataFrame(
        {
            "date": days.strftime("%Y-%m-%d").repeat(len(regions)),
            "region": regions * len(days),
            "cases": random.negative_binomial(2, 0.01, ROWS),
            "rate": random.gamma(2, 30, ROWS).round(2),
        }
    )
    summed, total = {"duplicates": "sum"}, long["cases"].sum()
    yield "Long, all regions summed", long, {}, summed, total
    yield "Long, one region", long, {}, {"where": {"region": regions[7]}}, long["cases"][7 :: len(regions)].sum()
    spanish = long.assign(date=days.strftime("%d/%m/%Y").repeat(len(regions)))
    dialect = {"sep": ";", "decimal": ",", "encoding": "cp1252"}
    yield "Long, summed; Latin-1, d/m/y, decimal commas", spanish, dialect, summed, total
    listed = pd.DataFrame(
        {
            "id": np.arange(ROWS),
            "onset": random.choice(days.strftime("%Y-%m-%d"), ROWS),
            "age": random.integers(0, 95, ROWS),
            "sex": random.choice(["f", "m"], ROWS),
            "region": random.choice(regions, ROWS),
        }
    )
    yield "Line list", listed, {}, {}, ROWS
    numbers = pd.DataFrame({"time": np.arange(ROWS) / 100, "level": random.gamma(2, 30, ROWS).round(4)})
    yield "Only numbers, a million distinct times", numbers, {}, {}, numbers["level"].sum()


def on_one_thread(read: Callable[[], object]) -> object:
    """From version 3.1, pandas shares a long file among the cores. Brote reads it on one."""
    with pd.option_context("mode.max_threads", 1) if hasattr(pd.options.mode, "max_threads") else nullcontext():
        return read()


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        for label, frame, dialect, settings, total in cases():
            frame.to_csv(path, index=False, **dialect)
            ours = partial(read_series, path, None, settings)
            np.testing.assert_allclose(next(iter(ours().values.values())).sum(), total, rtol=1e-12)
            peer = partial(pd.read_csv, path, **dialect)
            work: dict[str, Any] = {"brote": ours, "pandas": peer, "one thread": partial(on_one_thread, peer)}
            taken = medians({name: partial(seconds, each) for name, each in work.items()}, rounds=5)
            ratio, even = taken["brote"] / taken["pandas"], taken["brote"] / taken["one thread"]
            times = [f"{each * 1e3:.0f} ms" for each in taken.values()]
            rows.append([label, *times[:2], f"{ratio:.2f}", verdict(ratio, 3, at_least=False), times[2], f"{even:.2f}"])
    print_table(["A million rows", "Brote", "`pandas.read_csv`", "Ratio", "Target", "On one thread", "Ratio"], rows)


if __name__ == "__main__":
    print_machine()
    main()
