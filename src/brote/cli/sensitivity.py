"""`brote sensitivity`."""

from __future__ import annotations

import argparse
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from brote.api.sensitivity import DEFAULT_SAMPLES
from brote.cli.options import chosen_model, counts, declare_model, declare_scheduler, listed, misuse, pair, warn
from brote.cli.saving import checked_formats, declare_saving, report
from brote.errors import BroteError
from brote.language import _

if TYPE_CHECKING:
    from brote.cli.parsing import Commands, Parser


def declare(commands: Commands, name: str) -> None:
    summary = _("find what an outcome depends on")
    parser = commands.add_parser(name, help=summary, description=summary)
    parser.set_defaults(act=_study)
    declare_model(parser)
    parser.add_argument(
        "--outcome",
        action="append",
        metavar=_("OUTCOME"),
        help=_("such as deaths, peak(I), r0 or net_benefit, or an expression of them; by default, infections"),
    )
    parser.add_argument(
        "--vary",
        action="append",
        default=[],
        metavar=_("NAME=FROM:TO"),
        help=_("a value, with its range or without; can be repeated. By default, those of [uncertainty], or else all"),
    )
    parser.add_argument(
        "--only", action="append", metavar=_("LIST"), help=_("some of {names}", names="tornado,map,prcc,sobol")
    )
    parser.add_argument("--map", metavar="A,B", help=_("the two values of the map; by default, those that matter most"))
    parser.add_argument(
        "--samples", metavar="N", help=_("for PRCC and Sobol indices; by default, {count}", count=DEFAULT_SAMPLES)
    )
    declare_question(parser)
    declare_scheduler(parser)
    declare_saving(parser, "tornado, curves, map, prcc, sobol")


def declare_question(parser: Parser) -> None:
    parser.add_argument("--scenario", action="append", metavar=_("NAME"), help=_("by default, the last"))
    parser.add_argument("--seed", metavar="N", help=_("the seed of the random points; by default, 0"))


def single(options: argparse.Namespace, key: str) -> str | None:
    """An option that users may expect to repeat, where taking only the last would hide the others."""
    given: list[str | None] = getattr(options, key) or [None]
    if given[1:]:
        raise BroteError(_("--{key} takes one value here. Run the command once for each.", key=key.replace("_", "-")))
    return given[0]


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


def _study(options: argparse.Namespace) -> None:
    formats = checked_formats(options)
    found = chosen_model(options).sensitivity(
        single(options, "outcome"),
        vary=ranges("--vary", options.vary, "beta=0.2:0.6", optional=True),
        scenario=single(options, "scenario"),
        only=options.only and listed(",".join(options.only)),
        map=None if options.map is None else [each.strip() for each in re.split(r",(?![^\[\]]*\])", options.map)],
        scheduler=options.scheduler,
        progress=True,
        **counts(options, "samples", "seed"),
    )
    warn(found.warnings)
    saved = [path for each in options.out for path in found.save(each, plot=options.plot, formats=formats)]
    report(options, saved, found.to_dict, found._page)
