"""The making of a report: ask the model each question, then set the answers out in sections."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import TypeVar

import brote
from brote.api.export import figure
from brote.api.model import Model
from brote.api.shown import Shown
from brote.errors import BroteError, Location
from brote.language import _, current_language
from brote.model.portable import MODEL_FILE
from brote.plots.chart import Chart
from brote.plots.diagram.flows import flow_diagram
from brote.plots.kinds import Picture
from brote.plots.networks.drawing import animation, for_print
from brote.plots.networks.scene import Scene
from brote.plots.report import alternative, caption, for_paper, for_phone, image_of, on_pages, title_height
from brote.text.numbers import calendar_date
from brote.text.progress import Progress, progress_bar
from brote.text.report.methods import methods_parts
from brote.text.report.model import condensed, equation_remarks, equations, value_tables
from brote.text.report.page import Block, Figure, Notice, Section, report_html
from brote.text.report.reproduction import FITTED_FILE, reproduction, without_folders
from brote.text.report.summary import Documents, summary_blocks, values_used
from brote.text.results import title
from brote.text.tables import Heading

Answer = TypeVar("Answer", bound=Shown)
_STAGE = 100  # the weight of a question, or of drawing its plots, in the progress bar
_SHOWN_OTHERWISE = ("diagram", "equations", "elasticities")
_MOST_PARTS = 4  # of one plot, each of which fills up to a page


@dataclass(frozen=True)
class Written:
    title: str
    html: str
    seed: int
    fitted: bool
    sections: tuple[str, ...]
    failures: Mapping[str, str]  # by section
    warnings: tuple[str, ...]


def write_report(model: Model, seed: int, forecast: int, progress: Progress) -> Written:
    questions = 2 + len(model._spec.source.document.keys() & {"fit", "economics"})
    with progress_bar(_("Writing the report"), 2 * questions * _STAGE + 1, wanted=progress) as advance:
        written = _Writer(model, seed, forecast, advance).written()
        advance(1)
    return written


class _Writer:
    def __init__(self, model: Model, seed: int, forecast: int, advance: Callable[[int], None]) -> None:
        self.given, self.seed, self.forecast, self.advance = model, seed, forecast, advance
        self.failures: dict[str, str] = {}
        self.titles = {
            "fit": _("Fit to the data"),
            "analysis": _("R0 and equilibria"),
            "results": _("Results"),
            "economics": _("Economics"),
        }
        tables = model._spec.source.document
        self.fit = self.economics = None
        if "fit" in tables:
            self.fit = self._ask("fit", lambda told: model.fit(seed=seed, forecast=forecast, progress=told))
        self.model = used = self.fit.model if self.fit else model
        self.analysis = self._ask("analysis", lambda told: used.analyze(progress=told))
        seeded = used.with_settings(seed=seed) if used._spec.run.is_stochastic else used
        self.result = self._ask("results", lambda told: seeded.run(progress=told))
        if "economics" in tables:
            self.economics = self._ask("economics", lambda told: used.economics(seed=seed, progress=told))
        self.answers = {"fit": self.fit, "analysis": self.analysis, "results": self.result, "economics": self.economics}
        run, analysis, fit, economics = (
            None if each is None else each.to_dict() for each in (self.result, self.analysis, self.fit, self.economics)
        )
        self.found = Documents(used._spec, run, analysis, fit, economics)
        if analysis and not analysis["infected"]:
            self.titles["analysis"] = _("Equilibria")

    def _ask(self, key: str, question: Callable[[Progress], Answer]) -> Answer | None:
        done = 0

        def told(share: float) -> None:
            nonlocal done
            step = max(0, int(share * _STAGE) - done)
            done += step
            self.advance(step)

        try:
            answer = question(told)
        except BroteError as error:
            cause = Location(error.file, error.line).annotate(error.message)  # the line itself may hold a path
            answer, self.failures[key] = None, _('"{part}" is missing: {cause}', part=self.titles[key], cause=cause)
        self.advance(_STAGE - done + _STAGE * (answer is None))
        return answer

    def written(self) -> Written:
        spec, source = self.model._spec, self.given._spec.source
        answered = [each for each in (self.fit, self.analysis, self.result, self.economics) if each is not None]
        cautions = list(dict.fromkeys([*spec.warnings, *(text for each in answered for text in each.warnings)]))
        summary = [*summary_blocks(self.found), values_used(self.found)]
        summary += [
            Notice(_('"{part}" is missing. That section says why.', part=self.titles[k])) for k in self.failures
        ]
        noises = [each.noise.name for each in self.fit._fitted.plan.observed] if self.fit else []
        random = self.fit or spec.run.is_stochastic or (self.found.economics and self.found.economics["probabilistic"])
        again = reproduction(source, list(self._commands()), brote.__version__, self.seed if random else None)
        sections = [
            Section("summary", _("Summary"), summary),
            Section("warnings", _("Warnings"), [Notice(_("Warning: {message}", message=text)) for text in cautions]),
            Section("model", _("The model"), list(self._model())),
            *(Section(key, heading, list(self._answer(key))) for key, heading in self.titles.items()),
            Section("methods", _("Methods"), list(methods_parts(self.found, noises))),
            Section("reproduce", _("How to reproduce it"), list(again)),
        ]
        sections = [each for each in sections if each.blocks]
        byline = f"{calendar_date(datetime.now())} · Brote {brote.__version__}"
        html = without_folders(report_html(title(spec), byline, brote.__version__, sections), source)
        keys, warnings = tuple(each.key for each in sections), (*cautions, *self.failures.values())
        return Written(title(spec), html, self.seed, self.fit is not None, keys, self.failures, warnings)

    def _model(self) -> Iterator[Block]:
        spec = self.model._spec
        if spec.description.strip():
            yield from re.split(r"\n\s*\n", spec.description.strip())
        if spec.flows:
            yield from _figures("diagram", lambda: flow_diagram(spec, None))
        yield Heading(_("Equations"))
        yield from filter(None, [" ".join(equation_remarks(spec))])
        yield from equations(spec)
        yield Heading(_("Values"))
        if self.fit:
            yield _("The fitted values are in place here.")
        yield from value_tables(spec)

    def _answer(self, key: str) -> Iterator[Block]:
        if key in self.failures:
            yield Notice(self.failures[key])
        if (answer := self.answers[key]) is None:
            return
        if key != "fit" and "fit" in self.given._spec.source.document:
            yield values_used(self.found)
        yield from (parts := condensed(answer._page().parts, equations(self.model._spec)))
        figures = list(self._plots(answer))
        if figures and any(isinstance(part, Heading) for part in parts):
            yield Heading(_("Plots"))
        yield from figures

    def _plots(self, answer: Shown) -> Iterator[Block]:
        plots = answer._plots()
        kinds = [kind for kind in plots.kinds if kind not in _SHOWN_OTHERWISE]
        for kind in kinds:
            yield from _figures(kind, partial(plots.picture, kind))
            self.advance(_STAGE // len(kinds))
        self.advance(_STAGE % len(kinds) if kinds else _STAGE)

    def _commands(self) -> Iterator[str]:
        seed, used = f" --seed {self.seed}", FITTED_FILE if self.fit else MODEL_FILE
        ahead = f" --forecast {self.forecast}" * bool(self.forecast)
        yield f"brote report {MODEL_FILE}{seed}{ahead} --lang {current_language()}"
        if self.fit:
            yield f"brote fit {MODEL_FILE}{seed}{ahead} --out {FITTED_FILE}"
        for answer, command, options in (
            (self.analysis, "analyze", ""),
            (self.result, "run", seed * self.model._spec.run.is_stochastic),
            (self.economics, "economics", seed),
        ):
            if answer is not None:
                yield f"brote {command} {used}{options}"


def _figures(kind: str, make: Callable[[], Picture]) -> Iterator[Block]:
    try:
        picture = make()
        words = caption(kind, picture)
        if isinstance(picture, Scene):
            yield Figure(words, f"{words} {picture.remark}", for_print(picture), moving=animation(picture))
            return
        if not isinstance(picture, Chart):
            yield Figure(words, alternative(picture, words), image_of(figure(picture), title_height(picture)))
            return
        parts = list(on_pages(picture))
        for part in parts[:_MOST_PARTS]:
            yield Figure(words, alternative(part, words), image_of(for_paper(part)), image_of(for_phone(part)))
        if parts[_MOST_PARTS:]:
            shown = sum(len(each.panels) for each in parts[:_MOST_PARTS])
            yield _("The first {count} of {total} panels are shown.", count=shown, total=len(picture.panels))
    except BroteError as error:
        yield Notice(_('the plot "{name}" is left out: {cause}', name=kind, cause=error.message))
