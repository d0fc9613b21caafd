"""Taylor's method: the polynomial of a step, written as expressions of the state at its start."""

from __future__ import annotations

from functools import lru_cache

from brote.engine.system import SPAN, System
from brote.model.calculus import Expansion
from brote.model.expression import TIME, ZERO, Expr, walk

# Operations in one step. The time to compile them grows faster than their number.
MOST_OPERATIONS = 40_000


class TooLargeError(Exception):
    def __init__(self, highest_order: int) -> None:
        super().__init__()
        self.highest_order = highest_order


class Solution:
    """The solution as a series in θ, the share of the step, whose terms stay in range whatever the time unit."""

    def __init__(self, system: System) -> None:
        self._rates = dict(zip((*system.states, *system.totals), system.rates, strict=True))
        self._terms: list[dict[str, Expr]] = [{}]
        self.expansion = Expansion(self._known_term)

    def _known_term(self, key: str, k: int) -> Expr:
        if key == TIME.value:
            return SPAN if k == 1 else ZERO
        return self._terms[k].get(key, ZERO)  # modes hold still

    def next_terms(self) -> tuple[Expr, ...]:
        """The coefficients of the next power of θ, for the states and then the totals."""
        k = len(self._terms)
        scale = SPAN if k == 1 else SPAN / k
        slopes = {key: self.expansion.coefficient(rate, k - 1) for key, rate in self._rates.items()}
        self._terms.append({key: ZERO if slope is ZERO else slope * scale for key, slope in slopes.items()})
        return tuple(self._terms[k].values())


@lru_cache(maxsize=8)
def taylor_terms(system: System, order: int) -> tuple[tuple[Expr, ...], ...]:
    """The coefficients of θ, θ², … up to this order. Raises TooLargeError."""
    solution, terms = Solution(system), list[tuple[Expr, ...]]()
    operations: dict[Expr, None] = {}
    for reached in range(order):
        terms.append(solution.next_terms())
        operations |= dict.fromkeys(walk(*terms[-1], known=operations))
        if reached and len(operations) > MOST_OPERATIONS:
            raise TooLargeError(reached)
    return tuple(terms)
