"""`brote app`."""

from __future__ import annotations

import argparse
from contextlib import suppress
from typing import TYPE_CHECKING

from brote.api.history import History
from brote.api.model import load
from brote.cli.options import counts
from brote.errors import BroteError
from brote.language import _

if TYPE_CHECKING:
    from brote.cli.parsing import Commands


def declare(commands: Commands, name: str) -> None:
    summary = _("open the whole workbench in a browser")
    parser = commands.add_parser(name, help=summary, description=summary)
    parser.set_defaults(act=_serve)
    parser.add_argument("model", nargs="?", metavar=_("MODEL"), help=_("a model file, or the name of an example"))
    parser.add_argument("--saved", metavar="ID", help=_('reopen a run that "brote history" lists'))
    parser.add_argument("--port", metavar="N", help=_("by default 8642, or the next that is free"))
    parser.add_argument("--no-browser", action="store_true", help=_("only print the address"))


def _serve(options: argparse.Namespace) -> None:
    given = counts(options, "port", "saved")
    port = given.get("port")
    if port is not None and not (isinstance(port, int) and port <= 65535):
        raise BroteError(_('"{key}" must be a whole number from {low} to {high}.', key="--port", low=0, high=65535))
    if options.model is not None and "saved" in given:
        raise BroteError(_("give a model or --saved, but not both."))
    saved = History().open(given["saved"]) if "saved" in given else None
    model = saved if options.model is None else load(options.model)

    from brote.app.launch import launch

    def announce(address: str) -> None:
        print(_("Brote is at {address}", address=address))
        print(_("Keep this window open while you work. To stop, press Ctrl+C."), flush=True)

    with suppress(KeyboardInterrupt):
        launch(model, port, announce, browser=not options.no_browser)
