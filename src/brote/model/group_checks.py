"""What can be checked of a model's groups once it has been read whole."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from brote.language import _, listing
from brote.model.constants import constant_values, in_group, range_error, scenario_quantities
from brote.model.doubts import at_start
from brote.model.evaluation import Array, Values
from brote.model.expression import ONE, Expr, name, substitute, total, walk
from brote.model.formulas import inlined
from brote.model.group_values import negative_entry
from brote.model.groups import Axis, Matrix, in_model_order, mixed
from brote.model.infection import infection_flows
from brote.model.matrices import products
from brote.model.reach import reach
from brote.model.shapes import WHOLE, axes_in
from brote.model.source import Source
from brote.model.spec import ModelSpec, Quantity, Scope
from brote.model.toml_text import KeyPath

if TYPE_CHECKING:
    from brote.model.group_files import Atlas

MAX_VARIABLES = 2_000_000
_COLUMNS_AT_ONCE = 128


def check_groups(spec: ModelSpec, constants: Values, travel: Sequence[tuple[KeyPath, Expr]]) -> list[str]:
    """Raise what is wrong, and return what is doubtful. `travel` has the share of time away in each commute."""
    warnings = list(spec.atlas.warnings if spec.atlas else ())
    if not spec.axes:
        return warnings
    count = math.prod(spec.sizes) * (len(spec.compartments) + len(spec.flows) + len(spec.interventions))
    if count > MAX_VARIABLES:
        message = _(
            "the strata have {count} compartments and flows in all, and the limit is {limit}. Merge some groups.",
            count=count,
            limit=MAX_VARIABLES,
        )
        raise spec.source.error(("groups",), message, on_key=True)
    start = at_start(spec, constants)
    _refuse_negative_entries(spec, constants)
    for scenario in (each for each in spec.scenarios if each.assignments and spec.matrices):
        own = replace(spec, quantities=scenario_quantities(spec, scenario))
        _refuse_negative_entries(own, constant_values(spec.source, own.quantities))
    for flow in spec.flows:
        if flow.transfers and (start(mixed(substitute(flow.transfers, {str(flow.source): ONE}), ONE)) < 0).any():
            raise spec.source.error((*flow.path, "rate"), _("this is a rate per person, and cannot be below 0."))
    for path, away in travel:
        if ((shares := start(away)) < -1e-12).any():
            raise spec.source.error(path, _("commute takes shares of time, and one is below 0. Check the signs in it."))
        if shares.max() > WHOLE:
            message = _(
                "commute takes the share of their time that people spend in each place, and here they are away for "
                "{share:.4g} times the whole. Divide counts of travellers by the population.",
                share=shares.max(),
            )
            place = [int(at) for at in np.unravel_index(shares.argmax(), shares.shape)]
            axes = [axis for axis in spec.axes if shares.shape[axis.position] > 1]
            raise spec.source.error(path, f"{message} {in_group(axes, place)}")
    return [*warnings, *_of_contacts(spec, np.broadcast_to(start(spec.living), (*spec.sizes, 1)))]


def try_matrices(quantities: Mapping[str, Quantity]) -> None:
    """Write out the matrices that are made from others, so that what this takes is spent of the allowance."""
    formulas = {key: quantity.formula for key, quantity in quantities.items() if quantity.shape.matrix}
    if derived := [key for key, formula in formulas.items() if formula.op != "matrix"]:
        products(formulas)(total(mixed(name(key), ONE) for key in derived))


def _refuse_negative_entries(spec: ModelSpec, constants: Values) -> None:
    """Of the matrices that are worked out from others, or that have expressions. Some columns are tried at once."""
    for key, quantity in spec.quantities.items():
        if (axis := quantity.shape.matrix) is None or quantity.formula.op == "matrix":
            continue
        for first in range(0, axis.size, _COLUMNS_AT_ONCE):
            units = np.eye(axis.size, min(_COLUMNS_AT_ONCE, axis.size - first), -first)
            units = units.reshape(*(each.size if each == axis else 1 for each in spec.axes), -1)
            entries = at_start(spec, {**constants, "#unit": units})(mixed(name(key), name("#unit"))) + 0 * units
            if quantity.scope is Scope.CONSTANT and not np.isfinite(entries).all():
                raise range_error(spec.source, key, quantity, math.inf)
            if entries.min() < -1e-12 * np.abs(entries).max():
                place = np.unravel_index(entries.argmin(), entries.shape)
                entry = f"{axis.labels[place[axis.position]]}, {axis.labels[first + place[-1]]}"
                fault = negative_entry(entry, entries.min()).message
                raise spec.source.error(quantity.path, _('in "{key}", {fault}', key=key, fault=fault))


def notes_on_groups(spec: ModelSpec) -> Iterator[str]:
    """What is easily meant for the whole population, and is read group by group; and the reverse."""
    shapes = reach(spec, spec.quantities) if spec.axes else {}
    for change in spec.changes:
        if axes := {axis for each in (change.when, change.until) if each for axis in axes_in(each, shapes)}:
            yield _(
                '"{name}" begins and ends separately by: {axes}. For a condition on the total, use sum(…).',
                name=change.name,
                axes=listing(axis.name for axis in in_model_order(axes)),
            )
    for campaign in spec.campaigns:
        if campaign.shared_along:
            axes_named = listing(axis.name for axis in campaign.shared_along)
            yield _(
                'The doses of "{name}" are shared among the groups of: {axes}.', name=campaign.name, axes=axes_named
            )


def labels_of(axes: Sequence[Axis]) -> dict[str, tuple[str, ...]]:
    return {axis.name: axis.labels for axis in axes}


def read_atlas(source: Source, axes: Sequence[Axis]) -> Atlas | None:
    if "map" not in source.document:
        return None
    from brote.model import group_files

    return group_files.read_map(source, labels_of(axes))


def _of_contacts(spec: ModelSpec, living: Array) -> Iterator[str]:
    """Whether the tables of contacts are reciprocal. One that names its own population has been checked by it."""
    formulas = {key: spec.quantities[key].formula for key in (*spec.matrices, *spec.definitions)}
    infections, whole = set(infection_flows(spec)), inlined(formulas)
    rates = [substitute(flow.rate, whole) for flow in spec.flows if flow.name in infections]
    # Contacts are mixed with a share of people. So is travel, but it is transposed or loses its diagonal.
    weights = [
        node.args[0] for node in walk(*rates) if node.op == "mix" and any(n.op == "/" for n in walk(node.args[1]))
    ]
    mixing = set(walk(*(each for each in weights if not any(n.op in ("transpose", "without") for n in walk(each)))))
    for key in spec.matrices:
        quantity = spec.quantities[key]
        written, numbers = spec.source.value_at(quantity.path), quantity.formula.value
        if quantity.formula.op == "matrix" and quantity.formula in mixing and _needs_check(written, numbers):
            from brote.model import group_files

            people = np.moveaxis(living, numbers.axis.position, 0).reshape(numbers.axis.size, -1).sum(axis=1)
            yield from group_files.contact_warnings(
                spec.source, quantity.path, labels_of(spec.axes), numbers.dense(), people
            )


def _needs_check(written: object, numbers: Matrix) -> bool:
    if not isinstance(written, Mapping) or "population" in written or written.get("kind", "contacts") != "contacts":
        return False
    # Rows that add up to 1 are shares of time, and need not be reciprocal.
    return not numbers.is_sparse and not np.allclose(numbers.dense().sum(axis=1), 1)
