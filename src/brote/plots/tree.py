"""Decision trees, laid out in columns and rows."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import count
from typing import Any

from brote.language import _
from brote.text.economics import money
from brote.text.numbers import number, percentage


@dataclass(frozen=True)
class Twig:
    """`row` counts from the top. The `remainder` is what is left of a fork, and costs nothing more."""

    name: str
    chance: str
    lines: tuple[str, ...]
    column: int
    row: float
    branches: tuple[Twig, ...] = ()
    remainder: bool = False


@dataclass(frozen=True)
class Tree:
    title: str
    twigs: tuple[Twig, ...]  # all of them, roots and branches
    remark: str


def tree_of(title: str, document: Mapping[str, Any]) -> Tree:
    rows, twigs, currency = count(), list[Twig](), document["currency"]

    def amounts(values: Mapping[str, float]) -> list[str]:
        texts = {
            "cost": money(values["cost"], currency),
            "societal_cost": _("{amount} to others", amount=money(values["societal_cost"], currency)),
            "qaly_loss": _("{amount} QALYs lost", amount=number(values["qaly_loss"], 3)),
        }
        return [text for key, text in texts.items() if values[key]]

    def grown(node: Mapping[str, Any], column: int) -> Twig:
        branches = [grown(each, column + 1) for each in node["branches"]]
        left = 1 - sum(each["probability"] for each in node["branches"])
        if branches and left > 1e-9:
            branches.append(Twig(_("nothing more"), _chance(left), (), column + 1, next(rows), remainder=True))
            twigs.append(branches[-1])
        row = (branches[0].row + branches[-1].row) / 2 if branches else next(rows)
        lines, name = amounts(node), node["name"]
        if not column and branches:
            lines += [_("On average, with what follows:"), *amounts(node["expected"])]
        if node.get("kind") == "doses":
            name = _("{name}: a dose", name=name)
        twigs.append(
            Twig(name, _chance(node["probability"]) if column else "", tuple(lines), column, row, tuple(branches))
        )
        return twigs[-1]

    for root in document["trees"]:
        grown(root, 0)
    remark = _("For each event, in the comparator, before discounting to t = 0.")
    if "by" in next(iter(document["scenarios"].values())):
        remark += " " + _("The numbers are means over the groups, by their events.")
    return Tree(title, tuple(twigs), remark)


def _chance(share: float) -> str:
    return percentage(share, 3) if share >= 1e-3 else f"{number(100 * share, 3)} %"
