"""The opening of a report: what was found, in plain words. It reads the documents that --json prints."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np

from brote.language import _
from brote.model.constants import constant_values
from brote.model.spec import ModelSpec, initial_name
from brote.text.chances import chance_sentences
from brote.text.economics import money
from brote.text.headlines import watched_compartment
from brote.text.numbers import MISSING, calendar_date, number, percentage, unit_name
from brote.text.report.page import Block, Finding, Numbers
from brote.text.results import is_timeless, scenario_label

Document = Mapping[str, Any]
_MOST_SCENARIOS, _MOST_VALUES = 6, 4


@dataclass(frozen=True)
class Documents:
    """None marks a part that the model lacks, or that failed."""

    spec: ModelSpec  # with the values that the results use
    run: Document | None
    analysis: Document | None
    fit: Document | None
    economics: Document | None


def summary_blocks(found: Documents) -> Iterator[Block]:
    spec = found.spec
    if items := list(_headline(found)):
        yield Numbers(items)
    if found.fit:
        yield Finding(_("Fit to the data") + ".", _fit(found.fit))
    for scenario in spec.scenarios[:_MOST_SCENARIOS]:
        if sentences := list(_scenario(found, scenario.name)):
            opening = _("Scenario: {name}", name=scenario_label(spec, scenario.name))
            yield Finding(f"{opening}.", " ".join(sentences)) if spec.scenarios[1:] else " ".join(sentences)
    if len(spec.scenarios) > _MOST_SCENARIOS:
        yield _("The other scenarios are in the tables below.")
    if found.run and spec.run.is_stochastic:
        yield _("Counts and peaks are means of {runs} stochastic runs.", runs=number(found.run["run"]["runs"]))
    if found.run and spec.flows and _in_shares(spec):
        yield _("The start values add up to 1, so these numbers are shares of the population.")
    if found.economics and (sentences := list(_economics(spec, found.economics))):
        yield Finding(_("Economics") + ".", " ".join(sentences))


def values_used(found: Documents) -> str:
    if found.fit:
        return _("Every result uses the fitted values. Whatever was not fitted keeps its value in the model file.")
    if "fit" in found.spec.source.document:
        return _("The fit could not be made, so every result uses the values in the model file.")
    return _("Every result uses the values in the model file; nothing is fitted to data here.")


def _in_shares(spec: ModelSpec) -> bool:
    values = constant_values(spec.source, spec.quantities)
    return bool(abs(sum(np.sum(values[initial_name(key)]) for key in spec.compartments) - 1) < 1e-3)


def _rounded(value: float | None) -> str:
    """Whole people; three digits of anything smaller."""
    return MISSING if value is None else number(value, 3)


def _digits(value: float | None) -> str:
    return MISSING if value is None else number(value, 4)


def _moment(spec: ModelSpec, peak: Document) -> str:
    if "date" in peak:
        return calendar_date(datetime.fromisoformat(peak["date"]))
    return f"{'t =' if is_timeless(spec) else unit_name(spec.time_unit)} {_rounded(peak['time'])}"


def _headline(found: Documents) -> Iterator[tuple[str, str, str]]:
    spec, first = found.spec, found.spec.scenarios[0].name
    scenario = _("Scenario: {name}", name=scenario_label(spec, first)) if len(spec.scenarios) > 1 else ""
    if found.analysis:
        analysed = found.analysis["scenarios"][first]
        if (cycle := analysed.get("periodic")) and cycle["r0"] is not None:
            yield _("R0 over a cycle"), _digits(cycle["r0"]), scenario
        elif analysed["r0"]["value"] is not None:
            label = _("R0 without the network") if spec.run.method == "network" else "R0"
            yield label, _digits(analysed["r0"]["value"]), scenario
    if not found.run:
        return
    counts, watched = found.run["scenarios"][first], watched_compartment(spec)
    for key, label in (("infections", _("Infections")), ("deaths", _("Deaths"))):
        if key in counts:
            yield label, _rounded(counts[key]), scenario
    if early := counts.get("early_extinction"):
        yield _("Chance of early extinction"), percentage(early["chance"], 0), scenario
    if found.run["infected"]:
        peak = counts["peak"][watched]
        yield (
            _("Peak of {name}", name=watched),
            _rounded(peak["value"]),
            "\n".join(filter(None, [scenario, _moment(spec, peak)])),
        )
        return
    for key in spec.compartments[:_MOST_VALUES]:
        yield _("{name} at the end", name=key), _digits(counts["final"][key]), scenario


def _scenario(found: Documents, name: str) -> Iterator[str]:
    spec, first = found.spec, found.spec.scenarios[0].name
    if found.analysis and found.analysis["infected"]:
        verdicts = {key: each["verdict"] for key, each in found.analysis["scenarios"].items()}
        if verdicts[name] and (name == first or verdicts[name] != verdicts[first]) and not spec.run.is_stochastic:
            yield verdicts[name]
    if not found.run:
        return
    counts, until = found.run["scenarios"][name], number(spec.run.until or 0)
    end = f"{'t =' if is_timeless(spec) else unit_name(spec.time_unit)} {until}"
    if spec.run.is_stochastic:
        yield from chance_sentences(counts)
        yield _("What follows are means over the runs.")
    if "infections" in counts and "deaths" in counts:
        totals = {key: _rounded(counts[key]) for key in ("infections", "deaths")}
        yield _("Up to {end} there are {infections} infections and {deaths} deaths.", end=end, **totals)
    elif "infections" in counts:
        yield _("Up to {end} there are {infections} infections.", end=end, infections=_rounded(counts["infections"]))
    else:
        values = "; ".join(f"{key} = {_digits(counts['final'][key])}" for key in spec.compartments[:_MOST_VALUES])
        yield _("The run ends ({end}) with {values}.", end=end, values=values)
    if name != first and (whole := found.run["scenarios"][first].get("infections")):
        yield _difference(counts["infections_averted"] or 0, whole, scenario_label(spec, first))
    if found.run["infected"]:
        yield _peak(spec, counts["peak"])


def _difference(averted: float, whole: float, comparator: str) -> str:
    if abs(averted) < 1e-6 * whole:
        return _('The infections are as many as in "{name}".', name=comparator)
    fields = {"count": _rounded(abs(averted)), "share": percentage(abs(averted) / whole), "name": comparator}
    if averted > 0:
        return _('That is {count} fewer infections ({share}) than in "{name}".', **fields)
    return _('That is {count} more infections ({share}) than in "{name}".', **fields)


def _peak(spec: ModelSpec, peaks: Document) -> str:
    name = watched_compartment(spec)
    peak, value = peaks[name], _rounded(peaks[name]["value"])
    if not peak["time"]:
        return _("The peak of {name} is its start value, {value}.", name=name, value=value)
    if peak["time"] >= (spec.run.until or 0) * (1 - 1e-9):
        return _("When the run ends, {name} is at its highest so far, {value}.", name=name, value=value)
    return _("The peak of {name} is {value} ({moment}).", name=name, value=value, moment=_moment(spec, peak))


def _fit(fit: Document) -> str:
    def estimate(name: str, each: Document) -> str:
        ends = (_digits(each[end]) + "*" * bool(each.get(f"{end}_is_open")) for end in ("low", "high"))
        return f"{name} = {_digits(each['value'])} ({' – '.join(ends)})"

    noises = {
        f"{name}.{key}"
        for column in fit["series"]
        for name in (column, column.rpartition("[")[0])
        for key in ("sd", "dispersion")
    }
    own = {name: each for name, each in fit["estimates"].items() if name not in noises}
    values = "; ".join([estimate(*each) for each in own.items()][:_MOST_VALUES] + ["…"] * (len(own) > _MOST_VALUES))
    sentence = _(
        "The model was fitted to {count} observations. The estimates, with their 95 % intervals, are: {values}.",
        count=number(fit["observations"]),
        values=values,
    )
    unlimited = _("* The data set no limit there: the interval ends where the search does.")
    return f"{sentence} {unlimited}" if "*" in values else sentence


def _economics(spec: ModelSpec, found: Document) -> Iterator[str]:
    first, *others = found["scenarios"]
    currency, against = found["currency"], scenario_label(spec, first)
    if not others:
        row = found["scenarios"][first]
        totals = {"cost": money(row["cost"], currency), "qalys": _rounded(row["qaly_loss"])}
        yield _("The cost is {cost}, and {qalys} QALYs (quality-adjusted years of life) are lost.", **totals)
        return
    if len(others) == 1:  # among more, a ratio against the comparator is not the one to choose by
        row, names = found["scenarios"][others[0]], {"name": scenario_label(spec, others[0]), "other": against}
        if row["verdict"] == "costlier_and_better":
            yield _(
                'Against "{other}", "{name}" costs {amount} for each QALY (quality-adjusted year of life) gained.',
                amount=money(row["icer"], currency),
                **names,
            )
        elif row["verdict"] == "cost_saving":
            yield _('Against "{other}", "{name}" costs no more and loses no health.', **names)
    if found["best"] is not None:
        best, amount = scenario_label(spec, found["best"]), money(found["willingness_to_pay"], currency)
        yield _('At {amount} for a QALY, the best choice is "{name}".', amount=amount, name=best)
        if drawn := found["probabilistic"]:
            share = percentage(drawn["scenarios"][found["best"]]["probability_best"])
            yield _("It is the best in {share} of the draws of the uncertain values.", share=share)
