"""A model as a page to read, and as a commented file to edit."""

from __future__ import annotations

import re
import textwrap
from dataclasses import replace
from pathlib import Path
from typing import Any

from brote.files import write_text
from brote.language import _, listing
from brote.model.constants import constant_values
from brote.model.copying import copy_named_files
from brote.model.group_checks import notes_on_groups
from brote.model.infection import infected_compartments
from brote.model.shapes import axes_in
from brote.model.spec import ModelSpec, initial_name
from brote.text.groups import axes_table, value_cell, written_by_group
from brote.text.numbers import MISSING, number, unit_name
from brote.text.results import scenario_label, title
from brote.text.tables import Page, Row, Table


def model_page(spec: ModelSpec) -> Page:
    """What Brote understood, with each expression beside its value."""
    values, document = constant_values(spec.source, spec.quantities), spec.source.document
    shapes = {key: quantity.shape for key, quantity in spec.quantities.items()}

    def constants(table: str, names: dict[str, str]) -> list[Row]:
        return [
            [key, source(document[table][key], each), value_cell(spec, each, values)] for key, each in names.items()
        ]

    def source(written: Any, quantity: str) -> str:
        if isinstance(written, dict):
            return written_by_group(written, axes_in(spec.quantities[quantity].formula, shapes))
        return (
            written
            if isinstance(written, str)
            else _("{count} in each stratum", count=number(written, 6))
            if written and spec.axes and quantity.endswith("(0)")
            else ""
        )

    def texts(table: str, label: str = "{}") -> list[Row]:
        return [[label.format(key), _written(value)] for key, value in document.get(table, {}).items()]

    compartments = constants("compartments", {key: initial_name(key) for key in spec.compartments})
    scenarios: list[Row] = [
        [scenario_label(spec, each.name), listing((*each.interventions, *each.assignments)) or MISSING]
        for each in spec.scenarios
    ]
    tables = [
        *([axes_table(spec, values)] if spec.axes else []),
        Table([_("Compartment"), "", _("Start value")], [compartments], 2),
        Table(
            [_("Parameter"), "", _("Value")],
            [constants("parameters", {key: key for key in document.get("parameters", ())})],
            2,
        ),
        Table([_("Definition"), ""], [texts("definitions")], 2),
        Table([_("Flow"), ""], [texts("flows")], 2),
        Table([_("Derivative"), ""], [texts("derivatives", "d{}/dt")], 2),
        Table([_("Intervention"), ""], [texts("interventions")], 2),
        Table([_("Scenario"), _("Includes or sets")], [scenarios], 2),
    ]
    facts = [_("Time is in {units}.", units=unit_name(spec.time_unit, plural=True))]
    if infected := infected_compartments(spec):
        facts.append(_("Infected compartments: {names}.", names=listing(infected)))
    shown = [table for table in tables if table.sections[0]]
    return Page(
        title(spec),
        [*filter(None, [spec.description.strip()]), *shown, *spec.notes, *notes_on_groups(spec), " ".join(facts)],
    )


def _written(value: Any) -> str:
    if not isinstance(value, dict):
        return str(value)
    return listing(
        f"{key} = " + ("{{{}}}" if isinstance(each, dict) else "{}").format(_written(each))
        for key, each in value.items()
    )


def copy_model(spec: ModelSpec, path: Path) -> list[Path]:
    """Write a commented copy, and beside it those of the files that it names. Nothing is written over."""
    source, copies = copy_named_files(spec.source, path)
    write_text(path, _commented(replace(spec, source=source)), overwrite=False)
    return [path, *copies]


def _commented(spec: ModelSpec) -> str:
    """The model's text, with a guide above the first table of each kind."""
    guides = {
        "groups": _(
            "The axes, each with its labels. Every compartment has every axis, and N is the stratum's own. "
            "sum(I) is the total, I[label] is one group, and mix(contacts, I / N) weighs the others by a matrix."
        ),
        "compartments": _("How many people each compartment holds at t = 0. Decimals take a point: 0.5."),
        "parameters": _(
            'Constants. An expression goes in quotes, and may use other parameters and units: "1 / (7 days)".'
        ),
        "definitions": _("Named expressions of the compartments and of the time t. They are reported and plotted too."),
        "flows": _(
            'Each flow is "FROM -> TO : people per time unit". Without FROM it is a birth; without TO, people leave. '
            "N is the living population."
        ),
        "derivatives": _("The rate of change of each variable, for plain differential equations."),
        "interventions": _(
            "An intervention acts from start, for its duration. Coverage and efficacy are fractions: 0.2 is 20 %. "
            "The pace of a vaccination is steady, proportional, pulse or newborns."
        ),
        "scenarios": _("The scenarios to compare. The first is the comparator."),
        "fit": _(
            'For "brote fit": the data file and its column of time, the range of each value to estimate, and what each '
            "column observes: a compartment, or new(flow). The noise is normal, poisson or negative_binomial."
        ),
        "economics": _(
            'For "brote economics": the yearly discount, what a QALY is worth, and the prices. per_event prices each '
            "dose or each passage through a flow, with branches for what may follow; per_time prices person-time."
        ),
        "uncertainty": _(
            "A distribution for each uncertain value: beta, gamma, lognormal or normal, by mean and sd or by a 95 % "
            "interval from low to high; or uniform or triangular, by min, mode and max."
        ),
        "run": _("How long to simulate. You can also set every (the spacing of the results), method and step."),
    }

    def guided(header: re.Match[str]) -> str:
        return _comment(guides.pop(header[1], "")) + header[0]

    text = re.sub(r"^\[(\w+)", guided, spec.source.to_toml(), flags=re.MULTILINE)
    opening = _('A Brote model. Edit it, see how it is read with "brote check", and simulate it with "brote run".')
    if not spec.interventions and {"S", "R"} <= set(spec.compartments) and not spec.derivatives:
        campaign = '[interventions.campaign]\nkind = "vaccination"\nfrom = "S"\nto = "R"\n'
        campaign += "start = 0\nduration = 30\ncoverage = 0.5\nefficacy = 0.9\n"
        if not spec.source.document.get("scenarios"):
            hint = _("To compare with a vaccination campaign, remove the # from the lines below.")
            text += "\n" + _comment(hint) + textwrap.indent(campaign, "# ")
    return _comment(opening) + text


def _comment(text: str) -> str:
    return "".join(f"# {line}\n" for line in textwrap.wrap(text, 108))
