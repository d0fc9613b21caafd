"""A model document to its checked form."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from graphlib import CycleError

from brote.errors import BroteError, closest, suggestion
from brote.language import _
from brote.model.constants import constant_values, scenario_quantities
from brote.model.doubts import doubts
from brote.model.formulas import followers, in_order
from brote.model.interventions import read_interventions, read_scenarios
from brote.model.namespace import Namespace, as_date
from brote.model.parser import NAME
from brote.model.settings import RUN_KEYS, read_settings
from brote.model.slips import date_remedy
from brote.model.source import Source
from brote.model.spec import FORMAT, Bounds, Flow, ModelSpec, Quantity, Scope, Vaccination, initial_name
from brote.model.table import HEADER_KEYS, Table
from brote.model.units import HOURS, UNIT_WORDS

LIMITS = {"compartments": 300, "parameters": 2000, "definitions": 500, "flows": 1500, "derivatives": 300}

# Simulation does not read these tables; they are kept, so that one file serves every question.
_OTHER_TABLES = ("fit", "economics", "uncertainty")
_FLOW = re.compile(r"([^:]*?)(?:-+>|→)([^:]*):")


def read_model(source: Source) -> ModelSpec:
    top = Table(source, (), source.document)
    _check_top_level(top)
    namespace = Namespace(_declared_names(top), _time_unit(top), _start_date(top), tuple(top.table("flows")))
    compartments = tuple(top.table("compartments"))
    flows = tuple(_flows(top.table("flows"), namespace, compartments))
    interventions, numbers = read_interventions(top.table("interventions"), namespace, flows)
    quantities = {**dict(_quantities(top, namespace)), **numbers}
    _refuse_circles(source, quantities)
    derivatives, constants = top.table("derivatives"), constant_values(source, quantities)
    spec = ModelSpec(
        source=source,
        name=top.text("name"),
        description=top.text("description"),
        time_unit=namespace.time_unit,
        start_date=namespace.start_date,
        compartments=compartments,
        parameters=tuple(top.table("parameters")),
        definitions=tuple(top.table("definitions")),
        quantities=quantities,
        flows=flows,
        derivatives={key: namespace.read(derivatives, key, Scope.DYNAMIC) for key in derivatives},
        dead=top.choices("dead", compartments),
        infected=top.choices("infected", compartments) if "infected" in top else None,
        interventions=interventions,
        scenarios=read_scenarios(top.table("scenarios"), namespace, interventions, quantities),
        run=read_settings(top.table("run"), namespace, constants),
    )
    _check_derivatives(spec, derivatives)
    _check_scenarios(spec)
    return replace(spec, warnings=(*namespace.warnings, *doubts(spec, constants)))


def _check_top_level(top: Table) -> None:
    version = top.entries.get("format", FORMAT)
    if isinstance(version, str):
        raise top.error("format", _("write format = {format}, with no quotes.", format=FORMAT))
    if isinstance(version, bool) or version != FORMAT:
        message = _("this version of Brote reads format = {format}. Correct the line, or update Brote.", format=FORMAT)
        raise top.error("format", message)
    if "groups" in top:
        message = _("this version of Brote cannot simulate [groups]. Write a compartment for each group instead.")
        raise top.error("groups", message, on_key=True)
    keys = (*HEADER_KEYS, *LIMITS, "interventions", "scenarios", "run", *_OTHER_TABLES)
    top.allow(keys, {key: remedy for key in top if not closest(key, keys) and (remedy := _home_of(top, key))})
    if not top.table("compartments").entries:
        message = _("the model has no compartments. Add a [compartments] table with lines such as S = 999.")
        raise top.error("compartments", message, on_key=True)
    top.require("format", str(FORMAT))
    for key, most in LIMITS.items():
        top.table(key).limit(most)


def _home_of(top: Table, key: str) -> str | None:
    """Where something that has strayed to the top level belongs."""
    value = top.entries[key]
    if key in RUN_KEYS:
        return _("It belongs under the line {header}.", header="[run]")
    if not isinstance(value, Mapping):
        return _("A start value belongs under the line [compartments], and a constant under [parameters].")
    return _("Start it with the line {header}.", header=f"[interventions.{key}]") if "kind" in value else None


def _time_unit(top: Table) -> str:
    """Any word for a unit will do, as in expressions: week, weeks, semanas."""
    return UNIT_WORDS.get(top.text("time_unit").lower()) or top.choice("time_unit", HOURS, "day")


def _start_date(top: Table) -> date | None:
    start_date = as_date(top.entries.get("start_date"))
    if start_date is None and "start_date" in top:
        raise top.error("start_date", date_remedy())
    return start_date


def _declared_names(top: Table) -> dict[str, str]:
    kinds: dict[str, str] = {}
    for kind in ("compartments", "parameters", "definitions"):
        table = top.table(kind)
        for key in table.names():
            if key in kinds:
                message = _('"{name}" is already in [{table}]. Rename one of the two.', name=key, table=kinds[key])
                raise table.error(key, message, on_key=True)
            if _is_header_line(key, table.entries[key]):
                raise table.misplaced(key)
            kinds[key] = kind
    return kinds


def _is_header_line(key: str, value: object) -> bool:
    # time_unit = "week" under [parameters] would otherwise pass as a parameter worth 7.
    if key == "time_unit":
        return isinstance(value, str) and value.lower() in UNIT_WORDS
    return key in HEADER_KEYS and (isinstance(value, list) or as_date(value) is not None)


def _quantities(top: Table, namespace: Namespace) -> Iterator[tuple[str, Quantity]]:
    for kind, scope in (("parameters", Scope.CONSTANT), ("definitions", Scope.DYNAMIC)):
        table = top.table(kind)
        for key in table:
            yield key, Quantity(namespace.read(table, key, scope), (kind, key), scope)
    table = top.table("compartments")
    for key in table:
        bounds = Bounds.ANY if key in top.table("derivatives") else Bounds.NONNEGATIVE
        formula = namespace.read(table, key, Scope.INITIAL)
        yield initial_name(key), Quantity(formula, ("compartments", key), Scope.INITIAL, bounds)


def _flows(table: Table, namespace: Namespace, compartments: tuple[str, ...]) -> Iterator[Flow]:
    for key in table.names():
        head = _FLOW.match(table.entries[key]) if isinstance(table.entries[key], str) else None
        if head is None or not (head[1].strip() or head[2].strip()):
            message = _('write the flow "{name}" as "FROM -> TO : rate", such as "I -> R : gamma * I".', name=key)
            raise table.error(key, message)
        source, target = head[1].strip(), head[2].strip()
        for group, end in ((1, source), (2, target)):
            if end and end not in compartments:
                message = _('the flow "{flow}" names "{name}", which is not a compartment.', flow=key, name=end)
                start = head.start(group) + head[group].index(end)
                remedy = suggestion(end, compartments)
                if not re.fullmatch(NAME, end):
                    remedy = _("Each side of the arrow has one compartment, or nothing for a birth or an exit.")
                raise table.error(key, f"{message} {remedy}", span=(start, start + len(end)))
        if source == target:
            raise table.error(key, _("people must move between two different compartments."), span=head.span())
        yield Flow(key, source or None, target or None, namespace.read(table, key, Scope.DYNAMIC, offset=head.end()))


def _refuse_circles(source: Source, quantities: Mapping[str, Quantity]) -> None:
    try:
        in_order({key: quantity.formula for key, quantity in quantities.items()})
    except CycleError as error:
        circle = error.args[1][::-1]
        message = _(
            'the value of "{name}" is circular: {circle}. Give one of these a number.',
            name=circle[0],
            circle=" -> ".join(circle),
        )
        raise source.error(quantities[circle[0]].path, message) from None


def _check_derivatives(spec: ModelSpec, table: Table) -> None:
    moves: list[Flow | Vaccination] = [*spec.flows, *spec.campaigns]
    moved = {end for each in moves for end in (each.source, each.target)}
    for key in table:
        if key not in spec.compartments:
            message = _('"{name}" has a derivative but no start value.', name=key)
            remedy = suggestion(key, spec.compartments, _("Add it to [compartments]."))
            raise table.error(key, f"{message} {remedy}", on_key=True)
        if key in moved:
            message = _('"{name}" has a derivative, so no flow or campaign can move it. Use flows for it.', name=key)
            raise table.error(key, message, on_key=True)


def _check_scenarios(spec: ModelSpec) -> None:
    for scenario in spec.scenarios:
        if scenario.assignments:
            try:
                check_run_is_shared(spec, set(scenario.assignments))
                constant_values(spec.source, scenario_quantities(spec, scenario))
            except BroteError as error:
                raise error.adding(_('This is in the scenario "{name}".', name=scenario.name)) from None


def check_run_is_shared(spec: ModelSpec, varied: set[str]) -> None:
    """Runs that are compared share their times and tolerances, so [run] cannot follow what varies among them."""
    formulas = {key: quantity.formula for key, quantity in spec.quantities.items()}
    if clash := spec.run.parameters_used & followers(formulas, varied):
        message = _('[run] uses "{name}", so it cannot differ between runs. Write a number in [run].', name=min(clash))
        raise spec.source.error(("run",), message, on_key=True)
