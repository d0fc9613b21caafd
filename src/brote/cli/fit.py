"""`brote fit`."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from brote.api.fit import DEFAULT_STARTS, DEFAULT_STEPS, Fit, compare_fits
from brote.cli.holding import model_to_fit
from brote.cli.options import counts, declare_model, warn
from brote.cli.saving import checked_formats, declare_saving, deliver, report
from brote.errors import BroteError
from brote.language import _

if TYPE_CHECKING:
    from brote.cli.parsing import Commands


def declare(commands: Commands, name: str) -> None:
    summary = _("fit a model to data, and forecast")
    parser = commands.add_parser(name, help=summary, description=summary)
    parser.set_defaults(act=_fit)
    declare_model(parser)
    parser.add_argument("rivals", nargs="*", metavar=_("MODEL"), help=_("other models, to compare on the same data"))
    parser.add_argument("--data", metavar=_("FILE"), help=_("a data file, in place of the one in [fit]"))
    parser.add_argument("--bayes", action="store_true", help=_("also sample the posterior, with the file's priors"))
    meanings = {
        "forecast": _("forecast this many periods after the data"),
        "holdout": _("leave out the last rows, forecast them, and score the forecast"),
        "starts": _("how many starts the search has; by default, {count}", count=DEFAULT_STARTS),
        "steps": _("the steps of each walker under --bayes; by default, {count}", count=DEFAULT_STEPS),
        "seed": _("the seed of the search and of the draws; by default, 0"),
    }
    for key, meaning in meanings.items():
        parser.add_argument(f"--{key}", metavar="N", help=meaning)
    parser.set_defaults(counts=tuple(meanings))
    declare_saving(parser, "fit, residuals, draws, forecast", others=("toml", "nc"))


def _fit(options: argparse.Namespace) -> None:
    formats = checked_formats(options)
    if options.steps and not options.bayes:
        raise BroteError(_("--steps goes with --bayes. The step of a solver is --step."))
    if options.rivals:
        _compare(options, formats)
        return
    fit = _fitted(options, options.model)
    deliver(options, fit, formats)


def _fitted(options: argparse.Namespace, model: str) -> Fit:
    chosen = model_to_fit(argparse.Namespace(**{**vars(options), "model": model}))
    return chosen.fit(options.data, bayes=options.bayes, progress=True, **counts(options, *options.counts))


def _compare(options: argparse.Namespace, formats: list[str]) -> None:
    from brote.text.fit import comparison_page

    models = list(dict.fromkeys([options.model, *options.rivals]))
    stems = [Path(each).stem for each in models]
    labels = (
        stems
        if len({each.casefold() for each in stems}) == len(stems)
        else [f"{k}-{s}" for k, s in enumerate(stems, 1)]
    )
    if any(Path(each).suffix and not each.endswith("/") and not Path(each).is_dir() for each in options.out):
        raise BroteError(_("with several models, --out takes a folder; each model gets one inside it."))
    fits = {label: _fitted(options, model) for label, model in zip(labels, models, strict=True)}
    ranking = compare_fits(fits)
    warn(f"{label}: {message}" for label, fit in fits.items() for message in fit.warnings)
    saved = [
        path
        for folder in options.out
        for label, fit in fits.items()
        for path in fit.save(f"{Path(folder) / label}/", plot=options.plot, formats=formats, log=options.log)
    ]
    for fit in () if options.json else fits.values():
        fit._page().print(sys.stdout)
        print()

    def document() -> dict[str, Any]:
        rows = ranking.astype(object).where(ranking.notna(), None).to_dict("records")
        return {"comparison": rows, "models": {label: fit.to_dict() for label, fit in fits.items()}}

    report(options, saved, document, lambda: comparison_page(ranking))
