"""The power of time in each quantity of a model: 1 for a duration, -1 for a rate, 0 for a share or a count.

Any choice of powers gives the same epidemic, since an expression that disagrees with them is given the unit that it
lacks. The choice only decides how much of the file stays as its author wrote it.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from brote.model.entries import split_entry
from brote.model.evaluation import evaluate
from brote.model.expression import names_in
from brote.model.parser import parse
from brote.model.rewriting.phrases import Phrase
from brote.model.rewriting.sites import Site, named_values, populations, settings
from brote.model.spec import ModelSpec
from brote.model.units import UNIT_WORDS

Linear = Mapping[str, Fraction]  # a sum of the powers of names; the key "" holds its constant
ONE_TIME: Linear = {"": Fraction(1)}

# Functions whose values have the power of some of their arguments. All others take and give pure numbers.
_ALIKE = {"min": 0, "max": 0, "abs": 0, "mod": 0, "if": 1, "sum": 0, "transpose": 0}  # from which argument on

_SAYS_UNIT = {*UNIT_WORDS, "hourly", "daily", "weekly", "monthly", "yearly", "annual"}
_SAYS_UNIT |= {"diario", "diaria", "diarios", "diarias", "semanal", "semanales", "mensual", "anual"}
_TIMED = re.compile(
    r"(beta|gamma|sigma|mu|nu|omega|lambda|delta|tau|β|γ|σ|μ|ν|ω|λ|δ|τ|t|rate|tasa|contacts?|contactos?|time|tiempo"
    r"|period|per[ií]odo|duration|duraci[oó]n|delay|retraso|life|lifespan|vida|births?|nacimientos|doses|dosis)\d*"
)
_PLAIN = re.compile(
    r"(r0|re|rt|n|p|q|f|phi|pop|population|poblaci[oó]n|people|size|share|frac\w*|prob\w*|prop\w*|ratio|rel\w*|factor"
    r"|effic\w*|eficacia|cover\w*|cobertura|reduc\w*|report\w*|suscept\w*|amplitude?|ifr|cfr|threshold|umbral)\d*"
)
_A_POPULATION = 500


@dataclass(frozen=True)
class Sense:
    """What a phrase says of its power: nothing if it is only numbers, and not `sure` if one is a factor."""

    power: Linear | None
    sure: bool = True


def combined(*terms: tuple[Fraction | int, Linear]) -> Linear:
    total: dict[str, Fraction] = {}
    for times, linear in terms:
        for key, value in linear.items():
            total[key] = total.get(key, 0) + times * value
    return {key: value for key, value in total.items() if value}


class Senses:
    """Reads the phrases of one expression. `demands` gathers the sums of powers that should be zero, and how surely."""

    def __init__(self, text: str, power_of: Callable[[str], Linear | None], units: Iterable[str]) -> None:
        self._text, self._power_of, self._units = text, power_of, set(units)
        self._known: dict[Phrase, Sense] = {}
        self.demands: list[tuple[Linear, bool]] = []

    def of(self, phrase: Phrase) -> Sense:
        if phrase not in self._known:
            self._known[phrase] = self._read(phrase)
        return self._known[phrase]

    def has_unit(self, phrase: Phrase) -> bool:
        return any(each.kind == "name" and each.word in self._units for each in phrase.walk())

    def exponent(self, phrase: Phrase) -> Fraction | None:
        """Of a power or a root, if it is a simple fraction that nothing can change."""
        if phrase.word == "sqrt":
            return Fraction(1, 2)
        tree = parse(self._text[phrase.parts[1].start : phrase.parts[1].end])
        if names_in(tree) or not abs(value := float(evaluate(tree, {}))) <= 12:
            return None
        simple = Fraction(value).limit_denominator(100)
        return simple if float(simple) == value else None

    def demand(self, sense: Sense, power: Linear, *, sure: bool = True) -> None:
        if sense.power is not None:
            self.demands.append((combined((1, sense.power), (-1, power)), sure and sense.sure))

    def common(self, parts: Sequence[Phrase]) -> Sense:
        """Of phrases that must agree."""
        senses = [self.of(part) for part in parts]
        return min(senses, key=lambda each: (each.power is None, not each.sure))

    def _read(self, phrase: Phrase) -> Sense:
        senses = [self.of(part) for part in phrase.parts]
        if phrase.kind == "name":
            return Sense(self._power_of(phrase.word))
        if phrase.kind in ("number", "label"):
            return Sense(None)
        if weighed := factors(phrase):
            known = [(times, power) for times, part in weighed if (power := self.of(part).power) is not None]
            bare = any(
                each.power is None and part.word not in ("1", "pi")
                for each, part in zip(senses, phrase.parts, strict=True)
            )
            sure = self.has_unit(phrase) or (not bare and all(each.sure for each in senses))
            return Sense(combined(*known) if known else None, sure)
        if is_power(phrase) and (exponent := self.exponent(phrase)) is not None:
            base = senses[0]
            return base if base.power is None else Sense(combined((exponent, base.power)), base.sure)
        if parts := alike(phrase):
            common = self.common(parts)
            for part in parts:
                self.demand(self.of(part), common.power or {}, sure=common.sure)
                if phrase.kind == "sum" and part.word == "1":  # as in 1 - p
                    self.demand(common, {}, sure=False)
            return Sense({}) if phrase.kind == "comparison" else common
        for sense in senses if not ignores_size(phrase) else ():
            self.demand(sense, {})
        return Sense(
            None if all(each.power is None for each in senses) and phrase.word not in ("new", "cumulative") else {}
        )


def factors(phrase: Phrase) -> list[tuple[int, Phrase]]:
    """Each with 1 if it multiplies and -1 if it divides; none if this is no product."""
    if phrase.kind in ("product", "amount"):
        return [(-1 if divides else 1, part) for divides, part in zip(phrase.divides, phrase.parts, strict=True)]
    if phrase.kind == "call" and phrase.word == "mix":
        return [(1, part) for part in phrase.parts]
    return []


def alike(phrase: Phrase) -> Sequence[Phrase]:
    """The parts that must have one power."""
    if phrase.kind in ("sum", "comparison", "brackets", "signed"):
        return phrase.parts
    if phrase.kind == "call" and phrase.word in _ALIKE:
        return [part for part in phrase.parts[_ALIKE[phrase.word] :] if part.kind != "label"]
    return ()


def is_power(phrase: Phrase) -> bool:
    return phrase.kind == "power" or (phrase.kind == "call" and phrase.word in ("pow", "sqrt"))


def ignores_size(phrase: Phrase) -> bool:
    return phrase.kind == "logic" or (phrase.kind == "call" and phrase.word == "sign")


def free_units(spec: ModelSpec) -> list[str]:
    """The words for units that the model has not taken as its own names."""
    taken = {*spec.compartments, *named_values(spec)}
    return [word for word in UNIT_WORDS if word not in taken]


def power_finder(spec: ModelSpec, own: Callable[[str], Linear]) -> Callable[[str], Linear | None]:
    """`own` gives the power of a parameter or a definition."""
    named, states = set(named_values(spec)), {*spec.compartments, "N"}
    return lambda word: own(word) if word in named else {} if word in states else None if word == "pi" else ONE_TIME


def wanted(site: Site, own: Callable[[str], Linear]) -> Linear:
    return combined((site.power or 0, ONE_TIME), (site.times, own(site.like) if site.like else {}))


def infer_powers(spec: ModelSpec, read: Sequence[tuple[Site, Phrase | None]]) -> dict[str, Fraction]:
    """Demands are met in order of how sure they are, and one that contradicts those before it is passed over."""

    def own(name: str) -> Linear:
        return {name: Fraction(1)}

    demands: list[tuple[Linear, bool]] = []
    power_of, units = power_finder(spec, own), free_units(spec)
    for site, phrase in read:
        if phrase is not None:
            senses = Senses(site.value, power_of, units)
            sense = senses.of(phrase)
            if site.power is not None and sense.power is not None:
                demands.append((combined((1, sense.power), (-1, wanted(site, own))), sense.sure))
            demands += senses.demands
    # Of two that would do equally well, the earlier takes the unit.
    names = sorted(named_values(spec), key=lambda name: -_timeliness(spec, name))[::-1]
    solved = _Solved()
    for demand in (
        *map(own, _fixed(spec, read)),
        *(demand for demand, sure in demands if sure),
        *(own(name) for name in names if _timeliness(spec, name) < 0),
        *(demand for demand, sure in demands if not sure),
        *map(own, names),
    ):
        solved.meet(demand)
    return {name: solved.values[name].get("", Fraction(0)) for name in names}


def _fixed(spec: ModelSpec, read: Sequence[tuple[Site, Phrase | None]]) -> Iterator[str]:
    """The names whose numbers must stay: those from files, those held from 0 to 1, and such as latent_days."""
    yield from (name for _place, name in populations(spec.source.document))
    for site, phrase in read:
        if site.like and isinstance(site.value, Mapping):
            yield site.like
        if site.like and site.place[0] == "parameters" and phrase is None and _SAYS_UNIT & set(_words(site.like)):
            yield site.like
    for target, site in settings(spec):
        law = site.value.get("prior", site.value) if isinstance(site.value, Mapping) else None
        if isinstance(law, Mapping) and law.get("distribution") == "beta":
            yield split_entry(target)[0]


def _words(name: str) -> list[str]:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).lower().split("_")


def _timeliness(spec: ModelSpec, name: str) -> int:
    """A guess from its name and size: above 0 if it seems to be a rate or a duration, and below if it seems not."""
    words, value = _words(name), spec.source.value_at(("parameters", name))
    if {"rate", "tasa"} & set(words):
        return 2
    if any(map(_PLAIN.fullmatch, words)):
        return -1
    return (
        1
        if any(map(_TIMED.fullmatch, words))
        else -1
        if isinstance(value, int | float) and value >= _A_POPULATION
        else 0
    )


class _Solved:
    """Gaussian elimination, one equation at a time. `values` has each eliminated name in terms of the free ones."""

    def __init__(self) -> None:
        self.values: dict[str, Linear] = {}
        self._users: dict[str, set[str]] = {}

    def meet(self, demand: Linear) -> None:
        rest = combined(*((times, self.values.get(key, {key: Fraction(1)})) for key, times in demand.items()))
        if (name := min(filter(None, rest), key=lambda key: len(self._users.get(key, ())), default=None)) is None:
            return
        self.values[name] = {name: Fraction(1)}
        for user in {name, *self._users.pop(name, ())}:
            value = self.values[user]
            self.values[user] = combined((1, value), (-value.get(name, 0) / rest[name], rest))
            for key in filter(None, self.values[user]):
                self._users.setdefault(key, set()).add(user)
