"""One scenario of a model as an SBML file."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from brote.errors import BroteError, Location
from brote.exchange.doses import INITIAL_LIVING, add_instant_doses, add_ongoing_doses
from brote.exchange.mathml_reading import written_size
from brote.exchange.network import Network, Reaction, Symbol
from brote.exchange.network_writing import SbmlWriter
from brote.exchange.strata import Claim, name_shared_terms, without_groups
from brote.exchange.timetable import add_change, add_event, declare, own
from brote.language import _, listing
from brote.model.constants import constant_values
from brote.model.expression import LIVING, ONE, TIME, ZERO, Expr, name, names_in, number, substitute, where
from brote.model.formulas import assigned, followers, inlined
from brote.model.spec import ADAPTIVE_METHODS, Change, Event, ModelSpec, Scenario, Scope, Vaccination, initial_name
from brote.model.stoichiometry import firings

MAX_TERMS = 500_000
_UNEXPORTED = ("fit", "economics", "uncertainty", "map", "network")


def export_sbml(spec: ModelSpec, scenario: Scenario) -> tuple[str, list[str]]:
    """The text of the file, and what it leaves out. The file's notes say the same."""
    has_groups = bool(spec.axes)
    spec, claims = without_groups(spec, scenario)
    network = _Scenario(spec, claims).network
    if has_groups:
        name_shared_terms(network)
    if sum(map(written_size, network.formulas())) > MAX_TERMS:
        message = _("written out, the formulas have over {limit} terms. Export a smaller model.", limit=MAX_TERMS)
        raise BroteError(message, Location(spec.source.file))
    writer, left_out = SbmlWriter(network, spec.name, spec.time_unit), list(_left_out(spec))
    notes = [*spec.description.split("\n\n"), _('This is the scenario "{name}".', name=scenario.name), *left_out]
    own_note = {
        "until": spec.run.until,
        "every": spec.run.every,
        # The rate of an emptied source is a difference that rounding keeps from being 0, which only atol can bear.
        "atol": spec.run.atol or (_rounding(spec) if any(key.endswith(".empty") for key in network.symbols) else None),
        "start_date": spec.start_date,
        "dead": " ".join(writer.ids[each] for each in spec.dead) or None,
        "infected": None if spec.infected is None else " ".join(writer.ids[each] for each in spec.infected),
    }
    return writer.text(notes, {key: str(value) for key, value in own_note.items() if value is not None}), left_out


def _rounding(spec: ModelSpec) -> float:
    values = constant_values(spec.source, spec.quantities)
    people = sum(abs(float(values[initial_name(key)])) for key in spec.compartments)
    return float(f"{(people or 1) * 1e-14:.1g}")


def _left_out(spec: ModelSpec) -> Iterator[str]:
    if spec.run.method not in ADAPTIVE_METHODS:
        yield _(
            'The method "{method}" and its settings are not part of SBML. The file holds the rates as differential '
            "equations, so a simulator will give other numbers than that method does.",
            method=spec.run.method,
        )
    if tables := [f"[{each}]" for each in _UNEXPORTED if each in spec.source.document]:
        yield _("SBML has no place for these tables, which are left out: {tables}.", tables=listing(tables))


def _skip_aliases(network: Network, numbers: set[str]) -> None:
    """Most numbers of the parts of an intervention are just those of the whole."""
    formulas = {key: network.symbols[key].rule or network.symbols[key].start or ZERO for key in numbers}
    aliases = inlined({key: formula for key, formula in formulas.items() if formula.op == "name"})
    for key in aliases:
        del network.symbols[key]
    network.rewrite(lambda formula: substitute(formula, aliases))


