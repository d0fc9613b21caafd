"""What the commands that save tables and plots have in common."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from brote.api.analysis import Analysis
from brote.api.export import FORMATS, format_of
from brote.api.shown import Savable
from brote.cli.options import print_json, warn
from brote.cli.parsing import Parser
from brote.errors import BroteError, printable
from brote.language import _, listing
from brote.text.tables import Page


def declare_saving(parser: Parser, plots: str, others: Sequence[str] = ()) -> argparse._ArgumentGroup:
    """--out, --format, --log and --plot, whose help is `plots`."""
    saving = parser.add_argument_group(_("saving"))
    saving.add_argument(
        "--out",
        action="append",
        default=[],
        metavar=_("PATH"),
        help=_(
            "one file ({formats}), or a folder for all the tables and plots; can be repeated",
            formats=listing((*FORMATS, *others)),
        ),
    )
    usual = ",".join(("csv", "png", *others))
    parser.set_defaults(usual_formats=usual, other_formats=others)
    saving.add_argument(
        "--format", metavar=_("LIST"), help=_("formats for a folder; by default, {formats}", formats=usual)
    )
    saving.add_argument("--plot", metavar=_("NAME"), help=plots)
    saving.add_argument("--log", action="store_true", help=_("plot on a logarithmic scale"))
    return saving


def checked_formats(options: argparse.Namespace, *needing_out: object) -> list[str]:
    """The formats for a folder. Call it before the work, with any other options that mean nothing without --out."""
    formats = [each.strip().lower() for each in (options.format or options.usual_formats).split(",")]
    for destination in options.out:
        format_of(destination, formats, options.other_formats)
    if "" in options.out or (not options.out and (options.plot or options.format or options.log or any(needing_out))):
        raise BroteError(_("there is nowhere to save. Add --out with a file or a folder, such as --out results"))
    return formats


def deliver(options: argparse.Namespace, result: Savable | Analysis, formats: Sequence[str], **more: Any) -> None:
    """How most commands end: the warnings, the files of --out, and then the page or the JSON document."""
    warn(result.warnings)
    choices = {"plot": options.plot, "formats": formats, "log": options.log, **more}
    saved = [path for each in options.out for path in result.save(each, **choices)]
    report(options, saved, result.to_dict, result._page)


def report(
    options: argparse.Namespace, saved: list[Path], document: Callable[[], dict[str, Any]], page: Callable[[], Page]
) -> None:
    """Print the JSON document or the page, with the files that were saved."""
    if options.json:
        print_json({**document(), "files": [str(path) for path in saved]})
        return
    page().print(sys.stdout)
    for path in saved:
        print(printable(_("Saved {path}", path=path)))
