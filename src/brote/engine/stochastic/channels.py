"""The kinds of event in a population of whole people, and the draft that gathers them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from brote.engine.draft import Draft
from brote.model.expression import ONE, ZERO, Expr, apply, fold, name, names_in, rebuild, substitute, walk, where
from brote.model.groups import Axis, Matrix, mixed
from brote.model.spec import Vaccination
from brote.model.toml_text import KeyPath

# The time at which the modes last settled.
LAST = name("#last")
# The stretch of time over which rates are bounded.
FROM, TO = name("#from"), name("#to")

# Modes that a kernel reads: the time of the next stop that no schedule could know; whether the modes must settle
# after each event; and whether they must settle once more now.
ALARM, LISTENING, UNSETTLED = name("#alarm"), name("#listening"), name("#unsettled")

# Operations that stand alone in an assignment, and use random numbers in each stratum.
DRAWS = frozenset({"uniform", "binomial", "poisson"})

NEVER = 1e300

_PROBE = name("#probe")


@dataclass(frozen=True)
class Route:
    """How those who move find their new stratum: by fixed `labels`, or at random along the row of a matrix.

    The matrix is a sum of `terms`, each scaled by a factor in the old stratum and one in the new.
    """

    compartment: str
    labels: tuple[tuple[Axis, int], ...] = ()
    axis: Axis | None = None
    terms: int = 0


@dataclass(frozen=True)
class Channel:
    """One event adds `changes` to variables in its stratum, and puts one person wherever its `route` leads."""

    changes: tuple[tuple[str, int], ...]
    takes: tuple[tuple[str, int], ...]  # it cannot happen without these people
    route: Route | None = None


@dataclass(frozen=True)
class Cause:
    """A channel with its rate, and where the file has it."""

    channel: Channel
    rate: Expr
    path: KeyPath
    transfers: Expr | None = None

    @property
    def possible_rate(self) -> Expr:
        rate = self.rate
        for compartment, count in self.channel.takes:
            rate = where(name(compartment) >= count, rate)
        return rate


def channel(changes: Mapping[str, int], route: Route | None = None) -> Channel:
    kept = tuple(sorted((key, count) for key, count in changes.items() if count))
    return Channel(kept, tuple((key, -count) for key, count in kept if count < 0), route)


def route_terms(transfers: Expr | None, resolve: Callable[[Expr], Expr]) -> list[tuple[Matrix, Expr, Expr]]:
    """A matrix of movers as plain matrices, each with the factor of its rows and that of its columns."""
    if transfers is None:
        return []
    product = resolve(mixed(transfers, _PROBE))
    mixes = [node for node in walk(product) if node.op == "mix" and _PROBE.value in names_in(node)]
    return [
        (
            node.args[0].value,
            fold(product, rebuild, {each: ONE if each is node else ZERO for each in mixes}),
            substitute(node.args[1], {_PROBE.value: ONE}),
        )
        for node in mixes
    ]


def routed(plain: Channel, terms: Sequence[tuple[Matrix, Expr, Expr]]) -> Channel:
    if not (terms and plain.route):
        return plain
    return replace(plain, route=replace(plain.route, axis=terms[0][0].axis, terms=len(terms)))


@dataclass
class ChanceDraft(Draft):
    """It is not `adaptive`: the state is still between events, so conditions are simply read after each."""

    causes: list[Cause] = field(default_factory=list)
    alarms: list[Expr] = field(default_factory=list)
    listening: list[Expr] = field(default_factory=list)

    def drawn(self, kind: str, *args: Expr) -> Expr:
        """A mode that gets a fresh random number at this point. The argument of "uniform" says where to draw one."""
        mode = self.mode(f"drawn:{len(self.modes)}")
        self.assign({mode: apply(kind, *args)})
        return mode

    def counted(self, campaign: Vaccination, due: Expr, doses: Expr, protected: Expr) -> tuple[Expr, Expr]:
        """Whole numbers with the same means. Each dose is a trial, or each person if there are more doses."""
        source, luck = name(campaign.source), self.drawn("uniform", due)
        whole = where(due, apply("floor", doses + apply("min", apply("max", luck, 1e-6), 1 - 1e-6)))
        trials = apply("min", whole, source)
        return whole, self.drawn("binomial", trials, where(protected >= source, 1, protected / doses * whole / trials))
