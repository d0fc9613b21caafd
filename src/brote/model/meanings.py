"""What each name stands for during a run, once the changes are taken into account."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from brote.model.constants import Quantities
from brote.model.expression import LIVING, TIME, Expr, fixed, fold, name, names_in, rebuild, where
from brote.model.formulas import assigned, followers, inlined
from brote.model.matrices import products
from brote.model.spec import ModelSpec, Scope

Resolve = Callable[[Expr], Expr]


def jumped(spec: ModelSpec) -> list[str]:
    """The parameters and definitions that events set."""
    return list({key: None for event in spec.events for key in event.assignments if key not in spec.compartments})


def stored(key: str) -> tuple[Expr, Expr]:
    """Whether an event has set this yet, and to what."""
    return name(f"#is set:{key}"), name(f"#set:{key}")


def meanings_of(
    spec: ModelSpec,
    quantities: Quantities,
    in_force: Mapping[str, Expr | None],
    living: Expr | None = None,
    *,
    events: bool = False,
) -> dict[str, Expr]:
    """A name that nothing changes is a fixed value; any other is written out.

    `in_force` gives the changes to apply, each with its condition, or None for always. `living` replaces N.
    With `events`, what they set is read from `stored`.
    """
    changes = [change for change in spec.changes if change.name in in_force]
    live = {
        key: quantity.formula
        for key, quantity in quantities.items()
        if quantity.scope is Scope.DYNAMIC or key in spec.parameters or quantity.shape.matrix
    }
    changed = {key for change in changes for key in change.assignments}
    jumping = jumped(spec) if events else []
    varying = followers(live, changed | {*jumping} | {TIME.value, LIVING.value, *spec.compartments})
    formulas = {key: fixed(key) for key in quantities} | ({} if living is None else {LIVING.value: living})
    formulas |= {key: formula for key, formula in live.items() if varying.intersection(names_in(formula))}
    formulas |= {key: live[key] for key in spec.matrices}
    formulas |= {key: where(*stored(key), formulas[key]) for key in jumping}
    for change in changes:
        for key, value in change.assignments.items():
            formulas = assigned(formulas, key, value, in_force[change.name])
    meanings = inlined(formulas)
    if not spec.axes:
        return meanings
    written_out = products({})
    return {key: formula if key in spec.matrices else written_out(formula) for key, formula in meanings.items()}


def resolver(spec: ModelSpec, meanings: Mapping[str, Expr]) -> Resolve:
    """A function that puts these meanings into any expression of the model. Its calls share their work."""
    done: dict[Expr, Expr] = {}

    def visit(node: Expr, args: Sequence[Expr]) -> Expr:
        return meanings.get(node.value, node) if node.op == "name" else rebuild(node, args)

    written_out = products({}) if spec.axes else lambda expression: expression
    return lambda expression: written_out(fold(expression, visit, done))
