"""Discounted totals of flows, doses and person-time, integrated with the state."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from brote.engine.changes import in_force
from brote.engine.draft import NEXT_STEP, Draft, dose_total, flow_total, in_window
from brote.model.evaluation import Array
from brote.model.expression import ONE, TIME, Expr, apply, fixed, name, where
from brote.model.spec import ModelSpec, RunSettings, initial_name


@dataclass(frozen=True)
class Account:
    """The total of a flow, of a campaign's doses, or of the time in a compartment or under an intervention."""

    kind: Literal["flow", "doses", "time"]
    name: str
    rate: str  # which rate of discount

    @property
    def total(self) -> str:
        return f"#discounted:{self.rate}:{self.kind}:{self.name}"


def discount_constants(rates: Mapping[str, Array]) -> dict[str, Array]:
    """What a system with accounts needs, from continuous rates per time unit."""
    starts = {initial_name(f"#discount:{key}"): np.asarray(1.0) for key in rates}
    return {**starts, **{_rate(key).value: value for key, value in rates.items()}}


def open_accounts(draft: Draft, accounts: Sequence[Account]) -> None:
    """Call this before any dose is given at once."""
    for account in accounts:
        if account.kind == "doses":
            draft.tallies.setdefault(account.name, {})[account.total] = _factor(account.rate)


def add_accounts(draft: Draft, spec: ModelSpec, accounts: Sequence[Account]) -> None:
    """Call this once all the flows and doses are in the draft."""
    weights = {key: _weight(draft, spec.run, key) for key in dict.fromkeys(each.rate for each in accounts)}
    periods = {each.name: in_window(each) for each in spec.campaigns}
    periods |= {each.name: in_force(each) for each in spec.changes}
    for account in accounts:
        if account.kind != "time":
            amount = draft.totals[(flow_total if account.kind == "flow" else dose_total)(account.name)]
        elif account.name in (*spec.compartments, *spec.definitions):
            amount = name(account.name)
        else:
            amount = periods[account.name]
        draft.totals[account.total] = amount * weights[account.rate]


def _rate(key: str) -> Expr:
    return fixed(f"#rate:{key}")


def _factor(key: str) -> Expr:
    return apply("exp", -_rate(key) * TIME)


def _weight(draft: Draft, settings: RunSettings, key: str) -> Expr:
    if draft.adaptive:
        # As a state, it costs no call to exp, and the rates do not come to depend on time.
        factor = name(f"#discount:{key}")
        draft.factors.append(factor.value)
        draft.rates[factor.value] = -_rate(key) * factor
        return factor
    if settings.method == "rk4" or (settings.method == "taylor" and settings.order > 2):
        return _factor(key)
    # A method of low order would integrate the factor badly, so it gets the exact mean over each step.
    x = _rate(key) * NEXT_STEP
    mean = where(x < 1e-4, ONE - x * 0.5 + x * x / 6, (ONE - apply("exp", -x)) / x)
    held = draft.mode(f"discount:{key}")
    draft.assign({held: _factor(key) * mean})
    return held
