"""A model that can be handed to someone else: its files lie beside it, under plain names."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping

from brote.model.source import Source

MODEL_FILE = "model.toml"


def plain_name(name: str, taken: Collection[str] = ()) -> str:
    """With no folder in it, allowed on every system, and not `taken` in any case."""
    plain = re.sub(r'[<>:"|?*\x00-\x1f]', "-", re.split(r"[/\\]", name)[-1])[-100:].strip(". ") or "data"
    if re.match(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", plain, re.I):  # Windows reserves these for devices
        plain = f"_{plain}"
    taken = {each.casefold() for each in taken}
    numbered = (f"{count}-{plain}" for count in range(2, len(taken) + 3))
    return next(each for each in (plain, *numbered) if each.casefold() not in taken)


def plain_names(names: Iterable[str], reserved: Collection[str] = ()) -> dict[str, str]:
    plain: dict[str, str] = {}
    for name in dict.fromkeys(names):
        plain[name] = plain_name(name, (MODEL_FILE, *reserved, *plain.values()))
    return plain


def written_names(source: Source) -> dict[tuple[str, ...], str]:
    """The name of each file, whether it exists or not, by the key that holds it."""
    return {key: name for key in source.file_keys if isinstance(name := source.value_at(key), str) and name}


def portable_text(source: Source, plain: Mapping[str, str]) -> str:
    moved = {key: plain[name] for key, name in written_names(source).items() if plain.get(name, name) != name}
    return source.edited(moved).to_toml()
