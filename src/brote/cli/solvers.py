"""`brote solvers`."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

from brote.api.model import load
from brote.cli.options import declare_model, overrides, pair, single
from brote.cli.saving import checked_formats, declare_saving, deliver
from brote.errors import BroteError
from brote.language import _

if TYPE_CHECKING:
    from brote.cli.parsing import Commands


def declare(commands: Commands, name: str) -> None:
    summary = _("solve a model by several methods, and compare their errors and work")
    parser = commands.add_parser(name, help=summary, description=summary)
    parser.set_defaults(act=_compare)
    declare_model(parser, method=False)
    parser.add_argument(
        "--methods",
        action="append",
        metavar=_("LIST"),
        help=_("such as rk23,rk45,rk4,taylor:4, where 4 is the order"),
    )
    parser.add_argument(
        "--exact",
        action="append",
        default=[],
        metavar=_("NAME=FORMULA"),
        help=_('the exact solution of a compartment, such as "y=exp(-t^2)"; can be repeated'),
    )
    parser.add_argument(
        "--scenario", action="append", default=[], metavar=_("NAME"), help=_("the one to solve; by default, the last")
    )
    declare_saving(parser, "errors, solutions, differences, convergence, work-precision")


def _compare(options: argparse.Namespace) -> None:
    formats = checked_formats(options)
    exact = dict(pair("--exact", text, '"y=exp(-t^2)"') for text in options.exact)
    if len(exact) < len(options.exact):
        raise BroteError(_("a compartment has two exact solutions. Give it one."))
    values, given = overrides(options)
    settings: dict[str, Any] = {"scenario": single(options, "scenario"), "exact": exact, **given}
    comparison = load(options.model).with_parameters(values).compare_solvers(options.methods, **settings)
    deliver(options, comparison, formats)
