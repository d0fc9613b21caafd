"""An economic evaluation as a page to read."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from brote.economics.evaluation import Evaluation
from brote.economics.probabilistic import FEWEST_FOR_EVPPI
from brote.language import _, listing
from brote.text.chances import economics_of_chance
from brote.text.labels import label_table
from brote.text.numbers import MISSING, number, percentage, unit_name
from brote.text.results import scenario_label, title
from brote.text.tables import Heading, Page, Part, Row, Table

Record = Mapping[str, Any]
Label = Callable[[str], str]


def heading_of(evaluation: Evaluation) -> str:
    return title(evaluation.spec) if evaluation.spec else evaluation.document["name"] or _("Costs and effects")


def labeller(evaluation: Evaluation) -> Label:
    spec = evaluation.spec
    return (lambda name: scenario_label(spec, name)) if spec else str


def item_label(item: Record) -> str:
    name = item["item"]
    return {
        "wastage": _("{name}: wasted doses", name=name),
        "fixed": _("{name}: fixed cost", name=name),
        "time": _("time in {name}", name=name),
    }.get(item["kind"], str(name))


def money(value: float, currency: str) -> str:
    return f"{number(value)} {currency}".strip()


def economics_page(evaluation: Evaluation) -> Page:
    document, label = evaluation.document, labeller(evaluation)
    scenarios = document["scenarios"]
    parts: list[Part] = [_terms(evaluation), *_comparison(scenarios, label), *_choice(document, label)]
    if len(scenarios) > 2:
        parts += [Heading(_("Frontier"), 2), _frontier(document, label)]
    if evaluation.spec:
        parts += [*_items(document, label), *_groups(scenarios, label), *_static(scenarios, label)]
    if "replicates" in document:
        parts += economics_of_chance(document["replicates"], label, drawn=bool(document["probabilistic"]))
    if document["probabilistic"]:
        parts += _probabilistic(document, label)
    if document["warnings"]:
        parts.append(_("Read the warnings above before you rely on these results."))
    return Page(heading_of(evaluation), parts)


def _terms(evaluation: Evaluation) -> str:
    document, spec = evaluation.document, evaluation.spec
    terms = [_("Costs are in {currency}.", currency=document["currency"])] if document["currency"] else []
    if spec is None:
        return " ".join([*terms, _("These are the means of the table. An effect counts as a negative loss of QALYs.")])
    payer = document["perspective"] == "payer"
    terms.append(_("The payer's costs count.") if payer else _("The costs of the whole society count."))
    terms.append(
        _(
            "Over {length} {units}, costs are discounted at {costs} a year, and QALYs at {effects}.",
            length=number(spec.run.until or 0),
            units=unit_name(spec.time_unit, plural=True),
            **{key: percentage(rate, 2) for key, rate in document["discount"].items()},
        )
    )
    return " ".join(terms)


def _shown(value: float | None) -> str:
    return MISSING if value is None else number(value)


def _ratio(row: Record) -> str:
    if row["verdict"] == "cheaper_and_worse":
        return _("saves {amount} per QALY lost", amount=number(row["icer"]))
    words = {"cost_saving": _("cost-saving"), "dominated": _("dominated"), "same": _("no difference")}
    return words.get(row["verdict"]) or _shown(row["icer"])


def _comparison(scenarios: Record, label: Label) -> Iterator[Part]:
    records = list(scenarios.values())

    def row(name: str, key: str, first: int = 0) -> Row:
        return [name, *[MISSING] * first, *(_shown(each.get(key)) for each in records[first:])]

    per_infection = list(row(_("Cost per infection averted"), "cost_per_infection_averted"))
    for i, each in enumerate(records, 1):
        if each["incremental_cost"] < 0 < (each.get("infections_averted") or 0):
            per_infection[i] = _("cost-saving")
    counts = {"infections": _("Infections"), "deaths": _("Deaths"), "doses": _("Doses")}
    sections = [
        [row(_("Cost"), "cost"), row(_("QALYs lost"), "qaly_loss"), *(row(name, key) for key, name in counts.items())],
        [
            row(_("Extra cost"), "incremental_cost", 1),
            row(_("QALYs gained"), "qalys_gained", 1),
            row(_("Infections averted"), "infections_averted", 1),
            row(_("Deaths averted"), "deaths_averted", 1),
        ],
        [
            [_("Cost per QALY gained (ICER)"), *map(_ratio, records)],
            per_infection,
            row(_("Doses per infection averted (NNV)"), "number_needed_to_vaccinate"),
            row(_("Net benefit"), "net_benefit", 1),
            row(_("Benefit-cost ratio"), "benefit_cost_ratio"),
            *_dose_prices(records),
        ],
    ]
    if any(item["societal_cost"] for each in records for item in each.get("items", ())):
        names = {"payer": _("ICER for the payer"), "societal": _("ICER for society")}
        sections.append(
            [[name, *(_ratio(each["perspectives"][key]) for each in records)] for key, name in names.items()]
        )
    shown = [[row for row in section if set(row[1:]) != {MISSING}] for section in sections]
    yield Table(["", *map(label, scenarios)], [section for section in shown if section])


def _dose_prices(records: list[Record]) -> Iterator[Row]:
    for campaign in dict.fromkeys(key for each in records for key in each.get("dose_prices", ())):
        names = {
            "break_even": _("Break-even price of a dose: {name}", name=campaign),
            "cost_neutral": _("Cost-neutral price of a dose: {name}", name=campaign),
        }
        for key, name in names.items():
            prices = [each["dose_prices"].get(campaign, {}).get(key) for each in records]
            yield [name, *(_("none") if price is not None and price < 0 else _shown(price) for price in prices)]


def _choice(document: Record, label: Label) -> Iterator[Part]:
    first, *others = document["scenarios"]
    if not others:
        yield _("There is one scenario, and nothing to compare it with. Add an intervention.")
        return
    yield _('Differences and ratios are against "{name}".', name=label(first))
    if not any(each["qaly_loss"] for each in document["scenarios"].values()):
        yield _("No scenario loses any QALYs, so cost alone decides. To weigh health, give a qaly_loss.")
    if document["best"] is None:
        yield _("For net benefit and the best choice, give a willingness to pay, such as --wtp 30000.")
    else:
        amount = money(document["willingness_to_pay"], document["currency"])
        yield _('At {amount} for a QALY, the best choice is "{name}".', amount=amount, name=label(document["best"]))


def _frontier(document: Record, label: Label) -> Table:
    rows: list[Row] = []
    for each in document["frontier"]:
        names, own = listing(map(label, each["against"])), document["scenarios"][each["scenario"]]
        standing = {
            "efficient": _("next after {name}", name=names) if names else _("the cheapest"),
            "dominated": _("dominated by {name}", name=names),
            "extended_dominance": _("dominated by a mix of {names}", names=names),
            "same": _("the same as {name}", name=names),
        }[each["status"]]
        rows.append([label(each["scenario"]), standing, *map(_shown, (own["cost"], own["qaly_loss"], each["icer"]))])
    return Table([_("Scenario"), "", _("Cost"), _("QALYs lost"), _("ICER")], [rows], 2)


def _items(document: Record, label: Label) -> Iterator[Part]:
    scenarios = document["scenarios"]
    across = list(zip(*(each["items"] for each in scenarios.values()), strict=True))
    names = {"payer_cost": _("The payer's costs"), "societal_cost": _("Costs to others"), "qaly_loss": _("QALYs lost")}
    if document["perspective"] == "payer":
        names["societal_cost"] = _("Costs to others (not counted)")
    sections: list[list[Row]] = []
    for key, name in names.items():
        if kept := [items for items in across if any(each[key] for each in items)]:
            sums = [sum(each[key] for each in column) for column in zip(*kept, strict=True)]
            rows = [["  " + item_label(items[0]), *(number(each[key]) for each in items)] for items in kept]
            sections.append([[name, *map(number, sums)], *rows])
    if sections:
        yield from (Heading(_("By item"), 2), Table(["", *map(label, scenarios)], sections))


def _groups(scenarios: Record, label: Label) -> Iterator[Part]:
    """The comparator's burden on each label, and what each other scenario changes there."""
    burden = {"infections": _("Infections"), "deaths": _("Deaths"), "cost": _("Cost"), "qaly_loss": _("QALYs lost")}
    changes = {
        "doses": _("Doses"),
        "infections_averted": _("Infections averted"),
        "deaths_averted": _("Deaths averted"),
        "incremental_cost": _("Extra cost"),
        "qalys_gained": _("QALYs gained"),
    }
    for index, (name, each) in enumerate(scenarios.items()):
        if "by" not in each:
            return
        yield Heading(_("By group: {name}", name=label(name)), 2)
        for axis, labels in each["by"].items():
            first = next(iter(labels.values()))
            columns = {key: text for key, text in (changes if index else burden).items() if first[key] is not None}
            rows = {key: [number(row[column]) for column in columns] for key, row in labels.items()}
            weights = {key: abs(row["qalys_gained" if index else "qaly_loss"]) for key, row in labels.items()}
            yield from label_table([axis, *columns.values()], rows, weights)
    if len(scenarios) > 1:
        yield _("A group's gains include the protection that it gets from the others, so it has no ICER of its own.")


