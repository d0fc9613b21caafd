"""--set in a command that fits: a value that is set is no longer estimated."""

from __future__ import annotations

import argparse
from collections.abc import Mapping
from typing import Any

from brote.api.model import Model
from brote.cli.options import chosen_model
from brote.errors import BroteError
from brote.language import _
from brote.model.editing import settable
from brote.model.entries import split_entry
from brote.model.labels import stratum
from brote.model.spec import ModelSpec


def model_to_fit(options: argparse.Namespace) -> Model:
    model = chosen_model(options)
    for text in options.set:
        model = holding(model, text.partition("=")[0].strip())
    return model


def holding(model: Model, name: str) -> Model:
    """Setting a value means holding it there, so it leaves [fit], however it is written in it."""
    from brote.inference.groups import entries_of

    spec, held = model._spec, settable(model._spec, name)
    estimated = spec.source.value_at(("fit", "estimate"))
    if not isinstance(estimated, dict):
        return model

    def is_held(written: str) -> bool:
        try:
            return _is_within(spec, settable(spec, written), held)
        except BroteError:  # the fit will say what is wrong with it
            return False

    def kept(table: Mapping[str, Any], owner: str) -> dict[str, Any]:
        left: dict[str, Any] = {}
        for key, value in table.items():
            if not owner and isinstance(value, dict) and "min" not in value and value:
                left |= {key: inner} if (inner := kept(value, f"{key}.")) else {}
                continue
            entries = entries_of(spec, owner + key, spec.quantity_name(owner + key))
            if any(map(is_held, entries)):
                left |= {each.removeprefix(owner): value for each in entries if not is_held(each)}
            else:
                left[key] = value
        return left

    if (left := kept(estimated, "")) == estimated:
        return model
    if not left:
        raise BroteError(_('--set holds "{name}" fixed, which leaves nothing to estimate.', name=name))
    return model.with_tables(fit={"estimate": None}).with_tables(fit={"estimate": left})


def _is_within(spec: ModelSpec, entry: str, whole: str) -> bool:
    """As q[old] is within q, and q[old, north] within q[old]."""
    (name, labels), (other, wider) = split_entry(entry), split_entry(whole)
    if name != other or labels is None or wider is None or spec.quantities[name].shape.matrix:
        return entry == whole or (name == other and wider is None)
    return stratum(wider, spec.axes).items() <= stratum(labels, spec.axes).items()
