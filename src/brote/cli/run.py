"""`brote run`."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from brote.api.arguments import checked_threads
from brote.api.model import Model
from brote.api.results import Ensemble, Result
from brote.cli.options import chosen_model, counts, declare_model, declare_scheduler
from brote.cli.ranges import value_range, whole
from brote.cli.saving import checked_formats, declare_saving, deliver
from brote.errors import BroteError
from brote.language import _

if TYPE_CHECKING:
    from brote.cli.parsing import Commands


def declare(commands: Commands, name: str) -> None:
    summary = _("simulate a model and compare its scenarios")
    parser = commands.add_parser(name, help=summary, description=summary)
    parser.set_defaults(act=_run)
    declare_model(parser)
    parser.add_argument(
        "--scenario", action="append", metavar=_("NAME"), help=_("run only this scenario; can be repeated")
    )
    many = parser.add_argument_group(_("many runs"))
    many.add_argument(
        "--sweep",
        action="append",
        default=[],
        metavar=_("NAME=FROM:TO:COUNT"),
        help=_("vary a value evenly, or by equal factors if :log follows; repeat it for every combination"),
    )
    many.add_argument(
        "--draws", metavar=_("FILE"), help=_("run each row of a table of parameters, such as a fit's draws.csv")
    )
    many.add_argument(
        "--record",
        action="append",
        default=[],
        metavar=_("NAME"),
        help=_("save this series for every run of a sweep; can be repeated"),
    )
    many.add_argument("--threads", metavar="N", help=_("how many cores to use; by default, all"))
    declare_scheduler(many)
    chance = parser.add_argument_group(_("stochastic methods"))
    chance.add_argument("--runs", metavar="N", help=_("how many replicates of each scenario; by default, 200"))
    chance.add_argument("--seed", metavar="N", help=_("the seed of their random streams; by default, a new one"))
    chance.add_argument("--replicate", metavar="K", help=_("run only this replicate of the seed; the first is 0"))
    chance.add_argument(
        "--threshold",
        action="append",
        metavar=_("CONDITION"),
        help=_('give the chance of passing a level, such as "H > 30"; can be repeated'),
    )
    plots = _("compartments, each, incidence, scenarios, or a series; for a sweep, outcomes or curves")
    plots += "; " + _('with groups, by-AXIS, burden-by-AXIS, "I by AXIS" or map')
    plots += "; " + _("with a stochastic method, bands, paths, final-size, peak or chances")
    plots += "; " + _("on a network, also network, transmission-tree or offspring")
    declare_saving(parser, plots)


def _run(options: argparse.Namespace) -> None:
    formats = checked_formats(options, options.record)
    chance = counts(options, "runs", "seed") | ({"thresholds": options.threshold} if options.threshold else {})
    result = _simulate(chosen_model(options, **chance), options)
    deliver(options, result, formats)


def _simulate(model: Model, options: argparse.Namespace) -> Result | Ensemble:
    threads = None if options.threads is None else checked_threads(whole(options.threads))
    every = {"scenarios": options.scenario, "threads": threads, "scheduler": options.scheduler, "progress": True}
    many = {"record": options.record, **every}
    if options.replicate is not None and (options.sweep or options.draws is not None):
        raise BroteError(_("--replicate is for one set of parameters. Give that with --set."))
    if options.draws is not None:
        if options.sweep:
            raise BroteError(_("give either --draws or --sweep, not both."))
        return model.run_draws(options.draws, **many)
    if not options.sweep:
        if options.record:
            raise BroteError(_("--record goes with --sweep. A single run saves every series."))
        return model.run(**every, **counts(options, "replicate"))
    axes = dict(value_range(model, "--sweep", text) for text in options.sweep)
    if len(axes) < len(options.sweep):
        raise BroteError(_("the same parameter is varied twice. Give it once."))
    return model.sweep(axes, **many)
