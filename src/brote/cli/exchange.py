"""`brote import` and `brote export`."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from brote.api.arguments import checked_path
from brote.api.model import Model
from brote.cli.options import chosen_model, declare_json, declare_model, print_json, single, warn
from brote.errors import printable
from brote.files import refuse_existing, write_text
from brote.language import _
from brote.simulation.runner import chosen_scenarios

if TYPE_CHECKING:
    from brote.cli.parsing import Commands


def declare_import(commands: Commands, name: str) -> None:
    summary = _("turn an SBML file into a model file")
    parser = commands.add_parser(name, help=summary, description=summary)
    parser.set_defaults(act=_import)
    parser.add_argument("file", metavar=_("FILE"), help=_("an SBML file, of Level 2 or 3"))
    parser.add_argument("--out", metavar=_("MODEL"), help=_("the file to write; by default, FILE.toml"))
    parser.add_argument("--until", metavar="X", help=_("the time at which the run ends"))
    declare_json(parser)


def _import(options: argparse.Namespace) -> None:
    from brote.exchange.importing import import_sbml

    path = _destination(options.out, options.file, ".toml")
    spec, cautions = import_sbml(checked_path(options.file), options.until)
    Model._of(spec).save(path)
    warn(cautions)
    if options.json:
        print_json({"files": [str(path)], "name": spec.name, "until": spec.run.until, "warnings": cautions})
    else:
        command = f'brote run "{path}"' if " " in str(path) else f"brote run {path}"
        message = _(
            "Wrote {path}. Check its time_unit ({unit}) and its until ({until:g}), then: {command}",
            path=path,
            unit=spec.time_unit,
            until=spec.run.until,
            command=command,
        )
        print(printable(message))


def declare_export(commands: Commands, name: str) -> None:
    summary = _("write one scenario as an SBML file")
    parser = commands.add_parser(name, help=summary, description=summary)
    parser.set_defaults(act=_export)
    declare_model(parser)
    parser.add_argument(
        "--scenario", action="append", metavar=_("NAME"), help=_("the scenario to write; by default, the last")
    )
    parser.add_argument("--out", metavar=_("FILE"), help=_("the file to write; by default, MODEL.xml"))


def _export(options: argparse.Namespace) -> None:
    from brote.exchange.exporting import export_sbml

    spec = chosen_model(options)._spec
    path = _destination(options.out, options.model, ".xml")
    name = single(options, "scenario")
    scenario = chosen_scenarios(spec, None if name is None else [name])[-1]
    text, left_out = export_sbml(spec, scenario)
    write_text(path, text, overwrite=False)
    warn(warnings := [*spec.warnings, *left_out])
    if options.json:
        print_json({"files": [str(path)], "scenario": scenario.name, "warnings": warnings})
    else:
        print(printable(_('Wrote the scenario "{name}" to {path}.', name=scenario.name, path=path)))


def _destination(out: str | None, given: str, suffix: str) -> Path:
    """A file that does not exist yet. A folder, or nothing, takes the name of the input."""
    path = checked_path(out or ".")
    if path.is_dir() or (out or "").endswith(("/", "\\")):
        path /= Path(given).stem + suffix
    elif not path.suffix:
        path = path.with_suffix(suffix)
    refuse_existing(path)
    return path
