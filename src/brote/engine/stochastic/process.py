"""One scenario of a model, as a jump process of whole people for the stochastic kernels."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce

from brote.engine.campaigns import add_instant_doses, planned_doses
from brote.engine.changes import add_trigger, in_force
from brote.engine.discounting import Account, open_accounts
from brote.engine.draft import INITIAL_LIVING, UNTIL, flow_total, has_begun, in_window
from brote.engine.jumps import add_events
from brote.engine.lowering import Lowered, begun, finished, holding_jumps, refuse_instants, watched_definitions
from brote.engine.schedule import find_switches
from brote.engine.stochastic.accrual import accrue, note_amounts
from brote.engine.stochastic.channels import (
    ALARM,
    FROM,
    LISTENING,
    NEVER,
    TO,
    UNSETTLED,
    Cause,
    ChanceDraft,
    Channel,
    Route,
    channel,
    route_terms,
    routed,
)
from brote.engine.stochastic.dosing import add_chance_doses, give_even_doses, plan_even_doses, split_births
from brote.engine.stochastic.enclosure import enclosure
from brote.engine.switches import held, is_jump, jumps_in_time
from brote.engine.system import SPAN, System
from brote.model.constants import Quantities
from brote.model.expression import (
    ONE,
    TIME,
    ZERO,
    Expr,
    apply,
    fold,
    name,
    names_in,
    rebuild,
    total,
    walk,
    where,
)
from brote.model.groups import Matrix, summed
from brote.model.interventions import supply_order
from brote.model.meanings import Resolve
from brote.model.spec import Flow, ModelSpec

# A definition or a priced amount that varies with time itself is read at least this often in a run.
_READINGS = 500


@dataclass(frozen=True)
class Jumps:
    """What a kernel is made from. Two models with equal ones share their machine code, whatever their numbers.

    The system's `rates` are those of the channels, then the factors of their routes, then any upper bounds of the
    rates from FROM to TO. Its one guard, if any, says if a condition may turn within SPAN of now.
    """

    system: System
    channels: tuple[Channel, ...]
    stepwise: bool
    varies_smoothly: bool

    @property
    def evaluated(self) -> int:
        """How many of the system's rates are no bounds."""
        return len(self.channels) + sum(2 * each.route.terms for each in self.channels if each.route)


@dataclass(frozen=True)
class Process:
    lowered: Lowered
    jumps: Jumps
    causes: tuple[Cause, ...]
    matrices: tuple[tuple[Matrix, ...], ...]  # of the terms of each channel's route


def as_process(
    spec: ModelSpec,
    quantities: Quantities,
    accounts: Sequence[Account] = (),
    flows: Callable[[ChanceDraft, Resolve], Iterator[Cause]] | None = None,
) -> Process:
    """When the modes settle: accounts, steady doses, pulses, events, triggers, and then the plans for what follows.

    `flows` gives the causes of the flows, where they are not those of people who mix evenly.
    """
    stepwise = spec.run.step is not None
    draft = ChanceDraft(adaptive=False, rates=dict.fromkeys(spec.compartments, ZERO))
    lowered = begun(spec, quantities, draft)
    resolve = lowered.resolve
    steady = [each for each in spec.campaigns if each.pace == "steady"]
    even = [each for each in steady if stepwise or not _is_smooth(resolve(planned_doses(each)))]
    even.sort(key=lambda each: supply_order(steady).index(each.source))
    open_accounts(draft, accounts)
    accrue(draft, spec, accounts, stepwise=stepwise)
    # Pulses come later, but the doses before them must count towards the ceilings that this opens.
    add_instant_doses(instant := replace(draft, settle=[]), spec)
    for campaign in even:
        give_even_doses(draft, campaign, stepwise=stepwise)
    draft.settle += instant.settle
    conditions = _add_conditions(draft, spec, resolve)
    draft.causes += flows(draft, resolve) if flows else _flow_causes(draft, spec)
    add_chance_doses(draft, spec, even)
    for campaign in even:
        plan_even_doses(draft, campaign, stepwise=stepwise)
    watched = watched_definitions(lowered)
    _close(draft, spec, [*map(resolve, (*watched, *note_amounts(draft, spec, accounts)))], stepwise=stepwise)

    routes = [route_terms(cause.transfers, resolve) for cause in draft.causes]
    channels = tuple(routed(cause.channel, terms) for cause, terms in zip(draft.causes, routes, strict=True))
    factors = [factor for terms in routes for _weights, *pair in terms for factor in pair]
    system = System(
        states=(*spec.compartments, *draft.factors),
        nonnegative=len(spec.compartments),
        totals=tuple(draft.totals),
        modes=tuple(dict.fromkeys(draft.modes)),
        rates=(*(cause.possible_rate for cause in draft.causes), *factors),
        settle=tuple(filter(None, draft.settle)),
        guards=() if stepwise else tuple(conditions),
        watched=watched,
        fault=summed(total(limit.broken for limit in draft.limits), spec.axes),
        sizes=spec.sizes,
    ).rewritten(resolve)
    refuse_instants(lowered, system, adaptive=True)
    # A step is cut only where something jumps. Thinning also gains from a stop at each crest.
    switches = [
        each
        for each in find_switches(*system.expressions())
        if not stepwise or is_jump(each.node) or each.node.op in ("abs", "min", "max")
    ]
    system = holding_jumps(system, ())
    system = replace(system, rates=tuple(fold(rate, _constants_first) for rate in system.rates))
    smooth = TIME.value in names_in(*system.rates[: len(channels)])
    lowered = replace(lowered, limits=tuple(draft.limits), switches=tuple(switches), varies_smoothly=smooth)
    lowered = finished(lowered, _bounded(system, spec, len(channels) if smooth and not stepwise else 0))
    matrices = tuple(tuple(weights for weights, _outer, _inner in terms) for terms in routes)
    return Process(lowered, Jumps(lowered.system, channels, stepwise, smooth), tuple(draft.causes), matrices)


