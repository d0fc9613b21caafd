"""`brote sensitivity`."""

from __future__ import annotations

import argparse
import re
from typing import TYPE_CHECKING

from brote.api.sensitivity import DEFAULT_SAMPLES
from brote.cli.options import (
    chosen_model,
    counts,
    declare_model,
    declare_question,
    declare_scheduler,
    listed,
    single,
)
from brote.cli.ranges import ranges
from brote.cli.saving import checked_formats, declare_saving, deliver
from brote.language import _

if TYPE_CHECKING:
    from brote.cli.parsing import Commands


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
    deliver(options, found, formats)
