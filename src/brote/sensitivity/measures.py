"""Outcomes as users write them: a label of the summary table, or an expression of such labels."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from brote.errors import BroteError, suggestion
from brote.language import _, listing
from brote.model.editing import plain
from brote.model.entries import split_entry
from brote.model.expression import Expr, fold, name, names_in, number, rebuild, substitute
from brote.model.infection import death_flows, infection_flows
from brote.model.labels import stratum, written_stratum
from brote.model.parser import NAME, ExpressionError, parse
from brote.model.slips import dotted_thousands
from brote.model.spec import ModelSpec, Scenario
from brote.model.units import UNIT_WORDS, length_of
from brote.simulation.runner import chosen_scenarios

ECONOMIC = ("cost", "qaly_loss", "net_benefit")
COMPARED = ("infections_averted", "deaths_averted", "net_benefit")
R0 = "r0"
# A constant of the model stands in a formula behind this mark, so that it cannot be taken for an outcome.
CONSTANT = "#constant:"

_LABEL = re.compile(
    rf"\[[^\[\]]*\]|(?<![\w.])(?:(peak|peak_time|final|total|doses)\s*\(\s*([^()]*?)\s*\)|{NAME}\.{NAME})"
)
# peak(I[old]) is peak(I)[old].
_LABELS_INSIDE = re.compile(r"((?:peak|peak_time|final|total|doses)\s*\([^()\[\]]*?)\s*(\[[^\[\]]*\])\s*\)")


@dataclass(frozen=True)
class Measure:
    text: str
    formula: Expr
    warnings: tuple[str, ...] = ()

    @property
    def uses(self) -> list[str]:
        return names_in(self.formula)


def chosen_scenario(spec: ModelSpec, wanted: str | None) -> Scenario:
    """By default the last, which is usually the one that does something."""
    return spec.scenarios[-1] if wanted is None else chosen_scenarios(spec, [plain(str(wanted))])[0]


def outcome_labels(spec: ModelSpec) -> list[str]:
    burdens = [key for key, flows in (("infections", infection_flows(spec)), ("deaths", death_flows(spec))) if flows]
    states = (*spec.compartments, *spec.definitions)
    return [
        *burdens,
        *(f"{key}_averted" for key in burdens),
        *[R0] * ("infections" in burdens),
        *(ECONOMIC if "economics" in spec.source.document else ()),
        *(f"{kind}({key})" for kind in ("peak", "peak_time", "final") for key in states),
        *(f"total({flow.name})" for flow in spec.flows),
        *(f"doses({each.name})" for each in spec.campaigns),
    ]


def read_measure(spec: ModelSpec, scenario: Scenario, text: object) -> Measure:
    if not isinstance(text, str):
        raise BroteError(_("give an outcome as text, such as {example}.", example='"peak(I)"'))
    text = plain(text).strip()
    # The model's grammar has no peak(I) or campaign.start, so they go through it under names that the text lacks.
    hidden: dict[str, str] = {}
    stem = "_" * (1 + max(map(len, re.findall("_+", text)), default=0))

    def hide(found: re.Match[str]) -> str:
        if found[0].startswith("["):
            return found[0]
        hidden[word := f"{stem}{len(hidden)}"] = f"{found[1]}({found[2]})" if found[1] else found[0]
        return word

    try:
        tree = parse(_LABEL.sub(hide, _LABELS_INSIDE.sub(r"\1)\2", text)))
    except ExpressionError as error:
        fault = re.sub(rf"{stem}\d+", lambda found: hidden.get(found[0], found[0]), error.message)
        raise BroteError(_('in "{key}", {fault}', key=text, fault=fault)) from None
    labels, words = outcome_labels(spec), {word: hidden.get(word, word) for word in names_in(tree)}
    formula = substitute(tree, {word: _meaning(spec, labels, label) for word, label in words.items()})
    try:
        formula = fold(formula, partial(_in_groups, spec))
    except ExpressionError as error:
        raise BroteError(_('in "{key}", {fault}', key=text, fault=error.message)) from None
    for label in names_in(formula):
        if split_entry(label)[0] in COMPARED and scenario is spec.scenarios[0]:
            message = _(
                '"{name}" compares a scenario with the first one, "{scenario}". Choose another scenario, or add one.',
                name=label,
                scenario=scenario.name,
            )
            raise BroteError(message)
    doubts = [
        _('"{name}" is read as the outcome, and not as the parameter. To use the parameter, rename it.', name=label)
        for label in words.values()
        if label in labels and label in spec.parameters
    ]
    lasting = [
        each.name for each in spec.interventions if each.name in scenario.interventions and not each.has("duration")
    ]
    if lasting and R0 in names_in(formula):
        message = _(
            'r0 is that of the model without {names}. For R0 under interventions that never end, use "brote analyze".',
            names=listing(lasting),
        )
        doubts.append(message)
    return Measure(text, formula, (*doubts, *dotted_thousands(text, people=False)))


def read_outcome(spec: ModelSpec, scenario: Scenario, text: object) -> Measure:
    """None stands for the infections."""
    if text is None and not infection_flows(spec):
        message = _(
            "the model has no infections, so name an outcome: {names}.", names=listing(outcome_labels(spec)[:9])
        )
        raise BroteError(message)
    return read_measure(spec, scenario, "infections" if text is None else text)


def _in_groups(spec: ModelSpec, node: Expr, args: Sequence[Expr]) -> Expr:
    """Labels become part of each name that they follow, as in "deaths[old]"."""
    if node.op in ("sum", "mix", "commute", "transpose"):
        raise ExpressionError(_("an outcome is a sum over the groups already. For one group, write as in deaths[old]."))
    if node.op != "pick":
        return rebuild(node, args)
    chosen, labelled = stratum(node.value, spec.axes), {}
    for label in names_in(args[0]):
        if label == R0 or "[" in label:
            raise ExpressionError(_('"{name}" is one number for all the groups.', name=label))
        if label.startswith("peak") and 1 < len(chosen) < len(spec.axes):
            raise ExpressionError(_("a peak is known for one label, or for one label of every axis."))
        labelled[label] = name(f"{label}[{written_stratum(chosen, spec.axes)}]")
    return substitute(args[0], labelled)


def _meaning(spec: ModelSpec, labels: list[str], word: str) -> Expr:
    if word in labels:
        return name(word)
    if word in (*spec.compartments, *spec.definitions):
        raise BroteError(_('"{name}" changes during a run. Write peak({name}) or final({name}).', name=word))
    if word in spec.quantities:
        return name(CONSTANT + word)
    if word == "R0" and R0 in labels:
        return name(R0)
    if word == "pi" or word in UNIT_WORDS:
        return number(math.pi if word == "pi" else length_of(word, spec.time_unit))
    if word in ECONOMIC:
        raise BroteError(_('"{name}" needs prices. Add an [economics] table to the model.', name=word))
    raise BroteError(_('the model has no outcome "{name}".', name=word) + " " + suggestion(word, labels))
