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
            draft.tallies.setdefault(account.name, {})[account.total] = discount_factor(account.rate)


def add_accounts(draft: Draft, spec: ModelSpec, accounts: Sequence[Account]) -> None:
    """Call this once all the flows and doses are in the draft."""
    weights = {key: _weight(draft, spec.run, key) for key in dict.fromkeys(each.rate for each in accounts)}
    for account in accounts:
        amount = counted_by(account, spec)
        draft.totals[account.total] = (amount if account.kind == "time" else draft.totals[amount.value]) * weights[
            account.rate
        ]


def counted_by(account: Account, spec: ModelSpec) -> Expr:
    """The total that it discounts, or else what it integrates over time."""
    if account.kind != "time":
        return name((flow_total if account.kind == "flow" else dose_total)(account.name))
    periods = {each.name: in_window(each) for each in spec.campaigns}
    periods |= {each.name: in_force(each) for each in spec.changes}
    return name(account.name) if account.name in (*spec.compartments, *spec.definitions) else periods[account.name]


def mean_discount(key: str, span: Expr) -> Expr:
    """Over a span of time, as a share of the factor at its start."""
    x = _rate(key) * span
    return where(x < 1e-4, ONE - x * 0.5 + x * x / 6, (ONE - apply("exp", -x)) / x)


def _rate(key: str) -> Expr:
    return fixed(f"#rate:{key}")


def discount_factor(key: str, time: Expr = TIME) -> Expr:
    return apply("exp", -_rate(key) * time)


def _weight(draft: Draft, settings: RunSettings, key: str) -> Expr:
    if draft.adaptive:
        # As a state, it costs no call to exp, and the rates do not come to depend on time.
        factor = name(f"#discount:{key}")
        draft.factors.append(factor.value)
        draft.rates[factor.value] = -_rate(key) * factor
        return factor
    if settings.method == "rk4" or (settings.method == "taylor" and settings.order > 2):
        return discount_factor(key)
    # A method of low order would integrate the factor badly, so it gets the exact mean over each step.
    held = draft.mode(f"discount:{key}")
    draft.assign({held: discount_factor(key) * mean_discount(key, NEXT_STEP)})
    return held
