"""The model in a report: its equations and its values, each said once."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby, pairwise
from typing import Any

from brote.analysis.dynamics import net_rate
from brote.language import _, listing
from brote.model.expression import Expr, name, total
from brote.model.notation import as_latex, as_text, latex_name
from brote.model.spec import ModelSpec
from brote.text.models import model_page
from brote.text.numbers import unit_name
from brote.text.results import is_timeless
from brote.text.tables import Heading, Mathematics, Part, Table


def equations(spec: ModelSpec) -> list[Mathematics]:
    """With no intervention."""
    found = []
    for key in spec.compartments:
        if spec.axes and key in spec.derivatives:
            continue
        rate = _by_flows(key, spec) if spec.axes else spec.derivatives.get(key) or net_rate(key, spec.flows)
        symbol = latex_name(key)
        text, latex = f"d{key}/dt", rf"\frac{{d{symbol}}}{{dt}}"
        if spec.run.method == "discrete":
            text, latex = f"Δ{key}/Δt", rf"\frac{{\Delta {symbol}}}{{\Delta t}}"
        found.append(Mathematics(f"{text} = {as_text(rate)}", f"{latex} = {as_latex(rate)}"))
    for key in () if spec.axes else spec.definitions:
        formula = spec.quantities[key].formula
        found.append(Mathematics(f"{key} = {as_text(formula)}", f"{latex_name(key)} = {as_latex(formula)}"))
    return found


def _by_flows(key: str, spec: ModelSpec) -> Expr:
    """With groups a rate holds sums and tables, which read best as the file has them. Its flow's name stands for it."""
    arriving = (flow for flow in spec.flows if flow.target == key)
    rate = total(name(flow.name) if flow.arrivals is None else Expr("from", (name(flow.name),)) for flow in arriving)
    for flow in spec.flows:
        rate = rate - name(flow.name) if flow.source == key else rate
    return rate


def equation_remarks(spec: ModelSpec) -> Iterator[str]:
    if spec.interventions:
        yield _("These are the equations without the interventions, which are listed below.")
    if spec.axes:
        yield _("They hold in every stratum. The name of a flow stands for its rate, which is in the tables below.")
    if any(flow.arrivals is not None for flow in spec.flows):
        yield _("from(flow) is those whom that flow brings from other strata.")


def value_tables(spec: ModelSpec) -> Iterator[Part]:
    """The model's page, without what a report says elsewhere or need not say."""
    idle: list[Part] = [spec.description.strip()]
    if is_timeless(spec):
        idle.append(_("Time is in {units}.", units=unit_name(spec.time_unit, plural=True)))
    plain = len(spec.scenarios) == 1 and not (spec.scenarios[0].interventions or spec.scenarios[0].assignments)
    for part in model_page(spec).parts:
        if part not in idle and not (plain and isinstance(part, Table) and part.header[0] == _("Scenario")):
            yield part
    yield from _scenario_settings(spec)


def _scenario_settings(spec: ModelSpec) -> Iterator[Table]:
    """The model's page names what each scenario sets; a reader needs the values too."""
    sections = [
        [
            [scenario.name * (index == 0), key, _as_typed(value)]
            for index, (key, value) in enumerate(_flat(spec.source.value_at(("scenarios", scenario.name, "set"))))
        ]
        for scenario in spec.scenarios
    ]
    if any(sections):
        yield Table([_("Scenario"), _("Sets"), _("Value")], [each for each in sections if each], 3)


def _is_dotted(value: Any) -> bool:
    """As campaign.start = 1 is read, and unlike a value by group."""
    return isinstance(value, Mapping) and not value.keys() & {"by", "at", "default", "file"}


def _as_typed(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, default=str) if isinstance(value, Mapping) else str(value)


def _flat(values: Mapping[str, Any] | None, owner: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in (values or {}).items():
        yield from _flat(value, f"{owner}{key}.") if _is_dotted(value) else [(owner + key, value)]


def condensed(parts: Sequence[Part], shown: Sequence[Mathematics]) -> list[Part]:
    """A result's page without the equations already `shown`, and with one text for scenarios that have the same."""
    kept, repeat = list(parts), [Heading(_("Equations"), 2), *shown]
    for start in reversed(range(len(kept))):
        if kept[start : start + len(repeat)] == repeat:
            del kept[start : start + len(repeat)]
    starts = [index for index, part in enumerate(kept) if isinstance(part, Heading) and part.level == 1]
    if not starts:
        return [Heading(part.text) if isinstance(part, Heading) else part for part in kept]
    page, opening = kept[: starts[0]], _("Scenario: {name}", name="")
    for text, alike in groupby(pairwise([*starts, len(kept)]), key=lambda ends: kept[ends[0] + 1 : ends[1]]):
        headings = [part.text for start, _end in alike if isinstance(part := kept[start], Heading)]
        names = listing(each.removeprefix(opening) for each in headings)
        page += [Heading(_("Scenarios: {names}", names=names) if headings[1:] else headings[0]), *text]
    return page
