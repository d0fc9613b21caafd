"""`brote optimize`."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from brote.api.export import format_of
from brote.cli.options import chosen_model, counts, declare_model, declare_question, listed, misuse, single, warn
from brote.cli.ranges import ranges, whole
from brote.cli.saving import checked_formats, declare_saving, deliver
from brote.errors import BroteError
from brote.files import refuse_existing
from brote.language import _
from brote.model.evaluation import Array
from brote.model.slips import dotted_thousands

if TYPE_CHECKING:
    from brote.cli.parsing import Commands

_EXAMPLE = "campaign.start=0:20"


def declare(commands: Commands, name: str) -> None:
    summary = _("choose the values that make an outcome best, under limits")
    parser = commands.add_parser(name, help=summary, description=summary)
    parser.set_defaults(act=_optimize)
    declare_model(parser)
    options = {
        "choose": (_("NAME=FROM:TO"), _("a value to choose, and its range; can be repeated")),
        "share": (_("CAMPAIGN"), _("a vaccination whose stock of doses is to be shared among groups")),
        "stock": (_("DOSES"), _("how many doses there are to share")),
        "by": (_("AXIS"), _("the groups that share them, such as age; needed if the model has several axes")),
        "minimize": (_("OUTCOME"), _("such as deaths, peak(I) or cost; by default, infections")),
        "maximize": (_("OUTCOME"), _("such as net_benefit or infections_averted")),
        "limit": (_("LIMIT"), _('such as "peak(I) <= 500", in quotes; can be repeated')),
        "trade-off": (_("OUTCOME"), _("the best outcome as a limit on this one moves; =FROM:TO:COUNT sets the levels")),
    }
    for key, (metavar, meaning) in options.items():
        parser.add_argument(f"--{key}", action="append", default=[], metavar=metavar, help=meaning)
    declare_question(parser)
    declare_saving(parser, "profiles, trade-off, allocation", others=("toml",))


def _optimize(options: argparse.Namespace) -> None:
    formats = checked_formats(options)
    models = [each for each in options.out if format_of(each, (), ["toml"]) == "toml"]
    for each in models:
        refuse_existing(Path(each))
    model = chosen_model(options)
    if not (options.choose or options.share or options.stock):
        raise BroteError(_("say what to choose, and its range: {example}", example=f"--choose {_EXAMPLE}"))
    trade_off, levels = _trade_off(single(options, "trade_off"))
    found = model.optimize(
        ranges("--choose", options.choose, _EXAMPLE),
        share=single(options, "share"),
        stock=single(options, "stock"),
        by=listed(",".join(options.by)) if options.by else None,
        minimize=single(options, "minimize"),
        maximize=single(options, "maximize"),
        limits=options.limit,
        trade_off=trade_off,
        levels=levels,
        scenario=single(options, "scenario"),
        progress=True,
        **counts(options, "seed"),
    )
    deliver(options, found, formats)


def _trade_off(text: str | None) -> tuple[str | None, Array | None]:
    if text is None or not (":" in text or "=" in text.rpartition(")")[2]):
        return text, None
    outcome, _equals, levels = text.rpartition("=")
    try:
        first, last, count = levels.split(":")
        ends = np.array([float(first), float(last)])
    except ValueError:
        count, ends = "", np.zeros(2)
    if not outcome or whole(count.strip()) < 2 or not (np.abs(ends) < 1e300).all():
        raise misuse("--trade-off", text, '"doses(campaign)=0:40000:9"')
    warn(dotted_thousands(levels, people=True))
    return outcome, np.linspace(ends[0], ends[1], min(whole(count.strip()), 1000))  # the library states the limit
