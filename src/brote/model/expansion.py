"""A small model with groups, written out as one with none: S becomes S[child], S[adult] and S[old].

Symbols and equilibria are found on this form. Simulation never uses it, since it grows with the strata.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brote.language import _
from brote.model.expression import LIVING, ZERO, Expr, fold, name, number, rebuild, substitute, total, walk
from brote.model.formulas import inlined
from brote.model.groups import ACROSS_STRATA, Axis, Shape, in_model_order
from brote.model.labels import written_stratum
from brote.model.reach import reach
from brote.model.shapes import axes_in, shape_of
from brote.model.spec import Bounds, Change, Event, Flow, Intervention, ModelSpec, Quantity, Vaccination, initial_name

# A dimension for each axis, and a last one for the columns of a matrix; each of length 1 where nothing varies.
Cells = NDArray[np.object_]
Index = tuple[int, ...]


@lru_cache(maxsize=8)
def expanded(spec: ModelSpec) -> ModelSpec:
    """Names that do not vary by group stay as they are. A campaign becomes one for each stratum that it acts in.

    Raises BroteError for a campaign whose strata share its doses, or that reaches everyone.
    """
    return _Expansion(spec).spec() if spec.axes else spec


class _Expansion:
    def __init__(self, spec: ModelSpec) -> None:
        self._spec, self._strata = spec, [(*index, 0) for index in np.ndindex(spec.sizes)]
        self._shapes = {
            key: shape._replace(matrix=spec.quantities[key].shape.matrix if key in spec.quantities else None)
            for key, shape in reach(spec, spec.quantities).items()
        }
        self._known: dict[Expr, Cells] = {}
        self._known[LIVING] = self.cells(spec.living)

    def spec(self) -> ModelSpec:
        spec = self._spec
        quantities = self._quantities(spec.quantities)
        parts = {each.name: list(self._parts(each, quantities)) for each in spec.interventions}
        named = {kind: [key for key in spec.matrices if spec.quantities[key].path[0] == kind] for kind in _KINDS}
        return replace(
            spec,
            axes=(),
            compartments=self._all(spec.compartments),
            parameters=self._all((*spec.parameters, *named["parameters"])),
            definitions=self._all((*spec.definitions, *named["definitions"])),
            quantities=quantities,
            flows=tuple(part for flow in spec.flows for part in self._flows(flow)),
            derivatives=self._formulas(spec.derivatives),
            dead=self._all(spec.dead),
            infected=spec.infected and self._all(spec.infected),
            interventions=tuple(part for each in parts.values() for part in each),
            scenarios=tuple(
                replace(
                    scenario,
                    interventions=tuple(part.name for key in scenario.interventions for part in parts.get(key, ())),
                    assignments=self._quantities(scenario.assignments),
                )
                for scenario in spec.scenarios
            ),
        )

    def label(self, key: str, index: Index, axes: Iterable[Axis] | None = None) -> str:
        shape = self._shapes.get(key, Shape()) if axes is None else Shape(frozenset(axes))
        labels = written_stratum({axis: index[axis.position] for axis in shape.axes}, self._spec.axes)
        labels += f", {shape.matrix.labels[index[-1]]}" if shape.matrix else ""
        if key.endswith("(0)"):
            return initial_name(f"{key.removesuffix('(0)')}[{labels}]")
        return f"{key}[{labels}]" if labels else key

    def _extent(self, shape: Shape) -> list[int]:
        return [
            *(axis.size if axis in shape.axes else 1 for axis in self._spec.axes),
            shape.matrix.size if shape.matrix else 1,
        ]

    def _entries(self, key: str) -> Iterator[Index]:
        return np.ndindex(*self._extent(self._shapes.get(key, Shape())))

    def _all(self, keys: Iterable[str]) -> tuple[str, ...]:
        return tuple(self.label(key, index) for key in keys for index in self._entries(key))

    def _formulas(self, formulas: Mapping[str, Expr]) -> dict[str, Expr]:
        return {self.label(key, at): self.at(each, at) for key, each in formulas.items() for at in self._entries(key)}

    def _quantities(self, quantities: Mapping[str, Quantity]) -> dict[str, Quantity]:
        return {
            label: replace(quantity, formula=formula, shape=Shape())
            for key, quantity in quantities.items()
            for label, formula in self._formulas({key: quantity.formula}).items()
        }

    def _flows(self, flow: Flow) -> Iterator[Flow]:
        everywhere, axis = self._spec.axes, flow.transfers and shape_of(flow.transfers, self._shapes).matrix
        for origin in self._strata:
            for column in range(axis.size if axis else 1):
                goes = {axis: column} if axis else dict(flow.destination)
                end = (*(goes.get(each, origin[each.position]) for each in everywhere), 0)
                rate = self.at(flow.transfers or flow.rate, (*origin[:-1], column))
                source, target = (
                    key and self.label(key, at) for key, at in ((flow.source, origin), (flow.target, end))
                )
                if rate is not ZERO and source != target:
                    label = self.label(flow.name, origin, everywhere) + (f"→{axis.labels[column]}" if axis else "")
                    whole = flow.part_of and self.label(flow.part_of, origin, everywhere)
                    yield Flow(label, source, target, rate, key=flow.path[1], part_of=whole, count=flow.count)

    def _parts(self, whole: Intervention, quantities: dict[str, Quantity]) -> Iterator[Intervention]:
        """Each has numbers of its own, which follow those of the whole."""
        axes = self._spec.axes
        if isinstance(whole, Change):
            timing = (whole.where, whole.when, whole.until, *(name(whole.key(key)) for key in whole.numbers))
            axes = in_model_order({axis for each in timing if each for axis in axes_in(each, self._shapes)})
        elif isinstance(whole, Event):
            axes = self._axes_of_event(whole)
        for index in np.ndindex(*self._extent(Shape(frozenset(axes)))):
            if isinstance(whole, Event) or self.at(whole.where, index) is not ZERO:
                part = replace(whole, name=self.label(whole.name, index, axes), where=number(1))
                for key in whole.numbers if axes else ():
                    own = self.label(whole.key(key), index)
                    quantities[part.key(key)] = replace(quantities[own], formula=name(own))
                if isinstance(part, Change):
                    yield self._change(part, index, axes)
                elif isinstance(part, Event):
                    yield from self._event(part, whole.where, index, axes)
                elif isinstance(part, Vaccination):
                    yield self._campaign(part, whole.name, index, quantities)

    def _change(self, change: Change, index: Index, axes: Sequence[Axis]) -> Change:
        assignments = {
            self.label(key, at): self.at(formula, at)
            for key, formula in change.assignments.items()
            for at in self._entries(key)
            if all(at[axis.position] == index[axis.position] for axis in axes)
        }
        when, until = (each and self.at(each, index) for each in (change.when, change.until))
        return replace(change, assignments=assignments, when=when, until=until)

    def _axes_of_event(self, event: Event) -> tuple[Axis, ...]:
        timing = (event.when, *(name(event.key(key)) for key in event.numbers))
        axes = in_model_order({axis for each in timing if each for axis in axes_in(each, self._shapes)})
        definitions = inlined({key: self._spec.quantities[key].formula for key in self._spec.definitions})
        values = [substitute(each, definitions) for each in event.assignments.values()]
        # Its parts would happen one after another, and each would see what the last one did.
        if axes and any(node.op in ACROSS_STRATA for node in walk(*values)):
            message = _('"{name}" cannot be written out group by group.', name=event.name)
            raise self._spec.source.error(("interventions", event.name), message, on_key=True)
        return axes

    def _event(self, event: Event, where: Expr, index: Index, axes: Sequence[Axis]) -> Iterator[Event]:
        assignments = {
            self.label(key, at): self.at(formula, at)
            for key, formula in event.assignments.items()
            for at in self._strata
            if self.at(where, at) is not ZERO and all(at[axis.position] == index[axis.position] for axis in axes)
        }
        if assignments:
            yield replace(event, assignments=assignments, when=event.when and self.at(event.when, index))

    def _campaign(
        self, campaign: Vaccination, whole: str, index: Index, quantities: dict[str, Quantity]
    ) -> Vaccination:
        if campaign.is_supply or campaign.reaches_everyone:
            message = _('"{name}" cannot be written out group by group.', name=whole)
            raise self._spec.source.error(("interventions", whole), message, on_key=True)
        if campaign.pace == "steady" and campaign.has("coverage"):  # of the stratum's people, and not of everyone
            starts = {key: name(initial_name(key)) for key in self._spec.compartments}
            people, coverage = self.at(substitute(self._spec.living, starts), index), campaign.key("coverage")
            doses = name(coverage) / name(campaign.key("duration")) * people
            quantities[campaign.key("doses")] = replace(quantities[coverage], formula=doses, bounds=Bounds.NONNEGATIVE)
            campaign = replace(campaign, numbers=campaign.numbers - {"coverage"} | {"doses"})
        return replace(
            campaign,
            source=self.label(campaign.source, index),
            target=self.label(campaign.target, index),
            birth_flow=campaign.birth_flow and self.label(campaign.birth_flow, index, self._spec.axes),
        )

    def at(self, expression: Expr, index: Index) -> Expr:
        cells = self.cells(expression)
        found: Expr = cells[tuple(min(at, size - 1) for at, size in zip(index, cells.shape, strict=True))]
        return found

    def cells(self, expression: Expr) -> Cells:
        return fold(expression, self._cells, self._known)

    def _cells(self, node: Expr, args: Sequence[Cells]) -> Cells:
        if not args:
            return self._leaf(node)
        if node.op == "sum":
            spread = np.broadcast_to(args[0], np.maximum(args[0].shape, self._extent(Shape(frozenset(node.value)))))
            return np.asarray(spread.sum(axis=tuple(axis.position for axis in node.value), keepdims=True))
        if node.op == "pick":
            return args[0].take([node.value[1]], axis=node.value[0].position, mode="clip")
        if node.op not in ("mix", "transpose", "without"):
            return np.asarray(np.frompyfunc(lambda *cell: _simplified(node, cell), len(args), 1)(*args))
        axis = shape_of(node.args[0], self._shapes).matrix
        assert axis is not None
        extent = self._extent(Shape(frozenset([axis]), axis))
        weights = np.broadcast_to(args[0], np.maximum(args[0].shape, extent))
        if node.op == "transpose":
            return weights.swapaxes(axis.position, -1)
        if node.op == "without":
            dropped = np.eye(axis.size, dtype=bool) if node.value is None else np.zeros((axis.size,) * 2, dtype=bool)
            dropped[node.value or slice(0)] = True
            return np.where(dropped.reshape(extent), np.array(ZERO), weights)
        terms: Any = np.frompyfunc(_product, 2, 1)(weights, args[1].swapaxes(axis.position, -1))
        return np.asarray(terms.sum(axis=-1, keepdims=True))

    def _leaf(self, node: Expr) -> Cells:
        cells = np.full(self._extent(shape_of(node, self._shapes)), node, dtype=object)
        if node.op in ("grid", "matrix"):
            cells.flat[:] = list(map(number, (node.value.numbers if node.op == "grid" else node.value.dense()).flat))
        elif node.op == "name":
            cells.flat[:] = [name(self.label(node.value, index)) for index in self._entries(node.value)]
        return cells


_KINDS = ("parameters", "definitions")


def _product(left: Expr, right: Expr) -> Expr:
    return ZERO if left is ZERO or right is ZERO else left * right


def _simplified(node: Expr, args: Sequence[Expr]) -> Expr:
    if node.op == "if" and args[0].op == "number":
        return args[1] if args[0].value else args[2]
    if node.op == "*":
        return _product(*args)
    return total(args) if node.op == "+" else rebuild(node, args)
