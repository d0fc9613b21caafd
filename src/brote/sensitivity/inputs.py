"""The values that are varied, each with its range or its distribution."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from brote.errors import BroteError
from brote.language import _, listing
from brote.model.constants import constant_values, scenario_quantities
from brote.model.distributions import Distribution
from brote.model.editing import edited, plain, settable
from brote.model.evaluation import Array
from brote.model.expression import names_in
from brote.model.formulas import followers
from brote.model.reader import check_run_is_shared
from brote.model.slips import DOTTED_THOUSANDS, dotted_thousands
from brote.model.spec import Bounds, ModelSpec, Scenario
from brote.model.uncertainty import read_uncertainty

DEFAULT_SPREAD = 0.2
MAX_INPUTS = 100
_TAILS = (0.025, 0.975)


@dataclass(frozen=True)
class Input:
    """`base` is the model's own value. With a distribution that is not uniform, the ends hold its middle 95 %."""

    name: str
    base: float
    low: float
    high: float
    origin: Literal["given", "uncertainty", "default"] = "given"
    log: bool = False
    distribution: Distribution | None = None
    warnings: tuple[str, ...] = ()

    def between(self, shares: Array) -> Array:
        """From `low` at 0 to `high` at 1, both exactly."""
        inner = self.low * (self.high / self.low) ** shares if self.log else self.low + (self.high - self.low) * shares
        return np.where(shares >= 1, self.high, np.clip(inner, self.low, self.high))

    def quantile(self, shares: Array) -> Array:
        if self.distribution is None:
            return self.between(shares)
        return np.asarray(self.distribution.law.ppf(np.clip(shares, 1e-9, 1 - 1e-9)))


def drawn(inputs: Sequence[Input], shares: Array) -> Array:
    """Points of the unit cube, [run, input], as values."""
    return np.column_stack([each.quantile(column) for each, column in zip(inputs, shares.T, strict=True)])


def ranged(spec: ModelSpec, name: str, ends: object) -> Input:
    """From (low, high) or (low, high, "log"). The ends are read as the model would, so may have units or be dates."""
    parts: list[Any] = plain(ends) if isinstance(ends, tuple | list | np.ndarray) else []
    log = parts[2:] == ["log"]
    if len(parts) != 2 + log:
        raise BroteError(_('give the range of "{name}" as (low, high), or (low, high, "log").', name=name))
    key, base = settable(spec, name), _value(spec, name)
    low, high = (_value(edited(spec, {name: end}, {}), name) for end in parts[:2])
    if not 0 < high - low < np.inf:
        raise BroteError(_('the range of "{name}" must go from a lower value to a higher one.', name=name))
    if log and low <= 0:
        raise BroteError(_('the range of "{name}" is logarithmic, so both its ends must be above 0.', name=name))
    written = " ".join(end for end in parts if isinstance(end, str) and DOTTED_THOUSANDS.fullmatch(end))
    doubts = tuple(dotted_thousands(written, people=key.endswith("(0)")))
    return Input(key.removesuffix("(0)"), base, low, high, log=log, warnings=doubts)


def uncertain_inputs(spec: ModelSpec, scenario: Scenario, vary: Mapping[str, object] | None) -> list[Input]:
    """Those of `vary`, where None asks for the usual range; else those of [uncertainty]; else all that can be."""
    needs_table = not vary or any(ends is None for ends in vary.values())
    table = {settable(spec, key): law for key, law in read_uncertainty(spec).items()} if needs_table else {}
    vary = vary or dict.fromkeys(table or _free_values(spec, scenario))
    if not vary:
        raise BroteError(_("the model has no parameter to vary. Name a value and its range, such as I=1:100."))
    check_count(len(vary), MAX_INPUTS)
    inputs = [_usual(spec, name, table) if ends is None else ranged(spec, name, ends) for name, ends in vary.items()]
    check_inputs(spec, inputs)
    return inputs


