"""A limited supply of doses that strata share, tier by tier.

A tier gets what the earlier ones cannot take. Within it, those who enter a source that has run empty are served first,
and the rest goes to the other strata in proportion to their populations.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from brote.engine.draft import INITIAL_LIVING, NEGLIGIBLE, NEXT_STEP, Draft, given_so_far, in_window, ratio_or_zero
from brote.model.expression import LIVING, ONE, ZERO, Expr, apply, name, total, where
from brote.model.groups import summed
from brote.model.spec import Vaccination

_LEAST, _UNLIMITED = 1e-300, 1e200


def open_ceiling(draft: Draft, campaign: Vaccination) -> None:
    """Count the doses in a state, which guards can read. Call this before any dose is given at once."""
    given = given_so_far(campaign)
    draft.factors.append(given.value)
    draft.rates[given.value] = ZERO
    draft.tallies.setdefault(campaign.name, {})[given.value] = ONE


def doses_at_once(campaign: Vaccination, due: Expr, doses: Expr) -> Expr:
    room = _room(campaign, name(campaign.source))
    if campaign.has_ceiling:
        room = apply("min", room, under_ceiling(campaign))
    return _filled(campaign, doses, where(due, room), ZERO)


def doses_to_everyone(draft: Draft, campaign: Vaccination, planned: Expr) -> Expr:
    """They fall on all the living, so a stratum is done only at its ceiling."""
    if draft.adaptive:
        return doses_flowing(campaign, planned, _eligible(draft, campaign), ZERO, ZERO)[0]
    return _filled(campaign, planned, _room_in_step(draft, campaign, ZERO), ZERO)


def share_out(
    draft: Draft, compartment: str, planned: Mapping[Vaccination, Expr], give: Callable[[Vaccination, Expr], None]
) -> None:
    """Steady campaigns on one source, with their doses per time unit. They serve those who enter it in file order."""
    source, inflow = name(compartment), draft.rates[compartment]
    empty = draft.mode(f"empty:{compartment}")
    if not draft.adaptive:
        stock = draft.mode(f"stock:{compartment}")
        draft.assign({stock: source / NEXT_STEP, empty: source <= NEGLIGIBLE})
        available = _positive(stock + inflow)
        for campaign, supply in planned.items():
            give(campaign, _filled(campaign, supply, _room_in_step(draft, campaign, available), empty))
            available = _positive(available - draft.moved[campaign.name])
        return
    unserved, asked = _positive(inflow), ZERO
    for campaign, supply in planned.items():
        eligible, efficacy = _eligible(draft, campaign), name(campaign.key("efficacy"))
        doses, served = doses_flowing(campaign, supply, eligible, empty, ratio_or_zero(unserved, efficacy))
        give(campaign, doses)
        unserved, asked = where(eligible & (efficacy > 0), unserved * (ONE - served), unserved), asked + eligible
    draft.assign({source: where((asked > 0) & (source < 0), 0, source)})
    draft.assign({empty: (asked > 0) & (source <= 0)})
    # A stratum that starts to refill takes doses from later tiers, and a later campaign may have relied on those.
    for _campaign in planned:
        draft.assign({empty: empty & (unserved <= 0)})
    # The hair below zero keeps rounding from emptying a source again just as it starts to refill.
    draft.guards.append(where(empty, unserved - _LEAST, where(asked > 0, -source - NEGLIGIBLE * 1e-3, -1)))
    draft.rates[compartment] = where(empty, apply("min", inflow, 0), draft.rates[compartment])


def _positive(value: Expr) -> Expr:
    return apply("max", value, 0)


def under_ceiling(campaign: Vaccination) -> Expr:
    return _positive(_ceiling(campaign) - given_so_far(campaign))


def _ceiling(campaign: Vaccination) -> Expr:
    return name(campaign.key("coverage")) * INITIAL_LIVING


def _weight(campaign: Vaccination) -> Expr:
    # A group that starts with nobody may be given people later.
    return LIVING if campaign.reaches_everyone else INITIAL_LIVING + NEGLIGIBLE


def _room(campaign: Vaccination, people: Expr) -> Expr:
    """The doses that would move this many people."""
    if campaign.reaches_everyone:
        return where(LIVING > 0, _UNLIMITED)
    efficacy = name(campaign.key("efficacy"))
    return where(efficacy > 0, people / efficacy, where(people > 0, _UNLIMITED))


def _room_in_step(draft: Draft, campaign: Vaccination, available: Expr) -> Expr:
    room = _room(campaign, available)
    if campaign.has_ceiling:
        allowed = draft.mode(f"allowed:{campaign.name}")
        draft.assign({allowed: under_ceiling(campaign) / NEXT_STEP})
        room = apply("min", room, allowed)
    return where(in_window(campaign), room)


def _eligible(draft: Draft, campaign: Vaccination) -> Expr:
    if not campaign.has_ceiling:
        return in_window(campaign)
    full, given = draft.mode(f"full:{campaign.name}"), given_so_far(campaign)
    # The strata of a tier fill at one moment, but for rounding.
    draft.assign({full: given >= _ceiling(campaign) * (1 - 1e-11)})
    draft.guards.append(where(in_window(campaign) & ~full, given - _ceiling(campaign), -1))
    return in_window(campaign) & ~full


def _by_tier(campaign: Vaccination, amount: Expr) -> list[Expr]:
    parts = [where(tier, amount) for tier in campaign.priority] or [amount]
    return [summed(part, campaign.shared_along) for part in parts]


def _in_own_tier(campaign: Vaccination, values: Sequence[Expr]) -> Expr:
    return total(map(where, campaign.priority, values)) if campaign.priority else values[0]


def doses_flowing(campaign: Vaccination, supply: Expr, eligible: Expr, empty: Expr, need: Expr) -> tuple[Expr, Expr]:
    """Doses per time unit, and the share that is met of the `need` of the strata that are `empty`."""
    weight = where(eligible & ~empty, _weight(campaign))
    shares, levels = [], []
    for wanted, waiting in zip(
        _by_tier(campaign, where(eligible & empty, need)), _by_tier(campaign, weight), strict=True
    ):
        rest = _positive(supply - wanted)
        shares.append(where(wanted > supply, supply / wanted, 1))
        levels.append(ratio_or_zero(rest, waiting))
        supply = where(waiting > 0, 0, rest)
    served = _in_own_tier(campaign, shares)
    return where(eligible, where(empty, need * served, weight * _in_own_tier(campaign, levels))), served


def _filled(campaign: Vaccination, supply: Expr, room: Expr, first: Expr) -> Expr:
    """The doses of a whole step. None of the supply is left while any stratum has `room`, and none gets more."""

    def in_tier(amount: Expr) -> Expr:
        return _in_own_tier(campaign, _by_tier(campaign, amount))

    def by_room(amount: Expr, left: Expr) -> Expr:
        return amount * where(in_tier(amount) > left, left / in_tier(amount), 1)

    offers = [supply]
    for taken in _by_tier(campaign, room)[:-1]:
        offers.append(_positive(offers[-1] - taken))
    offered, urgent, others = _in_own_tier(campaign, offers), where(first, room), where(first, 0, room)
    left, weight = _positive(offered - in_tier(urgent)), where(others > 0, _weight(campaign))
    fair = apply("min", others, weight * ratio_or_zero(left, in_tier(weight)))
    return where(room > 0, by_room(urgent, offered) + fair + by_room(others - fair, _positive(left - in_tier(fair))))
