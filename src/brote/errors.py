"""The one error type, the one warning type, and how they point into a file."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from brote.language import _, listing

_EXCERPT_WIDTH = 110
_MESSAGE_HALF = 2000
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


@dataclass(frozen=True)
class Location:
    """A place in a model: `excerpt` is the line, and `span` the columns to underline."""

    file: str | None = None
    line: int | None = None
    excerpt: str | None = None
    span: tuple[int, int] | None = None

    def annotate(self, message: str) -> str:
        if len(message) > 2 * _MESSAGE_HALF:  # it quotes something huge, and the remedy comes last
            message = f"{message[:_MESSAGE_HALF]} … {message[-_MESSAGE_HALF:]}"
        prefix = ":".join(str(part) for part in (self.file, self.line) if part is not None)
        lines = [f"{prefix}: {message}" if prefix else message]
        if self.excerpt:
            start, end = self.span or (0, 0)
            indent = len(self.excerpt) - len(self.excerpt.lstrip())
            first = max(min(indent, start), min(start - _EXCERPT_WIDTH // 2, len(self.excerpt) - _EXCERPT_WIDTH))
            lines.append("    " + self.excerpt[first : first + _EXCERPT_WIDTH].replace("\t", " "))
            if self.span:
                lines.append("    " + " " * (start - first) + "^" * max(1, min(end, first + _EXCERPT_WIDTH) - start))
        return printable("\n".join(lines))


class BroteError(Exception):
    """A fault in a model or in other input. Its text gives the place, the cause and the remedy."""

    def __init__(self, message: str, location: Location | None = None) -> None:
        super().__init__(message, location)
        self.message = message
        self._location = location or Location()

    @property
    def file(self) -> str | None:
        return self._location.file

    @property
    def line(self) -> int | None:
        return self._location.line

    def adding(self, sentence: str) -> BroteError:
        """The same error with one more sentence of context."""
        return BroteError(f"{self.message} {sentence}", self._location)

    def __str__(self) -> str:
        return self._location.annotate(self.message)


class BroteWarning(UserWarning):
    """A result that can be computed but may not be what was meant."""


def printable(text: str) -> str:
    """Text with its control characters replaced, so that it cannot drive a terminal."""
    return _CONTROL.sub("\ufffd", text)


def closest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that `word` is most likely a misspelling of, if any."""
    import difflib

    def fold(text: str) -> str:
        letters = unicodedata.normalize("NFKD", text[:100].casefold())
        return "".join(letter for letter in letters if not unicodedata.combining(letter))

    folded = {fold(choice): choice for choice in choices}
    found = difflib.get_close_matches(fold(word), folded, n=1, cutoff=0.65)
    return folded[found[0]] if found else None


def suggestion(word: str, choices: Iterable[str], otherwise: str | None = None) -> str:
    """A sentence that offers the nearest choice; failing that `otherwise`, or all the choices."""
    choices = list(choices)
    if match := closest(word, choices):
        return _('Did you mean "{name}"?', name=match)
    if otherwise is not None:
        return otherwise
    if not choices:
        return _("The model has none.")
    return _("Choose from: {names}.", names=listing([*choices[:30], *["…"] * (len(choices) > 30)]))
