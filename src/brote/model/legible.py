"""The expressions of a model with groups as people read them: with their sums and mixing as they were written."""

from __future__ import annotations

from collections.abc import Sequence

from brote.model.expression import Expr, apply, fold, name, rebuild
from brote.model.notation import as_text
from brote.model.parser import labels_blanked, parse
from brote.model.spec import Flow, ModelSpec
from brote.model.toml_text import KeyPath


def shown_formula(spec: ModelSpec, path: KeyPath, formula: Expr) -> Expr:
    """The same for a definition or a derivative."""
    if not spec.axes:
        return formula
    written = spec.source.value_at(path)
    return fold(parse(written) if isinstance(written, str) else formula, _legible)


def shown_rate(spec: ModelSpec, flow: Flow) -> Expr:
    """With groups it is the rate as written, since the checked form spells out every commute and every label."""
    if not spec.axes:
        return flow.rate
    written = spec.source.value_at(flow.path)
    rate = parse(written[labels_blanked(written).index(":") + 1 :]) if isinstance(written, str) else flow.rate
    return fold(rate, _legible)


def _legible(node: Expr, args: Sequence[Expr]) -> Expr:
    if node.op == "sum":
        return apply("sum", *args, *(name(getattr(axis, "name", axis)) for axis in node.value))
    if node.op == "pick":
        labels = node.value if isinstance(node.value, str) else node.value[0].labels[node.value[1]]
        return name(f"({as_text(args[0])})[{labels}]" if args[0].args else f"{as_text(args[0])}[{labels}]")
    return name("…") if node.op in ("grid", "matrix") else rebuild(node, args)
