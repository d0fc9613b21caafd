"""Everything that the page can ask of the library, by name. These run in worker processes."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from brote.app.tasks import editing, exchange, gallery, questions, saved
from brote.app.tasks.showing import shown
from brote.app.tasks.work import Work

TASKS: dict[str, Callable[[Work], Any]] = {
    "examples": gallery.examples,
    "example": gallery.example,
    "thumbnail": gallery.thumbnail,
    "read": editing.read,
    "edit": editing.edit,
    "from-sbml": exchange.from_sbml,
    "to-sbml": exchange.to_sbml,
    "verdict": questions.verdict,
    "simulate": shown(questions.simulate),
    "analyze": shown(questions.analyze),
    "solvers": shown(questions.solvers),
    "data": shown(questions.data),
    "fit": shown(questions.fit),
    "economics": shown(questions.economics),
    "sensitivity": shown(questions.sensitivity),
    "sweep": shown(questions.sweep),
    "optimize": shown(questions.optimize),
    "report": questions.report,
    "history": saved.listed,
    "save": saved.save,
    "reopen": saved.reopen,
    "rename": saved.rename,
    "delete": saved.delete,
    "export": saved.export,
    "overlay": shown(saved.overlay),
}
