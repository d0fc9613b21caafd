"""A model document as TOML, with the comments and layout of the text that it came from."""

from __future__ import annotations

import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from brote.model.source import Source
from brote.model.toml_layout import Line, Section, comments_in, sections_of
from brote.model.toml_text import KeyPath, strict_toml, value_at
from brote.model.toml_values import WIDTH, Renaming, changed, inline, key_text, rekeyed, value_text

_TABLES = "groups compartments parameters definitions flows derivatives interventions scenarios run".split()  # noqa: SIM905
_ORDERED = ("groups", "compartments", "flows", "interventions", "scenarios")
_DOTTED = (("fit", "estimate"), ("fit", "observe"))
Piece = TypeVar("Piece", Line, Section)


def toml_text(document: Mapping[str, Any], original: str, rename: Renaming = tuple) -> str:
    """The original with the document's changes. A key or a table that is removed takes only its own comments."""
    original = strict_toml(original)
    old = tomllib.loads(original)
    if repr(old) == repr(document):
        return original
    draft = _Draft(original, old, document, rename)
    read = tomllib.loads(text := str(draft))
    # Some orders have no spelling in a layout: a line of [scenarios] cannot follow [scenarios.first].
    if stuck := [key for key in _ORDERED if key in read and _order(read[key]) != _order(document[key])]:
        draft.write_afresh(stuck)
        text = str(draft)
    return text


def rewritten(source: Source, document: Mapping[str, Any], rename: Renaming = tuple) -> Source:
    """A source with another document, whose text follows it, so that faults are still found at their lines."""
    text = source.text and toml_text(document, source.text, rename)
    return replace(source, document=document, text=text, edits=frozenset())


def _order(table: Mapping[str, Any]) -> list[Any]:
    return [
        (key, list(inner if isinstance(inner := value_at(each, ("set",)), Mapping) else ()))
        for key, each in table.items()
    ]


class _Draft:
    def __init__(self, original: str, old: Mapping[str, Any], new: Mapping[str, Any], rename: Renaming) -> None:
        self._old, self._new, self._rename = old, new, rename
        self._whole: set[KeyPath] = set()  # the values that are written in full
        self._sections: list[Section] = []
        sections = sections_of(original)
        lists = [each.path for each in sections if each.opening.count("[") == 2]
        for section in sections:
            self._update(section, next((path for path in lists if _within(section.path, path)), None))
        self._complete()

    def __str__(self) -> str:
        return "".join(map(str, self._sections)).lstrip("\n")

    def write_afresh(self, keys: list[str]) -> None:
        """These tables lose their layout. Their comments go above them."""
        for key in keys:
            lines = [line for line in self._sections[0].lines if line.path[0] == key]
            sections = [each for each in self._sections if each.path[:1] == (key,)]
            self._sections[0].lines = [line for line in self._sections[0].lines if line not in lines]
            self._sections = [each for each in self._sections if each not in sections]
            self._whole = {path for path in self._whole if path[0] != key}
            self._complete()
            comments = comments_in("".join(map(str, (*lines, *sections))))
            first = next(each for each in self._sections if each.path[:1] == (key,))
            first.above += "".join(f"{comment}\n" for comment in comments)

    def _update(self, section: Section, in_list: KeyPath | None) -> None:
        """Keep what the document still has. The [[tables]] of a list are kept only if none of them has changed."""
        path = self._rename(section.path)
        if in_list is None:
            stays = isinstance(value_at(self._new, path), Mapping)
        elif stays := value_at(self._new, path[: len(in_list)]) == value_at(self._old, in_list):
            self._whole.add(path[: len(in_list)])
        if not stays:
            if value_at(self._new, path[: len(in_list or path)]) is not None:  # it will be written in another form
                self._sections[-1].below += "".join(f"{comment}\n" for comment in comments_in(str(section)))
            elif section.below.startswith("\n"):
                self._sections[-1].below += section.below
            return
        self._sections.append(section)
        section.key, section.path = section.key and rekeyed(section.key, section.path, path), path
        if in_list is None:
            self._update_lines(section)

    def _update_lines(self, section: Section) -> None:
        kept, left = [], ""
        for line in section.lines:
            old, path = line.path, self._rename(line.path)
            if (value := value_at(self._new, path)) is None:
                # A comment above it may be the heading of the lines that follow.
                left = line.above if left.isspace() else left + line.above
                continue
            text = changed(line.value, value_at(self._old, old), value, old, self._rename)
            lost = [each for each in comments_in(line.value) if each not in text] if text != line.value else []
            above = left * (not (left.isspace() and line.above.startswith("\n"))) + line.above
            line.above, left = above + "".join(f"{comment}\n" for comment in lost), ""
            key = rekeyed(line.key, old, path)
            line.after = _aligned(line.after, len(key + text) - len(line.key + line.value))
            line.path, line.key, line.value = path, key, text
            self._whole.add(path)
            kept.append(line)
        section.lines, section.below = kept, left * (not left.isspace()) + section.below

    def _complete(self) -> None:
        paths = (*self._whole, *(each.path for each in self._sections))
        self._begun = {path[:end] for path in paths for end in range(len(path) + 1)}
        self._fill((), self._new)

    def _fill(self, path: KeyPath, table: Mapping[str, Any]) -> None:
        """Add what is lacking of a table, and put it in order."""
        for key, value in table.items():
            inner = (*path, key)
            if inner in self._whole:
                continue
            if inner in self._begun:
                self._fill(inner, value)
            elif isinstance(value, Mapping) and self._has_header(inner, value):
                # A table that has been emptied needs no header; nor does one that holds only other tables.
                if not (value and all(_is_section((*inner, k), v) for k, v in value.items())) and (
                    value or path or key not in self._old
                ):
                    self._add_section(inner)
                self._fill(inner, value)
            else:
                self._add_lines(inner, value)
        if path:
            places = {key: place for place, key in enumerate(table)}
            _put_in_order(self._sections, path, places)
            for section in self._sections:
                if _within(path, section.path):
                    _put_in_order(section.lines, path, places)

    def _has_header(self, path: KeyPath, table: Mapping[str, Any]) -> bool:
        """A new table follows the custom of those beside it."""
        if len(path) == 2 and path[0] in ("interventions", "scenarios") and self._home(path[:1]):
            return not any(
                len(each) > 1 and each[0] == path[0] for each in self._whole if each[:2] not in self._headed()
            )
        return _is_section(path, table)

    def _headed(self) -> set[KeyPath]:
        return {each.path[:2] for each in self._sections}

    def _home(self, path: KeyPath) -> Section | None:
        """The section that has this table's lines: its own, or one in which dotted keys have begun it."""
        for section in self._sections:
            if section.path == path or (
                _within(path, section.path) and any(_within(e.path, path) for e in section.lines)
            ):
                return section
        return None

    def _add_section(self, path: KeyPath) -> Section:
        sections, section = self._sections, Section(path, key_text(path))
        if inside := [at for at, each in enumerate(sections) if _within(each.path, path)]:
            place = inside[0]
        else:
            end = next(
                end for end in range(len(path) - 1, -1, -1) if any(_within(e.path, path[:end]) for e in sections)
            )
            earlier = [
                at
                for at, each in enumerate(sections)
                if _within(each.path, path[:end]) and (end or _rank(each.path) <= _rank(path))
            ]
            place = earlier[-1] + 1
        sections.insert(place, section)
        for following in sections[place + 1 : place + 2]:
            following.above = "\n" + following.above.removeprefix("\n")
        return section

    def _add_lines(self, path: KeyPath, value: Any) -> None:
        section = self._home(path[:-1]) or self._add_section(path[:-1])
        beside = (at for at in range(len(section.lines), 0, -1) if _within(section.lines[at - 1].path, path[:-1]))
        place = next(beside, 0)
        lines = list(_lines(path, value, len(section.path)))
        section.lines[place:place] = lines
        self._whole.update(line.path for line in lines)


