"""`brote economics`."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from brote.api.economics import Economics, read_economics
from brote.cli.options import chosen_model, counts, declare_model, declare_scheduler, misuse
from brote.cli.saving import checked_formats, declare_saving, deliver
from brote.errors import BroteError
from brote.language import _
from brote.model.settings import RUN_KEYS
from brote.model.slips import DOTTED_THOUSANDS

if TYPE_CHECKING:
    from brote.cli.parsing import Commands

_TABLES = (".csv", ".tsv", ".xlsx", ".xls", ".ods")
_FOR_MODELS = ("set", "draws", "runs", "seed", "sampling", "perspective", "scheduler", *RUN_KEYS)
_FOR_TABLES = ("comparator", "currency")


def declare(commands: Commands, name: str) -> None:
    summary = _("weigh the costs and the health of the scenarios")
    more = _("MODEL may also be a table of costs and effects made elsewhere (.csv, .xlsx).")
    parser = commands.add_parser(name, help=summary, description=summary, epilog=more)
    parser.set_defaults(act=_economics)
    declare_model(parser)
    replicates = _("For a stochastic model with nothing to draw, how many replicates")
    flags = {
        "wtp": ("X", _("the willingness to pay for a QALY")),
        "perspective": (_("NAME"), _("whose costs count: payer or societal")),
        "draws": (_("FILE"), _("a table of parameter draws, such as a fit's")),
        "runs": ("N", _("how many draws; by default 1000, or the rows of --draws; 0 for none") + ". " + replicates),
        "seed": ("N", _("the seed of the draws; by default, 0")),
        "sampling": (_("NAME"), _("sobol (the default) or plain")),
        "comparator": (_("NAME"), _("for a table: the option that the others are set against")),
        "currency": (_("NAME"), _("for a table: the unit of its costs")),
    }
    for key, (metavar, meaning) in flags.items():
        parser.add_argument(f"--{key}", metavar=metavar, help=meaning)
    declare_scheduler(parser)
    declare_saving(parser, "frontier, costs, herd, tree, plane, acceptability, evpi, evppi, groups")


def _economics(options: argparse.Namespace) -> None:
    formats = checked_formats(options)
    found = _evaluated(options)
    deliver(options, found, formats)


def _evaluated(options: argparse.Namespace) -> Economics:
    is_table, worth = Path(options.model).suffix.lower() in _TABLES, _willingness(options.wtp)
    for key in (key for key in (_FOR_MODELS if is_table else _FOR_TABLES) if getattr(options, key, None)):
        if is_table:
            raise BroteError(_("--{key} needs a model, and this is a table of costs and effects.", key=key))
        raise BroteError(_("--{key} is for a table of costs and effects. A model says this in its file.", key=key))
    if is_table:
        return read_economics(
            options.model, willingness_to_pay=worth, comparator=options.comparator, currency=options.currency or ""
        )
    return chosen_model(options).economics(
        options.draws,
        willingness_to_pay=worth,
        perspective=options.perspective,
        sampling=options.sampling or "sobol",
        scheduler=options.scheduler,
        progress=True,
        **counts(options, "runs", "seed"),
    )


def _willingness(text: str | None) -> float | None:
    if text is None:
        return None
    if DOTTED_THOUSANDS.fullmatch(text):  # 30.000 is thirty thousand to half of our users
        raise misuse("--wtp", text, "30000")
    try:
        return float(text)
    except ValueError:
        raise misuse("--wtp", text, "30000") from None
