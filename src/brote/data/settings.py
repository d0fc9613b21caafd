"""The reader's settings: the same as flags, as keywords and as keys of a model file."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from datetime import date
from numbers import Real
from typing import Any

from brote.errors import BroteError, Location, suggestion
from brote.language import _, listing

CHOICES = {
    "decimal": ("point", "comma"),
    "date_order": ("dmy", "mdy", "ymd"),
    "date_is": ("start", "end"),
    "weeks": ("iso", "mmwr"),
    "duplicates": ("sum", "first", "last"),
    "per": ("day", "week", "month", "year"),
}


class _KeyedError(BroteError):
    def __init__(self, key: str, message: str, location: Location | None = None) -> None:
        super().__init__(message, location)
        self.key = key
        self.args = (key, message, location)


class SettingError(_KeyedError):
    """A fault in the setting `key`, so that a model file can point at the line that holds it."""


class AmbiguityError(_KeyedError):
    """A place in the data that can be read in more than one way, until the setting `key` is given."""


@dataclass(frozen=True)
class Settings:
    time: tuple[str, ...] = ()
    where: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    between: tuple[str, ...] = ()
    duplicates: str | None = None
    cumulative: bool | tuple[str, ...] = False
    per: str | None = None
    date_order: str | None = None
    date_is: str | None = None
    weeks: str | None = None
    decimal: str | None = None
    missing: tuple[str, ...] = ()
    sheet: str | None = None
    encoding: str | None = None


SETTINGS = tuple(each.name for each in fields(Settings))


def checked(given: Mapping[str, Any]) -> Settings:
    for key in given:
        if key not in SETTINGS:
            raise SettingError(key, _('there is no setting "{name}".', name=key) + " " + suggestion(key, SETTINGS))
    return Settings(**{key: _checked(key, value) for key, value in given.items() if value is not None})


def _checked(key: str, value: Any) -> Any:
    if key in CHOICES:
        word = _text(key, value).lower()
        word = {".": "point", ",": "comma"}.get(word, word)
        if word not in CHOICES[key]:
            message = _('{key} cannot be "{value}". Choose from: {names}.', key=key, value=value, names=_options(key))
            raise SettingError(key, message)
        return word
    if key == "where":
        if not isinstance(value, Mapping):
            raise SettingError(key, _("where pairs columns with values, such as {example}.", example='{region = "A"}'))
        return {_text(key, name): _texts(key, wanted) for name, wanted in value.items()}
    if key == "between":
        ends = tuple(map(str.strip, value.split(".."))) if isinstance(value, str) else _texts(key, value)
        if len(ends) != 2:
            example = "2020-03-01..2020-05-31"
            raise SettingError(key, _("between takes a first and a last time, such as {example}.", example=example))
        return ends
    if key == "encoding":
        try:
            "a".encode(_text(key, value))
        except (LookupError, ValueError):
            message = _('there is no encoding "{name}". Try utf-8, cp1252, cp850 or mac-roman.', name=value)
            raise SettingError(key, message) from None
    if key in ("encoding", "sheet"):
        return _text(key, value)
    return value if key == "cumulative" and isinstance(value, bool) else _texts(key, value)


def _options(key: str) -> str:
    return listing(CHOICES[key])


def _texts(key: str, value: Any) -> tuple[str, ...]:
    several = isinstance(value, list | tuple | set | range)
    if several and not value and key == "where":
        raise SettingError(key, _("where has an empty list, which would keep no row."))
    return tuple(_text(key, each) for each in (value if several else [value]))


def _text(key: str, value: Any) -> str:
    if isinstance(value, date):
        return value.isoformat()[:10]
    if isinstance(value, float) and math.isfinite(value):
        return f"{value:.15g}"
    if isinstance(value, str | Real) and (key == "where" or not isinstance(value, bool)):
        return str(value).strip()
    raise SettingError(key, _('{key} takes text, and cannot be "{value}".', key=key, value=value))
