"""New models from old ones. Every edit is made to the document, which is then checked like any other."""

from __future__ import annotations

import copy
import math
import numbers
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from itertools import count
from typing import Any, cast

import numpy as np

from brote.errors import BroteError, Location, suggestion
from brote.language import _
from brote.model.constants import varied_matrix
from brote.model.entries import split_entry, tidy_labels
from brote.model.group_values import words_in
from brote.model.groups import Shape, in_model_order
from brote.model.interventions import unknown_setting
from brote.model.labels import axis_named, matrix_entry, position_of, stratum
from brote.model.parser import ExpressionError, name_spans
from brote.model.reader import read_model
from brote.model.settings import RUN_KEYS
from brote.model.source import Source
from brote.model.spec import ModelSpec, Quantity, Scope
from brote.model.supply import check_supply
from brote.model.toml_text import MAX_DEPTH, KeyPath
from brote.model.units import UNIT_WORDS

_FORMS = frozenset({"by", "values", "default", "at", "file"})


def edited(spec: ModelSpec, values: Mapping[str, Any], settings: Mapping[str, Any]) -> ModelSpec:
    """The model with quantities set to `values`, and [run] to `settings`."""
    source = spec.source
    for written, value in values.items():
        key, labels = split_entry(settable(spec, written))
        if value is None:
            message = _('"{key}" must be a number, or an expression in quotes.', key=written)
            raise spec.source.error(spec.quantities[key].path, message)
        source = source.edited(_edits(spec, source, key, labels, plain(value)))
    edits: dict[KeyPath, Any] = {}
    for key, value in settings.items():
        if key not in RUN_KEYS:
            message = _('"{key}" is not a setting of a run.', key=key)
            if key in spec.quantities or key in spec.compartments:
                raise BroteError(f"{message} {_('Set it with with_parameters.')}")
            raise BroteError(f"{message} {suggestion(key, RUN_KEYS)}")
        edits["run", key] = plain(value)
    return read_model(source.edited(edits)) if edits or values else spec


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
    """The quantity that a user's name refers to, with the labels of an entry after it in their one spelling."""
    whole, labels = split_entry(str(written))
    if labels is None or spec.quantity_name(written) in spec.quantities:
        return _quantity(spec, written)
    key = _quantity(spec, whole)
    quantity = spec.quantities[key]
    try:
        labels = tidy_labels(labels, quantity.shape, spec.axes)
    except ExpressionError as error:
        fault = _('in "{key}", {fault}', key=written, fault=error.message)
        raise BroteError(fault, Location(spec.source.file)) from None
    for campaign in spec.campaigns:
        if key == campaign.key("doses"):
            check_supply(campaign, spec.source, quantity.path, Shape(frozenset(stratum(labels, spec.axes))))
    return f"{key}[{labels}]"


def whole_name(spec: ModelSpec, written: str) -> str:
    """The same without the labels."""
    key = settable(spec, written)
    return key if key in spec.quantities else split_entry(key)[0]


def _quantity(spec: ModelSpec, written: str) -> str:
    if written in spec.compartments or written in spec.quantities:
        return spec.quantity_name(written)
    # Python folds the spelling of keyword arguments (the micro sign becomes Greek mu), so that is tried too.
    for form in ("NFC", "NFKC"):
        for key in (*spec.compartments, *spec.quantities):
            if unicodedata.normalize(form, key) == unicodedata.normalize(form, str(written)):
                return spec.quantity_name(key)
    raise BroteError(unknown_setting(str(written), spec.quantities), Location(spec.source.file))


def _edits(spec: ModelSpec, source: Source, key: str, labels: str | None, value: Any) -> dict[KeyPath, Any]:
    quantity, name = spec.quantities[key], key.removesuffix("(0)")
    edits: dict[KeyPath, Any] = {}
    old = source.value_at(quantity.path)
    if quantity.shape.matrix and labels is None and type(value) in (int, float):
        if value != 0:
            raise source.error(quantity.path, varied_matrix(name, quantity.shape.matrix), on_key=True)
        value = f"0 * {name}"
    if isinstance(old, Mapping) and isinstance(value, str) and any(name_spans(value, name)):
        # A table cannot stand inside an expression, so it moves to a name of its own.
        kind = "definitions" if quantity.scope is Scope.DYNAMIC else "parameters"
        taken = {
            each for table in ("compartments", "parameters", "definitions") for each in source.value_at((table,)) or ()
        }
        earlier = next(each for n in count() if (each := f"{name}_before{n or ''}") not in taken)
        edits[kind, earlier], old = old, earlier
    axes = [axis.name for axis in in_model_order(quantity.shape.axes)]
    if axes and labels is None and quantity.scope is not Scope.INITIAL and _is_one_entry(value, quantity):
        # It keeps its axes, as it does in an ensemble: sums, and the sharing of doses, depend on them.
        return {quantity.path: {"by": axes if len(axes) > 1 else axes[0], "values": {}, "default": value}}
    if axes and labels is None and _is_bare(value, quantity.shape):
        # Bare entries, as `Model.parameters` gives them: there a matrix has no zeros.
        by = {"by": axes * 2, "default": 0} if quantity.shape.matrix else {"by": axes if len(axes) > 1 else axes[0]}
        return {quantity.path: {**by, "values": value}}
    value = _with_old_value(value, name, old)
    if labels is not None:
        value = _with_entry(
            spec, quantity, {"efficacy": 1, "start": 0}[quantity.path[-1]] if old is None else old, labels, value
        )
    return {**edits, quantity.path: value}


def _is_bare(value: Any, shape: Shape) -> bool:
    if not isinstance(value, Mapping):
        return isinstance(value, list)
    # A group may be called "default".
    return not value.keys() & _FORMS or value.keys() == in_model_order(shape.axes)[0].positions.keys()


def _is_one_entry(value: Any, quantity: Quantity) -> bool:
    if quantity.shape.matrix or isinstance(value, Mapping | list):
        return False
    return not isinstance(value, str) or set(words_in(value)) <= UNIT_WORDS.keys()


def _with_entry(spec: ModelSpec, quantity: Quantity, old: Any, labels: str, value: Any) -> Any:
    """The entry is replaced where it is written; one that is not written on its own goes in `at`."""
    table = copy.deepcopy(dict(old)) if isinstance(old, Mapping) else {"default": old}
    if table.keys() == {"by", "values"}:
        by = [axis_named(each, spec.axes) for each in ([table["by"]] if isinstance(table["by"], str) else table["by"])]
        chosen = {} if quantity.shape.matrix else stratum(labels, spec.axes)
        if quantity.shape.matrix or chosen.keys() == set(by):
            indices = matrix_entry(labels, by[0]) if quantity.shape.matrix else [chosen[axis] for axis in by]
            holder, place = table, cast(Any, "values")
            for axis, index in zip(by, indices, strict=True):
                holder = holder[place]
                named = (each for each in holder if position_of(each, axis) == index)
                place = index if isinstance(holder, list) else next(named)
            holder[place] = value
            return table
    others = {key: each for key, each in table.get("at", {}).items() if key != labels}
    return {**table, "at": {**others, labels: value}}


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
