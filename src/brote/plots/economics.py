"""The charts of an economic evaluation."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from brote.economics.evaluation import Evaluation
from brote.errors import BroteError
from brote.language import _
from brote.model.evaluation import Array
from brote.plots.chart import PALETTE, Bars, Chart, Line, Mark, Panel, Points
from brote.plots.kinds import Makers, Picture, Plots
from brote.plots.tree import tree_of
from brote.text.economics import heading_of, item_label, labeller, money

_GREY = len(PALETTE) - 1
_MOST_DOTS, _MOST_BARS, _MOST_LABELS = 2000, 15, 40
_OF_DRAWS = ("plane", "acceptability", "evpi", "evppi")


class EconomicsCharts(Plots):
    def __init__(self, evaluation: Evaluation) -> None:
        self._evaluation, self._document = evaluation, evaluation.document
        self._title, self._label = heading_of(evaluation), labeller(evaluation)
        self._scenarios, self._drawn = self._document["scenarios"], self._document["probabilistic"]
        self._worth = self._document["willingness_to_pay"]

    def makers(self) -> Makers:
        return {
            "frontier": (self._frontier, True),
            "costs": (self._costs, self._evaluation.spec),
            "herd": (self._herd, any(each.get("static") for each in self._scenarios.values())),
            "tree": (lambda: tree_of(self._title, self._document), self._document.get("trees")),
            "groups": (self._groups, "by" in next(iter(self._scenarios.values()))),
            "plane": (self._plane, self._drawn),
            "acceptability": (self._acceptability, self._drawn),
            "evpi": (self._evpi, self._drawn),
            "evppi": (self._evppi, self._drawn and self._drawn["evppi"]),
        }

    def preferred(self) -> str:
        return "plane" if self._drawn else "frontier"

    def other(self, kind: str) -> Picture:
        if kind in _OF_DRAWS and not self._drawn:
            raise BroteError(_("this plot needs draws. Add [uncertainty] to the model, or use --draws."))
        return super().other(kind)

    def _in_money(self, label: str) -> str:
        return f"{label} ({self._document['currency']})" if self._document["currency"] else label

    def _frontier(self) -> Chart:
        return self._on_plane(self._document, [])

    def _plane(self) -> Chart:
        draws = self._evaluation.draws
        assert draws is not None
        some = np.linspace(0, draws.gain.shape[1] - 1, min(draws.gain.shape[1], _MOST_DOTS)).astype(int)
        clouds = [
            Points("", draws.gain[i, some], draws.extra_cost[i, some], i, "cloud") for i in range(len(draws.names))
        ]
        return self._on_plane(self._drawn, clouds[1:])

    def _on_plane(self, found: Mapping[str, Any], clouds: Sequence[Points]) -> Chart:
        places = {name: (each["qalys_gained"], each["incremental_cost"]) for name, each in found["scenarios"].items()}
        efficient = [each["scenario"] for each in found["frontier"] if each["status"] == "efficient"]
        points = [
            Points(self._label(name), np.array([x]), np.array([y]), i, "filled" if name in efficient else "open")
            for i, (name, (x, y)) in enumerate(places.items())
        ]
        across = _span(np.concatenate([each.x for each in (*points, *clouds)]))
        up = _span(np.concatenate([each.y for each in (*points, *clouds)]))
        marks: list[Mark] = [
            Line("", across, np.zeros(2), _GREY, shape="thin"),
            Line("", np.zeros(2), up, _GREY, shape="thin"),
        ]
        marks += [*clouds, *points]
        if efficient[1:]:
            x, y = np.array([places[name] for name in efficient]).T
            marks.append(Line(_("frontier"), x, y, _GREY))
        if self._worth is not None:
            amount = money(self._worth, self._document["currency"])
            marks.append(Line(_("{amount} for a QALY", amount=amount), across, across * self._worth, _GREY, 1))
        box = (across[0], across[1], up[0], up[1])
        panel = Panel("", _("QALYs gained"), self._in_money(_("Extra cost")), marks, box=box)
        remark = _("An open circle is off the frontier.") if len(efficient) < len(places) else ""
        return Chart(self._title, [panel], remark=remark)

    def _costs(self) -> Chart:
        """What each scenario adds to or takes from each item; with one scenario, the items themselves."""
        names = list(self._scenarios)
        costs = np.array([[item["cost"] for item in each["items"]] for each in self._scenarios.values()])
        labels = [item_label(item) for item in self._scenarios[names[0]]["items"]]
        values, axis = (costs[1:] - costs[0], _("Extra cost")) if names[1:] else (costs, _("Cost"))
        sizes = np.abs(values).max(axis=0)
        kept = np.sort(np.argsort(-sizes)[: max(1, min(_MOST_BARS, np.count_nonzero(sizes)))])
        rest = np.setdiff1d(np.flatnonzero(sizes), kept)
        shown = [*(labels[i] for i in kept), *[_("all others")] * bool(rest.size), _("total")]
        bars = np.array([[*row[kept], *[row[rest].sum()] * bool(rest.size), row.sum()] for row in values])
        panels = [
            Panel(self._label(name), self._in_money(axis), "", [Bars(shown, row, bars)])
            for name, row in zip(names[1:] or names, bars, strict=True)
        ]
        return Chart(self._title, panels)

    def _groups(self) -> Chart:
        """What each scenario changes in each group; with one scenario, what each group bears."""
        names = list(self._scenarios)
        measures = {"incremental_cost": self._in_money(_("Extra cost")), "qalys_gained": _("QALYs gained")}
        if not names[1:]:
            measures = {"cost": self._in_money(_("Cost")), "qaly_loss": _("QALYs lost")}
        panels = []
        for name in names[1:] or names:
            for axis, labels in self._scenarios[name]["by"].items():
                for key, text in measures.items():
                    values = {label: row[key] for label, row in labels.items()}
                    largest = sorted(values, key=lambda label: -abs(values[label]))[:_MOST_LABELS]
                    shown = [label for label in values if label in largest]
                    # One scale for every scenario, with room for long amounts beside the bars.
                    scale = [
                        1.25 * row[key]
                        for each in names[1:] or names
                        for row in self._scenarios[each]["by"][axis].values()
                    ]
                    bars = Bars(shown, np.array([values[label] for label in shown]), np.array(scale))
                    panels.append(Panel(self._label(name), text, axis, [bars]))
        return Chart(self._title, panels, 2)

    def _herd(self) -> Chart:
        both = {
            f"{self._label(name)}: {kind}": record
            for name, each in self._scenarios.items()
            if each["static"]
            for kind, record in ((_("static"), each["static"]), (_("dynamic"), each))
        }
        panels = [
            Panel("", axis, "", [_bars({name: each[key] for name, each in both.items()})])
            for key, axis in (("infections_averted", _("Infections averted")), ("qalys_gained", _("QALYs gained")))
        ]
        return Chart(self._title, panels)

    def _along_thresholds(self, marks: list[Mark], axis: str, top: float) -> Chart:
        if self._worth is not None:
            marks.append(Line(_("willingness to pay"), np.full(2, self._worth), np.array([0, top]), _GREY, 2))
        panel = Panel("", self._in_money(_("Willingness to pay for a QALY")), axis, marks)
        return Chart(self._title, [panel], lifted=True)

    def _acceptability(self) -> Chart:
        curves = self._drawn["acceptability"]
        x, best = np.array(curves["willingness_to_pay"]), np.array(curves["best"])
        chances = {name: np.array(values) for name, values in curves["probability_best"].items()}
        marks: list[Mark] = [
            Line(_("best on average (frontier)"), x, np.where(best == name, y, np.nan), _GREY, shape="halo")
            for name, y in chances.items()
        ]
        marks += [Line(self._label(name), x, y, i, i // len(PALETTE)) for i, (name, y) in enumerate(chances.items())]
        return self._along_thresholds(marks, _("Chance of being best"), 1)

    def _evpi(self) -> Chart:
        x, y = (np.array(self._drawn["acceptability"][key]) for key in ("willingness_to_pay", "evpi"))
        axis = self._in_money(_("Worth of perfect information"))
        return self._along_thresholds([Line(_("EVPI"), x, y, 0)], axis, y.max() or 1)

    def _evppi(self) -> Chart:
        values = [(_("all (EVPI)"), self._drawn["evpi"]), *list(self._drawn["evppi"].items())[:_MOST_BARS]]
        bars = _bars(dict(values))
        return Chart(self._title, [Panel("", self._in_money(_("Worth of knowing it")), "", [bars])])


def _bars(values: Mapping[str, float]) -> Bars:
    lengths = np.array(list(values.values()))
    return Bars(list(values), lengths, lengths)


def _span(values: Array) -> Array:
    margin = np.ptp(values) * 0.06 or 1.0
    return np.array([values.min() - margin, values.max() + margin])
