"""NAME=FROM:TO and NAME=FROM:TO:COUNT on the command line."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from brote.api.model import Model
from brote.cli.options import misuse, pair, warn
from brote.errors import BroteError
from brote.language import _
from brote.model.evaluation import Array
from brote.model.slips import DOTTED_THOUSANDS, dotted_thousands
from brote.simulation.ensembles import check_runs

_EXAMPLE = "beta=0.2:0.6:50"


def value_range(model: Model, flag: str, text: str) -> tuple[str, Array]:
    name, value = pair(flag, text, _EXAMPLE)
    parts = [part.strip() for part in value.split(":")]
    if len(parts) < 3 or parts[3:] not in ([], ["log"]) or whole(parts[2]) < 2:
        meaning = _("(the first value, the last, and how many runs: a whole number, at least 2).")
        raise misuse(flag, text, _EXAMPLE).adding(meaning)
    check_runs(count := whole(parts[2]))
    # The ends are read as the model would read them, so they may have units or be dates.
    first, last = (_one_number(model.with_parameters({name: end}).value(name), flag, text) for end in parts[:2])
    for end in filter(DOTTED_THOUSANDS.fullmatch, parts[:2]):
        warn(dotted_thousands(end, people=name in model.compartments))
    if not math.isfinite(last - first):
        raise BroteError(_("this number is too large; the limit is about 1e308."))
    if not parts[3:]:
        return name, np.linspace(first, last, count)
    if min(first, last) <= 0:
        raise BroteError(_('a sweep with ":log" needs both its ends above 0.'))
    return name, np.geomspace(first, last, count)


def _one_number(value: Any, flag: str, text: str) -> float:
    """A value by group has the same number in every entry, unless the end itself differs by group."""
    if not isinstance(value, dict):
        return float(value)
    if len(numbers := {_one_number(each, flag, text) for each in value.values()}) != 1:
        raise misuse(flag, text, _EXAMPLE)
    return numbers.pop()


def ranges(flag: str, texts: Sequence[str], example: str, *, optional: bool = False) -> dict[str, Any]:
    """NAME=FROM:TO, with :log or without; and a bare NAME if the range is `optional`."""
    found: dict[str, Any] = {}
    for text in texts:
        name, ends = (text.strip(), "") if optional and "=" not in text else pair(flag, text, example)
        parts = [part.strip() for part in ends.split(":")] if ends else None
        if parts and (len(parts) < 2 or not all(parts) or parts[2:] not in ([], ["log"])):
            raise misuse(flag, text, example)
        if name in found:
            raise BroteError(_("the same parameter is varied twice. Give it once."))
        found[name] = parts
    return found


def whole(text: str) -> int:
    """The number, or 0 for anything that is not a count."""
    return int(text) if text.isdecimal() and len(text) < 18 else 0
