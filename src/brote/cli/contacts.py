"""`brote contacts`."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

from brote.api.contacts import read_contacts
from brote.cli.data import declare_spelling, filters, with_flag
from brote.cli.options import declare_json, listed
from brote.cli.saving import checked_formats, declare_saving, deliver
from brote.language import _

if TYPE_CHECKING:
    from brote.cli.parsing import Commands

_AS_GIVEN = ("rows", "population", "population_column", "balance", "person", "contact", "column", "duplicates")


def declare(commands: Commands, name: str) -> None:
    summary = _("show how a contact matrix is read; balance it, or merge its ages")
    parser = commands.add_parser(name, help=summary, description=summary)
    parser.set_defaults(act=_contacts)
    parser.add_argument("file", metavar=_("FILE"), help=_("a table: CSV, TSV, xlsx or ods"))
    declare_json(parser)
    add = parser.add_argument_group(_("what to read")).add_argument
    add("--rows", metavar="person|contact", help=_("whom a row stands for; by default, the person"))
    add("--order", metavar=_("LIST"), help=_("the groups of a matrix that has no labels"))
    add("--person", metavar=_("NAME"), help=_("in a table with a row for each pair, the column of the person"))
    add("--contact", metavar=_("NAME"), help=_("the column of the contact"))
    add("--column", metavar=_("NAME"), help=_("the column of the values"))
    add("--where", action="append", metavar=_("NAME=VALUE"), help=_("keep the rows with this value; can be repeated"))
    add("--duplicates", metavar="sum|first|last", help=_("what to do with rows of the same groups"))
    add = parser.add_argument_group(_("with a population")).add_argument
    add("--population", metavar=_("FILE"), help=_("a table of the people in each group"))
    add("--population-column", metavar=_("NAME"), help=_("its column of people, if it has several"))
    add("--population-where", action="append", metavar=_("NAME=VALUE"), help=_("its rows to keep; can be repeated"))
    add("--balance", action="store_true", help=_("make the matrix reciprocal"))
    add("--merge", metavar=_("LIST"), help=_("wider bands, such as 0-19,20-59,60+ or young=0-19,old=20+"))
    declare_spelling(parser.add_argument_group(_("how the file is written")))
    declare_saving(parser, argparse.SUPPRESS)


def _contacts(options: argparse.Namespace) -> None:
    formats = checked_formats(options)
    given: dict[str, Any] = {
        key: getattr(options, key) for key in (*_AS_GIVEN, "decimal", "missing", "sheet", "encoding")
    }
    given |= {"where": filters(options.where), "population_where": filters(options.population_where)}
    if options.order is not None:
        given["order"] = listed(options.order)
    if options.merge is not None:
        given["merge"] = {}
        for name, _equals, part in (each.partition("=") for each in listed(options.merge)):
            given["merge"].setdefault(name.strip(), []).append(part or name)
    with with_flag():
        contacts = read_contacts(options.file, **given)
    deliver(options, contacts, formats)
