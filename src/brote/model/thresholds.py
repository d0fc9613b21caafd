"""Reading `thresholds` in [run]: levels such as "H > beds", whose chance of being passed a stochastic method gives."""

from __future__ import annotations

import re
from collections.abc import Iterator

from brote.errors import suggestion
from brote.language import _
from brote.model.namespace import Namespace
from brote.model.parser import NAME
from brote.model.spec import Scope, Threshold
from brote.model.table import Table

MAX_THRESHOLDS = 20

_HEAD = re.compile(rf"\s*(?:sum\s*\(\s*({NAME})\s*\)|({NAME}))\s*(>=?)")


def read_thresholds(table: Table, namespace: Namespace) -> Iterator[Threshold]:
    written = table.entries.get("thresholds", [])
    texts = written if isinstance(written, list) else [written]
    if len(texts) > MAX_THRESHOLDS:
        raise table.error("thresholds", _("give up to {limit} thresholds.", limit=MAX_THRESHOLDS))
    known = [key for key, kind in namespace.kinds.items() if kind in ("compartments", "definitions")]
    for text in texts:
        if not (head := isinstance(text, str) and _HEAD.match(text)):
            message = _('write a threshold like "H > 30": a compartment or a definition, then > or >=, then a level.')
            raise table.error("thresholds", message)
        if (key := head[1] or head[2]) not in known:
            message = _('"{name}" is neither a compartment nor a definition.', name=key)
            raise table.error("thresholds", f"{message} {suggestion(key, known)}")
        own = Table(table.source, table.path, {"thresholds": text})
        level = namespace.single(
            own, "thresholds", namespace.read(own, "thresholds", Scope.CONSTANT, offset=head.end())
        )
        yield Threshold(text.strip(), key, level, inclusive=head[3] == ">=")
