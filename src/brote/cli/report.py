"""`brote report`."""

from __future__ import annotations

import argparse
import os
from pathlib import Path
from typing import TYPE_CHECKING

from brote.api.report import Report, report_path
from brote.cli.holding import model_to_fit
from brote.cli.options import counts, declare_model, print_json, warn
from brote.errors import printable
from brote.language import _

if TYPE_CHECKING:
    from brote.cli.parsing import Commands


def declare(commands: Commands, name: str) -> None:
    summary = _("write a report of a model, as one HTML file")
    parser = commands.add_parser(name, help=summary, description=summary)
    parser.set_defaults(act=_report)
    declare_model(parser)
    parser.add_argument("--out", metavar=_("FILE"), help=_("the file to write; by default, MODEL.html"))
    parser.add_argument("--forecast", metavar="N", help=_("forecast this many periods after the data"))
    parser.add_argument(
        "--seed", metavar="N", help=_("the seed of the fit, the draws and the replicates; by default, 0")
    )


def _report(options: argparse.Namespace) -> None:
    model = model_to_fit(options)
    out = options.out or ""
    if not out or os.path.isdir(out) or out.endswith(("/", os.sep)):
        out = os.path.join(out, f"{Path(options.model).stem}.html")
    path = report_path(out if Path(out).suffix else f"{out}.html")
    report = Report(model, progress=True, **counts(options, "seed", "forecast"))
    warn(report.warnings)
    report.save(path)
    if options.json:
        print_json({**report.to_dict(), "files": [str(path)]})
    else:
        print(printable(_("Saved {path}. Open it in a browser, to read it or to print it as a PDF.", path=path)))
