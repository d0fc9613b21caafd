"""What a diagram says of groups. A box stands for a compartment in all its strata, and notes tell the rest."""

from __future__ import annotations

from collections.abc import Iterator

from brote.language import _, listing
from brote.model.parser import labels_blanked
from brote.model.spec import ModelSpec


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
