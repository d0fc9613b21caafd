"""libSBML's model to a network. Whatever has no place in one is refused here, by name."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from brote.exchange.mathml_reading import MathReader, undefined
from brote.exchange.names import Names
from brote.exchange.network import Jump, Network, Reaction, Symbol
from brote.exchange.opening import SbmlFile
from brote.language import _
from brote.model.expression import ONE, ZERO, Expr, name, number
from brote.model.parser import RESERVED

# Stands for the slope of a symbol until all the reactions are known.
SLOPE = "#slope:"


def read_network(file: SbmlFile) -> tuple[Network, Names]:
    reader = _Reader(file)
    return reader.network, reader.names


class _Reader:
    def __init__(self, file: SbmlFile) -> None:
        self._file, self._model, self._math = file, file.model, MathReader(file, self._rate_of)
        model, self.network = file.model, Network()
        self._refuse_unsupported()
        self._elements = self._by_id()
        self.names = Names((*RESERVED, "t", "pi"))
        self._name = self.names.keep(self._elements)
        self._species = {each.getId(): each for each in model.getListOfSpecies()}
        self._ruled = {each.getVariable(): each for each in model.getListOfRules()}
        self._given = {
            *self._ruled,
            *(each.getSymbol() for each in model.getListOfInitialAssignments()),
            *(each.getVariable() for event in model.getListOfEvents() for each in event.getListOfEventAssignments()),
        }
        self._local_ids = Counter(each.getId() for one in model.getListOfReactions() for each in _locals(one))
        self._rate_names: dict[str, str] = {}
        self._read_values()
        self._read_rules()
        for reaction in model.getListOfReactions():
            self._read_reaction(reaction)
        self._read_events()
        for key, rate_name in self._rate_names.items():
            reaction = self.network.reactions[self._name[key]]
            self.network.symbols[rate_name] = Symbol(rule=reaction.rate, line=reaction.line)
            reaction.rate = name(rate_name)

    def _refuse_unsupported(self) -> None:
        refusal = self._file.refusal
        for rule in self._model.getListOfRules():
            if rule.isAlgebraic():
                raise refusal(rule.getLine(), _("an algebraic rule"))
        for constraint in self._model.getListOfConstraints():
            raise refusal(constraint.getLine(), _("a constraint"))
        for reaction in self._model.getListOfReactions():
            if reaction.isSetFast() and reaction.getFast():
                raise refusal(reaction.getLine(), _('the fast reaction "{name}"', name=reaction.getId()))

    def _by_id(self) -> dict[str, Any]:
        model, found = self._model, dict[str, Any]()
        reactions = list(model.getListOfReactions())
        references = [each for one in reactions for each in (*one.getListOfReactants(), *one.getListOfProducts())]
        lists = model.getListOfSpecies(), model.getListOfCompartments(), model.getListOfParameters()
        for element in (*(each for one in lists for each in one), *reactions, *references, *model.getListOfEvents()):
            if element.isSetId() and found.setdefault(element.getId(), element) is not element:
                message = _('"{name}" names two things. Rename one of them.', name=element.getId())
                raise self._file.error(element.getLine(), message)
        return found

    def _element(self, key: str, line: int, *kinds: str) -> Any:
        element = self._elements.get(key)
        if element is None or element.getElementName() not in kinds:
            raise self._file.error(line, undefined(key))
        return element

    def _symbol(self, key: str, line: int) -> Symbol:
        self._element(key, line, "species", "compartment", "parameter", "speciesReference")
        return self.network.symbols[self._name[key]]

    def _size(self, species: Any) -> Expr:
        container = self._element(species.getCompartment(), species.getLine(), "compartment")
        return ONE if container.getSpatialDimensionsAsDouble() == 0 else self._meaning(container.getId(), 0)

    def _scale(self, key: str) -> Expr:
        """What the value in a formula is multiplied by to give an amount."""
        species = self._species.get(key)
        return ONE if species is None or species.getHasOnlySubstanceUnits() else self._size(species)

    def _meaning(self, key: str, line: int) -> Expr:
        element = self._element(key, line, "species", "compartment", "parameter", "speciesReference", "reaction")
        kind = element.getElementName()
        if kind == "reaction":
            if key not in self._rate_names:
                self._rate_names[key] = self.names.fresh(f"{key}_rate")
            return name(self._rate_names[key])
        if key not in self._given and kind == "compartment" and element.isSetSize() and element.getSize() == 1:
            return ONE
        if key not in self._given and kind == "speciesReference":
            return self._stated_count(element)
        scale = self._scale(key)
        return name(self._name[key]) if scale is ONE else name(self._name[key]) / scale

    def _rate_of(self, key: str, line: int) -> Expr:
        self._symbol(key, line)
        slope, scale = name(SLOPE + self._name[key]), self._scale(key)
        return slope if scale is ONE else (slope - self._dilution(key)) / scale

    def _dilution(self, key: str) -> Expr:
        """What a growing container takes from a concentration, as an amount."""
        scale = self._scale(key)
        if scale is ONE or self._species[key].getCompartment() not in self._ruled:
            return ZERO
        return name(self._name[key]) / scale * name(SLOPE + scale.value)

    def _read(self, element: Any, local: Mapping[str, str] | None = None) -> Expr:
        own = local or {}
        return self._math.read(element, lambda key, line: name(own[key]) if key in own else self._meaning(key, line))

    def _value(self, element: Any, value: float, *, is_set: bool) -> Expr | None:
        if is_set and math.isinf(value):
            raise self._file.refusal(element.getLine(), _("an infinite number"))
        return number(value) if is_set and not math.isnan(value) else None

    def _read_values(self) -> None:
        for key, each in self._elements.items():
            kind = each.getElementName()
            if kind == "species" and each.isSetInitialConcentration():
                start = self._value(each, each.getInitialConcentration(), is_set=True)
                start = start and start * self._size(each)
            elif kind == "species":
                start = self._value(each, each.getInitialAmount(), is_set=each.isSetInitialAmount())
            elif kind == "compartment":
                start = self._value(each, each.getSize(), is_set=each.isSetSize())
            elif kind == "parameter":
                start = self._value(each, each.getValue(), is_set=each.isSetValue())
            elif kind == "speciesReference":
                start = self._value(each, each.getStoichiometry(), is_set=True)
            else:
                continue
            self.network.symbols[self._name[key]] = Symbol(
                start,
                is_species=kind == "species",
                is_incidental=kind in ("compartment", "speciesReference") and key not in self._given,
                label=each.getName(),
                line=each.getLine(),
            )

    def _read_rules(self) -> None:
        rules, starts = list(self._model.getListOfRules()), list(self._model.getListOfInitialAssignments())
        self._refuse_repeats((each.getVariable(), each) for each in rules)
        always = [(each.getVariable(), each) for each in rules if each.isAssignment()]
        self._refuse_repeats([*always, *((each.getSymbol(), each) for each in starts)])
        for each in starts:
            symbol = self._symbol(each.getSymbol(), each.getLine())
            symbol.start, symbol.line = self._read(each) * self._scale(each.getSymbol()), each.getLine()
        for rule in rules:
            key = rule.getVariable()
            symbol, value = self._symbol(key, rule.getLine()), self._read(rule) * self._scale(key)
            symbol.line = rule.getLine()
            if rule.isAssignment():
                symbol.start, symbol.rule = None, value
            else:
                symbol.slope = value + self._dilution(key)

    def _refuse_repeats(self, settings: Iterable[tuple[str, Any]]) -> None:
        seen = set()
        for key, element in settings:
            if key in seen:
                raise self._file.error(element.getLine(), _set_twice(key))
            seen.add(key)

    def _read_reaction(self, reaction: Any) -> None:
        key, law, local = reaction.getId(), reaction.getKineticLaw(), {}
        if law is None:
            message = _('the reaction "{name}" has no kinetic law. Give it a rate.', name=key)
            raise self._file.error(reaction.getLine(), message)
        for each in _locals(reaction):
            is_unique = self._local_ids[each.getId()] == 1 and each.getId() not in self.names
            local[each.getId()] = self.names.fresh(each.getId() if is_unique else f"{key}_{each.getId()}")
            start = self._value(each, each.getValue(), is_set=each.isSetValue())
            self.network.symbols[local[each.getId()]] = Symbol(start, line=each.getLine())
        self.network.reactions[self._name[key]] = Reaction(
            self._side(reaction.getListOfReactants()),
            self._side(reaction.getListOfProducts()),
            self._read(law, local),
            reaction.getReversible(),
            reaction.getName(),
            reaction.getLine(),
        )

    def _side(self, references: Iterable[Any]) -> dict[str, Expr]:
        side: dict[str, Expr] = {}
        for each in references:
            key, line = each.getSpecies(), each.getLine()
            species = self._element(key, line, "species")
            if species.getBoundaryCondition():
                continue
            if species.getConstant() or key in self._ruled:
                raise self._file.error(line, _set_twice(key))
            count = self._meaning(each.getId(), line) if each.isSetId() else self._stated_count(each)
            if factor := species.getConversionFactor() or self._model.getConversionFactor():
                count *= self._meaning(factor, line)
            side[self._name[key]] = side.get(self._name[key], ZERO) + count
        return side

    def _stated_count(self, reference: Any) -> Expr:
        if reference.isSetStoichiometryMath():
            return self._read(reference.getStoichiometryMath())
        count = self._value(reference, reference.getStoichiometry(), is_set=True)
        if count is None:
            message = _('"{name}" has no stoichiometry in this reaction. Give it one.', name=reference.getSpecies())
            raise self._file.error(reference.getLine(), message)
        return count if reference.getDenominator() == 1 else count / reference.getDenominator()

    def _read_events(self) -> None:
        events = [each for each in self._model.getListOfEvents() if each.getNumEventAssignments()]
        for event in sorted(events, key=self._priority, reverse=True):
            key = self._name[event.getId()] if event.isSetId() else self.names.fresh("event")
            if event.isSetDelay() and self._read(event.getDelay()) is not ZERO:
                raise self._file.refusal(event.getDelay().getLine(), _('the delay of the event "{name}"', name=key))
            trigger = event.getTrigger()
            if trigger is None:
                raise self._file.error(event.getLine(), _('the event "{name}" has no trigger. Give it one.', name=key))
            self.network.jumps[key] = Jump(
                self._read(trigger),
                self._assignments(event),
                at_start=not trigger.getInitialValue(),
                reads_early=event.getUseValuesFromTriggerTime(),
                is_persistent=trigger.getPersistent(),
                label=event.getName(),
                line=event.getLine(),
            )

    def _priority(self, event: Any) -> float:
        priority = self._read(event.getPriority()) if event.isSetPriority() else ZERO
        sign, priority = (-1, priority.args[0]) if priority.op == "neg" else (1, priority)
        if priority.op != "number":
            raise self._file.refusal(event.getPriority().getLine(), _("a priority that is not a plain number"))
        return float(sign * priority.value)

    def _assignments(self, event: Any) -> dict[str, Expr]:
        given = list(event.getListOfEventAssignments())
        self._refuse_repeats((each.getVariable(), each) for each in given)
        values = {}
        for each in given:
            if self._symbol(each.getVariable(), each.getLine()).rule:
                raise self._file.error(each.getLine(), _set_twice(each.getVariable()))
            values[self._name[each.getVariable()]] = self._read(each) * self._scale(each.getVariable())
        for key in self._species:
            follows_concentration = self._name[key] in values or key in self._ruled
            if follows_concentration and self._scale(key).value in values and not self._symbol(key, 0).rule:
                what = _('an event that changes a size while the concentration of "{name}" is set', name=key)
                raise self._file.refusal(event.getLine(), what)
        return values


def _locals(reaction: Any) -> list[Any]:
    law = reaction.getKineticLaw()
    return [] if law is None else list(map(law.getParameter, range(law.getNumParameters())))


def _set_twice(key: str) -> str:
    return _('"{name}" is given its value in two ways at once. Remove one of them.', name=key)
