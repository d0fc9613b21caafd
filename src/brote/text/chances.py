"""The replicates of a stochastic method as a page to read."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from brote.language import _
from brote.model.spec import ModelSpec
from brote.simulation.stochastic.replicates import Replicated
from brote.simulation.summary import summary_columns
from brote.text.numbers import MISSING, number, percentage, unit_name
from brote.text.results import headline_measures, result_page, scenario_label
from brote.text.tables import Heading, Page, Part, Row, Table

Document = Mapping[str, Any]

_MOST_SETS_SHOWN = 60


def replicated_page(simulation: Replicated, document: Document) -> Page:
    """That of the means, with the table of a single run replaced."""
    spec, run = simulation.spec, simulation.spec.run
    # The usual page counts triggers from their windows, which runs do not keep.
    planned = tuple(each for each in spec.interventions if getattr(each, "when", None) is None)
    page = result_page(replace(simulation, spec=replace(spec, interventions=planned)))
    method, *parts = page.parts
    fields = {"runs": number(run.runs or 0), "seed": run.seed}
    if simulation.varied:
        parts.insert(0, _("Each set of parameters has the mean of {runs} runs, with the seed {seed}.", **fields))
        parts += () if simulation.drawn else _swept_chances(simulation, document)
    elif run.runs == 1:
        note = _("This is replicate {run} of the seed {seed}.", run=simulation.first, seed=run.seed)
        parts = [note, *parts[:1], *_single_triggers(simulation.spec, document), *parts[1:]]
    else:
        by_group = [_("The numbers by group are means.")] if simulation.spec.axes else []
        parts[:1] = [_("{runs} runs, with the seed {seed}.", **fields), *_tables(simulation, document), *by_group]
    if run.step:
        parts.append(_step_note())
    return replace(page, parts=[method, *parts])


def _step_note() -> str:
    return _("Steps make each stay about half a step longer, which raises R0. Halve the step to see if it matters.")


def economics_of_chance(found: Document, label: Callable[[str], str], *, drawn: bool) -> Iterator[Part]:
    scenarios = found["scenarios"]
    yield Heading(_("Chance"), 2)
    note = _(
        "The results above are means of {runs} runs by the method {method}, with the seed {seed}.",
        runs=number(found["runs"]),
        method=found["method"],
        seed=found["seed"],
    )
    yield f"{note} {_('So is each draw below.')}" if drawn else note
    if found["method"] == "binomial":
        yield _step_note()
    rows = {"cost": _("Cost"), "qaly_loss": _("QALYs lost")}
    gains = {"incremental_cost": _("Extra cost"), "qalys_gained": _("QALYs gained"), "net_benefit": _("Net benefit")}
    first, *others = scenarios.values()
    sections = [list(_spread_rows(text, [each[key] for each in scenarios.values()])) for key, text in rows.items()]
    for key, text in gains.items():
        if others and key in first:
            sections.append(list(_spread_rows(text, [None, *(each[key] for each in others)])))
    if others and first["best"]:
        sections.append(
            [[_("Runs in which it is the best"), *(chance_text(each["best"]) for each in scenarios.values())]]
        )
    yield Table(["", *map(label, scenarios)], sections)
    yield _("A number with ± is a mean or a share of the runs, with its Monte Carlo standard error.")


def chance_sentences(found: Document) -> Iterator[str]:
    """For a report, from one scenario of a run's document."""
    if early := found.get("early_extinction"):
        yield _(
            "The chance that the outbreak dies out with fewer than {count} infections is {chance}.",
            count=number(early["below"]),
            chance=chance_text(early),
        )
    for text, each in found["thresholds"].items():
        yield _("The chance of {condition} at some moment is {chance}.", condition=text, chance=chance_text(each))
    if size := found["spread"].get("infections"):
        ends = {"low": number(size["low_95"]), "high": number(size["high_95"])}
        yield _("The middle 95 % of the runs have from {low} to {high} infections.", **ends)


