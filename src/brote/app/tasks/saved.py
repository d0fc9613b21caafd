"""The history of saved runs."""

from __future__ import annotations

from typing import Any, Literal

import brote
from brote.app.jobs import Strict
from brote.app.tasks.questions import within_limits
from brote.app.tasks.work import Work, download


class _Saving(Strict):
    name: str
    settings: dict[str, Any] = {}


class _Chosen(Strict):
    id: int
    name: str = ""
    format: Literal["zip", "toml", "csv", "xlsx"] = "zip"


class _Overlaid(Strict):
    ids: list[int]


def listed(work: Work) -> list[dict[str, Any]]:
    return [each.to_dict() for each in brote.History(work.folder).list()]


def save(work: Work) -> dict[str, Any]:
    asked = _Saving(**work.job.options)
    return brote.History(work.folder).save(within_limits(work.model), **asked.model_dump()).to_dict()


def reopen(work: Work) -> dict[str, Any]:
    run = brote.History(work.folder).open(_Chosen(**work.job.options).id)
    files = {name: work.attachments.add(name, content) for name, content in run.files.items()}
    return {"text": run.text, "files": files, "settings": dict(run.settings or {}), "version": run.version}


def rename(work: Work) -> None:
    asked = _Chosen(**work.job.options)
    brote.History(work.folder).rename(asked.id, asked.name)


def delete(work: Work) -> None:
    brote.History(work.folder).delete(_Chosen(**work.job.options).id)


def export(work: Work) -> dict[str, str]:
    asked = _Chosen(**work.job.options)
    return download(asked.format, brote.History(work.folder).open(asked.id).save)


def overlay(work: Work) -> Any:
    asked = _Overlaid(**work.job.options)
    current = within_limits(work.model).run() if work.job.model.text else None
    return brote.History(work.folder).overlay(asked.ids, current=current)
