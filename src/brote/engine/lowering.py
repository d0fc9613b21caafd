"""One scenario of a model, as a system for the kernels."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import chain, starmap

from brote.engine.campaigns import add_instant_doses, add_ongoing_doses
from brote.engine.changes import add_trigger, in_force, trigger_mode
from brote.engine.discounting import Account, add_accounts, open_accounts
from brote.engine.draft import INITIAL_LIVING, NEXT_STEP, TWIN, Draft, Limit, enabled, flow_total
from brote.engine.jumps import add_events, parity_mode
from brote.engine.schedule import Switch, find_switches
from brote.engine.signs import only_gains_at_zero
from brote.engine.switches import held, is_jump, jumps_in_time, mended_at_edges, retimed_by, snapped, variants
from brote.engine.system import AHEAD, System
from brote.errors import BroteError
from brote.language import _
from brote.model.constants import Quantities
from brote.model.expression import (
    LIVING,
    ONE,
    TIME,
    ZERO,
    Expr,
    apply,
    fixed,
    fold,
    name,
    names_in,
    rebuild,
    substitute,
    total,
    walk,
    where,
)
from brote.model.groups import Shape, members, summed
from brote.model.meanings import meanings_of, resolver
from brote.model.reach import counts, reach
from brote.model.shapes import axes_in
from brote.model.spec import ADAPTIVE_METHODS, Bounds, Flow, ModelSpec, Scope, Vaccination, initial_name
from brote.model.supply import check_supply
from brote.model.toml_text import KeyPath


@dataclass(frozen=True)
class Lowered:
    """A system, with what Python needs to feed it and to read its results."""

    spec: ModelSpec
    system: System
    constants: tuple[Expr, ...]  # the system's constants, in terms of the model's
    switches: tuple[Switch, ...]
    varies_smoothly: bool  # whether a rate depends on time between stops
    limits: tuple[Limit, ...]
    moved: Mapping[str, Expr]  # the people that each campaign moves per time unit
    meanings: Mapping[str, Expr]  # each name of the model in terms of variables, time and fixed values
    shapes: Mapping[str, Shape]  # the axes along which each name can vary

    @cached_property
    def shrinking(self) -> list[int]:
        """The states that can keep their relative accuracy however small they get."""
        states, rates = self.system.states, self.spec.derivatives
        return [
            i
            for i, key in enumerate(each.removeprefix(TWIN) for each in states)
            if key not in rates or only_gains_at_zero(key, self.resolve(rates[key]), states)
        ]

    def resolve(self, expression: Expr) -> Expr:
        return resolver(self.spec, self.meanings)(expression)

    def origin(self, node: Expr) -> KeyPath:
        """The key of the model file whose expression brings in this node."""
        found = [(path, list(walk(self.resolve(each)))) for path, each in written_expressions(self.spec)]
        owners = [(len(nodes), path) for path, nodes in found if node in nodes]
        return min(owners)[1] if owners else ("interventions",)


def overdraft_mode(compartment: str) -> str:
    return f"#overdrawn:{compartment}"


def lower(
    spec: ModelSpec, quantities: Quantities, accounts: Sequence[Account] = (), watched: Sequence[Expr] = ()
) -> Lowered:
    """`accounts` are integrated as more totals, and `watched` follow the definitions in the system."""
    draft = Draft(spec.run.method in ADAPTIVE_METHODS, {**dict.fromkeys(spec.compartments, ZERO), **spec.derivatives})
    lowered = begun(spec, quantities, draft)
    _fill(draft, spec, lowered.meanings, accounts)
    people = [each for each in spec.compartments if each not in spec.derivatives]
    states = (*people, *(each for each in spec.compartments if each in spec.derivatives), *draft.factors)
    triggers = [name(trigger_mode(change.name)) for change in spec.changes if change.when is not None]
    logged = [*triggers, *(name(parity_mode(event.name)) for event in spec.events)]
    flags = [summed(mode, spec.axes) > 0 if spec.axes else mode for mode in logged]
    system = System(
        states=states,
        nonnegative=len(people),
        totals=tuple(draft.totals),
        modes=tuple(draft.modes),
        rates=(*(draft.rates[each] for each in states), *draft.totals.values()),
        settle=tuple(draft.settle),
        guards=tuple(draft.guards) if draft.adaptive else (),
        watched=(*watched_definitions(lowered), *watched),
        fault=summed(total(limit.broken for limit in draft.limits), spec.axes) if draft.limits else ZERO,
        logged=total(mode * 2.0**bit for bit, mode in enumerate(flags)),
        sizes=spec.sizes,
    )
    lowered = replace(lowered, limits=tuple(draft.limits), moved=draft.moved)
    system = system.rewritten(resolver(spec, lowered.meanings))
    refuse_instants(lowered, system, adaptive=draft.adaptive)
    system, switches, varies_smoothly = _timed(system, tuple(triggers), adaptive=draft.adaptive)
    return finished(replace(lowered, switches=switches, varies_smoothly=varies_smoothly), system)


@lru_cache(maxsize=64)  # models that differ only in their numbers have the same system
def _timed(system: System, triggers: tuple[Expr, ...], *, adaptive: bool) -> tuple[System, tuple[Switch, ...], bool]:
    """The system as its method must see time, its switches, and whether it varies between them."""
    switches: list[Switch] = []
    if adaptive:
        retimed = retimed_by(triggers, *system.expressions())
        switches = find_switches(*system.expressions(), *chain.from_iterable(starmap(variants, retimed.items())))
        system = _with_roots_protected(holding_jumps(system, retimed))
    else:
        system = system.rewritten(snapped)
    return system, tuple(switches), TIME.value in names_in(*system.rates, *system.guards, *system.watched)


def begun(spec: ModelSpec, quantities: Quantities, draft: Draft) -> Lowered:
    """With the meanings and shapes of the names, and no system yet. The draft learns which numbers vary."""
    conditions = {change.name: in_force(change) for change in spec.changes}
    living = INITIAL_LIVING if _is_closed(spec) else spec.living
    meanings = meanings_of(spec, quantities, conditions, living, events=True)
    draft.varying = {limit.label: limit for limit in _varying_limits(quantities, meanings)}
    shapes = reach(spec, quantities) if spec.axes else {}
    for each in (campaign for campaign in spec.campaigns if campaign.shared_along):
        check_supply(each, spec.source, quantities[each.key("doses")].path, shapes[each.key("doses")])
    return Lowered(spec, System((), 0, (), (), ()), (), (), False, (), {}, meanings, shapes)


def finished(lowered: Lowered, system: System) -> Lowered:
    """With this system, whose constants are then passed in."""
    spec, shapes = lowered.spec, lowered.shapes
    system, constants = _with_constants_hoisted(system)
    if spec.axes:
        known = {**shapes, INITIAL_LIVING.value: shapes[LIVING.value]}
        known |= {enabled(each).value: Shape(axes_in(each.where, {})) for each in spec.interventions}
        if spec.run.is_stochastic:  # whole people cannot be shared evenly among strata
            known |= dict.fromkeys(
                (INITIAL_LIVING.value, *map(initial_name, spec.compartments)), Shape(frozenset(spec.axes))
            )
        grouped = frozenset(slot for slot, constant in enumerate(constants) if axes_in(constant, known))
        system = replace(system, grouped_constants=grouped)
    return replace(lowered, system=system, constants=constants)


def watched_definitions(lowered: Lowered) -> tuple[Expr, ...]:
    return tuple(_watched(lowered.spec, key, lowered.shapes) for key in lowered.spec.definitions)


def _watched(spec: ModelSpec, definition: str, shapes: Mapping[str, Shape]) -> Expr:
    """Kernels track the peaks of sums by label, so a value is counted once along the axes that it lacks."""
    if not spec.axes:
        return name(definition)
    own = shapes[definition].axes
    if len(own) > 1 and definition not in counts(spec):
        return ZERO
    return where(members({axis: 0 for axis in spec.axes if axis not in own}), name(definition))


def written_expressions(spec: ModelSpec) -> Iterator[tuple[KeyPath, Expr]]:
    """Every expression of the file that may vary during a run, with its key."""
    for key, quantity in spec.quantities.items():
        if quantity.scope is Scope.DYNAMIC and not quantity.shape.matrix:
            yield quantity.path, name(key)
    for change in spec.changes:
        changed = (key for key in change.assignments if key not in spec.matrices)
        yield from ((("interventions", change.name, "set", key), name(key)) for key in changed)
        for key, condition in (("when", change.when), ("until", change.until)):
            if condition is not None:
                yield ("interventions", change.name, key), condition
    for event in spec.events:
        yield from ((("interventions", event.name, "set", key), value) for key, value in event.assignments.items())
        if event.when is not None:
            yield ("interventions", event.name, "when"), event.when
    yield from ((flow.path, flow.rate) for flow in spec.flows)
    yield from ((("derivatives", key), rate) for key, rate in spec.derivatives.items())


def _is_closed(spec: ModelSpec) -> bool:
    """Whether nobody joins or leaves the living, so that N need not be summed at every stage."""
    living = set(spec.compartments) - set(spec.dead)
    if any(flow.arrivals for flow in spec.flows):
        return False
    moves: list[Flow | Vaccination] = [*spec.flows, *spec.campaigns]
    unbound = {*spec.derivatives, *(key for event in spec.events for key in event.assignments)}
    return not living & unbound and all((m.source in living) == (m.target in living) for m in moves)


def _fill(draft: Draft, spec: ModelSpec, meanings: Mapping[str, Expr], accounts: Sequence[Account]) -> None:
    for flow in spec.flows:
        draft.move(flow.source, flow.target, flow.rate, flow.arrivals)
        draft.totals[flow_total(flow.name)] = flow.rate
    open_accounts(draft, accounts)
    add_instant_doses(draft, spec)
    add_events(draft, spec, resolver(spec, meanings))
    for change in spec.changes:
        if change.when is not None:
            add_trigger(draft, change, resolver(spec, meanings))
    add_ongoing_doses(draft, spec)
    add_accounts(draft, spec, accounts)
    if spec.run.method == "discrete":
        _watch_overdrafts(draft, spec)


def _watch_overdrafts(draft: Draft, spec: ModelSpec) -> None:
    """Note if a step takes more from a compartment than it holds, even though arrivals make up for it."""
    for compartment in dict.fromkeys(flow.source for flow in spec.flows if flow.source):
        exits = [flow.rate for flow in spec.flows if flow.source == compartment]
        exits += [draft.moved[e.name] for e in spec.campaigns if e.source == compartment and e.pace == "proportional"]
        taken = NEXT_STEP * total(exits)
        seen = draft.mode(overdraft_mode(compartment).removeprefix("#"))
        draft.assign({seen: seen | (taken > name(compartment) * (1 + 1e-9))})


def _varying_limits(quantities: Quantities, meanings: Mapping[str, Expr]) -> Iterator[Limit]:
    for key, quantity in quantities.items():
        if quantity.scope is Scope.DYNAMIC and quantity.bounds is not Bounds.ANY and names_in(meanings[key]):
            yield Limit(key, quantity.path, name(key), 1 if quantity.bounds is Bounds.FRACTION else 1e300)


def _sharing_work(visit: Callable[[Expr, Sequence[Expr]], Expr]) -> Callable[[Expr], Expr]:
    done: dict[Expr, Expr] = {}
    return lambda expression: fold(expression, visit, done)


def refuse_instants(lowered: Lowered, system: System, *, adaptive: bool) -> None:
    """t == 5 holds for no length of time, and a trigger on I == 800 is never seen: both would silently do nothing."""
    spec = lowered.spec
    conditions = [lowered.resolve(each) for change in spec.changes for each in (change.when, change.until) if each]
    conditions += [lowered.resolve(event.when) for event in spec.events if event.when]
    suspects = [(node, {TIME.value}) for node in walk(*system.expressions())] if adaptive else []
    one_by_one = spec.run.is_stochastic and not spec.run.step  # then a count takes every value on its way
    suspects += [(node, set(spec.compartments)) for node in walk(*conditions) if not one_by_one]
    for node, continuous in suspects:
        if node.op in ("==", "!=") and any(continuous.intersection(_outside_jumps(arg)) for arg in node.args):
            raise _instant_error(lowered, node)


def _outside_jumps(expression: Expr) -> list[str]:
    return names_in(fold(expression, lambda node, args: ZERO if is_jump(node) else rebuild(node, args)))


def _instant_error(lowered: Lowered, node: Expr) -> BroteError:
    message = _("an exact equality holds for only an instant, and would be missed. Use >= or <=, or a range.")
    return lowered.spec.source.error(lowered.origin(node), message)


def holding_jumps(system: System, retimed: Iterable[Expr]) -> System:
    modes = jumps_in_time(*system.expressions())
    readings = tuple((mode.value, substitute(node, {TIME.value: AHEAD})) for node, mode in modes.items())
    # A trigger can change these between stops, so they are read afresh each time.
    live = {node: substitute(node, {TIME.value: AHEAD}) for node in filter(is_jump, retimed)}
    system = system.rewritten(lambda expression: held(expression, modes | live))
    system = system.rewritten(mended_at_edges(set(modes.values())))
    return replace(
        system, modes=(*system.modes, *(key for key, _reading in readings)), settle=(readings, *system.settle)
    )


def _with_roots_protected(system: System) -> System:
    """A rate such as sqrt(S) empties S in a finite time, and a stage may then look a hair below zero."""
    clamped = {key: apply("max", name(key), 0) for key in system.states[: system.nonnegative]}

    def visit(node: Expr, args: Sequence[Expr]) -> Expr:
        if node.op == "sqrt" or (node.op == "^" and not (args[1].op == "number" and args[1].value.is_integer())):
            return rebuild(node, [substitute(args[0], clamped), *args[1:]])
        return rebuild(node, args)

    return system.rewritten(_sharing_work(visit))


@lru_cache(maxsize=64)
def _with_constants_hoisted(system: System) -> tuple[System, tuple[Expr, ...]]:
    """Compute what is constant once, in Python, and pass it in: machine code then holds no parameter's value."""
    slots: dict[Expr, Expr] = {}
    constant: set[Expr] = set()
    compared = set(walk(*filter(is_jump, walk(*system.expressions()))))

    def slot(node: Expr) -> Expr:
        hoisted = node in constant and node.op != "number"
        return slots.setdefault(node, fixed(str(len(slots)))) if hoisted else node

    def visit(node: Expr, args: Sequence[Expr]) -> Expr:
        if node.op != "name" and all(arg in constant for arg in node.args):
            constant.add(node)
            return node
        # The slowest operation of most models. A reciprocal rounds twice, which could tip a comparison at a tie.
        if node.op == "/" and node.args[1] is INITIAL_LIVING and not node.value and node not in compared:
            constant.add(reciprocal := ONE / INITIAL_LIVING)
            return args[0] * slot(reciprocal)
        return rebuild(node, [slot(old) if old in constant else new for old, new in zip(node.args, args, strict=True)])

    hoist = _sharing_work(visit)

    def whole(expression: Expr) -> Expr:
        result = hoist(expression)
        return slot(expression) if expression in constant else result

    system = system.rewritten(whole)
    return replace(system, constants=len(slots)), tuple(slots)