def _swept_chances(simulation: Replicated, document: Document) -> Iterator[Part]:
    sets = len(simulation.summaries)
    shown = range(0, sets, -(-sets // _MOST_SETS_SHOWN))
    for name, found in document["scenarios"].items():
        asked = {_("Chance of {condition}", condition=text): each for text, each in found["thresholds"].items()}
        if "early_extinction" in found:
            asked = {_("Chance of early extinction"): found["early_extinction"], **asked}
        rows = [
            [
                *(number(values[index]) for values in simulation.varied.values()),
                *(chance_text({key: column[index] for key, column in each.items()}) for each in asked.values()),
            ]
            for index in shown
        ]
        if asked:
            yield _("Scenario: {name}", name=scenario_label(simulation.spec, name))
            yield Table([*simulation.varied, *asked], [rows], len(simulation.varied))


def _single_triggers(spec: ModelSpec, document: Document) -> Iterator[Table]:
    scenarios = document["scenarios"]
    rows = [
        [label, *(number(each["spread"][key]["mean"], 4) for each in scenarios.values())]
        for key, label in _trigger_measures(spec, scenarios).items()
    ]
    if rows:
        yield Table(["", *(scenario_label(spec, name) for name in scenarios)], [rows])


def _trigger_measures(spec: ModelSpec, scenarios: Document) -> dict[str, str]:
    known, units = next(iter(scenarios.values()))["spread"], unit_name(spec.time_unit, plural=True).capitalize()
    measures = {}
    for name in (change.name for change in spec.changes if f"begun({change.name})" in known):
        measures[f"begun({name})"] = _("Times that {name} began", name=name)
        measures[f"in_force({name})"] = _("{units} with {name} in force", units=units, name=name)
    return measures


def _tables(simulation: Replicated, document: Document) -> Iterator[Part]:
    spec, scenarios = simulation.spec, document["scenarios"]
    header = ["", *(scenario_label(spec, name) for name in scenarios)]
    found = list(scenarios.values())
    if chances := list(_chance_rows(found)):
        yield Table(header, [chances])
    if extinctions := [each["early_extinction"] for each in found if "early_extinction" in each]:
        yield from _extinction_notes(extinctions)
    columns = summary_columns(simulation).values()
    measures = {key: label for each in reversed(columns) for key, label in headline_measures(spec, each).items()}
    measures |= _trigger_measures(spec, scenarios)
    sections = [
        list(_spread_rows(label, [each["spread"].get(key) for each in found])) for key, label in measures.items()
    ]
    ends = {f"final({key})": _("{name} at the end", name=key) for key in found[0]["final"]}
    means = [
        [label, *(_mean(each["spread"][key]) for each in found)] for key, label in ends.items() if key not in measures
    ]
    yield Table(header, [*sections, *filter(None, [means])])
    yield _("A number with ± is a mean or a share of the runs, with its Monte Carlo standard error.")


def _chance_rows(scenarios: list[Document]) -> Iterator[Row]:
    if "early_extinction" in scenarios[0]:
        found = [each["early_extinction"] for each in scenarios]
        yield [_("Chance of early extinction"), *map(chance_text, found)]
        if any(each["branching"] is not None for each in found):
            values = (MISSING if each["branching"] is None else percentage(each["branching"]) for each in found)
            yield [f"  {_('branching process')}", *values]
        yield [_("Chance that none are infected at the end"), *(chance_text(each["extinction"]) for each in scenarios)]
    for text in scenarios[0]["thresholds"]:
        yield [
            _("Chance of {condition}", condition=text),
            *(chance_text(each["thresholds"][text]) for each in scenarios),
        ]


def _extinction_notes(found: list[Document]) -> Iterator[str]:
    below = " / ".join(dict.fromkeys(number(each["below"]) for each in found))
    note = _("Early extinction is an end with fewer than {count} infections.", count=below)
    if any(each["branching"] is not None for each in found):
        note += " " + _("The branching process keeps the rates and the susceptible as they are at the start.")
    yield note
    if (share := max(each["undecided"] for each in found)) >= 0.01:
        yield _("At the end, up to {share} of the runs are still small and still going.", share=percentage(share))


def chance_text(found: Document) -> str:
    """Where no run or every run had it, the standard error is 0, and a 95 % bound says more."""
    if found["chance"] in (0, 1):
        sign, bound = ("<", found["high"]) if found["chance"] == 0 else (">", found["low"])
        decimals = -math.floor(math.log10(found["high"] - found["low"])) - 1
        return f"{percentage(found['chance'])} ({sign} {percentage(bound, decimals)})"
    decimals = 1 if found["standard_error"] >= 1e-3 else 2 if found["standard_error"] >= 1e-4 else 4
    return f"{number(round(100 * found['chance'], decimals))} ± {percentage(found['standard_error'], decimals)}"


def _spread_rows(label: str, spreads: list[Document | None]) -> Iterator[Row]:
    yield [label, *map(_mean, spreads)]
    known = [each if each and each["median"] is not None else None for each in spreads]
    yield [f"  {_('median')}", *(number(each["median"], 4) if each else MISSING for each in known)]
    ranges = (f"{number(each['low_95'], 4)} – {number(each['high_95'], 4)}" if each else MISSING for each in known)
    yield [f"  {_('middle 95 % of runs')}", *ranges]


def _mean(spread: Document | None) -> str:
    if spread is None or spread["mean"] is None:
        return MISSING
    error = spread["standard_error"]
    return f"{number(spread['mean'], 4)} ± {number(error, 2)}" if error else number(spread["mean"], 4)
