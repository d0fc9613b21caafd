"""Vaccination as SBML reactions and events, with the meaning that the engine gives it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from brote.exchange.network import Jump, Network, Reaction, Symbol
from brote.exchange.strata import Claim
from brote.exchange.supply import give_to_everyone, share_out
from brote.exchange.timetable import declare, in_window, own, rounds
from brote.model.entries import split_entry
from brote.model.expression import LIVING, ONE, TIME, ZERO, Expr, apply, name, total, where
from brote.model.interventions import supply_order
from brote.model.spec import Vaccination

INITIAL_LIVING = name("#N.initial")
# In shares of the population: more than rounding leaves in an empty compartment.
_TRACE = 1e-9


def add_instant_doses(network: Network, campaign: Vaccination, *, began_before: bool) -> None:
    source, efficacy = name(campaign.source), own(campaign, "efficacy")
    if campaign.pace == "pulse":
        trigger, due, tally = rounds(network, campaign)
        taken = own(campaign, "coverage") * efficacy
        protected = (ONE - apply("^", ONE - taken, due) if began_before else taken) * source
    elif began_before and campaign.pace != "newborns":
        trigger, tally, elapsed = TIME >= 0, {}, apply("max", -own(campaign, "start"), 0)
        if campaign.has("duration"):
            elapsed = apply("min", elapsed, own(campaign, "duration"))
        protected = apply("min", efficacy * _landing(campaign) * elapsed, source)
    else:
        return
    moved = {campaign.source: source - protected, campaign.target: name(campaign.target) + protected}
    network.jumps[campaign.key("at_once")] = Jump(trigger, moved | tally)


def add_ongoing_doses(network: Network, campaigns: Sequence[Vaccination], claims: Sequence[Claim]) -> None:
    """Call this once the flows are in the network: what a campaign can give depends on what refills its source."""
    claimed = {each.part.name for each in claims}
    campaigns = [each for each in campaigns if each.name not in claimed]
    rationed = [each for each in campaigns if each.pace == "steady" and not each.reaches_everyone]
    for campaign in campaigns:
        if campaign.birth_flow:
            _give(network, campaign, own(campaign, "coverage") * network.reactions[campaign.birth_flow].rate)
        elif campaign.pace != "pulse" and campaign not in rationed:
            _give(network, campaign, _landing(campaign))
    for whole in dict.fromkeys(each.whole for each in claims if each.whole.reaches_everyone):
        give_to_everyone(network, [each for each in claims if each.whole is whole])
    shared = [each for each in claims if not each.whole.reaches_everyone]
    # All the strata of a compartment are served together, so they are ordered as one.
    by_whole = [replace(each, source=_whole(each.source), target=_whole(each.target)) for each in rationed]
    for compartment in supply_order([*by_whole, *(each.whole for each in shared)]):
        if rivals := [each for each in shared if each.whole.source == compartment]:
            share_out(network, rivals, INITIAL_LIVING * _TRACE * 1e-4)
        for source in dict.fromkeys(each.source for each in rationed if _whole(each.source) == compartment):
            _ration(network, source, [each for each in rationed if each.source == source])


def _whole(compartment: str) -> str:
    return split_entry(compartment)[0]


def _landing(campaign: Vaccination) -> Expr:
    """The doses per time unit that land in the source, if it has people."""
    source = name(campaign.source)
    if campaign.pace == "proportional":
        return own(campaign, "coverage") / own(campaign, "duration") * source
    planned = own(campaign, "doses")
    if not campaign.has("doses"):
        planned = own(campaign, "coverage") / own(campaign, "duration") * INITIAL_LIVING
    return planned * where(LIVING > 0, source / LIVING) if campaign.reaches_everyone else planned


def _protected(network: Network, campaign: Vaccination, landed: Expr) -> Expr:
    active, protected = in_window(network, campaign), own(campaign, "efficacy") * landed
    # A number that varies may have no value outside the window. Otherwise a product does, and is safer:
    # libRoadRunner cannot compile some rules that are used within nested conditions.
    varies = any(network.symbols[campaign.key(key)].rule for key in campaign.numbers)
    return where(active > 0, protected) if varies else active * protected


def _give(network: Network, campaign: Vaccination, landed: Expr, share: Expr = ONE) -> None:
    rate = share * _protected(network, campaign, landed)
    key = campaign.key("protects") if campaign.name in network.reactions else campaign.name
    network.reactions[key] = Reaction({campaign.source: ONE}, {campaign.target: ONE}, rate, label=campaign.name)


def _ration(network: Network, compartment: str, campaigns: Sequence[Vaccination]) -> None:
    """Steady campaigns on one source: in full while it has people, then sharing whoever enters it."""
    source, wanted = name(compartment), total(_protected(network, each, _landing(each)) for each in campaigns)
    inflow = declare(network, f"{compartment}.inflow", Symbol(rule=network.net_rate(compartment)))
    demand = declare(network, f"{compartment}.demand", Symbol(rule=wanted))
    empty = declare(network, f"{compartment}.empty", Symbol(ZERO))
    short = (demand > 0) & (inflow <= demand)
    empties = (empty < 1) & (source <= 0) & short
    network.jumps[f"{compartment}.empties"] = Jump(empties, {empty.value: ONE, compartment: ZERO})
    refills = (empty > 0) & (~short | (source > INITIAL_LIVING * _TRACE + _TRACE**2))
    network.jumps[f"{compartment}.refills"] = Jump(refills, {empty.value: ZERO})
    share = ONE - empty + empty * apply("max", inflow, 0) / apply("max", demand, _TRACE**4)
    supplied = declare(network, f"{compartment}.supplied", Symbol(rule=share))
    for campaign in campaigns:
        _give(network, campaign, _landing(campaign), supplied)
