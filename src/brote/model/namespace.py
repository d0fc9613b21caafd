"""The names of a model, and the reading of an expression against them."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from itertools import islice
from typing import Any, Literal

from brote.errors import suggestion
from brote.language import _
from brote.model.allowance import spend
from brote.model.expression import LIVING, TIME, ZERO, Expr, name, names_in, number, substitute, walk
from brote.model.group_values import GroupedValue, usual_form
from brote.model.groups import Axis, Shape
from brote.model.labels import no_groups
from brote.model.parser import COUNTS, ExpressionError, labels_blanked, name_spans, parse
from brote.model.shapes import misused_matrix, resolved, shape_of
from brote.model.slips import (
    DOTTED_THOUSANDS,
    date_remedy,
    dotted_thousands,
    looks_like_date,
    loose_fractions,
    refuse_dates,
)
from brote.model.spec import ModelSpec, Scope, initial_name
from brote.model.table import Table
from brote.model.toml_text import KeyPath
from brote.model.units import UNIT_WORDS, length_of, time_at


@dataclass
class Namespace:
    """`kinds` gives the table that declares each name. `warnings`, `notes` and `travel` grow as values are read."""

    kinds: dict[str, str]
    time_unit: str
    start_date: date | None
    flows: tuple[str, ...] = ()
    counts: bool = False  # whether new(flow) and cumulative(flow) may be used
    warnings: list[str] = field(default_factory=list)
    axes: tuple[Axis, ...] = ()
    shapes: dict[str, Shape] = field(default_factory=dict)  # by quantity
    notes: list[str] = field(default_factory=list)
    travel: list[tuple[KeyPath, Expr]] = field(default_factory=list)  # the share of time away, in each commute
    _counted: dict[Expr, Shape] = field(default_factory=dict)

    def __post_init__(self) -> None:
        compartments = [key for key, kind in self.kinds.items() if kind == "compartments"]
        counts = [f"{kind}({flow})" for flow in self.flows for kind in COUNTS if self.counts]
        everywhere = (*compartments, *map(initial_name, compartments), *counts, LIVING.value)
        self.shapes |= dict.fromkeys(everywhere, Shape(frozenset(self.axes)))

    @classmethod
    def of(cls, spec: ModelSpec, *, counts: bool = False) -> Namespace:
        """For expressions that are read after the model."""
        kinds = {key: kind for kind in ("compartments", "parameters", "definitions") for key in getattr(spec, kind)}
        kinds |= {key: spec.quantities[key].path[0] for key in spec.matrices}
        flows, shapes = tuple(flow.name for flow in spec.flows), {k: q.shape for k, q in spec.quantities.items()}
        return cls(kinds, spec.time_unit, spec.start_date, flows, counts, axes=spec.axes, shapes=shapes)

    def shape(self, expression: Expr) -> Shape:
        return shape_of(expression, self.shapes) if self.axes else Shape()

    def read(
        self, table: Table, key: str, scope: Scope, *, offset: int = 0, matrix: Axis | Literal[False] | None = False
    ) -> Expr:
        """The number, expression or value by group at `key`; an expression from column `offset`.

        `matrix` is the axis along which it must be a matrix, or False if it must not be one, or None if it may be.
        """
        return self._checked(table, key, lambda each: self._read_one(each, key, scope, offset), matrix)

    def read_time(self, table: Table, key: str) -> Expr:
        """A moment, which may be written as a date."""
        return self._checked(table, key, lambda each: self._read_moment(each, key), False)

    def single(self, table: Table, key: str, formula: Expr) -> Expr:
        """The formula that was read at `key`, if it is the same for all the groups."""
        if self.shape(formula).axes:
            message = _('"{key}" must be one number, and this differs by group. Use sum(…), or a label.', key=key)
            raise table.error(key, message)
        return formula

    def _checked(
        self, table: Table, key: str, read: Callable[[Table], Expr], matrix: Axis | Literal[False] | None
    ) -> Expr:
        try:
            grouped = self.axes and isinstance(table.entries[key], Mapping)
            formula = self._read_grouped(table, key, read) if grouped else read(table)
            along = self.shape(formula).matrix
            self._count_numbers(formula)
            if matrix is False and along:
                raise misused_matrix()
            if matrix and along != matrix and formula is not ZERO:
                message = _('a matrix along "{axis}" is needed, such as the old one times a number.', axis=matrix.name)
                raise ExpressionError(message)
        except ExpressionError as error:
            raise table.error(key, _('in "{key}", {fault}', key=key, fault=error.message)) from None
        return formula

    def _count_numbers(self, formula: Expr) -> None:
        """Each operation that is new to the model has a result for each of its groups."""
        if self.axes:
            fresh = [node for node in walk(formula, known=self._counted) if node.args]
            shape_of(formula, self.shapes, self._counted)
            spend(sum(math.prod(axis.size for axis in self._counted[node].axes) for node in fresh))

    def _read_grouped(self, table: Table, key: str, read: Callable[[Table], Expr]) -> Expr:
        def entry(written: Any) -> Expr:
            return read(Table(table.source, table.path, {key: written}))

        value = GroupedValue(table.table(key), self.axes, entry, self.shape)
        formula, path = value.read(), (*table.path, key)
        self.notes += value.notes
        self.warnings += value.warnings
        if not self.shape(formula).matrix:
            slips = dotted_thousands(table.source.text_at((*path, "values")), people=path[0] == "compartments")
            self.warnings += [table.source.warning(path, message) for message in islice(slips, 1)]
        return formula

    def _read_one(self, table: Table, key: str, scope: Scope, offset: int = 0) -> Expr:
        value = table.entries[key]
        if isinstance(value, Mapping) and "by" in value:
            raise no_groups()
        if isinstance(value, list) and self.axes:
            raise ExpressionError(_("a list must say what it is by.") + " " + usual_form(self.axes))
        if isinstance(value, bool) or not isinstance(value, int | float | str):
            raise table.error(key, _('"{key}" must be a number, or an expression in quotes.', key=key))
        if not isinstance(value, str):
            if not abs(value) < 1.79e308:
                raise table.error(key, _('"{key}" must be a finite number, below about 1e308.', key=key))
            if isinstance(value, float) and DOTTED_THOUSANDS.fullmatch(f"{value:.3f}"):
                self._warn_of_slips(table, key, table.source.text_at((*table.path, key)), scope)
            return number(value)
        text = value[offset:]
        try:
            refuse_dates(labels_blanked(text))
            tree = parse(text)
            meanings = {word: self._meaning(word, text, key, scope) for word in names_in(tree)}
            path = (*table.path, key)
            tree = resolved(
                substitute(tree, meanings), self.axes, self.shapes, lambda away: self.travel.append((path, away))
            )
        except ExpressionError as error:
            span = error.span and (error.span[0] + offset, error.span[1] + offset)
            raise table.error(key, _('in "{key}", {fault}', key=key, fault=error.message), span=span) from None
        self._warn_of_slips(table, key, labels_blanked(text), scope)
        return tree

    def _read_moment(self, table: Table, key: str) -> Expr:
        value = table.entries[key]
        if (moment := as_date(value)) is None:
            if isinstance(value, str) and looks_like_date(value):
                raise table.error(key, date_remedy())
            return self._read_one(table, key, Scope.CONSTANT)
        if self.start_date is None:
            message = _("a date needs the date of t = 0. Add a line such as start_date = 2025-01-01 at the top.")
            raise table.error(key, message)
        return number(time_at(moment, self.start_date, self.time_unit))

    def _remedy(self, word: str, key: str) -> str:
        """For a name that is not defined."""
        if re.search("[⁰¹²³⁴-⁹]", word):
            return _("Write a power with ^, as in x^2.")
        if word == "e":
            return _("For the exponential, write exp(x).")
        if word.lower() in ("nan", "inf", "infinity"):
            return _("Every value must be a finite number.")
        if word in self.flows and self.counts:
            return _("For what passes through the flow in each period, write new({name}).", name=word)
        if word in self.flows:
            return _("An expression cannot use a flow. Put its rate in [definitions], and use that name in both.")
        if any(word == axis.name or word in axis.labels for axis in self.axes):
            example = f"I[{self.axes[0].labels[-1]}]"
            return _("A label goes in square brackets, as in {example}, and an axis in a sum.", example=example)
        choices = [each for each in (*self.kinds, "t", "N", "pi", *UNIT_WORDS) if each != key]
        return suggestion(word, choices, _("Add it to [parameters]."))

    def _meaning(self, word: str, text: str, key: str, scope: Scope) -> Expr:
        if word.endswith(")"):
            return self._count(word, text, scope)
        kind = self.kinds.get(word)
        if kind == "parameters":
            return name(word)
        if kind == "compartments" and scope is Scope.INITIAL:
            return name(initial_name(word))
        if kind is None and word == "pi":
            return number(math.pi)
        if kind is None and word in UNIT_WORDS:
            return number(length_of(word, self.time_unit))
        span = next(name_spans(text, word), None)
        if kind is None and word not in ("t", "N"):
            raise ExpressionError(_('"{name}" is not defined.', name=word) + " " + self._remedy(word, key), span)
        if scope is Scope.DYNAMIC:
            return name(word) if kind else TIME if word == "t" else LIVING
        message = _('"{name}" changes during a run, and "{key}" must be a constant.', name=word, key=key)
        if word == "N" and kind is None:
            remedy = _("Give the population as a parameter, such as N0 = 1000, and use that.")
        else:
            remedy = _("Use parameters here; what depends on time or state belongs in [definitions].")
        raise ExpressionError(f"{message} {remedy}", span)

    def _count(self, word: str, text: str, scope: Scope) -> Expr:
        flow = word[word.index("(") + 1 : -1]
        span = next(name_spans(text, flow), None)
        if not self.counts or scope is not Scope.DYNAMIC:
            raise ExpressionError(_('{name} can stand only in the "value" that a fit observes.', name=word), span)
        if flow not in self.flows:
            raise ExpressionError(_('"{name}" is not a flow.', name=flow) + " " + suggestion(flow, self.flows), span)
        return name(word)

    def _warn_of_slips(self, table: Table, key: str, text: str, scope: Scope) -> None:
        for message in (*loose_fractions(text, self.time_unit), *dotted_thousands(text, people=scope is Scope.INITIAL)):
            self.warnings.append(table.source.warning((*table.path, key), message))


def as_date(value: object) -> date | None:
    """A TOML date, or one in quotes: "2020-03-15" is never meant as a subtraction."""
    if isinstance(value, str) and re.fullmatch(r"\s*[0-9]{4}-[0-9]{2}-[0-9]{2}\s*", value):
        try:
            return date.fromisoformat(value.strip())
        except ValueError:
            return None
    return value if isinstance(value, date) else None
