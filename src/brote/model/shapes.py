"""Which axes each expression varies along, and what its sums, labels and matrices mean."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import reduce

from brote.language import _
from brote.model.expression import LIVING, ONE, ZERO, Expr, apply, fold, names_in, rebuild, where
from brote.model.groups import Axis, Matrix, Shape, matrix, members, mixed, picked, summed, transposed, without
from brote.model.labels import axis_named, matrix_entry, no_groups, stratum
from brote.model.parser import ExpressionError

# Above this, the shares of a row of travel are more than the whole of a day.
WHOLE = 1 + 1e-9


def quotient(numerator: Expr, denominator: Expr) -> Expr:
    """A division in which 0 / 0 is 0, as it is for the prevalence in a group that has nobody."""
    return Expr("/", (numerator, denominator), True)


def shape_of(expression: Expr, shapes: Mapping[str, Shape], known: dict[Expr, Shape] | None = None) -> Shape:
    """Raises ExpressionError where a matrix is misused. A name that is not in `shapes` has no axis."""
    return fold(expression, lambda node, parts: _shape(node, parts, shapes), known)


def axes_in(expression: Expr, shapes: Mapping[str, Shape]) -> frozenset[Axis]:
    """The axes alone, of an expression that has been checked."""
    return fold(expression, lambda node, parts: _axes(node, parts, shapes))


def _axes(node: Expr, parts: Sequence[frozenset[Axis]], shapes: Mapping[str, Shape]) -> frozenset[Axis]:
    if node.op in ("grid", "matrix"):
        return frozenset(node.value.axes if node.op == "grid" else [node.value.axis])
    if not parts:
        return shapes[node.value].axes if node.value in shapes else frozenset()
    gone = node.value if node.op == "sum" else node.value[:1] if node.op == "pick" else ()
    return parts[0].union(*parts[1:]).difference(gone)


def _shape(node: Expr, parts: Sequence[Shape], shapes: Mapping[str, Shape]) -> Shape:
    axes, along = _axes(node, [part.axes for part in parts], shapes), [part.matrix for part in parts]
    if node.op == "matrix":
        return Shape(axes, node.value.axis)
    if node.op == "name":
        return shapes.get(node.value, Shape())
    if node.op in ("mix", "transpose", "without"):
        if along[0] is None or any(along[1:]):
            message = _(
                "mix, commute and transpose take a matrix first, and no other. "
                'A matrix has one axis twice: by = ["age", "age"].'
            )
            raise ExpressionError(message)
        return Shape(axes, None if node.op == "mix" else along[0])
    return Shape(axes, _matrix_axis(node, along) if any(along) else None)


def _matrix_axis(node: Expr, along: Sequence[Axis | None]) -> Axis | None:
    terms = {axis for axis, arg in zip(along[-2:], node.args[-2:], strict=True) if arg is not ZERO}
    if (node.op in ("+", "-", "neg") or (node.op == "if" and not along[0])) and len(terms) == 1:
        return terms.pop()
    if (node.op == "*" and not all(along)) or (node.op == "/" and not along[1]):
        return along[0] or along[1]
    raise misused_matrix()


def misused_matrix() -> ExpressionError:
    message = _(
        "a matrix can only be scaled, added to another along the same axis, or chosen by if. "
        "To apply it, write mix(matrix, I / N)."
    )
    return ExpressionError(message)


def resolved(tree: Expr, axes: Sequence[Axis], shapes: Mapping[str, Shape], on_travel: Callable[[Expr], None]) -> Expr:
    """A parsed expression with its axes and labels looked up. `on_travel` hears the time away in each `commute`."""
    known: dict[Expr, Shape] = {}

    def visit(node: Expr, args: Sequence[Expr]) -> Expr:
        if node.op in ("sum", "pick", "mix", "commute", "transpose") and not axes:
            error = no_groups()
            raise (
                ExpressionError(f"{error.message} {_('Use round brackets: ( and ).')}") if node.op == "pick" else error
            )
        if node.op == "sum":
            return _sum(args[0], shape_of(args[0], shapes, known), [axis_named(each, axes) for each in node.value])
        if node.op == "pick":
            if along := shape_of(args[0], shapes, known).matrix:
                row, column = matrix_entry(node.value, along)
                return picked(mixed(args[0], members({along: column})), {along: row})
            return picked(args[0], stratum(node.value, axes))
        if node.op == "commute":
            on_travel(mixed(without(args[0], None), ONE))
            return _commuted(*args)
        if axes and node.op == "*" and args[0].op == "/" and args[0].args[1] is LIVING:
            return quotient(apply("*", args[0].args[0], args[1]), LIVING)  # beta / N * S, where N may be 0
        if axes and node.op == "/" and names_in(args[1]):
            return quotient(*args)
        return rebuild(node, args)

    return fold(tree, visit)


def _sum(value: Expr, shape: Shape, named: Sequence[Axis]) -> Expr:
    if shape.matrix:
        raise misused_matrix()
    for axis in named:
        if axis not in shape.axes:
            raise ExpressionError(_('what is summed does not vary by "{axis}".', axis=axis.name))
    if not shape.axes:
        raise ExpressionError(_("sum adds up a value over its groups, and this has none. To add numbers, use +."))
    return summed(value, set(named) or shape.axes)


def _commuted(travel: Expr, infectious: Expr, people: Expr) -> Expr:
    """The prevalence that residents meet, at home and away, among all who are in each place."""
    trips = without(travel, None)
    away = mixed(trips, ONE)
    # More than the whole day away has no meaning, so it is no number.
    home = where(away <= WHOLE, apply("max", ONE - away, 0), apply("sqrt", -1))
    prevalence = quotient(*(home * each + mixed(transposed(trips), each) for each in (infectious, people)))
    return home * prevalence + mixed(trips, prevalence)


def with_entry(formula: Expr, shape: Shape, labels: str, value: Expr, axes: Sequence[Axis]) -> Expr:
    """The formula with `value` in the strata, or at the entry of a matrix, that `labels` name."""
    if shape.matrix is None:
        return where(members(stratum(labels, axes)), value, formula)
    entry = matrix_entry(labels, shape.matrix)
    return without(formula, entry) + value * matrix(Matrix.of(shape.matrix, entry[:1], entry[1:], [1]))


def chosen_in(pairs: Sequence[tuple[Expr, Expr]], otherwise: Expr) -> Expr:
    """Each value in the strata of its mask."""
    return reduce(lambda rest, pair: where(pair[0], pair[1], rest), pairs, otherwise)