def check_count(count: int, limit: int) -> None:
    if count > limit:
        raise BroteError(
            _("{count} values would vary, and the limit is {limit}. Name fewer.", count=count, limit=limit)
        )


def check_inputs(spec: ModelSpec, inputs: Sequence[Input]) -> None:
    keys = {settable(spec, each.name) for each in inputs}
    if len(keys) < len(inputs):
        raise BroteError(_("the same parameter is varied twice. Give it once."))
    check_run_is_shared(spec, keys)


def overridden(spec: ModelSpec, scenario: Scenario, inputs: Sequence[Input]) -> Iterator[str]:
    """A sentence for each input to which the scenario gives a value of its own, whatever the input's."""
    for each in inputs:
        key = settable(spec, each.name)
        if key in scenario.assignments:
            values = constant_values(
                spec.source,
                {name: replace(q, bounds=Bounds.ANY) for name, q in scenario_quantities(spec, scenario, [key]).items()},
                {key: np.array([each.low, each.high])},
            )
            if key in values and np.ptp(values[key]) == 0:
                yield _(
                    'the scenario "{scenario}" sets "{name}" itself, so varying it changes nothing there. '
                    "Choose another scenario, or take it out of this one's set.",
                    scenario=scenario.name,
                    name=each.name,
                )


def loosened(spec: ModelSpec, inputs: Sequence[Input]) -> Iterator[str]:
    """A sentence for each input whose formula uses others, which it then no longer follows."""
    formulas = {key: quantity.formula for key, quantity in spec.quantities.items()}
    keys = {each.name: settable(spec, each.name) for each in inputs}
    moved = {name: followers(formulas, {key}) for name, key in keys.items()}
    for name, key in keys.items():
        if sources := [other for other in keys if other != name and key in moved[other]]:
            yield _(
                '"{name}" is varied on its own, so it no longer follows {names}.', name=name, names=listing(sources)
            )


def _value(spec: ModelSpec, name: str) -> float:
    values, key = constant_values(spec.source, spec.quantities), settable(spec, name)
    if key not in values or key in spec.definitions:
        raise BroteError(_('"{name}" is not a constant of the model. Vary the parameters that it uses.', name=name))
    return float(values[key])


def _usual(spec: ModelSpec, name: str, table: Mapping[str, Distribution]) -> Input:
    key, base = settable(spec, name), _value(spec, name)
    name = key.removesuffix("(0)")
    if distribution := table.get(key):
        low, high = distribution.law.ppf((0, 1) if distribution.law.dist.name == "uniform" else _TAILS).tolist()
        return Input(name, base, low, high, "uncertainty", distribution=distribution)
    if base == 0:
        raise BroteError(_('"{name}" is 0, so it has no usual range. Give it one, such as {name}=0:1.', name=name))
    low, high = sorted((base * (1 - DEFAULT_SPREAD), base * (1 + DEFAULT_SPREAD)))
    formulas = {each: quantity.formula for each, quantity in spec.quantities.items()}
    # A parameter that is a campaign's efficacy is a fraction too.
    copies = [each for each, formula in formulas.items() if formula.op == "name" and formula.value == key]
    if any(spec.quantities[each].bounds is Bounds.FRACTION for each in (key, *copies)):
        high = min(high, 1.0)
    return Input(name, base, low, high, "default")


def _free_values(spec: ModelSpec, scenario: Scenario) -> list[str]:
    """The parameters and the numbers of the scenario's interventions that are not 0, and follow nothing."""
    values = constant_values(spec.source, spec.quantities)
    formulas = {key: quantity.formula for key, quantity in spec.quantities.items()}
    acting = [each for each in spec.interventions if each.name in scenario.interventions]
    keys = [*spec.parameters, *(each.key(number) for each in acting for number in sorted(each.numbers))]
    return [
        key
        for key in keys
        if values.get(key, 0) and not names_in(formulas[key])
        if not spec.run.parameters_used & followers(formulas, {key})
    ]
