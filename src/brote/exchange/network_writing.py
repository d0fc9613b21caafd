"""A network to the text of an SBML file, Level 3 Version 2."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any
from xml.sax.saxutils import escape, quoteattr

from brote.exchange.credit import one_line
from brote.exchange.library import NAMESPACE, libsbml
from brote.exchange.mathml_writing import formula
from brote.exchange.names import Names
from brote.exchange.network import Jump, Network, Reaction, Symbol
from brote.model.expression import Expr, names_in
from brote.model.notation import tidied
from brote.model.units import HOURS


class SbmlWriter:
    def __init__(self, network: Network, title: str, time_unit: str) -> None:
        self._network, self._library = network, libsbml()
        self._document = self._library.SBMLDocument(3, 2)
        self._model = self._document.createModel()
        self._names = Names(["time"])  # simulators give this name to their first column
        self.ids = self._names.keep(network.symbols)
        self._container = self._names.fresh("population")
        reactions, jumps = self._names.keep(network.reactions), self._names.keep(network.jumps)
        self._describe(self._model, self._names.fresh(title or "model"), title)
        self._add_units(time_unit)
        container = self._model.createCompartment()
        self._describe(container, self._container, "")
        container.setSize(1.0)
        container.setSpatialDimensions(3)
        container.setUnits("dimensionless")
        container.setConstant(True)
        self._jumping = network.jumping
        for key, symbol in network.symbols.items():
            self._add_symbol(key, symbol)
        for key, reaction in network.reactions.items():
            self._add_reaction(reactions[key], reaction)
        for index, (key, jump) in enumerate(network.jumps.items()):
            self._add_event(jumps[key], jump, priority=len(jumps) - index)

    def text(self, notes: Sequence[str], own_note: Mapping[str, str]) -> str:
        if body := "".join(f"<p>{escape(line)}</p>" for each in notes if (line := _xml_text(each))):
            self._model.setNotes(f'<body xmlns="http://www.w3.org/1999/xhtml">{body}</body>')
        attributes = " ".join(f"{key}={quoteattr(value)}" for key, value in own_note.items())
        self._model.setAnnotation(f'<model xmlns="{NAMESPACE}" {attributes}/>')
        return str(self._library.writeSBMLToString(self._document))

    def _describe(self, element: Any, key: str, label: str) -> None:
        element.setId(key)
        if label and label != key:
            element.setName(_xml_text(label))

    def _add_units(self, time_unit: str) -> None:
        definition = self._model.createUnitDefinition()
        definition.setId(time_unit)
        unit = definition.createUnit()
        unit.setKind(self._library.UNIT_KIND_SECOND)
        unit.setExponent(1)
        unit.setScale(0)
        unit.setMultiplier(HOURS[time_unit] * 3600)
        self._model.setTimeUnits(time_unit)
        self._model.setSubstanceUnits("item")
        self._model.setExtentUnits("item")

    def _set_math(self, element: Any, expression: Expr, *, condition: bool = False) -> None:
        element.setMath(formula(expression, self.ids, condition=condition))

    def _add_symbol(self, key: str, symbol: Symbol) -> None:
        if symbol.is_species:
            element = self._model.createSpecies()
            element.setCompartment(self._container)
            element.setHasOnlySubstanceUnits(True)
            element.setBoundaryCondition(False)
        else:
            element = self._model.createParameter()
        self._describe(element, self.ids[key], symbol.label)
        element.setConstant(not (symbol.is_species or symbol.rule or symbol.slope or key in self._jumping))
        start = symbol.start and tidied(symbol.start)
        if start and start.op == "number":
            (element.setInitialAmount if symbol.is_species else element.setValue)(start.value)
        elif start:
            assignment = self._model.createInitialAssignment()
            assignment.setSymbol(self.ids[key])
            self._set_math(assignment, start)
        if equation := symbol.rule or symbol.slope:
            rule = self._model.createAssignmentRule() if symbol.rule else self._model.createRateRule()
            rule.setVariable(self.ids[key])
            self._set_math(rule, equation)

    def _add_reaction(self, key: str, reaction: Reaction) -> None:
        element = self._model.createReaction()
        self._describe(element, key, reaction.label)
        element.setReversible(reaction.is_reversible)
        for side, create in ((reaction.reactants, element.createReactant), (reaction.products, element.createProduct)):
            for species, count in side.items():
                reference = create()
                reference.setSpecies(self.ids[species])
                reference.setStoichiometry(count.value)
                reference.setConstant(True)
        for used in names_in(reaction.rate):
            is_species = used in self._network.symbols and self._network.symbols[used].is_species
            if is_species and used not in reaction.reactants and used not in reaction.products:
                element.createModifier().setSpecies(self.ids[used])
        self._set_math(element.createKineticLaw(), reaction.rate)

    def _add_event(self, key: str, jump: Jump, priority: int) -> None:
        event = self._model.createEvent()
        self._describe(event, key, jump.label)
        event.setUseValuesFromTriggerTime(jump.reads_early)
        trigger = event.createTrigger()
        trigger.setInitialValue(not jump.at_start)
        trigger.setPersistent(jump.is_persistent)
        self._set_math(trigger, jump.trigger, condition=True)
        event.createPriority().setMath(self._library.parseL3Formula(str(priority)))
        for variable, value in jump.assignments.items():
            assignment = event.createEventAssignment()
            assignment.setVariable(self.ids[variable])
            self._set_math(assignment, value)


def _xml_text(text: str) -> str:
    return one_line(text).replace("\ufffe", "").replace("\uffff", "")
