"""Differential equations read as flows, so that a model written with [derivatives] can be analysed like any other."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, reduce

from brote.model.expression import ONE, Expr, fold, name, names_in, substitute, total
from brote.model.formulas import inlined
from brote.model.spec import Flow, ModelSpec

_MOST_TERMS = 64
_SPENT = name("#spent")  # a loss that a gain has taken whole


@dataclass(frozen=True)
class Term:
    sign: int
    above: tuple[Expr, ...]
    below: tuple[Expr, ...] = ()

    @property
    def size(self) -> Expr:
        above, below = (reduce(Expr.__mul__, factors, ONE) for factors in (self.above, self.below))
        return above if below is ONE else above / below

    def shape(self, wanted: Collection[str] | None = None) -> frozenset[object]:
        """The factors in no order; only those that use a wanted name, if any are given."""
        factors = [(factor, side) for side, each in enumerate((self.above, self.below)) for factor in each]
        kept = (each for each in factors if wanted is None or any(key in wanted for key in names_in(each[0])))
        return frozenset(Counter(kept).items())


def terms(expression: Expr, compartments: Collection[str]) -> list[Term]:
    """The signed products that add up to an expression. A difference of constants, such as 1 - p, stays one factor."""

    def visit(node: Expr, args: Sequence[list[Term]]) -> list[Term]:
        if node.op == "neg":
            return _negated(args[0])
        if node.op == "number" and node.value < 0:
            return [Term(-1, (Expr("number", value=-node.value),))]
        varies = node.op == "-" and any(key in compartments for key in names_in(node))
        if node.op in ("+", "-") and (node is expression or varies or (node.op == "+" and compartments)):
            return args[0] + (args[1] if node.op == "+" else _negated(args[1]))
        if node.op == "*" and len(args[0]) * len(args[1]) <= _MOST_TERMS:
            return [Term(a.sign * b.sign, a.above + b.above, a.below + b.below) for a in args[0] for b in args[1]]
        if node.op == "/":
            return [replace(term, below=(*term.below, node.args[1])) for term in args[0]]
        return [Term(1, () if node is ONE else (node,))]

    return fold(expression, visit)


def _negated(found: list[Term]) -> list[Term]:
    return [replace(term, sign=-term.sign) for term in found]


@lru_cache(maxsize=16)
def as_flows(spec: ModelSpec) -> ModelSpec:
    """The same equations with no derivatives: what one variable loses and another gains becomes a flow between them."""
    if not spec.derivatives:
        return spec
    moves = _moves(spec)
    flows = tuple(Flow(f"{move[0] or ''}→{move[1] or ''}", *move, total(rates)) for move, rates in moves.items())
    return replace(spec, flows=spec.flows + flows, derivatives={})


def _moves(spec: ModelSpec) -> dict[tuple[str | None, str | None], list[Expr]]:
    # Definitions that changes set must keep their names; those that are sums, such as N, read better with them.
    changed = {key for change in spec.changes for key in change.assignments}
    changed |= {key for scenario in spec.scenarios for key in scenario.assignments}
    products = {key: spec.quantities[key].formula for key in spec.definitions if key not in changed}
    definitions = inlined({key: formula for key, formula in products.items() if formula.op in ("*", "/")})
    varying = {*spec.compartments, *spec.definitions}
    found = [
        (key, term) for key, rate in spec.derivatives.items() for term in terms(substitute(rate, definitions), varying)
    ]
    losses = [(key, term) for key, term in found if term.sign < 0]
    left = [term.size for _key, term in losses]
    moves: dict[tuple[str | None, str | None], list[Expr]] = {}
    for target, gain in found:
        if gain.sign > 0:
            # What is not among the living, such as germs in water, takes nobody from anywhere.
            index = None if target in spec.dead else next(_sources(target, gain, losses, left, varying), None)
            if index is not None:
                left[index] = _SPENT if losses[index][1].shape() == gain.shape() else left[index] - gain.size
            moves.setdefault((None if index is None else losses[index][0], target), []).append(gain.size)
    for (source, _term), rate in zip(losses, left, strict=True):
        if rate is not _SPENT:
            moves.setdefault((source, None), []).append(rate)
    return moves


def _sources(
    target: str, gain: Term, losses: list[tuple[str, Term]], left: list[Expr], varying: set[str]
) -> Iterator[int]:
    """The losses that a gain may come from: its exact twin; else one of which it is a share, as with p·x and x."""
    others = [
        (index, key, loss) for index, (key, loss) in enumerate(losses) if key != target and left[index] is not _SPENT
    ]
    yield from (index for index, _key, loss in others if left[index] is loss.size and loss.shape() == gain.shape())
    yield from (
        index for index, _key, loss in others if loss.shape(varying) and loss.shape(varying) == gain.shape(varying)
    )
