"""A model document as TOML, with the comments and layout of the text that it came from."""

from __future__ import annotations

import tomllib
from collections.abc import Mapping
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from brote.model.toml_text import strict_toml


def toml_text(document: Mapping[str, Any], original: str) -> str:
    """The original with the document's changes; where its layout cannot take them, the document written afresh."""
    if original:
        original = strict_toml(original)
        try:
            layout = tomlkit.parse(original)
            _update(layout, tomllib.loads(original), document)
            text = tomlkit.dumps(layout)
            if _says(text, document):
                return text
        except (TOMLKitError, ValueError):
            pass
    return tomlkit.dumps(document)


def _update(layout: Any, old: Mapping[str, Any], new: Mapping[str, Any]) -> None:
    # Order has meaning within a table, so from the first key that has moved, keys are written again at the end.
    kept = iter(old)
    in_place = (
        {key for key in new if key in old}
        if isinstance(layout, tomlkit.TOMLDocument)
        else {key for key in new if key in kept}
    )
    for key in old.keys() - in_place:
        del layout[key]
    for key, value in new.items():
        if key in in_place and isinstance(value, Mapping) and isinstance(old[key], Mapping):
            _update(layout[key], old[key], value)
        elif key not in in_place or repr(value) != repr(old[key]):
            layout[key] = value


def _says(text: str, document: Mapping[str, Any]) -> bool:
    read = tomllib.loads(text)
    ordered = [key for key in ("compartments", "interventions", "scenarios") if key in document]
    return read == document and all(list(read[key]) == list(document[key]) for key in ordered)
