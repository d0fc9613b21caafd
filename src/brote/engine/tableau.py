"""Butcher tableaux of the explicit Runge-Kutta methods, read from the files in ``tableaux/``."""

import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from pathlib import Path

_DIRECTORY = Path(__file__).with_name("tableaux")


@dataclass(frozen=True)
class Tableau:
    """Coefficients of an explicit Runge-Kutta method and of its dense output.

    In an embedded pair, stage ``len(b)`` is ``f(t + h, y_new)``, so the next step can reuse it,
    and any later stages serve only the dense output.

    Attributes:
        name: Name of the method.
        order: Order of the propagated solution (the higher of a pair).
        dense_order: Order of the dense output.
        c: Nodes, one per stage, dense-output stages included.
        a: Stage weights; ``a[i]`` has ``i`` entries.
        b: Solution weights of the first ``len(b)`` stages.
        error: ``b - b_hat`` over the first ``len(error)`` stages; empty for fixed-step methods.
        dense: ``y(t + θh) = y + h Σ_p θ^(p+1) Σ_j dense[p][j] k_j``; each row has ``len(c)`` entries.
    """

    name: str
    order: int
    dense_order: int
    c: tuple[float, ...]
    a: tuple[tuple[float, ...], ...]
    b: tuple[float, ...]
    error: tuple[float, ...]
    dense: tuple[tuple[float, ...], ...]


def _floats(values: Iterable[str | float]) -> tuple[float, ...]:
    # Going through Fraction rounds a string such as "35/384" once, to the nearest double.
    return tuple(float(Fraction(value) if isinstance(value, str) else value) for value in values)


@cache
def tableau(name: str) -> Tableau:
    """Return the tableau called ``name``, or raise ``ValueError`` if there is none."""
    paths = {path.stem: path for path in _DIRECTORY.glob("*.toml")}
    if name not in paths:
        raise ValueError(f"unknown Runge-Kutta method {name!r}; choose from {', '.join(sorted(paths))}")
    data = tomllib.loads(paths[name].read_text(encoding="utf-8"))
    return Tableau(
        name=name,
        order=data["order"],
        dense_order=data["dense_order"],
        c=_floats(data["c"]),
        a=tuple(map(_floats, data["a"])),
        b=_floats(data["b"]),
        error=_floats(data["error"]),
        dense=tuple(map(_floats, data["dense"])),
    )
