"""What the page may ask for. Nothing here can hold a path."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from brote.app.attachments import KEY_PATTERN
from brote.app.limits import ATTACHED_FILES

Language = Literal["en", "es"]


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Draft(Strict):
    """A model as the page holds it: its text, and the key of each attached file by name."""

    text: str = ""
    files: Annotated[dict[str, Annotated[str, Field(pattern=KEY_PATTERN)]], Field(max_length=ATTACHED_FILES)] = {}


class Showing(Strict):
    """Which part of a result to send. With `save`, it is a file in that format."""

    plot: str | None = None
    log: bool = False
    narrow: bool = False
    variables: list[str] | None = None
    rows_from: Annotated[int, Field(ge=0)] | None = None
    save: Literal["png", "svg", "pdf", "csv", "xlsx"] | None = None


class Job(Strict):
    language: Language = "en"
    model: Draft = Draft()
    tables: dict[str, Any] = {}  # an edit that is still on its way to the text, as `with_tables` takes it
    options: dict[str, Any] = {}
    show: Showing = Showing()