def _constants_first(node: Expr, args: Sequence[Expr]) -> Expr:
    """beta * S * I / N(0) as beta / N(0) * S * I. Each event waits for its rates, so one product fewer counts."""
    if node.op == "/" and not node.value and args[1] is INITIAL_LIVING:
        product, factors = args[0], list[Expr]()
        while product.op == "*" and names_in(product):
            product, factors = product.args[0], [product.args[1], *factors]
        if not names_in(product):
            return reduce(Expr.__mul__, factors, product / INITIAL_LIVING)
    return rebuild(node, args)


def _is_smooth(expression: Expr) -> bool:
    return TIME.value in names_in(held(expression, jumps_in_time(expression)))


def _flow_causes(draft: ChanceDraft, spec: ModelSpec) -> Iterator[Cause]:
    """In the order of their names, so that their order in the file changes nothing."""
    parts: dict[str, list[Flow]] = {}
    for flow in spec.flows:
        draft.totals[flow_total(flow.name)] = ZERO
        parts.setdefault(flow.part_of or flow.name, []).append(flow)
    for key, (first, *others) in sorted(parts.items()):
        changes = Counter[str]()
        for flow in (first, *others):
            ends = {flow.source: -flow.count}, {None if flow.arrivals else flow.target: flow.count}
            for each in (*ends, {flow_total(flow.name): flow.count}):
                changes.update({variable: count for variable, count in each.items() if variable})
        route = Route(first.target, first.destination) if first.arrivals and first.target else None
        cause = Cause(channel(changes, route), first.rate, first.path, first.transfers)
        yield from split_births(draft, cause, (each for each in spec.campaigns if each.birth_flow == key))


def _add_conditions(draft: ChanceDraft, spec: ModelSpec, resolve: Resolve) -> list[Expr]:
    """Events and triggers. Returns the conditions that they wait for."""
    before = len(draft.settle)
    add_events(draft, spec, resolve)
    groups, draft.settle = draft.settle[before:], draft.settle[:before]
    for group in groups:
        draft.assign(_rounded(draft, spec, {name(key): value for key, value in group}))
    conditions = [event.when for event in spec.events if event.when is not None]
    draft.listening += [in_window(event) for event in spec.events if event.when is not None]
    for change in spec.changes:
        if change.when is not None:
            add_trigger(draft, change, resolve)
            conditions += filter(None, (change.when, change.until))
            draft.listening.append(has_begun(change))
            if change.has("duration"):
                draft.alarms.append(where(in_force(change), name(f"#deadline:{change.name}"), NEVER))
    return conditions


def _rounded(draft: ChanceDraft, spec: ModelSpec, values: dict[Expr, Expr]) -> dict[Expr, Expr]:
    """What an event sets is rounded at random, in such a way that a whole sum of its compartments is kept."""
    people = [name(key) for key in sorted(spec.compartments) if name(key) in values]
    fractions = [values[each] - apply("floor", values[each] + 1e-9) for each in people]
    if people:
        luck = apply("max", draft.drawn("uniform", total(fractions) > 1e-9), 1e-6) * (1 - 1e-6)
        carried = [apply("floor", luck + total(fractions[:count])) for count in range(len(people) + 1)]
        for each, before, after in zip(people, carried, carried[1:], strict=False):
            values[each] = apply("floor", values[each] + 1e-9) + (after - before)
    return values


def _close(draft: ChanceDraft, spec: ModelSpec, amounts: Sequence[Expr], *, stepwise: bool) -> None:
    """Set the modes that the kernel reads."""
    if not stepwise and any(map(_is_smooth, amounts)):
        draft.alarms.append(TIME + UNTIL / _READINGS)
    # One trigger can begin or end another, and an event can set off either.
    turned = [name(f"#due:{event.name}") for event in spec.events]
    for change in spec.changes:
        if change.when is not None:
            seen = draft.mode(f"seen:{change.name}")
            draft.assign(
                {(moved := draft.mode(f"turned:{change.name}")): seen - in_force(change), seen: in_force(change)}
            )
            turned.append(apply("abs", moved))
    draft.modes += [ALARM.value, LISTENING.value, UNSETTLED.value]
    draft.assign(
        {
            ALARM: reduce(partial(apply, "min"), draft.alarms, ONE * NEVER),
            LISTENING: total(draft.listening) + float(bool(draft.limits)),
            UNSETTLED: total(turned),
        }
    )


def _bounded(system: System, spec: ModelSpec, rates: int) -> System:
    """With upper bounds of the first `rates`, and the guard on conditions that time and the state turn together."""
    tests = [node for node in walk(*system.guards) if is_jump(node) and TIME.value in names_in(node)]
    doubts = total(apply("!=", *enclosure(test, TIME, TIME + SPAN)) for test in tests)
    highest = tuple(enclosure(rate, FROM, TO)[1] for rate in system.rates[:rates])
    return replace(system, rates=system.rates + highest, guards=(summed(doubts, spec.axes),) if tests else ())
