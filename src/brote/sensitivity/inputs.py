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
from brote.model.editing import edited, plain, settable, whole_name
from brote.model.evaluation import Array
from brote.model.expression import ONE, names_in
from brote.model.expression import name as named
from brote.model.formulas import followers
from brote.model.labels import written_stratum
from brote.model.reader import check_run_is_shared
from brote.model.slips import DOTTED_THOUSANDS, dotted_thousands
from brote.model.spec import Bounds, ModelSpec, Quantity, Scenario, Scope
from brote.model.uncertainty import read_uncertainty
from brote.model.values import value_of

DEFAULT_SPREAD = 0.2
MAX_INPUTS = 100
_FACTOR = " (\u00d7)"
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
    doubts = tuple(dotted_thousands(written, people="(0)" in key))
    return Input(_shown(key), base, low, high, log=log, warnings=doubts)


def uncertain_inputs(
    spec: ModelSpec, scenario: Scenario, vary: Mapping[str, object] | None
) -> tuple[ModelSpec, list[Input]]:
    """Those of `vary`, where None asks for the usual range; else those of [uncertainty]; else all that can be.

    A value by group that has no range is varied by a factor, which the model that is returned has.
    """
    needs_table = not vary or any(ends is None for ends in vary.values())
    table = {settable(spec, key): law for key, law in read_uncertainty(spec).items()} if needs_table else {}
    vary = vary or dict.fromkeys(table or _free_values(spec, scenario))
    if not vary:
        raise BroteError(_("the model has no parameter to vary. Name a value and its range, such as I=1:100."))
    check_count(len(vary), MAX_INPUTS)
    inputs, scaled = [], spec
    for written, ends in vary.items():
        if ends is not None:
            inputs.append(ranged(spec, written, ends))
        elif (key := settable(spec, written)) in table or not _is_by_group(spec, key):
            inputs.append(_usual(spec, written, table))
        else:
            inputs.append(_factor(spec, key))
            scaled = _with_factor(scaled, key, inputs[-1].name)
    check_inputs(scaled, inputs)
    return scaled, inputs


def _is_by_group(spec: ModelSpec, key: str) -> bool:
    values = constant_values(spec.source, spec.quantities)
    return key in spec.quantities and key not in spec.definitions and isinstance(value_of(spec, values, key), Mapping)


def _factor(spec: ModelSpec, key: str) -> Input:
    high = 1 + DEFAULT_SPREAD
    if _is_fraction(spec, key):
        high = min(high, 1 / (float(constant_values(spec.source, spec.quantities)[key].max()) or 1e-300))
    return Input(_shown(key) + _FACTOR, 1.0, 1 - DEFAULT_SPREAD, high, "default")


def _with_factor(spec: ModelSpec, key: str, factor: str) -> ModelSpec:
    own = spec.quantities[key]
    quantities = {
        key: replace(own, formula=named(factor) * own.formula),
        factor: Quantity(ONE, own.path, Scope.CONSTANT),
    }
    return replace(spec, quantities={**spec.quantities, **quantities})


def _is_fraction(spec: ModelSpec, key: str) -> bool:
    """A parameter that is a campaign's efficacy is a fraction too."""
    copies = [each for each in spec.quantities.values() if each.formula is named(key)]
    return any(each.bounds is Bounds.FRACTION for each in (spec.quantities[key], *copies))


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
        if whole_name(spec, key) in scenario.assignments:
            values = constant_values(
                spec.source,
                {name: replace(q, bounds=Bounds.ANY) for name, q in scenario_quantities(spec, scenario, [key]).items()},
                {key: np.array([each.low, each.high])},
            )
            if (found := values.get(whole_name(spec, key))) is not None and not np.ptp(np.atleast_1d(found), -1).any():
                yield _(
                    'the scenario "{scenario}" sets "{name}" itself, so varying it changes nothing there. '
                    "Choose another scenario, or take it out of this one's set.",
                    scenario=scenario.name,
                    name=each.name,
                )


def loosened(spec: ModelSpec, inputs: Sequence[Input]) -> Iterator[str]:
    """A sentence for each input whose formula uses others, which it then no longer follows."""
    formulas = {key: quantity.formula for key, quantity in spec.quantities.items()}
    keys = {each.name: whole_name(spec, each.name) for each in inputs}
    moved = {name: followers(formulas, {key}) for name, key in keys.items()}
    for name, key in keys.items():
        if name.endswith(_FACTOR):
            continue
        if sources := [other for other in keys if keys[other] != key and key in moved[other]]:
            yield _(
                '"{name}" is varied on its own, so it no longer follows {names}.', name=name, names=listing(sources)
            )


def _value(spec: ModelSpec, name: str) -> float:
    key = settable(spec, name)
    value = value_of(spec, constant_values(spec.source, spec.quantities), key)
    if value is None or whole_name(spec, name) in spec.definitions:
        raise BroteError(_('"{name}" is not a constant of the model. Vary the parameters that it uses.', name=name))
    if isinstance(value, Mapping):
        raise BroteError(
            _(
                '"{name}" differs by group, so it has no one range. Name an entry, such as {example}.',
                name=name,
                example=entry_example(spec, whole_name(spec, name)),
            )
        )
    return float(value)


def entry_example(spec: ModelSpec, key: str) -> str:
    shape = spec.quantities[key].shape
    labels = written_stratum({axis: axis.size - 1 for axis in shape.axes or spec.axes}, spec.axes)
    return f"{key.removesuffix('(0)')}[{labels}{f', {shape.matrix.labels[0]}' if shape.matrix else ''}]"


def _shown(key: str) -> str:
    """As users write it: I for I(0), and I[old] for I(0)[old]."""
    whole, bracket, labels = key.partition("[")
    return whole.removesuffix("(0)") + bracket + labels


def _usual(spec: ModelSpec, name: str, table: Mapping[str, Distribution]) -> Input:
    key, base = settable(spec, name), _value(spec, name)
    name = _shown(key)
    if distribution := table.get(key):
        low, high = distribution.law.ppf((0, 1) if distribution.law.dist.name == "uniform" else _TAILS).tolist()
        return Input(name, base, low, high, "uncertainty", distribution=distribution)
    if base == 0:
        raise BroteError(_('"{name}" is 0, so it has no usual range. Give it one, such as {name}=0:1.', name=name))
    low, high = sorted((base * (1 - DEFAULT_SPREAD), base * (1 + DEFAULT_SPREAD)))
    if _is_fraction(spec, whole_name(spec, key)):
        high = min(high, 1.0)
    return Input(name, base, low, high, "default")


def _free_values(spec: ModelSpec, scenario: Scenario) -> list[str]:
    """The parameters and the numbers of the scenario's interventions that are not 0, and follow nothing."""
    values = constant_values(spec.source, spec.quantities)
    formulas = {key: quantity.formula for key, quantity in spec.quantities.items()}
    acting = [each for each in spec.interventions if each.name in scenario.interventions]
    matrices = [key for key in spec.matrices if spec.quantities[key].path[0] == "parameters"]
    keys = [*spec.parameters, *matrices, *(each.key(number) for each in acting for number in sorted(each.numbers))]
    return [
        key
        for key in keys
        if np.any(values.get(key, key in matrices)) and not names_in(formulas[key])
        if not spec.run.parameters_used & followers(formulas, {key})
    ]
