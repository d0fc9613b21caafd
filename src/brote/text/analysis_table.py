"""The headline numbers of an analysis, scenario beside scenario."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from brote.analysis.findings import Findings
from brote.analysis.grouped.document import by_label
from brote.language import _
from brote.text.labels import label_table
from brote.text.numbers import MISSING, number, percentage, unit_name
from brote.text.tables import Table

Section = dict[str, float | str | None]


def headline_table(findings: Mapping[str, Findings]) -> Table:
    """`findings` is keyed by the headings of the columns. A row that no scenario has is left out."""
    sections = []
    for columns in zip(*map(_sections, findings.values()), strict=True):
        rows = ([label, *(column[label] for column in columns)] for label in columns[0])
        sections.append([list(map(_cell, row)) for row in rows if any(cell is not None for cell in row[1:])])
    return Table(["", *findings], [section for section in sections if section])


def _cell(value: float | str | None) -> str:
    return value if isinstance(value, str) else MISSING if value is None else number(value)


def _sections(found: Findings) -> list[Section]:
    dynamics, cycle, ending = found.dynamics, found.cycle, found.ending
    unit, units = unit_name(dynamics.spec.time_unit), unit_name(dynamics.spec.time_unit, plural=True)
    turn = found.course.first_time(above=False) if found.course else None
    reproduction: Section = {
        "R0": found.r0,
        _("R0 with everyone susceptible"): found.r0_all_susceptible,
        _("R0 over a cycle"): cycle.r0 if cycle else None,
        "  " + _("period ({units})", units=units): cycle.period if cycle else None,
        _("R0 of the mean rates"): cycle.of_mean_rates if cycle else None,
        "  " + _("lowest and highest"): f"{number(cycle.lowest, 3)} – {number(cycle.highest, 3)}" if cycle else None,
        _("Effective R at the start"): found.r_initial,
        "  " + _("first falls below 1 ({unit})", unit=unit): None if turn is None else number(turn, 3),
    }
    growth: Section = {
        _("Growth rate (per {unit})", unit=unit): found.growth_rate,
        _("Doubling time ({units})", units=units): found.time_to_multiply(2),
        _("Halving time ({units})", units=units): found.time_to_multiply(0.5),
    }
    thresholds: Section = {
        _("Herd-immunity threshold"): None if found.herd_immunity is None else percentage(found.herd_immunity, 2)
    }
    for campaign in dynamics.spec.campaigns:
        thresholds[_("Critical coverage of {name}", name=campaign.name)] = _critical(found, "coverage", campaign.name)
        label = _("Critical doses of {name} (per {unit})", name=campaign.name, unit=unit)
        thresholds[label] = _critical(found, "doses", campaign.name)
    end: Section = {_("Infections when it is over"): ending.infections if ending else None}
    for index, key in enumerate(dynamics.names):
        if key not in dynamics.infected:
            end[_("{name} when it is over", name=key)] = dynamics.totals(ending.state)[index] if ending else None
    return [reproduction, growth, thresholds, end]


def _critical(found: Findings, kind: str, campaign: str) -> str | None:
    if campaign not in found.critical[kind]:
        return None
    amount = found.critical[kind][campaign]
    return _("none is enough") if amount is None else percentage(amount, 2) if kind == "coverage" else number(amount)


def ending_tables(found: Findings) -> Iterator[Table | str]:
    """For each axis, a row for each label."""
    shown = [key for key in found.dynamics.names if key not in found.dynamics.infected]
    for axis, labels in by_label(found).items():
        rows = {
            label: [
                *map(_cell, (each["population"], each["final_infections"])),
                MISSING if each["attack_rate"] is None else percentage(each["attack_rate"], 1),
                *(number(each["final_size"][key]) for key in shown),
            ]
            for label, each in labels.items()
        }
        weights = {label: each["final_infections"] or 0 for label, each in labels.items()}
        yield from label_table(
            [axis, _("Living at the start"), _("Infections"), _("Attack rate"), *shown], rows, weights
        )
