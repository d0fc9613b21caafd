"""A reaction as the flows of a model file: one wherever it can be, and a plain one wherever it is that."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from brote.exchange.network import Reaction
from brote.model.evaluation import evaluate
from brote.model.expression import ZERO, Expr, names_in, number
from brote.model.stoichiometry import MAX_COUNT


@dataclass(frozen=True)
class Arrow:
    """`suffix` tells the flows of one reaction apart."""

    suffix: str
    ends: str
    rate: Expr


def net_changes(reaction: Reaction) -> dict[str, Expr]:
    """What one firing adds to each species: S + I -> 2 I takes one from S and adds one to I."""
    changes = {}
    for key in {**reaction.reactants, **reaction.products}:
        change = reaction.products.get(key, ZERO) - reaction.reactants.get(key, ZERO)
        changes[key] = change if names_in(change) else number(float(evaluate(change, {})))
    return {key: change for key, change in changes.items() if change is not ZERO}


def is_whole(changes: Mapping[str, Expr]) -> bool:
    return all(
        each.op == "number" and each.value.is_integer() and abs(each.value) <= MAX_COUNT for each in changes.values()
    )


def arrows(reaction: Reaction, consumed: Collection[str]) -> list[Arrow]:
    """`consumed` are the species that some reaction takes from."""
    changes = net_changes(reaction)
    if not is_whole(changes):
        return [_share(key, change, reaction.rate) for key, change in changes.items()]
    takes = {key: -int(each.value) for key, each in changes.items() if each.value < 0}
    gives = {key: int(each.value) for key, each in changes.items() if each.value > 0}
    # The first product is taken to be the person, so a mere tally of cases must not come first.
    gives = dict(sorted(gives.items(), key=lambda each: each[0] not in consumed))
    ways = _both_ways(reaction.rate) if reaction.is_reversible else None
    # A difference is two reactions only if the way back, and it alone, depends on the products.
    if ways and gives.keys() & names_in(ways[1]) and not gives.keys() & names_in(ways[0]):
        return [Arrow("", _ends(takes, gives), ways[0]), Arrow("reverse", _ends(gives, takes), ways[1])]
    return [Arrow("", _ends(takes, gives), reaction.rate)] if changes else []


def _share(key: str, change: Expr, rate: Expr) -> Arrow:
    if change.op == "neg" or (change.op == "number" and change.value < 0):
        return Arrow(key, f"{key} ->", (change.args[0] if change.args else number(-change.value)) * rate)
    return Arrow(key, f"-> {key}", change * rate)


def _ends(takes: Mapping[str, int], gives: Mapping[str, int]) -> str:
    sides = (" + ".join(key if n == 1 else f"{n} {key}" for key, n in side.items()) for side in (takes, gives))
    return " -> ".join(sides).strip()


def _both_ways(rate: Expr) -> tuple[Expr, Expr] | None:
    """The two terms of kf * A - kr * B, which may be multiplied by a size."""
    if rate.op == "-":
        return rate.args[0], rate.args[1]
    for factor, difference in (rate.args, rate.args[::-1]) if rate.op == "*" else ():
        if difference.op == "-" and not factor.args:
            return factor * difference.args[0], factor * difference.args[1]
    return None
