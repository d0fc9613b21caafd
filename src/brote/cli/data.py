"""`brote data`."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from brote.api.data import read_data
from brote.cli.options import declare_json, listed, misuse
from brote.cli.saving import checked_formats, declare_saving, deliver
from brote.language import _

if TYPE_CHECKING:
    from brote.cli.parsing import Commands


def declare(commands: Commands, name: str) -> None:
    summary = _("show how a data file is read, and plot it")
    parser = commands.add_parser(name, help=summary, description=summary)
    parser.set_defaults(act=_data)
    parser.add_argument("file", metavar=_("FILE"), help=_("a table: CSV, TSV, xlsx or ods"))
    declare_json(parser)
    add = parser.add_argument_group(_("what to read")).add_argument
    add("--columns", metavar=_("LIST"), help=_("the series; by default, all. In a list of cases, count"))
    add("--time", metavar=_("NAME"), help=_("the column of times, or several, such as year,week"))
    add(
        "--where",
        action="append",
        metavar=_("NAME=VALUE"),
        help=_("keep the rows with this value in that column, or in a range such as age=0..14; can be repeated"),
    )
    add("--between", metavar="A..B", help=_("keep these times, such as 2020-03-01..2020-05-31"))
    add("--duplicates", metavar="sum|first|last", help=_("what to do with rows of the same time"))
    add(
        "--cumulative",
        nargs="?",
        const=True,
        metavar=_("LIST"),
        help=_("turn running totals into new counts, in all the series or in these"),
    )
    add("--per", metavar="week|month|year", help=_("sum the rows into these periods"))
    writing = parser.add_argument_group(_("how the file is written"))
    add = writing.add_argument
    add("--date-order", metavar="dmy|mdy|ymd", help=_("the order of day, month and year"))
    add("--date-is", metavar="start|end", help=_("whether a date is the first or the last day of its period"))
    add("--weeks", metavar="iso|mmwr", help=_("whether weeks begin on Monday (iso) or on Sunday (mmwr)"))
    declare_spelling(writing)
    declare_saving(parser, _("plot only this series"))


def declare_spelling(group: argparse._ArgumentGroup) -> None:
    """The options that any table may need."""
    add = group.add_argument
    add("--decimal", metavar="point|comma", help=_("the mark before decimals"))
    add("--missing", action="append", metavar="X", help=_("a mark for an unknown value; can be repeated"))
    add("--sheet", metavar=_("NAME"), help=_("the sheet of a workbook"))
    add("--encoding", metavar=_("NAME"), help=_("the encoding of a text file, such as cp850"))


def filters(texts: list[str] | None) -> dict[str, list[str]]:
    where: dict[str, list[str]] = {}
    for text in texts or ():
        name, equals, value = text.partition("=")
        if not equals:
            raise misuse("--where", text, "region=Jalisco")
        where.setdefault(name, []).append(value)
    return where


@contextmanager
def with_flag() -> Iterator[None]:
    """An error that a setting would settle names its flag."""
    from brote.data.settings import AmbiguityError

    try:
        yield
    except AmbiguityError as error:
        example = " ".join(["--" + error.key.replace("_", "-"), _("NAME=VALUE") if error.key == "where" else "…"])
        raise error.adding(_("On the command line: {option}", option=example)) from None


def _data(options: argparse.Namespace) -> None:
    from brote.data.settings import SETTINGS

    formats = checked_formats(options)
    settings: dict[str, Any] = {key: getattr(options, key) for key in ("columns", *SETTINGS)}
    for key in ("columns", "time", "cumulative"):
        if isinstance(settings[key], str):
            settings[key] = listed(settings[key])
    settings["where"] = filters(options.where)
    with with_flag():
        data = read_data(options.file, **settings)
    deliver(options, data, formats)
