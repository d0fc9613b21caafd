"""A model document to its checked form."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from graphlib import CycleError, TopologicalSorter

from brote.errors import BroteError, closest, suggestion
from brote.language import _
from brote.model.allowance import allowance
from brote.model.constants import constant_values, scenario_quantities
from brote.model.doubts import doubts
from brote.model.entries import split_entry
from brote.model.evaluation import Array
from brote.model.expression import names_in
from brote.model.flows import read_flows
from brote.model.formulas import followers
from brote.model.group_checks import check_groups, read_atlas, try_matrices
from brote.model.group_values import words_in
from brote.model.interventions import read_interventions, read_scenarios
from brote.model.labels import read_axes
from brote.model.namespace import Namespace, as_date
from brote.model.networks.plan import read_network
from brote.model.settings import RUN_KEYS, read_settings
from brote.model.slips import date_remedy
from brote.model.source import Source
from brote.model.spec import FORMAT, Bounds, Flow, ModelSpec, Quantity, Scope, Vaccination, initial_name
from brote.model.table import HEADER_KEYS, Table
from brote.model.toml_text import KeyPath
from brote.model.units import HOURS, UNIT_WORDS

LIMITS = {"compartments": 300, "parameters": 2000, "definitions": 500, "flows": 1500, "derivatives": 300}

# Simulation does not read these tables; they are kept, so that one file serves every question.
_OTHER_TABLES = ("fit", "economics", "uncertainty")
_SCOPES = {"parameters": Scope.CONSTANT, "definitions": Scope.DYNAMIC, "compartments": Scope.INITIAL}


def read_model(source: Source) -> ModelSpec:
    top = Table(source, (), source.document)
    _check_top_level(top)
    namespace = _namespace(top)
    compartments, derivatives = tuple(top.table("compartments")), top.table("derivatives")
    dead = top.choices("dead", compartments)
    living = [each for each in compartments if each not in (*dead, *derivatives)]
    with allowance(source):
        quantities = _quantities(top, namespace)
        flows = tuple(read_flows(top.table("flows"), namespace, compartments, living))
        interventions, numbers = read_interventions(top.table("interventions"), namespace, flows)
        quantities |= numbers
        uses = {key: names_in(quantity.formula) for key, quantity in quantities.items()}
        _refuse_circles(source, uses, {key: quantity.path for key, quantity in quantities.items()})
        slopes = {key: namespace.read(derivatives, key, Scope.DYNAMIC) for key in derivatives}
        scenarios = read_scenarios(top.table("scenarios"), namespace, interventions, quantities)
        try_matrices(quantities)
    constants = constant_values(source, quantities)
    atlas = read_atlas(source, namespace.axes)
    spec = ModelSpec(
        source=source,
        name=top.text("name"),
        description=top.text("description"),
        time_unit=namespace.time_unit,
        start_date=namespace.start_date,
        compartments=compartments,
        parameters=tuple(key for key in top.table("parameters") if not quantities[key].shape.matrix),
        definitions=tuple(key for key in top.table("definitions") if not quantities[key].shape.matrix),
        quantities=quantities,
        flows=flows,
        derivatives=slopes,
        dead=dead,
        infected=top.choices("infected", compartments) if "infected" in top else None,
        interventions=interventions,
        scenarios=scenarios,
        run=read_settings(top.table("run"), namespace, constants),
        axes=namespace.axes,
        notes=(*namespace.notes, *(atlas.notes if atlas else ())),
        atlas=atlas,
        network=read_network(top.table("network"), namespace, interventions) if "network" in top else None,
    )
    _check_total(spec, constants)
    _check_derivatives(spec, derivatives)
    _check_scenarios(spec)
    of_groups = check_groups(spec, constants, namespace.travel)
    spec = replace(spec, warnings=(*namespace.warnings, *of_groups, *doubts(spec, constants)))
    if spec.run.method != "network":
        return spec
    from brote.model.networks.checks import checked_for_network

    return checked_for_network(spec)


def _namespace(top: Table) -> Namespace:
    kinds, notes, warnings = _declared_names(top), list[str](), list[str]()
    axes = read_axes(top.table("groups"), kinds, notes, warnings)
    flows = tuple(top.table("flows"))
    return Namespace(kinds, _time_unit(top), _start_date(top), flows, axes=axes, notes=notes, warnings=warnings)


def _check_top_level(top: Table) -> None:
    version = top.entries.get("format", FORMAT)
    if isinstance(version, str):
        raise top.error("format", _("write format = {format}, with no quotes.", format=FORMAT))
    if isinstance(version, bool) or version != FORMAT:
        message = _("this version of Brote reads format = {format}. Correct the line, or update Brote.", format=FORMAT)
        raise top.error("format", message)
    keys = (*HEADER_KEYS, *LIMITS, "groups", "map", "network", "interventions", "scenarios", "run", *_OTHER_TABLES)
    strays = [key for key in top if key not in keys][:1]
    top.allow(keys, {key: remedy for key in strays if not closest(key, keys) and (remedy := _home_of(top, key))})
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


def _quantities(top: Table, namespace: Namespace) -> dict[str, Quantity]:
    paths: dict[str, KeyPath] = {key: (kind, key) for kind in ("parameters", "definitions") for key in top.table(kind)}
    paths |= {initial_name(key): ("compartments", key) for key in top.table("compartments")}
    order = list(paths)
    if namespace.axes:  # what a sum means depends on the axes of the names in it, so those are read first
        uses = {key: list(words_in(top.source.value_at(path))) for key, path in paths.items()}
        order = _refuse_circles(top.source, uses, paths)
    found = {}
    for key in order:
        kind, written = paths[key]
        scope, counted = _SCOPES[kind], kind == "compartments" and written not in top.table("derivatives")
        formula = namespace.read(top.table(kind), written, scope, matrix=False if kind == "compartments" else None)
        shape = namespace.shapes.setdefault(key, namespace.shape(formula))
        found[key] = Quantity(formula, paths[key], scope, Bounds.NONNEGATIVE if counted else Bounds.ANY, shape)
    return {key: found[key] for key in paths}


def _refuse_circles(source: Source, uses: Mapping[str, Sequence[str]], paths: Mapping[str, KeyPath]) -> list[str]:
    """The names, each after those that it uses."""
    known = {key: [each for each in used if each in uses] for key, used in uses.items()}
    try:
        return list(TopologicalSorter(known).static_order())
    except CycleError as error:
        circle = error.args[1][::-1]
        message = _(
            'the value of "{name}" is circular: {circle}. Give one of these a number.',
            name=circle[0],
            circle=" -> ".join(circle),
        )
        raise source.error(paths[circle[0]], message) from None


def _check_total(spec: ModelSpec, constants: Mapping[str, Array]) -> None:
    """An infinite N would make every prevalence 0."""
    most = sum(float(abs(constants[initial_name(key)]).max()) for key in spec.compartments)
    if math.isinf(most * math.prod(spec.sizes)):
        message = _("the start values are too large to be added up. Keep their total below about 1e308.")
        raise spec.source.error(("compartments",), message, on_key=True)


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
    if not spec.run.parameters_used:
        return
    formulas = {key: quantity.formula for key, quantity in spec.quantities.items()}
    if clash := spec.run.parameters_used & followers(formulas, {split_entry(key)[0] for key in varied}):
        message = _('[run] uses "{name}", so it cannot differ between runs. Write a number in [run].', name=min(clash))
        raise spec.source.error(("run",), message, on_key=True)
