"""What builds up between events: discounted totals, and the time that triggered changes are in force."""

from __future__ import annotations

from collections.abc import Sequence

from brote.engine.changes import in_force
from brote.engine.discounting import Account, counted_by, discount_factor, mean_discount
from brote.engine.stochastic.channels import LAST, ChanceDraft
from brote.model.expression import ONE, TIME, ZERO, Expr, name, where
from brote.model.groups import summed
from brote.model.spec import ModelSpec


def times_begun(change: str) -> str:
    return f"#times_begun:{change}"


def time_in_force(change: str) -> str:
    return f"#time_in_force:{change}"


def accrue(draft: ChanceDraft, spec: ModelSpec, accounts: Sequence[Account], *, stepwise: bool) -> None:
    """Add what has happened since the modes last settled. Call this before anything is given or set."""
    for account in accounts:
        draft.totals[account.total] = ZERO
        noted = draft.mode(f"noted:{account.total}")
        mean = discount_factor(account.rate, LAST) * mean_discount(account.rate, TIME - LAST)
        if account.kind == "time":
            gain = noted * (TIME - LAST) * mean
        else:
            gain = (counted_by(account, spec) - noted) * (mean if stepwise else discount_factor(account.rate))
        draft.assign({name(account.total): name(account.total) + gain})
        draft.listening.append(ONE)


def note_amounts(draft: ChanceDraft, spec: ModelSpec, accounts: Sequence[Account]) -> list[Expr]:
    """Call this last. Returns the amounts that are taken to hold until the modes settle again."""
    amounts = {name(f"#noted:{each.total}"): counted_by(each, spec) for each in accounts}
    draft.assign(amounts)
    for change in spec.changes:
        if change.when is not None:
            count, time = (draft.mode(label(change.name).removeprefix("#")) for label in (times_begun, time_in_force))
            was, now = draft.mode(f"was:{change.name}"), summed(in_force(change), spec.axes) > 0
            draft.assign({count: count + (now & ~was), time: time + where(was, TIME - LAST), was: now})
    return list(amounts.values())
