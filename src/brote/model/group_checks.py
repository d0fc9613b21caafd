"""What can be checked of a model's groups once it has been read whole."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from brote.language import _
from brote.model.constants import in_group
from brote.model.doubts import at_start
from brote.model.evaluation import Array, Values
from brote.model.expression import Expr, substitute, walk
from brote.model.formulas import inlined
from brote.model.groups import Axis, Matrix
from brote.model.infection import infection_flows
from brote.model.shapes import WHOLE
from brote.model.source import Source
from brote.model.spec import ModelSpec
from brote.model.toml_text import KeyPath

if TYPE_CHECKING:
    from brote.model.group_files import Atlas

MAX_VARIABLES = 2_000_000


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
    for path, away in travel:
        if (shares := start(away)).max() > WHOLE:
            message = _(
                "commute takes the share of their time that people spend in each place, and here they are away for "
                "{share:.4g} times the whole. Divide counts of travellers by the population.",
                share=shares.max(),
            )
            place = [int(at) for at in np.unravel_index(shares.argmax(), shares.shape)]
            axes = [axis for axis in spec.axes if shares.shape[axis.position] > 1]
            raise spec.source.error(path, f"{message} {in_group(axes, place)}")
    return [*warnings, *_of_contacts(spec, np.broadcast_to(start(spec.living), (*spec.sizes, 1)))]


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
    infections = [flow.rate for flow in spec.flows if flow.name in infection_flows(spec)]
    rates = [substitute(rate, inlined(formulas)) for rate in infections]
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