def _is_section(path: KeyPath, value: Any) -> bool:
    """Whether a person would give it a [header]."""
    if not isinstance(value, Mapping):
        return False
    if path[0] == "economics":
        return (
            path[-1] in ("per_event", "per_time") or len(path) in (1, 3) or "branches" in value or _forks(path, value)
        )
    return len(path) == 1 or (len(path) == 2 and path[0] in ("interventions", "scenarios"))


def _forks(path: KeyPath, value: Mapping[str, Any]) -> bool:
    return path[-1] == "branches" and any(value_at(each, ("branches",)) for each in value.values())


def _lines(path: KeyPath, value: Any, depth: int) -> Iterator[Line]:
    """A table that is too long for a line is spread over dotted keys, which keep its place among the others."""
    key = key_text(path[depth:])
    room = WIDTH - len(key) - 3
    if (
        value
        and isinstance(value, Mapping)
        and (path in _DOTTED or path[-1] == "branches" or len(inline(value)) > room)
    ):
        for inner, each in value.items():
            yield from _lines((*path, inner), each, depth)
    else:
        yield Line(path, key, value_text(value, room))


def _put_in_order(pieces: list[Piece], path: KeyPath, places: Mapping[str, int]) -> None:
    """Those within the table at `path` change places among themselves, if its keys do not appear in order."""
    slots = [at for at, each in enumerate(pieces) if len(each.path) > len(path) and _within(each.path, path)]
    firsts = list(dict.fromkeys(places[pieces[at].path[len(path)]] for at in slots))
    if firsts != sorted(firsts):
        ordered = sorted((pieces[at] for at in slots), key=lambda each: places[each.path[len(path)]])
        for at, piece in zip(slots, ordered, strict=True):
            pieces[at] = piece


def _aligned(after: str, growth: int) -> str:
    """A comment that was padded to a column stays there, as far as it can."""
    spaces = len(after) - len(after.lstrip(" "))
    return " " * max(2, spaces - growth) + after[spaces:] if spaces > 2 and "#" in after else after


def _within(path: KeyPath, table: KeyPath) -> bool:
    return path[: len(table)] == table


def _rank(path: KeyPath) -> int:
    return -1 if not path else _TABLES.index(path[0]) if path[0] in _TABLES else len(_TABLES)
