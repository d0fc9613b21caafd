"""`brote analyze`."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from brote.api.analysis import DEFAULT_BUDGET
from brote.cli.options import chosen_model, declare_model, listed, misuse
from brote.cli.ranges import value_range
from brote.cli.saving import checked_formats, declare_saving, deliver
from brote.language import _

if TYPE_CHECKING:
    from brote.cli.parsing import Commands


def declare(commands: Commands, name: str) -> None:
    summary = _("derive R0, thresholds and equilibria, and draw the model")
    parser = commands.add_parser(name, help=summary, description=summary)
    parser.set_defaults(act=_analyze)
    declare_model(parser)
    parser.add_argument(
        "--scenario", action="append", metavar=_("NAME"), help=_("analyse only this scenario; can be repeated")
    )
    parser.add_argument(
        "--vary",
        action="append",
        default=[],
        metavar=_("NAME=FROM:TO:COUNT"),
        help=_("follow the equilibria along a parameter"),
    )
    parser.add_argument(
        "--budget",
        metavar=_("SECONDS"),
        help=_("the time allowed for finding formulas; by default, {seconds:g}", seconds=DEFAULT_BUDGET),
    )
    plots = "diagram, equations, reproduction, force, elasticities, phase, equilibria, attack-rate"
    saving = declare_saving(parser, plots, others=("tex",))
    saving.add_argument("--variables", metavar="X,Y", help=_("the axes of the phase plane, such as S,I or t,I"))


def _analyze(options: argparse.Namespace) -> None:
    formats, model = checked_formats(options, options.variables), chosen_model(options)
    try:
        budget = float(options.budget or DEFAULT_BUDGET)
    except ValueError:
        raise misuse("--budget", options.budget, "30") from None
    vary = dict(value_range(model, "--vary", text) for text in options.vary) or None
    analysis = model.analyze(scenarios=options.scenario, vary=vary, budget=budget, progress=True)
    variables = options.variables and listed(options.variables)
    deliver(options, analysis, formats, variables=variables)
