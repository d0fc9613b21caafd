"""The `brote` command: choose the language, hand over to a subcommand, and report faults."""

from __future__ import annotations

import atexit
import errno
import gc
import io
import os
import sys
from collections.abc import Sequence

import brote
from brote.cli import (
    analyze,
    app,
    browse,
    contacts,
    data,
    economics,
    exchange,
    fit,
    history,
    optimize,
    report,
    run,
    sensitivity,
    solvers,
)
from brote.cli.options import no_warning_lost
from brote.cli.parsing import Parser, language_in, translated_argparse
from brote.errors import BroteError, suggestion
from brote.language import _, speaking
from brote.model.gallery import example_names

_COMMANDS = {
    "app": app.declare,
    "run": run.declare,
    "analyze": analyze.declare,
    "fit": fit.declare,
    "economics": economics.declare,
    "sensitivity": sensitivity.declare,
    "optimize": optimize.declare,
    "solvers": solvers.declare,
    "report": report.declare,
    "history": history.declare,
    "data": data.declare,
    "contacts": contacts.declare,
    "import": exchange.declare_import,
    "export": exchange.declare_export,
    "check": browse.declare_check,
    "examples": browse.declare_examples,
    "new": browse.declare_new,
}


def main(arguments: Sequence[str] | None = None) -> int:
    if arguments is None:
        _collect_less()
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a β must not crash a console that lacks it
    try:
        language, arguments = language_in(arguments)
        with speaking(language), no_warning_lost():
            _dispatch(arguments)
        sys.stdout.flush()
    except BroteError as error:
        text = str(error)
        print(text if error.file else f"brote: {text}", file=sys.stderr)
        return 2
    except BrokenPipeError:
        _abandon_output()
    except SystemExit as stop:
        # --help and --version end this way; so does a table whose reader has gone, as in "brote run | head".
        return 0 if isinstance(stop.__context__, BrokenPipeError) else int(stop.code or 0)
    except KeyboardInterrupt:
        return 130
    return 0


def _collect_less() -> None:
    """When the process is ours. Searching what was imported for garbage takes over a tenth of a short command."""
    gc.freeze()
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


def _abandon_output() -> None:
    """Python would try to write what is left as it exits, and complain."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _dispatch(arguments: list[str]) -> None:
    with translated_argparse():
        parser = Parser(
            prog="brote",
            description=_("Simulate epidemic models, with and without vaccination."),
            epilog=_('Start with "brote run spain". For the options of a command: brote run --help'),
        )
        parser.add_argument("--version", action="version", version=brote.__version__, help=_("show the version"))
        commands = parser.add_subparsers(title=_("commands"), metavar=_("COMMAND"))
        for name, declare in _COMMANDS.items():
            declare(commands, name)
        if arguments[:1] in ([], ["help"]):
            commands.choices.get(arguments[-1] if arguments else "", parser).print_help()
            return
        if arguments[0] in _COMMANDS:
            options = commands.choices[arguments[0]].parse_strictly(arguments[1:])
        elif arguments[0] in ("-h", "--help", "--version") or (arguments[0].startswith("-") and not arguments[1:]):
            options = parser.parse_strictly(arguments[:1])
        else:
            raise _unknown_command(arguments[0])
    try:
        getattr(options, "act", lambda options: parser.print_help())(options)
        sys.stdout.flush()
    except OSError as error:
        if error.errno != errno.ENOSPC:
            raise
        _abandon_output()
        raise BroteError(_("the results cannot be written: the disk is full.")) from None
    except MemoryError:
        raise BroteError(_("there is not enough memory for this. Ask for fewer runs or output times.")) from None


def _unknown_command(word: str) -> BroteError:
    if word.startswith("-"):
        return BroteError(
            _("the command comes first, and options after it: {example}", example="brote run spain --json")
        )
    remedy = suggestion(word, _COMMANDS)
    if os.path.isfile(word) or word in example_names():
        remedy = _("To simulate it: {command}", command=f"brote run {word}")
    return BroteError(_('there is no command "{name}".', name=word) + " " + remedy)
