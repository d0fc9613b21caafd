"""An optimum as a page to read."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from brote.language import _, listing
from brote.sensitivity.limits import Limit
from brote.sensitivity.optimum import Choice, Optimum
from brote.simulation.summary import date_at
from brote.text.numbers import MISSING, calendar_date, number, percentage
from brote.text.results import title
from brote.text.sensitivity import runs_line, scenario_line, span
from brote.text.tables import Heading, Page, Part, Table


def optimum_page(optimum: Optimum) -> Page:
    question, best = optimum.question, optimum.best
    fields = {"name": question.goal.text, "value": number(best.outcome)}
    if not best.feasible:
        verdict = _("No choice that was tried meets the limits. The one below comes nearest, and is not an answer.")
    elif question.sign > 0:
        verdict = _("The lowest value of {name} is {value}.", **fields)
    else:
        verdict = _("The highest value of {name} is {value}.", **fields)
    parts: list[Part] = [verdict, *scenario_line(optimum.spec, question.scenario)]
    parts += [
        *_allocation(optimum),
        *_choices(optimum),
        *_limits(optimum),
        *_trade_off(optimum),
        runs_line(optimum.response, optimum.seed),
    ]
    if optimum.warnings:
        parts.append(_("Read the warnings above before you rely on these results."))
    return Page(title(optimum.spec), parts)


def limit_label(limit: Limit) -> str:
    fields = {"name": limit.measure.text}
    return _("Most {name} allowed", **fields) if limit.sign > 0 else _("Least {name} allowed", **fields)


def _value(optimum: Optimum, name: str, value: float) -> str:
    until = optimum.spec.run.until or 0.0
    moment = date_at(optimum.spec, value) if name.endswith(".start") and abs(value) <= until else None
    return f"{number(value)} ({calendar_date(moment)})" if moment else number(value)


def _column(optimum: Optimum) -> str:
    return _("Best") if optimum.best.feasible else _("Nearest")


def _allocation(optimum: Optimum) -> Iterator[Part]:
    if (found := optimum.allocation) is None:
        return
    sharing = found.sharing

    def row(label: str, people: float, coverage: float, doses: float) -> list[str]:
        shares = coverage, doses / sharing.stock.bound
        return [label, number(people), number(round(doses, 3)), *(percentage(round(each, 6), 1) for each in shares)]

    rows = list(map(row, sharing.labels, sharing.people, found.coverage, found.doses))
    people = sharing.people.sum()
    whole = row(_("total"), people, found.coverage @ sharing.people / people, found.doses.sum())
    header = [
        listing(axis.name for axis in sharing.axes),
        _("People"),
        _("Doses"),
        _("Coverage"),
        _("Share of the stock"),
    ]
    yield Table(header, [rows, [whole]])
    name = optimum.question.goal.text
    yield _("With the same coverage in every group, {name} would be {value}.", name=name, value=number(found.even))


def _choices(optimum: Optimum) -> Iterator[Part]:
    question, best, written = optimum.question, optimum.best, optimum.written
    own = slice(len(question.sharing.choices) if question.sharing else 0, None)
    if not question.choices[own]:
        return
    rows = [
        [each.name, _value(optimum, each.name, value), _value(optimum, each.name, each.base), span(each.low, each.high)]
        for each, value in zip(question.choices[own], best.values[own], strict=True)
    ]
    goal = [question.goal.text, number(best.outcome), number(written.outcome), ""]
    yield Table(["", _column(optimum), _("As written"), _("Range")], [rows, [goal]])
    for each, end in zip(question.choices[own], optimum.ends[own], strict=True):
        if best.feasible and end == "low":
            yield _("{name} is at the low end of its range.", name=each.name)
        elif best.feasible and end == "high":
            yield _("{name} is at the high end of its range.", name=each.name)
    if best.feasible and any(optimum.ends[own]):
        yield _("A wider range, where one is possible, may do better.")


def _limits(optimum: Optimum) -> Iterator[Part]:
    best, question = optimum.best, optimum.question
    rows = [
        [
            f"{limit.measure.text} {limit.relation} {number(limit.bound, 9)}",
            number(best.limited[index]),
            number(optimum.written.limited[index]),
            (_("yes") if optimum.binds[index] else _("no")) if best.feasible else MISSING,
            number(optimum.without[index].outcome) if optimum.without[index].feasible else MISSING,
        ]
        for index, limit in enumerate(question.limits)
    ]
    if rows:
        without = _("{name} without it", name=question.goal.text)
        yield Table([_("Limit"), _column(optimum), _("As written"), _("Binds"), without], [rows])


def _cells(choice: Choice, arbitrary: Iterable[bool]) -> list[str]:
    cells = [_("any") if free else number(value) for value, free in zip(choice.values, arbitrary, strict=True)]
    return [number(choice.outcome), *cells] if choice.feasible else [MISSING] * (1 + len(cells))


def _trade_off(optimum: Optimum) -> Iterator[Part]:
    question = optimum.question
    if question.sweep:
        yield Heading(_("Trade-off"), 2)
        rows = [
            [number(level), *_cells(each, arbitrary)]
            for level, each, arbitrary in zip(optimum.levels, optimum.curve, optimum.arbitrary, strict=True)
        ]
        names = (each.name for each in question.choices)
        yield Table([limit_label(question.sweep.limit), question.goal.text, *names], [rows])
        if not all(each.feasible for each in optimum.curve):
            yield _("A dash marks a level that no choice meets.")
