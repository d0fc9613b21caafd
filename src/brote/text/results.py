"""A simulation as a page to read."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path

from brote.language import _, listing
from brote.model.evaluation import Array
from brote.model.infection import infected_compartments, infection_flows
from brote.model.spec import ModelSpec
from brote.simulation.draws import quantiles
from brote.simulation.outcome import Outcome, Simulation
from brote.simulation.summary import burden, date_at, summary_columns, unmoved_scenarios
from brote.text.groups import group_measures, tables_by_group
from brote.text.numbers import MISSING, calendar_date, number, percentage, unit_name
from brote.text.tables import Page, Row, Table

_MOST_RUNS_SHOWN = 60


def title(spec: ModelSpec) -> str:
    return spec.name or Path(spec.source.file or "").stem or _("Model")


def is_timeless(spec: ModelSpec) -> bool:
    """Plain equations with no stated unit, whose t should not be called days."""
    return not spec.flows and not spec.source.document.keys() & {"time_unit", "start_date"}


def _time_word(spec: ModelSpec) -> str:
    return "t" if is_timeless(spec) else unit_name(spec.time_unit)


def scenario_label(spec: ModelSpec, name: str) -> str:
    """The two scenarios that Brote makes up are named in the reader's language; a user's names stay as written."""
    if spec.source.document.get("scenarios"):
        return name
    return {"baseline": _("baseline"), "intervention": _("intervention")}[name]


def burden_labels() -> dict[str, str]:
    return {
        "infections": _("Infections"),
        "infections_averted": _("Infections averted"),
        "deaths": _("Deaths"),
        "deaths_averted": _("Deaths averted"),
    }


def headline_measures(spec: ModelSpec, available: Mapping[str, Array]) -> dict[str, str]:
    """The summary columns worth showing for many runs, with their labels."""
    measures = {key: label for key, label in burden_labels().items() if key in available}
    infected = infected_compartments(spec)
    for key in infected[-2:]:
        measures[f"peak({key})"] = _("Peak of {name}", name=key)
        measures[f"peak_time({key})"] = _("{unit} of the peak of {name}", unit=_unit_title(spec), name=key)
    if not infected:
        measures |= {f"final({key})": _("{name} at the end", name=key) for key in spec.compartments[:6]}
    doses = {f"doses({each.name})": _("Doses of {name}", name=each.name) for each in spec.campaigns}
    return measures | {key: label for key, label in doses.items() if available[key].any()}


def result_page(simulation: Simulation) -> Page:
    spec = simulation.spec
    parts: list[Table | str] = [_method_line(spec)]
    if simulation.drawn:
        parts += _spread_table(simulation)
    else:
        parts += _ensemble_tables(simulation) if simulation.varied else [_comparison(simulation)]
    if spec.axes and not simulation.varied:
        columns = [*summary_columns(simulation).values()]
        measures = {key: label for each in reversed(columns) for key, label in headline_measures(spec, each).items()}
        scenarios = {name: scenario_label(spec, name) for name in simulation.outcomes}
        parts += tables_by_group(simulation, group_measures(spec, measures), scenarios)
    if len(flows := infection_flows(spec)) > 1:
        parts.append(_("Infections are the sum of these flows: {names}.", names=listing(flows)))
    if len(simulation.outcomes) > 1 and flows:
        comparator = scenario_label(spec, next(iter(simulation.outcomes)))
        parts.append(_('What is averted is counted against "{name}".', name=comparator))
    return Page(title(spec), parts)


def _method_line(spec: ModelSpec) -> str:
    line = _(
        "From {unit} 0 to {until}, method {method}",
        unit="t =" if is_timeless(spec) else unit_name(spec.time_unit),
        until=number(spec.run.until or 0),
        method=spec.run.method,
    )
    if spec.run.method == "taylor":
        line += ", " + _("order {order}", order=spec.run.order)
    return line + (", " + _("step {step}", step=number(spec.run.step)) if spec.run.step else "")


def _unit_title(spec: ModelSpec) -> str:
    return unit_name(spec.time_unit).capitalize()


def _comparison(simulation: Simulation) -> Table:
    spec, outcomes = simulation.spec, list(simulation.outcomes.values())

    def row(label: str, part: str, key: str) -> Row:
        return [label, *(number(getattr(outcome, part)[key][0]) for outcome in outcomes)]

    peaks: list[Row] = []
    definitions = [key for key in spec.definitions if key in outcomes[0].final]
    for key in (*(infected_compartments(spec) or spec.compartments), *definitions):
        peaks.append(row(_("Peak of {name}", name=key), "peak_value", key))
        times = [float(outcome.peak_time[key][0]) for outcome in outcomes]
        peaks.append([f"  {_time_word(spec)}", *(number(t, 4) for t in times)])
        if spec.start_date:
            moments = filter(None, (date_at(spec, t) for t in times))
            peaks.append([f"  {_('date')}", *map(calendar_date, moments)])
    sections = [
        list(_burden_rows(simulation)),
        peaks,
        [
            *(row(_("Doses of {name}", name=each.name), "doses", each.name) for each in spec.campaigns),
            *_trigger_rows(spec, outcomes),
        ],
        [row(_("{name} at the end", name=key), "final", key) for key in outcomes[0].final],
        [row(_("Total of {name}", name=flow.name), "totals", flow.name) for flow in spec.flows],
    ]
    return Table(
        ["", *(scenario_label(spec, name) for name in simulation.outcomes)], [each for each in sections if each]
    )


def _burden_rows(simulation: Simulation) -> Iterator[Row]:
    counts = list(burden(simulation).values())
    for key, label in burden_labels().items():
        if key in counts[-1]:
            yield [label, *(number(each[key][0]) if key in each else MISSING for each in counts)]
        if key in counts[-1] and key.endswith("_averted") and (whole := counts[0][key.removesuffix("_averted")][0]):
            yield [f"  {_('share')}", MISSING, *(percentage(each[key][0] / whole) for each in counts[1:])]


def _trigger_rows(spec: ModelSpec, outcomes: list[Outcome]) -> Iterator[Row]:
    for event in spec.events:
        if event.when is not None or event.has("every"):
            counts = (number(len(outcome.windows.get(event.name, ()))) for outcome in outcomes)
            yield [_("Times that {name} happened", name=event.name), *counts]
    for change in spec.changes:
        if change.when is not None:
            spans = [outcome.windows.get(change.name, ()) for outcome in outcomes]
            yield [_("Times that {name} began", name=change.name), *(number(len(each)) for each in spans)]
            label = _("{units} in force", units=unit_name(spec.time_unit, plural=True))
            yield [f"  {label}", *(number(sum(end - start for start, end in each), 4) for each in spans)]


def _spread_table(simulation: Simulation) -> Iterator[Table | str]:
    spec, columns = simulation.spec, summary_columns(simulation)
    measures = {
        key: label for each in reversed(columns.values()) for key, label in headline_measures(spec, each).items()
    }

    def cell(values: Array | None) -> str:
        if values is None:
            return MISSING
        low, _low, median, _high, high = (number(each, 4) for each in quantiles(values))
        return median if low == high else f"{median} ({low} – {high})"

    yield _(
        "The median of {count} draws of {names}, with the middle 95 %.",
        count=number(simulation.runs),
        names=listing(simulation.varied),
    )
    rows = [[label, *(cell(each.get(key)) for each in columns.values())] for key, label in measures.items()]
    yield Table(["", *(scenario_label(spec, name) for name in columns)], [rows])


def _ensemble_tables(simulation: Simulation) -> Iterator[Table | str]:
    spec, runs = simulation.spec, simulation.runs
    unmoved = unmoved_scenarios(simulation)
    shown = range(0, runs, -(-runs // _MOST_RUNS_SHOWN))
    for name, columns in summary_columns(simulation).items():
        measures = headline_measures(spec, columns)
        label = scenario_label(spec, name)
        if name in unmoved:
            yield _("Scenario: {name} (the same in every run)", name=label)
            yield Table(list(measures.values()), [[[number(columns[key][0]) for key in measures]]], 0)
            continue
        values = [*simulation.varied.values(), *(columns[key] for key in measures)]
        rows = [[number(column[run]) for column in values] for run in dict.fromkeys((*shown, runs - 1))]
        yield _("Scenario: {name}", name=label)
        yield Table([*simulation.varied, *measures.values()], [rows], len(simulation.varied))
    if len(shown) < runs:
        yield _(
            "One in {stride} of the {runs} runs is shown. Save the results to get them all.",
            stride=shown.step,
            runs=number(runs),
        )
