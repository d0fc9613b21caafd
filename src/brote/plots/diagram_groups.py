"""What a diagram says of groups. A box stands for a compartment in all its strata, and notes tell the rest."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from brote.language import _, listing
from brote.model.expression import Expr, apply, fold, name, rebuild
from brote.model.notation import as_text
from brote.model.parser import labels_blanked, parse
from brote.model.spec import Flow, ModelSpec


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


def group_remarks(spec: ModelSpec) -> Iterator[tuple[str, str]]:
    """The axes, and the flows that have no arrow, or one that does not say between which groups it runs."""
    if not spec.axes:
        return
    yield _("Groups:"), listing(f"{axis.name} ({axis.size})" for axis in spec.axes)
    for key, written in spec.source.document.get("flows", {}).items():
        if not isinstance(written, str):
            moved = listing(flow.source or "" for flow in spec.flows if flow.key == key)
            yield f"{key}:", _("{names} move between the groups of {axis}", names=moved, axis=written["along"])
        elif "[" in (head := written[: labels_blanked(written).index(":")]):
            arrowless = any(flow.name == key and flow.source == flow.target for flow in spec.flows)
            yield f"{key}:", (written if arrowless else head).replace("->", "→").strip()