def _static(scenarios: Record, label: Label) -> Iterator[Part]:
    keys = ("infections_averted", "qalys_gained", "incremental_cost")
    sections = []
    for name, dynamic in scenarios.items():
        if static := dynamic["static"]:
            rows = [
                [first, kind, *(_shown(each[key]) for key in keys), _ratio(each)]
                for first, kind, each in ((label(name), _("dynamic"), dynamic), ("", _("static"), static))
            ]
            sections.append([*rows, ["", _("difference"), *(_gap(dynamic[key], static[key]) for key in keys), ""]])
    if sections:
        yield Heading(_("What herd protection adds"), 2)
        yield Table(["", "", _("Infections averted"), _("QALYs gained"), _("Extra cost"), _("ICER")], sections, 2)
        yield _("The static evaluation holds the force of infection at the comparator's.")


def _gap(first: float, second: float) -> str:
    """Between two runs, a gap far below the digits shown is the solver's error."""
    return number(0 if math.isclose(first, second, rel_tol=1e-6) else first - second)


def _probabilistic(document: Record, label: Label) -> Iterator[Part]:
    found = document["probabilistic"]
    yield Heading(_("Uncertainty: {count} draws", count=number(found["draws"])), 2)
    if found["failed"]:
        yield _("{count} of them failed, and are left out.", count=number(found["failed"]))
    first, *others = found["scenarios"].values()
    totals = [*_means([first, *others], "cost", _("Cost")), *_means([first, *others], "qaly_loss", _("QALYs lost"))]
    header = ["", *map(label, found["scenarios"])]
    if not others:
        yield Table(header, [totals])
        return
    names = {"incremental_cost": _("Extra cost"), "qalys_gained": _("QALYs gained"), "net_benefit": _("Net benefit")}
    rows = [row for key, name in names.items() if first[key] is not None for row in _means(others, key, name)]
    rows.append([_("ICER of the means"), *map(_ratio, others)])
    names = {
        "probability_cost_saving": _("Chance of saving money and losing no health"),
        "probability_cost_effective": _("Chance of beating the comparator"),
    }
    rows += [[name, *(percentage(each[key]) for each in others)] for key, name in names.items() if key in first]
    differences: list[Row] = [[row[0], MISSING, *row[1:]] for row in rows]
    if found["best"] is not None:
        differences.append([_("Chance of being best"), *(percentage(e["probability_best"]) for e in (first, *others))])
    yield Table(header, [totals, differences])
    if found["best"] is None:
        return
    yield _(
        'Over the draws, the best choice is "{name}". Perfect information would be worth {amount} (EVPI).',
        name=label(found["best"]),
        amount=money(found["evpi"], document["currency"]),
    )
    if found["evppi"]:
        rows = [
            [key, found["parameters"][key] or _("from the table"), number(x, 3)] for key, x in found["evppi"].items()
        ]
        yield Table([_("Parameter"), "", _("Worth of knowing it (EVPPI)")], [rows], 2)
    elif found["parameters"]:
        yield _("The worth of knowing each parameter (EVPPI) needs {count} draws or more.", count=FEWEST_FOR_EVPPI)


def _means(records: list[Record], key: str, name: str) -> Iterator[Row]:
    yield [_("{name}: mean", name=name), *(number(each[key]) for each in records)]
    for end, share in (("low", 0.025), ("high", 0.975)):
        yield ["  " + percentage(share), *(number(each["intervals"][key][end]) for each in records)]