class _Scenario:
    def __init__(self, spec: ModelSpec, claims: Sequence[Claim]) -> None:
        self._spec, self.network = spec, Network()
        self._quantities = spec.quantities
        constants = constant_values(spec.source, self._quantities)
        self._included = included = spec.interventions
        campaigns = [each for each in included if isinstance(each, Vaccination)]
        self._changes = [each for each in included if isinstance(each, Change)]
        self._events = [each for each in included if isinstance(each, Event)]
        self._add_values()
        for firing in firings(spec.flows):
            takes, gives = (
                {key: number(abs(n)) for key, n in firing.changes.items() if n * sign > 0} for sign in (-1, 1)
            )
            self.network.reactions[firing.name] = Reaction(takes, gives, firing.rate, label=firing.name)
        for campaign in campaigns:
            add_instant_doses(self.network, campaign, began_before=bool(constants[campaign.key("start")] < 0))
        for event in self._events:
            add_event(self.network, event, self._assignments(event))
        for change in self._changes:
            add_change(self.network, change)
        add_ongoing_doses(self.network, campaigns, claims)
        used = names_in(*self.network.formulas())
        _skip_aliases(
            self.network, {each.key(key) for each in included if each.name.endswith("]") for key in each.numbers}
        )
        for key in (each for each in spec.compartments if initial_name(each) in used):
            declare(self.network, initial_name(key), Symbol(name(key)))
        for built_in, symbol in ((LIVING, Symbol(rule=spec.living)), (INITIAL_LIVING, Symbol(spec.living))):
            if built_in.value in used:
                declare(self.network, built_in.value, symbol)

    def _add_values(self) -> None:
        spec, symbols = self._spec, self.network.symbols
        numbers = [each.key(key) for each in self._included for key in sorted(each.numbers)]
        known = {*spec.parameters, *spec.definitions, *map(initial_name, spec.compartments)}
        # The part of an intervention in one group takes its numbers from the whole.
        for key in numbers:
            used = names_in(self._quantities[key].formula)
            numbers += [each for each in used if each in self._quantities and each not in known and each not in numbers]
        usual = {key: self._quantities[key].formula for key in (*spec.parameters, *spec.definitions, *numbers)}
        timing = {key: usual.pop(key) for key in numbers if self._quantities[key].scope is Scope.CONSTANT}
        changed = {key for each in self._changes for key in each.assignments}
        jumping = {key for each in self._events for key in each.assignments if key in usual}
        moved = {TIME.value, LIVING.value, *spec.compartments}
        varying = followers(usual, changed | jumping | moved)
        # A plain number that interventions alter is kept under a name of its own, where it can still be edited.
        plain = [key for key in usual if key in changed | jumping and not varying.intersection(names_in(usual[key]))]
        bases = {f"{key}.usual": Symbol(usual[key]) for key in plain}
        usual |= {key: name(f"{key}.usual") for key in plain}
        # No intervention moves a start value, nor the time of another.
        first = inlined({key: usual[key] for key in spec.parameters if key in varying})
        first |= {initial_name(key): name(key) for key in spec.compartments}
        for key in spec.compartments:
            start = substitute(self._quantities[initial_name(key)].formula, first)
            is_species = key not in spec.derivatives or key not in spec.dead
            symbols[key] = Symbol(start, slope=spec.derivatives.get(key), is_species=is_species, label=key)
        symbols |= bases
        for key, formula in self._as_altered(usual, jumping.difference(plain)).items():
            is_rule = (key in varying or key in spec.definitions) and not (key in jumping and key in plain)
            symbols[key] = Symbol(rule=formula, label=key) if is_rule else Symbol(formula, label=key)
        symbols |= {key: Symbol(substitute(formula, first), label=key) for key, formula in timing.items()}

    def _as_altered(self, formulas: dict[str, Expr], overridden: set[str]) -> dict[str, Expr]:
        """An SBML event cannot set what has a rule, so the rule is made to read what the event sets."""
        formulas = dict(formulas)
        for key in sorted(overridden):
            is_set, value = (declare(self.network, f"{key}.{part}", Symbol(ZERO)) for part in ("is_set", "set"))
            formulas[key] = where(is_set > 0, value, formulas[key])
        for change in self._changes:
            for key, value in change.assignments.items():
                formulas = assigned(formulas, key, value, own(change, "active") > 0)
        return formulas

    def _assignments(self, event: Event) -> dict[str, Expr]:
        values: dict[str, Expr] = {}
        for key, value in event.assignments.items():
            values |= {f"{key}.set": value, f"{key}.is_set": ONE} if self.network.symbols[key].rule else {key: value}
        return values
