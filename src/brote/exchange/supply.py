"""Doses that strata share, as SBML rules and events, with the meaning that `engine.supply` gives them.

Products with flags and bounded divisors stand for conditions, which libRoadRunner cannot compile when they nest.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from brote.exchange.network import Jump, Network, Reaction, Symbol
from brote.exchange.strata import Claim
from brote.exchange.timetable import declare, in_window, own
from brote.model.expression import ONE, ZERO, Expr, apply, name, total

_LEAST = 1e-100


def give_to_everyone(network: Network, claims: Sequence[Claim]) -> None:
    """One campaign whose doses fall on all the living."""
    doses, _served = _shared(network, claims, {each: each.living for each in claims}, dict.fromkeys(claims, ZERO))
    for each in claims:
        source = name(each.part.source)
        _give(network, each, doses[each] * (source > 0), _ratio(doses[each] * source, each.living))


def share_out(network: Network, claims: Sequence[Claim], trace: Expr) -> None:
    """The steady campaigns on one compartment. `trace` is more than rounding leaves in an empty one."""
    sources = dict.fromkeys(each.part.source for each in claims)
    empty = {key: declare(network, f"{key}.empty", Symbol(ZERO)) for key in sources}
    unserved = {key: _rule(network, f"{key}.inflow", apply("max", network.net_rate(key), 0)) for key in sources}
    asked = dict.fromkeys(sources, ZERO)
    for whole in dict.fromkeys(each.whole for each in claims):
        parts = [each for each in claims if each.whole is whole]
        weights = {each: (ONE - empty[each.part.source]) * (each.initial_living + trace) for each in parts}
        works = {each: own(each.part, "efficacy") > 0 for each in parts}
        needs = {each: works[each] * empty[each.part.source] * unserved[each.part.source] for each in parts}
        needs = {each: _ratio(need, own(each.part, "efficacy")) for each, need in needs.items()}
        doses, served = _shared(network, parts, weights, needs)
        for each in parts:
            source, eligible = each.part.source, _eligible(network, each)
            _give(network, each, doses[each], doses[each])
            left = unserved[source] * (ONE - eligible * works[each] * served[each])
            unserved[source], asked[source] = _rule(network, each.part.key("unserved"), left), asked[source] + eligible
    for key in sources:
        empties = (empty[key] < 1) & (asked[key] > 0) & (name(key) < -trace)
        refills = (empty[key] > 0) & ((unserved[key] > 0) | (asked[key] < 1) | (name(key) > trace * 1e4))
        network.jumps[f"{key}.empties"] = Jump(empties, {empty[key].value: ONE, key: ZERO})
        network.jumps[f"{key}.refills"] = Jump(refills, {empty[key].value: ZERO})


def _rule(network: Network, key: str, formula: Expr) -> Expr:
    return declare(network, key, Symbol(rule=formula))


def _ratio(above: Expr, below: Expr) -> Expr:
    return above / apply("max", below, _LEAST)


def _eligible(network: Network, claim: Claim) -> Expr:
    part, active = claim.part, in_window(network, claim.part)
    if not part.has("ceiling"):
        return active
    if part.key("full") not in network.symbols:
        declare(network, part.key("full"), Symbol(ZERO))
        reached = own(part, "given") >= own(part, "ceiling") * claim.initial_living
        network.jumps[part.key("fills")] = Jump(reached, {part.key("full"): ONE})
    return active * (ONE - own(part, "full"))


def _shared(
    network: Network, claims: Sequence[Claim], weights: Mapping[Claim, Expr], needs: Mapping[Claim, Expr]
) -> tuple[dict[Claim, Expr], dict[Claim, Expr]]:
    """Doses per time unit, and the share of each need that is met. In a tier needs come first, then weights."""
    doses, served = {}, {}
    for pool in dict.fromkeys(each.pool for each in claims):
        members = [each for each in claims if each.pool == pool]
        supply = own(members[0].part, "doses")
        for rank in sorted({each.tier for each in members}):
            tier, key = {each: _eligible(network, each) for each in members if each.tier == rank}, f"{pool}.{rank + 1}"
            wanted = _rule(network, f"{key}.wanted", total(tier[each] * needs[each] for each in tier))
            waiting = _rule(network, f"{key}.waiting", total(tier[each] * weights[each] for each in tier))
            met = _rule(network, f"{key}.met", apply("min", _ratio(supply, wanted), 1))
            rest = _rule(network, f"{key}.rest", apply("max", supply - wanted, 0))
            for each, eligible in tier.items():
                given = eligible * (needs[each] * met + _ratio(weights[each] * rest, waiting))
                doses[each], served[each] = _rule(network, each.part.key("pace"), given), met
            supply = rest * (waiting <= 0)
    return doses, served


def _give(network: Network, claim: Claim, doses: Expr, landed: Expr) -> None:
    part = claim.part
    if part.has("ceiling"):
        declare(network, part.key("given"), Symbol(ZERO, slope=doses))
    rate = own(part, "efficacy") * landed
    network.reactions[part.key("protects")] = Reaction({part.source: ONE}, {part.target: ONE}, rate, label=part.name)
