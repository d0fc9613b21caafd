"""An SBML file to a model file."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path

from brote.errors import BroteError
from brote.exchange import credit
from brote.exchange.network import Jump, Symbol
from brote.exchange.network_reading import read_network
from brote.exchange.opening import SbmlFile, open_sbml
from brote.exchange.reactions import arrows, is_whole, net_changes
from brote.exchange.roles import Roles
from brote.exchange.toml_writing import ModelText, paragraphs, quoted
from brote.language import _
from brote.model.expression import LOGICAL, TIME, Expr, apply, names_in, number
from brote.model.formulas import followers
from brote.model.reader import read_model
from brote.model.source import Source
from brote.model.spec import FORMAT, ModelSpec

_USUAL_LENGTH = 100.0
_LONGEST_INLINE = 100
_MIRRORED = {"<": ">", "<=": ">=", "==": "=="}


def import_sbml(path: Path, until: str | None = None) -> tuple[ModelSpec, list[str]]:
    """The model, and what its reader must know of the translation."""
    file = open_sbml(path)
    if until is not None and not _positive(until):
        raise BroteError(_('"{key}" must be a number above 0.', key="--until"))
    translation = _Translation(file, {} if until is None else {"until": until})
    try:
        spec = read_model(Source.from_text(str(translation.text)))
    except BroteError as error:
        message = _("as a model file, this has a fault: {fault}", fault=error.message)
        raise file.error(translation.text.origin(error.line), message) from None
    return spec, [file.warning(line, message) for line, message in translation.cautions]


class _Translation:
    def __init__(self, file: SbmlFile, settings: dict[str, str]) -> None:
        self._file, self._note, self.text = file, credit.own_note(file) | settings, ModelText(file)
        self._network, self._names = read_network(file)
        self._keep_idle_rates()
        self._roles = roles = Roles(file, self._network, self._names)
        if not roles.compartments:
            message = _("no reaction, rate rule or event changes a species here, so there is nothing to simulate.")
            raise file.error(file.model.getLine(), message)
        self.cautions = [*self._split_reactions(), *self._rival_events()]
        self._header()
        self._values("compartments", {key: roles.formula(key) for key in roles.compartments})
        self._values("parameters", {key: roles.formula(key) for key in roles.parameters})
        self._values("definitions", {key: roles.formula(key) for key in roles.definitions})
        self._flows()
        self._values("derivatives", {key: each.slope for key, each in self._network.symbols.items() if each.slope})
        self._events()
        self._run()

    def _keep_idle_rates(self) -> None:
        """A reaction that changes nothing, such as one between boundary species, is still a rate to report."""
        for key, each in list(self._network.reactions.items()):
            if not net_changes(each):
                self._network.symbols[key] = Symbol(rule=each.rate, label=each.label, line=each.line)

    def _header(self) -> None:
        text, symbols, compartments = self.text, self._network.symbols, self._roles.compartments
        unit, caution = credit.time_unit(self._file)
        if caution:
            self.cautions.append((self._file.model.getLine(), caution))
        text.entry("format", str(FORMAT))
        if title := credit.title(self._file):
            text.entry("name", quoted(title))
        text.entry("description", paragraphs([*credit.description(self._file), *filter(None, [caution])]))
        text.entry("time_unit", quoted(unit))
        if "start_date" in self._note:
            text.entry("start_date", quoted(self._note["start_date"]))
        listed = self._note.get("dead", "").split()
        if dead := [key for key in compartments if key in listed or not symbols[key].is_species]:
            text.entry("dead", quoted(dead))
        if "infected" in self._note:
            text.entry("infected", quoted([key for key in self._note["infected"].split() if key in compartments]))

    def _values(self, table: str, formulas: dict[str, Expr]) -> None:
        if formulas:
            self.text.table(table)
        for key, formula in formulas.items():
            symbol = self._network.symbols[key]
            self.text.entry(key, self.text.value(formula, symbol.line), symbol.line, symbol.label)

    def _flows(self) -> None:
        reactions = self._network.reactions
        consumed = {key for each in reactions.values() for key in each.reactants}
        flows = [(key, each, arrow) for key, each in reactions.items() for arrow in arrows(each, consumed)]
        if flows:
            self.text.table("flows")
        for key, reaction, arrow in flows:
            label = self._names.fresh(f"{key}_{arrow.suffix}") if arrow.suffix else key
            written = f"{arrow.ends} : {self.text.formula(arrow.rate, reaction.line)}"
            self.text.entry(label, quoted(written), reaction.line, reaction.label)

    def _moment(self, jump: Jump) -> Expr | None:
        """The time of an event whose trigger is only that the time has come."""
        op, args = jump.trigger.op, jump.trigger.args
        if op in _MIRRORED and args[1] is TIME:
            op, args = _MIRRORED[op], args[::-1]
        if op not in (">", ">=", "==") or args[0] is not TIME or self._roles.moving.intersection(names_in(args[1])):
            return None
        moment = self._roles.value_at_start(args[1])
        return args[1] if moment > 0 or (moment == 0 and (op == ">" or jump.at_start)) else None

    def _events(self) -> None:
        text = self.text
        for key, jump in self._network.jumps.items():
            text.table(f"interventions.{key}", jump.line, jump.label)
            text.entry("kind", quoted("event"))
            if moment := self._moment(jump):
                text.entry("start", text.value(moment, jump.line), jump.line)
            else:
                trigger = jump.trigger if jump.trigger.op in LOGICAL else apply("!=", jump.trigger, 0)
                text.entry("when", quoted(text.formula(trigger, jump.line)), jump.line)
                if not jump.at_start and self._roles.value_at_start(trigger):
                    text.entry("at_start", "false")
            values = {name: text.value(value, jump.line) for name, value in jump.assignments.items()}
            inline = "{ " + ", ".join(f"{name} = {value}" for name, value in values.items()) + " }"
            if len(inline) <= _LONGEST_INLINE:
                text.entry("set", inline, jump.line)
                continue
            for name, value in values.items():
                text.entry(f"set.{name}", value, jump.line)
        if self._network.jumps:
            text.table("scenarios.imported")
            text.entry("interventions", quoted(list(self._network.jumps)))

    def _run(self) -> None:
        self.text.table("run")
        stated = {key: value for key in ("until", "every", "atol") if (value := _positive(self._note.get(key, "")))}
        for key, value in stated.items():
            self.text.entry(key, self.text.value(number(value), 0))
        if "until" not in stated:
            moments = map(self._roles.value_at_start, filter(None, map(self._moment, self._network.jumps.values())))
            length = max([_USUAL_LENGTH, *(float(f"{2 * each:.1g}") for each in moments if each < 1e6)])
            self.text.entry("until", f"{length:.0f}", label=_("a guess: SBML does not say how long to run"))

    def _split_reactions(self) -> Iterator[tuple[int, str]]:
        for key, each in self._network.reactions.items():
            if not is_whole(net_changes(each)):
                message = _(
                    'The stoichiometry of "{name}" is not in whole numbers, so it became a flow for each species. '
                    "The equations are the same.",
                    name=key,
                )
                yield each.line, message

    def _rival_events(self) -> Iterator[tuple[int, str]]:
        """Brote's events read the state as the earlier ones leave it. SBML's may ask for it as it was before."""
        rules = {key: each.rule for key, each in self._network.symbols.items() if each.rule}
        jumps = list(self._network.jumps.items())[:100]
        altered = {key: followers(rules, set(each.assignments)) for key, each in jumps}
        moments = {key: self._roles.value_at_start(at) for key, each in jumps if (at := self._moment(each))}
        for (first, _earlier), (second, later) in combinations(jumps, 2):
            read = [
                *(later.assignments.values() if later.reads_early else ()),
                *[later.trigger] * (not later.is_persistent),
            ]
            apart = first in moments and second in moments and moments[first] != moments[second]
            if not apart and altered[first].intersection(names_in(*read)):
                message = _(
                    'If the events "{first}" and "{second}" ever happen at the same moment, the second will see what '
                    "the first has set, and will not be cancelled by it. The SBML file asks otherwise.",
                    first=first,
                    second=second,
                )
                yield later.line, message


def _positive(text: str) -> float | None:
    try:
        return float(text) if 0 < float(text) < math.inf else None
    except ValueError:
        return None
