"""`brote examples`, `brote new` and `brote check`."""

from __future__ import annotations

import argparse
import os
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from brote.api.economics import checked_economics
from brote.api.fit import checked_for_fitting
from brote.api.model import examples, load
from brote.cli.options import chosen_model, declare_json, declare_model, print_json, warn
from brote.errors import printable
from brote.language import _, listing
from brote.model.infection import infected_compartments, infection_flows
from brote.text.models import copy_model, model_page
from brote.text.tables import Page, Table

if TYPE_CHECKING:
    from brote.cli.parsing import Commands

_STARTER = "sir"


def declare_examples(commands: Commands, name: str) -> None:
    summary = _("list the bundled examples, or describe one")
    parser = commands.add_parser(name, help=summary, description=summary)
    parser.set_defaults(act=_examples)
    parser.add_argument("name", nargs="?", metavar=_("NAME"), help=_("the example to describe"))
    declare_json(parser)


def _examples(options: argparse.Namespace) -> None:
    if options.json:
        models = {name: load(name) for name in ([options.name] if options.name else examples())}
        print_json(
            {"examples": {key: {"name": each.name, "description": each.description} for key, each in models.items()}}
        )
    elif options.name:
        model_page(load(options.name)._spec).print(sys.stdout)
    else:
        hint = _('Read one with "brote examples NAME", run it with "brote run NAME", or copy it with "brote new NAME".')
        Page(_("Examples"), [Table([_("Name"), _("Title")], [list(examples().items())], 2), hint]).print(sys.stdout)


def declare_new(commands: Commands, name: str) -> None:
    summary = _("write a commented copy of an example, to edit")
    parser = commands.add_parser(name, help=summary, description=summary)
    parser.set_defaults(act=_new)
    parser.add_argument(
        "model", nargs="?", default=_STARTER, metavar=_("MODEL"), help=_("what to copy; by default, sir")
    )
    parser.add_argument("file", nargs="?", metavar=_("FILE"), help=_("the file to write; by default, MODEL.toml"))
    declare_json(parser)


def _new(options: argparse.Namespace) -> None:
    model, file = options.model, options.file
    if not file and model.lower().endswith(".toml"):
        model, file = _STARTER, model
    if not file or os.path.isdir(file) or file.endswith(("/", os.sep)):
        file = os.path.join(file or "", f"{Path(model).stem}.toml")
    path = Path(file if Path(file).suffix else f"{file}.toml")
    spec = load(model)._spec
    written = copy_model(spec, path)
    if options.json:
        print_json({"files": list(map(str, written))})
    else:
        for data in written[1:]:
            print(printable(_("Saved {path}", path=data)))
        quoted = f'"{path}"' if " " in str(path) else path
        verb = next((table for table in ("fit", "economics") if table in spec.source.document), "run")
        print(printable(_("Wrote {path}. Edit it, then: {command}", path=path, command=f"brote {verb} {quoted}")))


def declare_check(commands: Commands, name: str) -> None:
    summary = _("show how a model is read, and try it for faults")
    parser = commands.add_parser(name, help=summary, description=summary)
    parser.set_defaults(act=_check)
    declare_model(parser)


def _check(options: argparse.Namespace) -> None:
    model = chosen_model(options)
    if model._spec.source.value_at(("fit",)):
        model = checked_for_fitting(model)
    warnings = (*checked_economics(model._spec), *model.run(times=[0], progress=True).warnings)
    warn(warnings)
    if options.json:
        print_json(
            {
                "name": model.name,
                "time_unit": model.time_unit,
                **({"groups": dict(model.groups), "notes": list(model._spec.notes)} if model.groups else {}),
                "compartments": dict(model.compartments),
                "parameters": dict(model.parameters),
                "infected": list(infected_compartments(model._spec)),
                "infection_flows": list(infection_flows(model._spec)),
                "scenarios": list(model.scenarios),
                "warnings": list(warnings),
            }
        )
        return
    page = model_page(model._spec)
    if flows := infection_flows(model._spec):
        count = _("Infections are the sum of these flows: {names}.", names=listing(flows))
    else:
        count = _('No flow is counted as an infection. If one should be, list the infected compartments in "infected".')
    verdict = _("No faults: every scenario runs to its end.")
    if warnings:
        verdict = _("Every scenario runs to its end, but read the warnings above.")
    replace(page, parts=[*page.parts, *([count] if model._spec.flows else []), verdict]).print(sys.stdout)
