"""A scenario beside its comparator in one system, its infections driven by the comparator's force of infection."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from brote.engine.discounting import Account
from brote.engine.draft import NEGLIGIBLE, STEP, TWIN, UNTIL, ratio_or_zero
from brote.engine.lowering import Lowered, lower
from brote.engine.system import System
from brote.model.constants import Quantities
from brote.model.evaluation import Array
from brote.model.expression import ONE, ZERO, Expr, fixed, fold, name, rebuild, substitute, walk
from brote.model.spec import Flow, ModelSpec

_OWN = "#own:"


def doubled(
    spec: ModelSpec,
    comparator: Quantities,
    scenario: Quantities,
    infections: Sequence[str],
    accounts: Sequence[Account],
) -> Lowered:
    """The scenario's variables keep their names. Its constants are joined by `twin_constants`."""
    flows = [flow for flow in spec.flows if flow.name in infections and flow.source]
    forces = _forces(lower(spec, comparator), flows)
    twin = lower(spec, comparator, watched=list(forces.values()))
    driven = {flow: _at_rate(flow, name(f"#force:{flow.name}") * name(str(flow.source))) for flow in flows}
    # The other parts of a flow such as "S + V -> I" fire with the one that infects.
    paces = {flow.part_of: each.rate / flow.count for flow, each in driven.items() if flow.part_of}
    driven |= {
        each: replace(each, rate=paces[each.part_of] * each.count) for each in spec.flows if each.part_of in paces
    }
    own = lower(replace(spec, flows=tuple(driven.get(flow, flow) for flow in spec.flows)), scenario, accounts)

    second = _renamed(twin.system, own.system.constants)
    felt = dict(zip((f"#force:{key}" for key in forces), second.watched[len(spec.definitions) :], strict=True))
    first = own.system.rewritten(lambda expression: substitute(expression, felt))
    return replace(
        own,
        system=_joined(first, second),
        constants=(*own.constants, *map(_twin_values, twin.constants)),
        switches=(*own.switches, *(each.rewritten(_twin_values) for each in twin.switches)),
        varies_smoothly=own.varies_smoothly or twin.varies_smoothly,
    )


def _at_rate(flow: Flow, rate: Expr) -> Flow:
    return replace(flow, rate=rate, arrivals=flow.arrivals and fold(flow.arrivals, rebuild, {flow.rate: rate}))


def twin_constants(comparator: Mapping[str, Array]) -> dict[str, Array]:
    return {TWIN + key: value for key, value in comparator.items()}


def _forces(lowered: Lowered, flows: Sequence[Flow]) -> dict[str, Expr]:
    """Each flow's rate per person.

    A parameter that only the infections of the vaccinated use describes the vaccine, so it stays the scenario's.
    """
    spec = lowered.spec
    forces = {flow: _per_person(lowered.resolve(flow.rate), name(str(flow.source))) for flow in flows}
    vaccinated = {each.target for each in spec.campaigns}
    common = set(walk(*(force for flow, force in forces.items() if flow.source not in vaccinated)))
    own = {fixed(key): fixed(_OWN + key) for key in spec.parameters if common and fixed(key) not in common}
    return {flow.name: fold(force, rebuild, dict(own)) for flow, force in forces.items()}


def _per_person(rate: Expr, source: Expr) -> Expr:
    """Cancel the source where it is a factor: the comparator may have nobody in it to divide by."""

    def visit(node: Expr, parts: Sequence[Expr | None]) -> Expr | None:
        if node is source or node is ZERO:
            return ONE if node is source else ZERO
        if node.op in ("*", "/") and parts[0] is not None:
            return rebuild(node, [parts[0], node.args[1]])
        if node.op == "*" and parts[1] is not None:
            return node.args[0] * parts[1]
        terms = [node.args[0], *parts[1:]] if node.op == "if" else parts
        known = [term for term in terms if term is not None]
        return rebuild(node, known) if node.op in ("+", "-", "neg", "if") and len(known) == len(terms) else None

    return fold(rate, visit) or ratio_or_zero(rate, source)


def _leaves(change: Callable[[Expr], Expr]) -> Callable[[Expr], Expr]:
    return lambda root: fold(root, lambda node, args: rebuild(node, args) if args else change(node))


def _twin_value(leaf: Expr) -> Expr:
    if leaf.op != "fixed" or leaf in (STEP, UNTIL, NEGLIGIBLE):
        return leaf
    return fixed(leaf.value.removeprefix(_OWN) if leaf.value.startswith(_OWN) else TWIN + leaf.value)


_twin_values = _leaves(_twin_value)


def _renamed(system: System, constants_before: int) -> System:
    leaves = {name(key): name(TWIN + key) for key in system.variables}
    leaves |= {fixed(str(i)): fixed(str(i + constants_before)) for i in range(system.constants)}
    system = system.rewritten(_leaves(lambda leaf: leaves.get(leaf, leaf)))
    return replace(
        system,
        states=tuple(TWIN + key for key in system.states),
        totals=tuple(TWIN + key for key in system.totals),
        modes=tuple(TWIN + key for key in system.modes),
        settle=tuple(tuple((TWIN + key, value) for key, value in group) for group in system.settle),
    )


def _joined(first: System, second: System) -> System:
    both = (first, second)
    rates = {key: rate for each in both for key, rate in zip(each.variables, each.rates, strict=False)}
    people = [key for each in both for key in each.states[: each.nonnegative]]
    states = (*people, *(key for each in both for key in each.states[each.nonnegative :]))
    totals = first.totals + second.totals
    return System(
        states=states,
        nonnegative=len(people),
        totals=totals,
        modes=first.modes + second.modes,
        rates=tuple(rates[key] for key in (*states, *totals)),
        settle=second.settle + first.settle,  # the scenario reads the comparator, never the reverse
        guards=first.guards + second.guards,
        fault=first.fault + second.fault,
        constants=first.constants + second.constants,
        sizes=first.sizes,
        grouped_constants=first.grouped_constants | {first.constants + slot for slot in second.grouped_constants},
    )
