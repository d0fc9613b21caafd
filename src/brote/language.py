"""The language of messages: which one is in force, and the look-up in its catalogue."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path

LANGUAGES = ("en", "es")

_scoped: ContextVar[str | None] = ContextVar("language", default=None)
_chosen: str | None = None


def current_language() -> str:
    return _scoped.get() or _chosen or _locale_language()


def is_scoped() -> bool:
    """Whether a language was asked for, as by --lang, and is not just the locale's."""
    return _scoped.get() is not None


def set_language(language: str | None) -> None:
    """Use "en" or "es" for messages, tables and plots; None goes back to the language of the locale."""
    global _chosen
    if language not in (*LANGUAGES, None):
        raise ValueError(unknown_language(str(language)))
    _chosen = language


def unknown_language(language: str) -> str:
    return _('there is no language "{name}". Choose from: {names}.', name=language, names=listing(LANGUAGES))


@contextmanager
def speaking(language: str | None) -> Iterator[None]:
    """Use a language within a block, without disturbing other threads."""
    token = _scoped.set(language)
    try:
        yield
    finally:
        _scoped.reset(token)


def _(message: str, /, **fields: object) -> str:
    """Translate a message, then fill in its {fields}."""
    text = translate(message)
    return text.format(**fields) if fields else text


def translate(text: str) -> str:
    """Look up text that is not a literal at the call, such as an example's description."""
    return catalogue(current_language()).get(text, text)


def listing(names: Iterable[str]) -> str:
    return ", ".join(names)


@cache
def catalogue(language: str) -> dict[str, str]:
    if language == "en":
        return {}
    # The .po file is read as it is, so there is no compiled copy to go stale.
    from babel.messages.pofile import read_po

    with (Path(__file__).parent / "locale" / language / "LC_MESSAGES" / "brote.po").open("rb") as file:
        return {str(entry.id): str(entry.string) for entry in read_po(file) if entry.id and entry.string}


def _locale_language() -> str:
    for variable in ("BROTE_LANG", "LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG"):
        if value := os.environ.get(variable):
            codes = [part[:2].lower() for part in value.split(":")]
            return next((code for code in codes if code in LANGUAGES), "en")
    if sys.platform == "win32":
        import ctypes
        import locale

        code = locale.windows_locale.get(ctypes.windll.kernel32.GetUserDefaultUILanguage(), "en")[:2]
        return code if code in LANGUAGES else "en"
    return "en"
