"""New models from old ones. Every edit is made to the document, which is then checked like any other."""

from __future__ import annotations

import math
import numbers
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

import numpy as np

from brote.errors import BroteError, Location, suggestion
from brote.language import _
from brote.model.interventions import unknown_setting
from brote.model.parser import name_spans
from brote.model.reader import read_model
from brote.model.settings import RUN_KEYS
from brote.model.spec import ModelSpec
from brote.model.toml_text import MAX_DEPTH, KeyPath


def edited(spec: ModelSpec, values: Mapping[str, Any], settings: Mapping[str, Any]) -> ModelSpec:
    """The model with quantities set to `values`, and [run] to `settings`."""
    edits: dict[KeyPath, Any] = {}
    for written, value in values.items():
        key = settable(spec, written)
        path = spec.quantities[key].path
        if value is None:
            raise spec.source.error(path, _('"{key}" must be a number, or an expression in quotes.', key=written))
        edits[path] = _with_old_value(plain(value), key.removesuffix("(0)"), spec.source.value_at(path))
    for key, value in settings.items():
        if key not in RUN_KEYS:
            message = _('"{key}" is not a setting of a run.', key=key)
            if key in spec.quantities or key in spec.compartments:
                raise BroteError(f"{message} {_('Set it with with_parameters.')}")
            raise BroteError(f"{message} {suggestion(key, RUN_KEYS)}")
        edits["run", key] = plain(value)
    return read_model(spec.source.edited(edits)) if edits else spec


def merged(spec: ModelSpec, tables: Mapping[str, Any]) -> ModelSpec:
    """The model with these keys added or replaced, table by table; None removes a key."""

    def edits(path: KeyPath, table: Mapping[str, Any]) -> Iterator[tuple[KeyPath, Any]]:
        for key, value in table.items():
            inner = (*path, plain(str(key)))
            if isinstance(value, Mapping) and isinstance(spec.source.value_at(inner), Mapping):
                yield from edits(inner, value)
            else:
                yield inner, plain(value)

    return read_model(spec.source.edited(dict(edits((), tables))))


def settable(spec: ModelSpec, written: str) -> str:
    """The quantity that a user's name refers to."""
    if written in spec.compartments or written in spec.quantities:
        return spec.quantity_name(written)
    # Python folds the spelling of keyword arguments (the micro sign becomes Greek mu), so that is tried too.
    for form in ("NFC", "NFKC"):
        for key in (*spec.compartments, *spec.quantities):
            if unicodedata.normalize(form, key) == unicodedata.normalize(form, str(written)):
                return spec.quantity_name(key)
    raise BroteError(unknown_setting(str(written), spec.quantities), Location(spec.source.file))


def _with_old_value(value: Any, key: str, old: Any) -> Any:
    """Write the old value where the new one mentions its own name, as in beta = "0.5 * beta"."""
    if isinstance(value, str):
        for start, end in reversed(list(name_spans(value, key))):
            value = f"{value[:start]}({old}){value[end:]}"
    return value


def plain(value: Any, depth: int = 0) -> Any:
    """A private copy of Python data, in the types that TOML has."""
    if depth > MAX_DEPTH:
        raise BroteError(_("tables or lists are nested over {limit} deep, which is the limit.", limit=MAX_DEPTH))
    if isinstance(value, np.ndarray | np.generic):
        # Dates and durations in nanoseconds would come out as plain integers.
        value = (value.astype(f"{value.dtype.kind}8[us]") if value.dtype.kind in "mM" else value).tolist()
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value.encode(errors="replace").decode())
    if isinstance(value, date) and value == value:  # pandas' missing date is a date, and differs from itself
        return value
    if isinstance(value, int):
        # Beyond this an integer cannot be printed, let alone used.
        return value if value.bit_length() < 1024 else math.inf
    if value is None and depth == 0:
        return None
    if isinstance(value, numbers.Real | Decimal):
        return float(value)
    if isinstance(value, Mapping):
        return {plain(str(key)): plain(each, depth + 1) for key, each in value.items() if each is not None}
    if isinstance(value, Sequence) and not isinstance(value, bytes):
        return [plain(each, depth + 1) for each in value]
    raise BroteError(_("a model holds numbers, text, dates, lists and tables, not {kind}.", kind=type(value).__name__))
