"""Probability distributions as a model file gives them: by mean and deviation, or by a 95 % interval."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from brote.language import _
from brote.model.table import Table

_MOMENTS, _INTERVAL = ("mean", "sd"), ("low", "high")
_FORMS = {
    **dict.fromkeys(("normal", "lognormal", "gamma", "beta"), (_MOMENTS, _INTERVAL)),
    "exponential": (("mean",),),
    "uniform": (("min", "max"),),
    "triangular": (("min", "mode", "max"),),
}
_TAILS = (0.025, 0.975)


@dataclass(frozen=True)
class Distribution:
    """`law` is a frozen distribution of SciPy's."""

    description: str
    law: Any


def read_distribution(table: Table, number: Callable[[Table, str], float]) -> Distribution:
    """`number` reads the constant at a key."""
    table.require("distribution", '"normal"')
    kind = table.choice("distribution", _FORMS)
    table.allow(("distribution", *(key for form in _FORMS[kind] for key in form)))
    given = {key: number(table, key) for key in table if key != "distribution"}
    if not any(set(form) == set(given) for form in _FORMS[kind]):
        forms = " | ".join(", ".join(form) for form in _FORMS[kind])
        raise table.error(None, _('a "{kind}" distribution takes these keys: {forms}.', kind=kind, forms=forms))
    if fault := _fault(kind, given):
        raise table.error(None, _('this "{kind}" distribution is impossible: {rule}.', kind=kind, rule=fault))
    description = f"{kind}({', '.join(f'{key} = {value:g}' for key, value in given.items())})"
    with np.errstate(all="ignore"), suppress(ArithmeticError, ValueError):  # the latter where there is no root
        law = _by_interval(kind, given["low"], given["high"]) if "low" in given else _law(kind, given)
        if np.isfinite(law.ppf(_TAILS)).all():
            return Distribution(description, law)
    message = _("this distribution is too wide or too narrow to be computed. Give it less extreme numbers.")
    raise table.error(None, message)


def _fault(kind: str, given: Mapping[str, float]) -> str | None:
    """The rule that the numbers break, written so that it needs no translation."""
    places = [key for key in ("min", "low", "mode", "mean", "high", "max") if key in given]
    values = [given[key] for key in places]
    if values != sorted(values) or (values[1:] and values[0] == values[-1]):
        return " < ".join(places)
    if not given.get("sd", 1) > 0:
        return "sd > 0"
    if kind in ("lognormal", "gamma", "exponential", "beta") and not values[0] > 0:
        return f"{places[0]} > 0"
    if kind == "beta" and not values[-1] < 1:
        return f"{places[-1]} < 1"
    if kind == "beta" and "sd" in given and not given["sd"] * given["sd"] < given["mean"] * (1 - given["mean"]):
        return "sd^2 < mean * (1 - mean)"
    return None


def _law(kind: str, given: Mapping[str, float]) -> Any:
    from scipy import stats

    if kind in ("uniform", "triangular"):
        start, width = given["min"], given["max"] - given["min"]
        return (
            stats.triang((given["mode"] - start) / width, start, width)
            if "mode" in given
            else stats.uniform(start, width)
        )
    mean, sd = given["mean"], given.get("sd", given["mean"])
    if kind == "normal":
        return stats.norm(mean, sd)
    if kind == "lognormal":
        variance = math.log1p((sd / mean) ** 2)
        return stats.lognorm(math.sqrt(variance), scale=mean * math.exp(-variance / 2))
    if kind == "beta":
        strength = mean * (1 - mean) / sd**2 - 1
        return stats.beta(mean * strength, (1 - mean) * strength)
    return stats.gamma((mean / sd) ** 2, scale=sd**2 / mean)


def _by_interval(kind: str, low: float, high: float) -> Any:
    from scipy import optimize, special, stats

    reach = 2 * stats.norm.ppf(_TAILS[1])
    if kind == "normal":
        return stats.norm((low + high) / 2, (high - low) / reach)
    if kind == "lognormal":
        return stats.lognorm(math.log(high / low) / reach, scale=math.sqrt(low * high))

    def root(function: Callable[[float], float]) -> float:
        return math.exp(optimize.brentq(lambda u: function(math.exp(u)), -12, 60, xtol=1e-13))

    if kind == "gamma":
        shape = root(
            lambda a: special.gammaincinv(a, _TAILS[0]) * high - special.gammaincinv(a, _TAILS[1]) * low - 1e-300
        )
        return stats.gamma(shape, scale=high / special.gammaincinv(shape, _TAILS[1]))

    def second(a: float) -> float:
        return float(special.btdtrib(a, _TAILS[1], high))

    first = optimize.brentq(
        lambda u: special.betainc(np.exp(u), second(np.exp(u)), low) - _TAILS[0], -5, 25, xtol=1e-13
    )
    return stats.beta(math.exp(first), second(math.exp(first)))
