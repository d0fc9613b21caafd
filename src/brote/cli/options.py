"""What the commands that take a model have in common."""

from __future__ import annotations

import argparse
import json
import math
import re
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from brote.api.model import Model, load
from brote.cli.parsing import Parser
from brote.errors import BroteError, BroteWarning
from brote.language import _, listing
from brote.model.editing import edited
from brote.model.parser import labels_blanked
from brote.model.settings import SOLVER_KEYS
from brote.model.slips import DOTTED_THOUSANDS
from brote.model.spec import METHODS, STOCHASTIC_METHODS

_warned: list[str] = []


def declare_model(parser: Parser, *, method: bool = True) -> None:
    parser.add_argument("model", metavar=_("MODEL"), help=_("a model file, or the name of an example"))
    declare_json(parser)
    group = parser.add_argument_group(_("overriding the model file"))
    group.add_argument(
        "--set",
        action="append",
        default=[],
        metavar=_("NAME=VALUE"),
        help=_("a parameter, a start value, or a number such as campaign.coverage or q[old]; can be repeated"),
    )
    if method:
        group.add_argument("--method", metavar=_("NAME"), help=listing(METHODS + STOCHASTIC_METHODS))
    numbers = {
        "until": _("the time at which the run ends"),
        "every": _("the spacing of the results"),
        "step": _("the step of a fixed-step method"),
        "order": _("the order of Taylor's method; by default, 2"),
        "rtol": _("the relative tolerance of an adaptive method"),
        "atol": _("the absolute tolerance of an adaptive method"),
    }
    for key, meaning in numbers.items():
        group.add_argument(f"--{key}", metavar="X", help=meaning)


def declare_scheduler(parser: argparse._ActionsContainer) -> None:
    meaning = _("do the runs on the workers of a Dask scheduler, such as {example}", example="tcp://127.0.0.1:8786")
    parser.add_argument("--scheduler", metavar=_("ADDRESS"), help=meaning)


def declare_question(parser: Parser) -> None:
    parser.add_argument("--scenario", action="append", metavar=_("NAME"), help=_("by default, the last"))
    parser.add_argument("--seed", metavar="N", help=_("the seed of the random points; by default, 0"))


def declare_json(parser: Parser) -> None:
    parser.add_argument("--json", action="store_true", help=_("print one JSON document"))


def overrides(options: argparse.Namespace) -> tuple[dict[str, float | str], dict[str, float | str]]:
    """The values of --set, and the keys of [run] that were given."""
    values = dict(pair("--set", text, "beta=0.4") for text in options.set)
    if any(re.search(r"[,;\s]\s*[\w.]+\s*=(?!=)", labels_blanked(text)) for text in values.values()):
        raise BroteError(_("Put --set before each value that you set."))
    settings = {key: _as_written(text) for key in SOLVER_KEYS if (text := getattr(options, key, None)) is not None}
    return {key: _as_written(text) for key, text in values.items()}, settings


def chosen_model(options: argparse.Namespace, **chance: Any) -> Model:
    """`chance` has keys of [run] that only a stochastic method uses."""
    values, settings = overrides(options)
    spec = edited(load(options.model)._spec, values, settings | chance)
    for key in () if spec.run.is_stochastic else chance:
        message = _(
            '--{key} has no effect with the method "{method}".',
            key=key.replace("thresholds", "threshold"),
            method=spec.run.method,
        )
        warn([message + " " + _("Add --method gillespie.")])
    ignored = (["rtol", "atol"] if spec.run.step else ["step"]) + ["order"] * (spec.run.method != "taylor")
    ignored += ["rtol", "atol"] * spec.run.is_stochastic
    if spec.source.value_at(("run", "method")):  # without one, the model itself warns of a step or an order
        for key in sorted(settings.keys() & ignored):
            warn([_('--{key} has no effect with the method "{method}".', key=key, method=spec.run.method)])
    return Model._of(spec)


def counts(options: argparse.Namespace, *keys: str) -> dict[str, Any]:
    """Those that were given. What is no count stays text, for the library to refuse."""
    given = {key: text for key in keys if (text := getattr(options, key)) is not None}
    return {key: int(text) if text.isdecimal() and len(text) < 25 else text for key, text in given.items()}


def single(options: argparse.Namespace, key: str) -> str | None:
    """An option that users may expect to repeat, where taking only the last would hide the others."""
    given: list[str | None] = getattr(options, key) or [None]
    if given[1:]:
        raise BroteError(_("--{key} takes one value here. Run the command once for each.", key=key.replace("_", "-")))
    return given[0]


def listed(text: str) -> list[str]:
    return [each.strip() for each in text.split(",")]


def pair(flag: str, text: str, example: str) -> tuple[str, str]:
    at = labels_blanked(text).find("=")
    name, value = text[:at].strip(), text[at + 1 :].strip()
    if at < 0 or not (name and value):
        raise misuse(flag, text, example)
    return name, value


def misuse(flag: str, text: str, example: str) -> BroteError:
    return BroteError(
        _('"{text}" cannot be read. Write it like this: {example}', text=text, example=f"{flag} {example}")
    )


def _as_written(text: str) -> float | str:
    """A number stays a number in messages; anything else is an expression."""
    if DOTTED_THOUSANDS.fullmatch(text):
        return text  # as text, the model can still warn of it
    try:
        return float(text) if math.isfinite(float(text)) else text
    except ValueError:
        return text


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        _warned.append(message)
        print(_("Warning: {message}", message=message), file=sys.stderr)


@contextmanager
def no_warning_lost() -> Iterator[None]:
    """A command prints its result's warnings where they belong. Any others raised on the way come at its end."""
    _warned.clear()
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always", BroteWarning)
        yield
    for each in raised:
        if each.category is not BroteWarning:
            warnings.showwarning(each.message, each.category, each.filename, each.lineno)
        elif not any(str(each.message) in printed for printed in _warned):
            warn([str(each.message)])
