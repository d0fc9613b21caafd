"""`brote history`."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from brote.api.history import History, SavedRun
from brote.cli.options import chosen_model, counts, declare_json, declare_model, print_json, warn
from brote.cli.parsing import Parser, translated_argparse
from brote.cli.saving import checked_formats, declare_saving, report
from brote.errors import BroteError, printable, suggestion
from brote.language import _
from brote.text.results import title

if TYPE_CHECKING:
    from brote.cli.parsing import Commands


def declare(commands: Commands, name: str) -> None:
    summary = _("save runs, and list, overlay or export those saved")
    parser = commands.add_parser(name, help=summary, description=summary, formatter_class=argparse.RawTextHelpFormatter)
    actions = "\n".join(f"{key:8} {meaning}" for key, (meaning, _declare) in _actions().items())
    parser.add_argument("action", nargs="?", default="list", metavar=_("ACTION"), help=actions)
    # Only the action that is asked for gets a parser, so that other commands start no later.
    parser.add_argument("rest", nargs=argparse.REMAINDER, metavar="...", help=_("see brote history ACTION --help"))
    declare_json(parser)
    parser.set_defaults(act=_dispatch)


def _actions() -> dict[str, tuple[str, Callable[[Parser], None]]]:
    return {
        "list": (_("list the saved runs, newest first; the default"), _declare_list),
        "save": (_("run a model, and save it with its data and results"), _declare_save),
        "show": (_("show a saved run"), _declare_show),
        "overlay": (_("compare saved runs on one plot"), _declare_overlay),
        "export": (_("write a saved run as files"), _declare_export),
        "rename": (_("give a saved run another name"), _declare_rename),
        "delete": (_("remove a saved run for good"), _declare_delete),
    }


def _dispatch(given: argparse.Namespace) -> None:
    actions = _actions()
    if given.action not in actions:
        message = _('there is no command "{name}".', name=f"history {given.action}")
        raise BroteError(f"{message} {suggestion(given.action, actions)}")
    summary, declare_action = actions[given.action]
    with translated_argparse():
        declare_action(parser := Parser(prog=f"brote history {given.action}", description=summary))
        options = parser.parse_strictly([*["--json"] * given.json, *given.rest])
    options.act(History(), options)


def _declare_id(parser: Parser, nargs: Any = None) -> None:
    parser.add_argument("id", nargs=nargs, type=_id, metavar="ID", help=_("the number of a run in the list"))
    declare_json(parser)


def _id(text: str) -> int | str:
    """What is no number stays text, for the library to refuse."""
    return int(text) if text.isdecimal() and len(text) < 25 else text


def _declare_list(parser: Parser) -> None:
    declare_json(parser)
    parser.set_defaults(act=_list)


def _list(history: History, options: argparse.Namespace) -> None:
    from brote.history.pages import list_page

    runs = history.list()
    if options.json:
        print_json({"folder": str(history.folder), "runs": [each.to_dict() for each in runs]})
    else:
        list_page([each._entry for each in runs]).print(sys.stdout)
        print(printable(_("The history is kept in {path}", path=history.folder)))


def _declare_save(parser: Parser) -> None:
    declare_model(parser)
    parser.add_argument("--name", metavar=_("NAME"), help=_("the name of the run; by default, that of the model"))
    parser.add_argument(
        "--seed", metavar="N", help=_("a seed to keep with the run, for its fit, its draws and its replicates")
    )
    parser.set_defaults(act=_save)


def _save(history: History, options: argparse.Namespace) -> None:
    from brote.history.checks import MAX_NAME

    model = chosen_model(options)
    name = title(model._spec)[:MAX_NAME] if options.name is None else options.name
    _print(history.save(model, name, **counts(options, "seed")), options)


def _declare_show(parser: Parser) -> None:
    _declare_id(parser)
    parser.set_defaults(act=lambda history, options: _print(history.open(options.id), options))


def _print(run: SavedRun, options: argparse.Namespace) -> None:
    warn(run.warnings)
    if options.json:
        print_json({**run._document(), "text": run.text})
    else:
        run._page().print(sys.stdout)
        print(_("To open it in the browser: {command}", command=f"brote app --saved {run.id}"))


def _declare_overlay(parser: Parser) -> None:
    _declare_id(parser, "+")
    parser.add_argument(
        "--series", metavar=_("NAME"), help=_("a series, such as S or new(infection); by default, the infected")
    )
    declare_saving(parser, _("the same as --series"))
    parser.set_defaults(act=_overlay)


def _overlay(history: History, options: argparse.Namespace) -> None:
    formats = checked_formats(options)
    overlay = history.overlay(options.id, series=options.series or options.plot)
    warn(overlay.warnings)
    saved = [path for each in options.out for path in overlay.save(each, formats=formats, log=options.log)]
    report(options, saved, overlay.to_dict, overlay._page)
    if not (saved or options.json):
        print(_("For the plot, add: {option}", option="--out overlay.png"))


def _declare_export(parser: Parser) -> None:
    _declare_id(parser)
    meaning = _("a folder or a .zip for everything, or one .toml, .csv or .xlsx; by default, run-ID.zip")
    parser.add_argument("--out", metavar=_("PATH"), help=meaning)
    parser.set_defaults(act=_export)


def _export(history: History, options: argparse.Namespace) -> None:
    run = history.open(options.id)
    saved = run.save(options.out or f"run-{run.id}.zip")
    _done(options, {"files": list(map(str, saved))}, "\n".join(_("Saved {path}", path=path) for path in saved))


def _declare_rename(parser: Parser) -> None:
    _declare_id(parser)
    parser.add_argument("name", metavar=_("NAME"), help=_("the new name, in quotes if it has spaces"))
    parser.set_defaults(act=_rename)


def _rename(history: History, options: argparse.Namespace) -> None:
    run = history.rename(options.id, options.name)
    _done(options, run.to_dict(), _('Run {id} is now "{name}".', id=run.id, name=run.name))


def _declare_delete(parser: Parser) -> None:
    _declare_id(parser)
    parser.set_defaults(act=_delete)


def _delete(history: History, options: argparse.Namespace) -> None:
    history.delete(options.id)
    _done(options, {"deleted": options.id}, _("Run {id} is deleted.", id=options.id))


def _done(options: argparse.Namespace, document: dict[str, Any], sentence: str) -> None:
    if options.json:
        print_json(document)
    else:
        print(printable(sentence))
