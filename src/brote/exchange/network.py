"""A reaction network: SBML's mathematics in our expressions, with every species as an amount.

Import reads one from a file and export writes one to a file, so each does half of its work without libSBML.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from brote.model.expression import Expr, total


@dataclass
class Symbol:
    """A species, a parameter or a size. It has a `rule` that always holds, or else a `start` and perhaps a `slope`."""

    start: Expr | None = None
    rule: Expr | None = None
    slope: Expr | None = None
    is_species: bool = False
    is_incidental: bool = False  # of no interest unless a formula uses it, like the size of a container
    label: str = ""
    line: int = 0


@dataclass
class Reaction:
    """Each side gives species their stoichiometry. Boundary species are on neither."""

    reactants: dict[str, Expr]
    products: dict[str, Expr]
    rate: Expr
    is_reversible: bool = False
    label: str = ""
    line: int = 0


@dataclass
class Jump:
    """An SBML event. Those at one moment happen in the order of the network."""

    trigger: Expr
    assignments: dict[str, Expr]
    at_start: bool = True  # whether it fires if the trigger holds at t = 0
    reads_early: bool = False  # whether it takes its values before any event of the same moment
    is_persistent: bool = True  # whether it happens even if an earlier event makes its trigger false
    label: str = ""
    line: int = 0


@dataclass
class Network:
    symbols: dict[str, Symbol] = field(default_factory=dict)
    reactions: dict[str, Reaction] = field(default_factory=dict)
    jumps: dict[str, Jump] = field(default_factory=dict)
    windows: dict[tuple[Expr | None, ...], str] = field(default_factory=dict)  # the flag of each start and duration

    def formulas(self) -> Iterator[Expr]:
        for symbol in self.symbols.values():
            yield from filter(None, (symbol.start, symbol.rule, symbol.slope))
        for reaction in self.reactions.values():
            yield from (reaction.rate, *reaction.reactants.values(), *reaction.products.values())
        for jump in self.jumps.values():
            yield from (jump.trigger, *jump.assignments.values())

    def rewrite(self, rewrite: Callable[[Expr], Expr]) -> None:
        for symbol in self.symbols.values():
            symbol.start, symbol.rule, symbol.slope = (
                each and rewrite(each) for each in (symbol.start, symbol.rule, symbol.slope)
            )
        for reaction in self.reactions.values():
            reaction.rate = rewrite(reaction.rate)
            for side in (reaction.reactants, reaction.products):
                side.update({key: rewrite(count) for key, count in side.items()})
        for jump in self.jumps.values():
            jump.trigger = rewrite(jump.trigger)
            jump.assignments = {key: rewrite(value) for key, value in jump.assignments.items()}

    def net_rate(self, species: str) -> Expr:
        reactions = self.reactions.values()
        gains = total(each.products[species] * each.rate for each in reactions if species in each.products)
        return gains - total(each.reactants[species] * each.rate for each in reactions if species in each.reactants)

    @property
    def reacting(self) -> set[str]:
        return {key for each in self.reactions.values() for key in (*each.reactants, *each.products)}

    @property
    def jumping(self) -> set[str]:
        return {key for each in self.jumps.values() for key in each.assignments}
