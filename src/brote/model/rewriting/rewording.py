"""One expression reworded, so that it has a given power of time in whatever unit it is read."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from brote.model.rewriting.phrases import Phrase, spliced
from brote.model.rewriting.powers import Senses, alike, factors, ignores_size, is_power
from brote.model.toml_values import number_text

_ROUNDING = 1.5e-15  # relative: what going to another unit and back can leave


@dataclass(frozen=True)
class Conversion:
    """`ratio` is the length of the old unit in the new one. `one` and `many` name the old unit, if a word is free."""

    ratio: Fraction
    one: str
    many: str

    def scaled(self, value: float, power: Fraction) -> float:
        """With as few digits as say it to within rounding."""
        if not (power and value):
            return value
        exact = float(Fraction(value) * self.ratio**power)
        short = float(f"{exact:.12g}")
        exact = short if abs(short - exact) <= _ROUNDING * abs(exact) else exact
        return int(exact) if exact.is_integer() and abs(exact) < 1e15 else exact

    def factor(self, power: Fraction) -> str:
        """What follows a product to give it that power."""
        size = abs(power)
        if not self.one:
            return f" * {number_text(self.scaled(1, power))}"
        raised = "" if size == 1 else f"^{size}" if size.denominator == 1 else f"^({size})"
        return f" {'*' if power > 0 else '/'} {self.one}{raised}"


def reworded(text: str, phrase: Phrase, power: Fraction | None, senses: Senses, conversion: Conversion) -> str:
    """A number that stands alone is converted; one that is a factor gets its unit written beside it."""
    writer = _Writer(senses, conversion)
    writer.fit(phrase, writer.natural(phrase) if power is None else power)
    return spliced(text, writer.edits)


@dataclass(frozen=True)
class _Factor:
    phrase: Phrase
    sign: int  # in the whole product
    tight: bool  # whether it comes straight after a division sign


class _Writer:
    def __init__(self, senses: Senses, conversion: Conversion) -> None:
        self._senses, self._conversion = senses, conversion
        self.edits: list[tuple[int, int, str]] = []

    def natural(self, phrase: Phrase) -> Fraction:
        return (self._senses.of(phrase).power or {}).get("", Fraction(0))

    def fit(self, phrase: Phrase, power: Fraction, *, tight: bool = False) -> None:
        """`tight` is for a divisor, a base or an exponent, which needs brackets if it grows."""
        if phrase.kind == "number":
            if power and float(phrase.word):
                scaled = self._conversion.scaled(float(phrase.word), power)
                self.edits.append((phrase.start, phrase.end, number_text(scaled)))
        elif phrase.kind != "comparison" and (parts := alike(phrase)):
            for part in phrase.parts:
                self.fit(part, power if part in parts else self.natural(part), tight=tight and phrase.kind == "signed")
        elif phrase.kind == "product":
            self._product(phrase, power)
        else:
            lacking = power - self.natural(phrase)
            tight = bool(lacking) and (tight or phrase.kind in ("comparison", "logic"))
            self._insert(phrase.start, "(" * tight)
            self._inside(phrase)
            if lacking:
                factor = self._conversion.factor(lacking)
                self._insert(
                    phrase.end, f"){factor}" if phrase.kind in ("comparison", "logic") else factor + ")" * tight
                )

    def _insert(self, at: int, text: str) -> None:
        self.edits.append((at, at, text))

    def _inside(self, phrase: Phrase) -> None:
        """Make its parts agree with its own power."""
        common = self._senses.common(phrase.parts).power if phrase.kind == "comparison" else None
        free = ignores_size(phrase) or bool(factors(phrase))
        free_base = is_power(phrase) and self._senses.exponent(phrase) is not None
        for part in phrase.parts:
            keeps = free or (free_base and part is phrase.parts[0])
            power = self.natural(part) if keeps else (common or {}).get("", Fraction(0))
            self.fit(part, power, tight=phrase.kind == "power")

    def _product(self, phrase: Phrase, power: Fraction) -> None:
        lacking, parts = power - self.natural(phrase), list(_flattened(phrase, 1, tight=False))
        carrier = self._carrier(phrase, parts, lacking) if lacking else None
        for each in parts:
            if each is not carrier:
                self.fit(each.phrase, self.natural(each.phrase), tight=True)
            elif each.phrase.kind == "number":
                unit = (
                    f" {self._conversion.many}"
                    if lacking * each.sign == 1
                    else self._conversion.factor(lacking * each.sign)
                )
                self._insert(each.phrase.start, "(" * each.tight)
                self._insert(each.phrase.end, unit + ")" * each.tight)
            else:
                self.fit(each.phrase, lacking * each.sign, tight=True)
        if lacking and carrier is None:
            self._insert(phrase.end, self._conversion.factor(lacking))

    def _carrier(self, phrase: Phrase, parts: list[_Factor], lacking: Fraction) -> _Factor | None:
        """The bare number that most likely hides the unit: the 365 of t / 365, or the 0.3 of 0.3 * S * I / N."""
        if not self._conversion.one:
            return None
        numbers = [each for each in parts if each.phrase.kind == "number" and float(each.phrase.word) != 1]
        lengths = [each for each in numbers if each.sign * lacking > 0]
        rates = [each for each in numbers if each not in lengths and each.sign > 0]
        timed = self._senses.of(phrase).power is None or any(self.natural(each.phrase) > 0 for each in parts)
        # Such as if(t < 30, 0.3, 0.1).
        choices = [each for each in parts if alike(each.phrase) and self._senses.of(each.phrase).power is None]
        return next(iter([*lengths[-1:] * timed, *rates, *choices, *lengths[-1:]]), None)


def _flattened(phrase: Phrase, sign: int, *, tight: bool) -> Iterator[_Factor]:
    """The factors of a product, with those of the products in brackets within it."""
    inner = phrase.parts[0] if phrase.kind in ("brackets", "signed") else None
    if phrase.kind == "product":
        for times, part in factors(phrase):
            yield from _flattened(part, sign * times, tight=times < 0)
    elif inner is not None and (phrase.kind == "signed" or inner.kind in ("product", "number")):
        yield from _flattened(inner, sign, tight=tight and phrase.kind == "signed")
    else:
        yield _Factor(phrase, sign, tight)
