"""Things that a model may do, but that are more often slips than meant."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from brote.language import _, listing
from brote.model.evaluation import Array, Values, evaluate
from brote.model.expression import LIVING, TIME, Expr, names_in, substitute
from brote.model.formulas import inlined
from brote.model.infection import Transmission
from brote.model.matrices import products
from brote.model.spec import Flow, ModelSpec, Vaccination, initial_name
from brote.model.toml_text import KeyPath

Doubt = tuple[KeyPath, str]

# S = 1000, I = 10 and N = 1000 is a textbook's rounding, not a slip.
_POPULATION_SLACK = 0.1


def doubts(spec: ModelSpec, constants: Values) -> list[str]:
    spread, used = Transmission(spec), names_used(spec)
    found = [
        *_idle_parts(spec, used),
        *_population(spec, spread, used, constants),
        *_rates(spec, spread, constants),
        *(_infection_count(spread) if spec.infected is None else ()),
    ]
    return [spec.source.warning(path, message) for path, message in found]


def at_start(spec: ModelSpec, constants: Values) -> Callable[[Expr], Array]:
    """A function for the value of an expression at t = 0, with no intervention."""
    start = {**constants, TIME.value: 0.0, **{key: constants[initial_name(key)] for key in spec.compartments}}
    start[LIVING.value] = evaluate(spec.living, start)
    written_out = products({key: spec.quantities[key].formula for key in spec.matrices})
    definitions = inlined({key: written_out(spec.quantities[key].formula) for key in spec.definitions})
    return lambda expression: evaluate(substitute(written_out(expression), definitions), start)


def names_used(spec: ModelSpec) -> set[str]:
    formulas = [
        *(quantity.formula for quantity in spec.quantities.values()),
        *(flow.rate for flow in spec.flows),
        *spec.derivatives.values(),
        *(each.formula for scenario in spec.scenarios for each in scenario.assignments.values()),
        *(
            each
            for change in spec.changes
            for each in (*change.assignments.values(), change.when, change.until)
            if each
        ),
    ]
    formulas += [each for event in spec.events for each in (*event.assignments.values(), event.when) if each]
    formulas += spec.network.formulas.values() if spec.network else ()
    formulas += [each.level for each in spec.run.thresholds]
    return set(names_in(*formulas)) | spec.run.parameters_used | _populations(spec.source.document)


def _populations(table: Mapping[str, Any]) -> set[str]:
    """The parameters that a table of contacts or of travel takes its population from."""
    inner = (_populations(value) for value in table.values() if isinstance(value, Mapping))
    own = {table["population"]} if "by" in table and isinstance(table.get("population"), str) else set()
    return own.union(*inner)


def _idle_parts(spec: ModelSpec, used: set[str]) -> Iterator[Doubt]:
    # The tables that simulation does not read may be what uses a parameter.
    if not spec.source.document.keys() & {"fit", "economics"}:
        for key in spec.source.document.get("parameters", ()):
            if key not in used:
                yield ("parameters", key), _('nothing uses the parameter "{name}".', name=key)

    if spec.source.value_at(("run", "step")) and not spec.source.value_at(("run", "method")):
        yield ("run", "step"), _('"step" has no effect without a fixed-step method, such as method = "rk4".')

    for each in spec.interventions:
        if not any(each.name in scenario.interventions for scenario in spec.scenarios):
            yield ("interventions", each.name), _('no scenario includes "{name}", so it has no effect.', name=each.name)
        for scenario in spec.scenarios:
            if each.name not in scenario.interventions and any(
                each.key(key) in scenario.assignments for key in each.numbers
            ):
                message = _(
                    'the scenario "{scenario}" sets a number of "{name}", but does not include it. '
                    'Add "{name}" to its list of interventions.',
                    scenario=scenario.name,
                    name=each.name,
                )
                yield ("scenarios", scenario.name, "set"), message


def _population(spec: ModelSpec, spread: Transmission, used: set[str], constants: Values) -> Iterator[Doubt]:
    moves: list[Flow | Vaccination] = [*spec.flows, *spec.campaigns]
    moved = {end for each in moves for end in (each.source, each.target)}
    moved.update(key for event in spec.events for key in event.assignments)
    for key in (each for each in spec.compartments if spec.flows and each not in (*moved, *spec.dead)):
        if key in spec.derivatives and LIVING.value in used:
            message = _('"{name}" counts in N. If it is not people, list it in "dead", or define N.', name=key)
            yield ("derivatives", key), message
        elif key not in spec.derivatives and key in used and (LIVING.value in used or spec.campaigns):
            message = _('"{name}" never changes, yet counts among the living. Move it to [parameters].', name=key)
            yield ("compartments", key), message

    if (
        "N" in spec.parameters
        and not spec.axes
        and "N" in names_in(*(spread.rates[flow] for flow in spread.infections))
    ):
        stated = float(constants["N"])
        # N may be everyone, or one of several populations.
        groups = [spec.compartments, *(spread.population(each) for each in spec.compartments)]
        sizes = [sum(float(constants[initial_name(key)]) for key in each if key not in spec.dead) for each in groups]
        if all(abs(size - stated) > _POPULATION_SLACK * stated for size in sizes):
            message = _(
                "N is {stated:.10g}, but the compartments hold {total:.10g}. "
                "Remove the parameter N to have the living counted, or give it another name if this is meant.",
                stated=stated,
                total=sizes[0],
            )
            yield ("parameters", "N"), message


def _rates(spec: ModelSpec, spread: Transmission, constants: Values) -> Iterator[Doubt]:
    start = at_start(spec, constants)
    first: dict[object, str] = {}
    for flow in spread.rates:
        twin = first.setdefault((flow.source, flow.target, flow.rate, flow.arrivals), flow.name)
        if twin != flow.name and not flow.part_of:
            message = _('the flow "{name}" repeats "{other}", and both will count.', name=flow.name, other=twin)
            yield ("flows", flow.name), message
        rate, is_infection = spread.rates[flow], flow in spread.infections
        if (is_infection or flow.source in spread.infected) and (start(flow.rate) < 0).any():
            message = _(
                'the rate of "{name}" is negative at the start, so people move against its arrow. '
                "Check the signs in it and in its parameters.",
                name=flow.name,
            )
            yield ("flows", flow.name), message
        # Infection from outside may well be so many people a day; contact and recovery never are.
        per_person = flow.source in spread.infected or (is_infection and spread.drivers[flow])
        if flow.source and per_person and flow.source not in names_in(rate):
            message = _(
                'the flow "{flow}" moves the same number of people however many are in "{name}". '
                'If it is a rate per person, multiply it by "{name}".',
                flow=flow.name,
                name=flow.source,
            )
            yield ("flows", flow.name), message


def _infection_count(spread: Transmission) -> Iterator[Doubt]:
    """Where the flows alone cannot tell what an infection is, the file is asked to say."""
    infected = set(spread.infected)
    remedy = _(
        "To settle it, list the infected compartments at the top of the file. They are now taken to be: {line}",
        line="infected = [" + listing(f'"{each}"' for each in spread.infected) + "]",
    )
    for flow in spread.contacts:
        if spread.drivers[flow] <= infected and infected.isdisjoint((flow.source, flow.target)):
            message = _(
                'the infected drive the flow "{name}", but it is not counted among the infections, '
                'since those in "{target}" infect nobody.',
                name=flow.name,
                target=flow.target,
            )
            yield ("flows", flow.name), f"{message} {remedy}"

    flows = spread.infections
    names = listing(flow.name for flow in flows)
    driven = [flow for flow in flows if spread.drivers[flow]]
    if len({spread.population(flow.target) for flow in driven}) > 1 and all(
        spread.drivers[flow].isdisjoint(spread.population(flow.target))
        and any(spread.drivers[flow] & spread.population(other.target) for other in driven)
        for flow in driven
    ):
        message = _(
            "infections add up populations that infect only each other ({names}). "
            'If one is not people, such as mosquitoes, list its compartments in "dead" to leave it out. '
            'If all are people, list the infected compartments in "infected".',
            names=names,
        )
        yield ("flows", flows[-1].name), message
    elif _rival_loops(spread):
        message = _(
            "infections add up things that spread separately ({names}), and one may not be a disease.", names=names
        )
        yield ("flows", flows[-1].name), f"{message} {remedy}"


def _rival_loops(spread: Transmission) -> bool:
    """Two strains look just like a disease beside a vaccine that spreads by word of mouth."""
    fed = [{flow.source for flow in spread.infections if flow.target in loop} - {None} for loop in spread.loops]
    return sum(map(len, fed)) > len(set().union(*fed))
