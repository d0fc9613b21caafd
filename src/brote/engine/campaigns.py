"""Vaccination as equations: the doses given at each pace, and the people that they move."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from brote.engine.draft import (
    INITIAL_LIVING,
    NEGLIGIBLE,
    NEXT_STEP,
    Draft,
    Limit,
    dose_total,
    enabled,
    given_so_far,
    in_window,
    ratio_or_zero,
    rounds_due,
)
from brote.engine.supply import doses_at_once, doses_to_everyone, open_ceiling, share_out
from brote.language import _
from brote.model.expression import LIVING, ONE, ZERO, Expr, apply, name, total, where
from brote.model.interventions import supply_order
from brote.model.spec import ModelSpec, Vaccination


def add_instant_doses(draft: Draft, spec: ModelSpec) -> None:
    """Pulses, and the part of a campaign that was given before t = 0, in file order."""
    for campaign in spec.campaigns:
        if campaign.has_ceiling:
            if campaign.key("coverage") in draft.varying:
                message = _('beside "doses", "coverage" is where a group is done, and cannot vary during a run.')
                raise spec.source.error(draft.varying[campaign.key("coverage")].path, message)
            open_ceiling(draft, campaign)
        if campaign.pace == "pulse":
            _add_pulses(draft, campaign)
        elif campaign.pace != "newborns":
            _add_head_start(draft, campaign)


def add_ongoing_doses(draft: Draft, spec: ModelSpec) -> None:
    """Call this once all the flows are in the draft: what a campaign can give depends on what refills its source."""
    births = {flow.name: flow.rate for flow in spec.flows}
    rationed = [each for each in spec.campaigns if each.pace == "steady" and not each.reaches_everyone]
    for campaign in spec.campaigns:
        draft.totals[dose_total(campaign.name)] = ZERO
        if campaign.birth_flow:
            doses = where(in_window(campaign), _number(campaign, "coverage") * births[campaign.birth_flow])
            _give(draft, campaign, doses, doses)
        elif campaign.pace != "pulse" and campaign not in rationed:
            planned = where(in_window(campaign), planned_doses(campaign))
            if campaign.is_supply:
                planned = doses_to_everyone(draft, campaign, planned_doses(campaign))
            _give(draft, campaign, *landing(campaign, planned))
    for source in supply_order(rationed):
        rivals = {each: planned_doses(each) for each in rationed if each.source == source}
        if any(each.is_supply for each in rivals):
            share_out(draft, source, rivals, lambda campaign, doses: _give(draft, campaign, doses, doses))
        else:
            _ration(draft, source, list(rivals))
    watch_ongoing_limits(draft, spec)


def watch_ongoing_limits(draft: Draft, spec: ModelSpec) -> None:
    for campaign in spec.campaigns:
        for limit in _limits(draft, campaign) if campaign.pace != "pulse" else ():
            _keep_within(draft, replace(limit, value=where(in_window(campaign), limit.value)))
    _limit_newborn_coverage(draft, spec.campaigns)


def _number(campaign: Vaccination, key: str) -> Expr:
    return name(campaign.key(key))


def _limits(draft: Draft, campaign: Vaccination) -> list[Limit]:
    return [draft.varying[key] for key in map(campaign.key, sorted(campaign.numbers)) if key in draft.varying]


def _keep_within(draft: Draft, limit: Limit) -> None:
    """The guards find the moment at which it is broken, even if that lasts for less than a step."""
    draft.limits.append(limit)
    draft.guards += limit.excesses


def planned_doses(campaign: Vaccination) -> Expr:
    """Doses per time unit, if there is anyone to give them to."""
    if campaign.has("doses"):
        return _number(campaign, "doses")
    pace = _number(campaign, "coverage") / _number(campaign, "duration")
    return pace * (INITIAL_LIVING if campaign.pace == "steady" else _reached(campaign))


def _reached(campaign: Vaccination) -> Expr:
    return LIVING if campaign.reaches_everyone else name(campaign.source)


def landing(campaign: Vaccination, planned: Expr) -> tuple[Expr, Expr]:
    """The doses that are given, and those of them that land in the source."""
    if not campaign.reaches_everyone:
        return planned, planned
    source = name(campaign.source)
    return where(source > 0, planned), planned * ratio_or_zero(source, LIVING)


def _give(draft: Draft, campaign: Vaccination, doses: Expr, landed: Expr) -> None:
    draft.totals[dose_total(campaign.name)] = doses
    if campaign.has_ceiling:
        draft.rates[given_so_far(campaign).value] = doses
    # An efficacy that varies may have no value outside the window.
    moved = _number(campaign, "efficacy") * landed
    draft.moved[campaign.name] = where(in_window(campaign), moved) if draft.varying else moved
    draft.move(campaign.source, campaign.target, draft.moved[campaign.name])


def _ration(draft: Draft, compartment: str, campaigns: Sequence[Vaccination]) -> None:
    """Steady campaigns on one source: in full while it has people, then sharing whoever enters it."""
    source, inflow = name(compartment), draft.rates[compartment]
    planned = [where(in_window(each), planned_doses(each)) for each in campaigns]
    demand = total(where(in_window(each), planned_doses(each) * _number(each, "efficacy")) for each in campaigns)
    if draft.adaptive:
        empty = draft.mode(f"empty:{compartment}")
        asked = total(in_window(each) for each in campaigns) > 0
        draft.assign({source: where(asked & (source < 0), 0, source)})
        draft.assign({empty: asked & (source <= 0) & (inflow <= demand)})
        # The hair below zero keeps rounding from emptying a source again just as it starts to refill.
        draft.guards.append(where(empty, inflow - demand, where(asked, -source - NEGLIGIBLE * 1e-3, -1)))
        share = where(empty, ratio_or_zero(apply("max", inflow, 0), demand), 1)
    else:
        # No stage may take more than the step began with, plus what enters meanwhile.
        stock = draft.mode(f"stock:{compartment}")
        draft.assign({stock: source / NEXT_STEP})
        available = apply("max", stock + inflow, 0)
        empty = available <= demand
        share = where(empty, ratio_or_zero(available, demand), 1)
    for campaign, doses in zip(campaigns, planned, strict=True):
        _give(draft, campaign, share * doses, share * doses)
    if draft.adaptive:
        draft.rates[compartment] = where(empty, apply("min", inflow, 0), draft.rates[compartment])


def _add_head_start(draft: Draft, campaign: Vaccination) -> None:
    done = draft.mode(f"begun:{campaign.name}")
    elapsed = apply("max", -_number(campaign, "start"), 0)
    if campaign.has("duration"):
        elapsed = apply("min", elapsed, _number(campaign, "duration"))
    due = enabled(campaign) & ~done & (elapsed > 0)
    planned = planned_doses(campaign) * elapsed
    doses, landed = landing(campaign, doses_at_once(campaign, due, planned) if campaign.is_supply else planned)
    source, protected = name(campaign.source), _number(campaign, "efficacy") * landed
    too_many = protected >= source
    doses = where(too_many, doses * ratio_or_zero(source, protected), doses)
    give_at_once(draft, campaign, due, doses, where(too_many, source, protected))
    draft.assign({done: ONE})


def _add_pulses(draft: Draft, campaign: Vaccination) -> None:
    given = draft.mode(f"pulses:{campaign.name}")
    due = rounds_due(campaign)
    # Several are due at once when they fell before t = 0, or within one fixed step.
    fresh = due - given
    coverage, source = _number(campaign, "coverage"), name(campaign.source)
    taken = coverage * _number(campaign, "efficacy")
    rounds = where((fresh > 1) & (taken > 0), (ONE - apply("^", ONE - taken, fresh)) / taken, fresh)
    doses = coverage * source * rounds
    if campaign.reaches_everyone:
        doses = where(source > 0, coverage * LIVING * where(taken < 1, fresh, 1))
    give_at_once(draft, campaign, fresh > 0, doses, apply("min", taken * rounds, 1) * source)
    draft.assign({given: due})


def give_at_once(draft: Draft, campaign: Vaccination, due: Expr, doses: Expr, protected: Expr) -> None:
    source, target, tally = name(campaign.source), name(campaign.target), name(dose_total(campaign.name))
    for limit in _limits(draft, campaign):
        used = draft.mode(f"used:{limit.label}")
        draft.assign({used: where(due, limit.value, used)})
        draft.limits.append(replace(limit, value=used))
    doses, protected = draft.counted(campaign, due, doses, protected)
    moved = where(due, protected)
    weights = {tally: ONE, **{name(key): weight for key, weight in draft.tallies.get(campaign.name, {}).items()}}
    tallies = {each: each + where(due, doses * weight) for each, weight in weights.items()}
    draft.assign({source: source - moved, target: target + moved, **tallies})


def _limit_newborn_coverage(draft: Draft, campaigns: Sequence[Vaccination]) -> None:
    for flow in dict.fromkeys(each.birth_flow for each in campaigns if each.birth_flow):
        rivals = [each for each in campaigns if each.birth_flow == flow]
        if len(rivals) > 1:
            coverage = total(where(in_window(each), _number(each, "coverage")) for each in rivals)
            label = " + ".join(each.key("coverage") for each in rivals)
            _keep_within(draft, Limit(label, ("interventions", rivals[-1].name, "coverage"), coverage, 1))
