"""Reading [run]."""

from __future__ import annotations

import math

from brote.language import _
from brote.model.constants import outside, range_error, single_value
from brote.model.evaluation import Values
from brote.model.expression import names_in
from brote.model.namespace import Namespace
from brote.model.spec import FIXED_STEP_METHODS, METHODS, STOCHASTIC_METHODS, Bounds, Quantity, RunSettings, Scope
from brote.model.table import Table
from brote.model.thresholds import read_thresholds
from brote.model.units import moment_at

DEFAULT_RTOL = 1e-8
DEFAULT_ORDER, MAX_ORDER = 2, 20
MAX_OUTPUT_TIMES = 1_000_000
MAX_FIXED_STEPS = 50_000_000
_FEWEST_INTERVALS, _MOST_INTERVALS = 10, 100_000

DEFAULT_RUNS, MAX_RUNS, MAX_SEED = 200, 100_000_000, 2**63 - 1

SOLVER_KEYS = ("until", "every", "method", "step", "order", "rtol", "atol")
CHANCE_KEYS = ("runs", "seed", "thresholds", "outbreak")
RUN_KEYS = SOLVER_KEYS + CHANCE_KEYS
_RANGES = {"until": (1e-9, 1e12), "rtol": (1e-14, 0.1), "atol": (1e-300, 1e100)}


def usual_spacing(until: float, step: float | None) -> float:
    """Without `every`: the fixed step or one time unit, scaled by tens if that gives too few or too many times."""
    spacing = step or min(1.0, 10.0 ** math.floor(math.log10(until / _FEWEST_INTERVALS)))
    return spacing * 10.0 ** max(0, math.ceil(math.log10(until / spacing / _MOST_INTERVALS)))


def read_settings(table: Table, namespace: Namespace, constants: Values) -> RunSettings:
    table.allow(RUN_KEYS)
    used: set[str] = set()

    def positive(key: str) -> float | None:
        if key not in table:
            return None
        formula = namespace.read_time(table, key) if key == "until" else namespace.read(table, key, Scope.CONSTANT)
        used.update(names_in(namespace.single(table, key, formula)))
        value = single_value(formula, constants)
        if outside(value, Bounds.POSITIVE):
            quantity = Quantity(formula, (*table.path, key), Scope.CONSTANT, Bounds.POSITIVE)
            raise range_error(table.source, key, quantity, float(value))
        low, high = _RANGES.get(key, (0, float("inf")))
        if not low <= value <= high:
            raise table.error(key, _('"{key}" must be from {low:g} to {high:g}.', key=key, low=low, high=high))
        return float(value)

    method = table.choice("method", METHODS + STOCHASTIC_METHODS, "auto")
    if table.source.without_chance and method in STOCHASTIC_METHODS:
        namespace.warnings.append(table.source.warning((*table.path, "method"), _left_out(method)))
        method = "auto"
    until, every, step = positive("until"), positive("every"), positive("step")
    if method not in (*FIXED_STEP_METHODS, "binomial"):
        step = None
    elif step is None and method == "discrete":
        step = 1.0
    elif step is None:
        message = _('the method "{method}" needs a step. Add step = 0.1 to [run], or --step 0.1.', method=method)
        raise table.error("method", message)
    if until is not None:
        _check_size(table, namespace, until, every, step)
    rtol, atol = positive("rtol") or DEFAULT_RTOL, positive("atol")
    order = positive("order") or DEFAULT_ORDER
    if order not in range(1, MAX_ORDER + 1):
        raise table.error("order", _('"order" must be a whole number from 1 to {limit}.', limit=MAX_ORDER))
    if "order" in table and "method" not in table:
        message = _('"order" has no effect without method = "taylor".')
        namespace.warnings.append(table.source.warning((*table.path, "order"), message))
    chance = _whole(table, "runs", 1, MAX_RUNS), _whole(table, "seed", 0, MAX_SEED)
    thresholds, outbreak = tuple(dict.fromkeys(read_thresholds(table, namespace))), positive("outbreak")
    for each in thresholds:
        if outside(value := single_value(each.level, constants), Bounds.ANY):
            quantity = Quantity(each.level, (*table.path, "thresholds"), Scope.CONSTANT)
            raise range_error(table.source, each.text, quantity, float(value))
    return RunSettings(
        until, every, method, step, rtol, atol, frozenset(used), int(order), *chance, thresholds, outbreak
    )


def _left_out(method: str) -> str:
    if method == "network":
        return _(
            "the analysis uses the model's differential equations, in which people mix at random, and not its network."
        )
    return _(
        'analyses and fits use the differential equations, and not the method "{method}". They leave chance out, '
        "so in a small outbreak they can be far from the mean of its runs.",
        method=method,
    )


def _whole(table: Table, key: str, low: int, high: int) -> int | None:
    """It is no expression: a seed has more digits than a real number holds."""
    value = table.entries.get(key)
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, int | float) or not low <= value <= high or value % 1:
        raise table.error(key, _('"{key}" must be a whole number from {low} to {high}.', key=key, low=low, high=high))
    return int(value)


def _check_size(table: Table, namespace: Namespace, until: float, every: float | None, step: float | None) -> None:
    if every and until / every > MAX_OUTPUT_TIMES:
        message = _('this gives over {limit} output times. Make "every" larger.', limit=MAX_OUTPUT_TIMES)
        raise table.error("every", message)
    if step and until / step > MAX_FIXED_STEPS:
        raise table.error("step", _('this gives over {limit} steps. Make "step" larger.', limit=MAX_FIXED_STEPS))
    if namespace.start_date:
        try:
            moment_at(until, namespace.start_date, namespace.time_unit)
        except OverflowError:
            raise table.error(
                "until", _('the run ends after the year 9999. Shorten it, or remove "start_date".')
            ) from None
