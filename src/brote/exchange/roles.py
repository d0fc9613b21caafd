"""Which table of a model file each symbol of a network belongs in, and its formula there."""

from __future__ import annotations

from collections.abc import Mapping
from graphlib import CycleError

from brote.exchange.names import Names
from brote.exchange.network import Network, Symbol
from brote.exchange.network_reading import SLOPE
from brote.exchange.opening import SbmlFile
from brote.language import _
from brote.model.evaluation import Array, evaluate
from brote.model.expression import TIME, ZERO, Expr, name, names_in, substitute
from brote.model.formulas import followers, in_order, inlined


class Roles:
    """Sorting the symbols rewrites the network: slopes are written out, and start values are made constant."""

    def __init__(self, file: SbmlFile, network: Network, names: Names) -> None:
        self._file, self._network, self._names, self._symbols = file, network, names, network.symbols
        self._write_out_slopes()
        self._drop_unused()
        self._order = self._checked_order({key: each.rule or each.start or ZERO for key, each in self._symbols.items()})
        jumping, reacting = network.jumping, network.reacting
        self.compartments = [
            key
            for key, each in self._symbols.items()
            if key in reacting or each.slope or (each.is_species and key in jumping)
        ]
        rules = {key: each.rule for key, each in self._symbols.items() if each.rule}
        dynamic = followers(rules, {TIME.value, *self.compartments})
        self.moving = followers(rules, dynamic | jumping)
        self._fix_start_values()
        self._skip_copies()
        # What only an event writes and nothing reads is a measurement, and definitions are what results report.
        shown = jumping - set(names_in(*network.formulas())) - set(self.compartments)
        shown |= {key for key in rules if key in dynamic or self._symbols[key].is_species}
        shown = followers(rules, shown)
        self._inline_in_starts(shown)
        self.definitions = [key for key in self._symbols if key in shown]
        self.parameters = [key for key in self._symbols if key not in shown and key not in self.compartments]
        self._at_start = self._start_values()

    def formula(self, key: str) -> Expr:
        return self._symbols[key].rule or self._symbols[key].start or ZERO

    def value_at_start(self, expression: Expr) -> float:
        return float(evaluate(expression, self._at_start))

    def _start_values(self) -> dict[str, Array]:
        values = {TIME.value: evaluate(ZERO, {})}
        for key in in_order({key: self.formula(key) for key in self._symbols}):
            values[key] = evaluate(self.formula(key), values)
        return values

    def _checked_order(self, formulas: Mapping[str, Expr]) -> list[str]:
        try:
            return in_order(formulas)
        except CycleError as error:
            circle = [each.removeprefix(SLOPE) for each in error.args[1][::-1]]
            message = _(
                'the value of "{name}" is circular: {circle}. Give one of these a number.',
                name=circle[0],
                circle=" -> ".join(circle),
            )
            raise self._file.error(self._symbols[circle[0]].line, message) from None

    def _write_out_slopes(self) -> None:
        wanted = [each for each in names_in(*self._network.formulas()) if each.startswith(SLOPE)]
        slopes = {each: self._slope(each.removeprefix(SLOPE)) for each in wanted}
        if slopes:
            self._checked_order(slopes)
            whole = inlined(slopes)
            self._network.rewrite(lambda expression: substitute(expression, whole))

    def _slope(self, key: str) -> Expr:
        symbol = self._symbols[key]
        if symbol.rule:
            raise self._file.refusal(symbol.line, _('the rate of change of "{name}", which a rule assigns', name=key))
        return symbol.slope or self._network.net_rate(key)

    def _drop_unused(self) -> None:
        used = {*names_in(*self._network.formulas()), *self._network.reacting, *self._network.jumping}
        for key, symbol in list(self._symbols.items()):
            has_value = symbol.start or symbol.rule
            if key not in used and not symbol.slope and (symbol.is_incidental or not has_value):
                del self._symbols[key]
            elif not has_value:
                raise self._file.error(symbol.line, _('"{name}" has no value. Give it one.', name=key))

    def _fix_start_values(self) -> None:
        """In SBML an initial assignment is made once. In a model file a parameter follows what it is made from."""
        first: dict[str, Expr] = {TIME.value: ZERO}
        wanted = {each for key in self._constants() for each in names_in(self.formula(key))}
        for key in reversed(self._order):
            if key in wanted and key in self.moving:
                wanted.update(names_in(self.formula(key)))
        for key in self._order:
            symbol, formula = self._symbols[key], substitute(self.formula(key), first)
            if key in wanted and key in self.moving and symbol.rule:
                first[key] = formula
            elif key in wanted and key in self.moving:
                first[key] = symbol.start = name(self._names.fresh(f"{key}_initial"))
                self._symbols[first[key].value] = Symbol(formula, line=symbol.line)
            elif not symbol.rule and key not in self.compartments:
                symbol.start = formula

    def _constants(self) -> list[str]:
        return [key for key, each in self._symbols.items() if not each.rule and key not in self.compartments]

    def _skip_copies(self) -> None:
        """COPASI writes a parameter ModelValue_7, "Initial for beta", wherever a formula means the first value."""
        copies = {
            key: self.formula(key)
            for key in self._constants()
            if self._symbols[key].label.startswith("Initial for ")
            and self.formula(key).op == "name"
            and key not in self.moving
        }
        for key in copies:
            del self._symbols[key]
        if whole := inlined(copies):
            self._network.rewrite(lambda expression: substitute(expression, whole))

    def _inline_in_starts(self, definitions: set[str]) -> None:
        """A start value can use parameters and other start values, but no definition."""
        first = inlined({TIME.value: ZERO, **{key: self.formula(key) for key in definitions}})
        for key, symbol in self._symbols.items():
            if not symbol.rule:
                symbol.start = substitute(self.formula(key), first)
