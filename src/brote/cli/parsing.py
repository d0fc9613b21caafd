"""argparse in the user's language, with faults reported like any other."""

from __future__ import annotations

import argparse
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NoReturn, TypeAlias

from brote.errors import BroteError, closest
from brote.language import LANGUAGES, _, unknown_language

if TYPE_CHECKING:
    Commands: TypeAlias = "argparse._SubParsersAction[Parser]"


class Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)
        self.add_argument("--lang", metavar="|".join(LANGUAGES), help=_("language; by default, that of the locale"))

    def error(self, message: str) -> NoReturn:
        raise BroteError(f"{message}. " + _('See "{command} --help".', command=self.prog))

    def parse_strictly(self, arguments: Sequence[str]) -> argparse.Namespace:
        options, unknown = self.parse_known_args(arguments)
        if unknown:
            remedy = _('See "{command} --help".', command=self.prog)
            if unknown[0].startswith("-"):
                # Compared without their dashes, which would make all options look alike.
                options_named = {each.lstrip("-"): each for each in self._option_string_actions}
                if match := closest(unknown[0].partition("=")[0].lstrip("-"), options_named):
                    remedy = _('Did you mean "{name}"?', name=options_named[match])
            elif "=" in unknown[0] and "--set" in self._option_string_actions:
                remedy = _("Put --set before each value that you set.")
            raise BroteError(_('"{text}" is not understood here.', text=unknown[0]) + " " + remedy)
        return options


def language_in(arguments: list[str]) -> tuple[str | None, list[str]]:
    """--lang and the other arguments. It is read first, so that even a fault in the rest is told in that language."""
    language, others, words = None, [], iter(arguments)
    for word in words:
        if word.partition("=")[0] != "--lang":
            others.append(word)
            continue
        written = word.partition("=")[2] or next(words, "")
        language = re.split("[-_]", written.lower())[0]
        if language not in LANGUAGES:
            raise BroteError(unknown_language(written))
    return language, others


@contextmanager
def translated_argparse() -> Iterator[None]:
    """argparse words its own messages through a module-level function, which is lent ours for a while."""
    messages = {
        "usage: ": _("usage: "),
        "options": _("options"),
        "positional arguments": _("arguments"),
        "show this help message and exit": _("show this help"),
        "the following arguments are required: %s": _("this is missing: %s"),
        "argument %(argument_name)s: %(message)s": "%(argument_name)s %(message)s",
        "expected one argument": _("needs a value"),
        "ignored explicit argument %r": _("takes no value, and was given %r"),
    }
    module: Any = argparse
    original, module._ = module._, lambda message: messages.get(message, message)
    try:
        yield
    finally:
        module._ = original
