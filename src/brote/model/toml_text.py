"""Model text to a document, and the place of each key in that text."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from brote.errors import BroteError, Location
from brote.language import _
from brote.model.parser import decimal_comma
from brote.model.slips import date_remedy, looks_like_date

MAX_DEPTH = 20
_EXPLAINED = 1000  # characters of a bad line; the patterns that explain it slow down on longer ones

KeyPath = tuple[str, ...]
Span = tuple[int, int]

_TOKEN = re.compile(
    r"""(?P<blank>[^\S\n]+|\#[^\n]*)
      | (?P<string>"{3}(?:\\.|[^\\])*?(?:"{3,5}|\Z)|'{3}.*?(?:'{3,5}|\Z)|"(?:\\[^\n]|[^"\\\n])*"?|'[^'\n]*'?)
      | (?P<word>[^\s=,.\[\]{}\#"']+)
      | (?P<mark>.)""",
    re.VERBOSE | re.DOTALL,
)


@dataclass(frozen=True)
class Place:
    key: Span
    value: Span


def parse_document(text: str, file: str | None) -> dict[str, Any]:
    _check_depth(text, file)
    try:
        return tomllib.loads(strict_toml(text))
    except ValueError as error:
        raise _syntax_error(text, file, str(error)) from None


def strict_toml(text: str) -> str:
    """TOML wants quotes around keys such as β or población, and only plain spaces; model files do not."""

    def mend(token: re.Match[str]) -> str:
        if token[0].isascii():
            return token[0]
        if token["word"] and re.fullmatch(r"[\w-]+", token[0]) and re.compile(r"\s*[=.\]]").match(text, token.end()):
            return f'"{token[0]}"'
        return " " * len(token[0]) if token[0].isspace() else token[0]

    return text if text.isascii() else _TOKEN.sub(mend, text)


def value_at(document: Any, path: KeyPath) -> Any:
    for key in path:
        document = document.get(key) if isinstance(document, Mapping) else None
    return document


def locate(text: str, file: str | None, span: Span) -> Location:
    start, end = span
    first = text.rfind("\n", 0, start) + 1
    excerpt = text[first:].partition("\n")[0]
    columns = (start - first, min(end - first, len(excerpt)))
    return Location(file, text.count("\n", 0, start) + 1, excerpt, columns)


def places_in(text: str) -> dict[KeyPath, Place]:
    """Where each key and its value stand, in text that is known to parse."""
    tokens = [token for token in _TOKEN.finditer(text + "\n") if not token["blank"]]
    places: dict[KeyPath, Place] = {}

    def key(at: int, path: KeyPath) -> tuple[int, KeyPath]:
        while tokens[at][0] not in "=]":
            if not tokens[at]["mark"]:
                path += (tokens[at][0].strip("\"'"),)
                places.setdefault(path, Place(tokens[at].span(), tokens[at].span()))
            at += 1
        return at + 1, path

    def pair(at: int, table: KeyPath) -> int:
        first, path = key(at, table)
        at = value(first, path)
        places[path] = Place(places[path].key, (tokens[first].start(), tokens[at - 1].end()))
        return at

    def value(at: int, path: KeyPath) -> int:
        if tokens[at][0] not in "[{":
            while tokens[at][0] not in ",]}\n":
                at += 1
            return at
        entry = pair if tokens[at][0] == "{" else value
        at += 1
        while tokens[at][0] not in "]}":
            at = at + 1 if tokens[at][0] in ",\n" else entry(at, path)
        return at + 1

    at = 0
    table: KeyPath = ()
    while at < len(tokens):
        if tokens[at][0] == "[":
            at, table = key(at, ())
        else:
            at = at + 1 if tokens[at]["mark"] else pair(at, table)
    return places


def _marks(text: str) -> Iterator[re.Match[str]]:
    return (token for token in _TOKEN.finditer(text) if token["mark"])


def _check_depth(text: str, file: str | None) -> None:
    depth = dots = 0
    for mark in _marks(text):
        depth = max(0, depth + (mark[0] in "[{") - (mark[0] in "]}"))
        dots = dots + 1 if mark[0] == "." else 0
        if max(depth, dots) > MAX_DEPTH:
            message = _("tables or lists are nested over {limit} deep, which is the limit.", limit=MAX_DEPTH)
            raise BroteError(message, locate(text, file, mark.span()))


def _syntax_error(text: str, file: str | None, report: str) -> BroteError:
    lines = text.rstrip("\n").split("\n")
    found = re.search(r"at line (\d+)", report)
    if not found and "end of document" not in report:
        # Python refuses to convert thousands of digits, and does not say where they are.
        longest = max((token for token in _TOKEN.finditer(text) if token["word"]), key=lambda token: len(token[0]))
        return BroteError(_("this number is too large; the limit is about 1e308."), locate(text, file, longest.span()))
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1]
    code = "".join(token[0] for token in _TOKEN.finditer(line) if not token[0].startswith("#"))
    if not re.search(r"=\s*\[", code):
        for mark in _marks(line[:_EXPLAINED]):
            if mark[0] == "," and (comma := decimal_comma(line[:_EXPLAINED], mark.start())):
                return BroteError(comma.message, Location(file, number, line, comma.span))
    return BroteError(_explain(code[:_EXPLAINED], report), Location(file, number, line))


def _explain(line: str, report: str) -> str:
    if re.search("twice|overwrite|Duplicate|redefine|immutable", report):
        return _("this name is given twice. Remove or rename one of them.")
    if re.search("[\u201c\u201d\u2018\u2019\u00ab\u00bb]", line):
        return _('this line has curly quotes. Use straight ones: "like this".')
    if line.lstrip().startswith("```"):
        return _("this line is not part of the model. Remove the lines of ``` that came with the pasted text.")
    if "\\" in line and re.search("nescaped|hex|scalar", report):
        return _("a backslash cannot stand in double quotes. Use a slash, or 'single quotes'.")
    if line.count('"') % 2 or "Unterminated string" in report:
        return _("a quotation mark is left open. Close it on the same line.")
    if re.search(r"=\s*[0-9.]+\s*%\s*$", line):
        return _("Write a percentage as a fraction: 0.2 for 20 %.")
    if looks_like_date(value := line.partition("=")[2]) and not re.search(r"\.\d{3}\b", value):
        return date_remedy()
    if re.fullmatch(r"\s*[0-9.]+\s*(;|//).*", value):
        return _("nothing may follow the value but a comment, which starts with #.")
    if re.fullmatch(r"\s*\[[\w\s,]*[^\W\d][\w\s,]*\]\s*", value):
        return _('the names in a list go in quotes, with commas between them: ["a", "b"].')
    if value.count("{") > value.count("}"):
        return _("what is in braces must be on one line, and end with a closing brace.")
    if "=" in line and not value.strip():
        return _('a value is missing after "=".')
    if re.match(r"\s*(\[[\w.]+ +\w|\w+[ (/'][^=\"]*[\w)'] *=|\w+' *=)", line):
        return _("a name has only letters, digits and underscores, such as high_risk, with no spaces or signs.")
    if re.search(r"=\s*[+-]?(\.[0-9]+|[0-9]+\.|0[0-9.]+|[0-9]+(\.[0-9]+){2,}|[0-9]+(\s[0-9]{3})+)\s*$", line):
        return _("this number cannot be read. Write it like 0.5, 10000, 10_000 or 1e-6.")
    if plain := re.fullmatch(r"\s*(\w+)\s*=\s*([^\s\"'\[{][^\"]*)", line.rstrip()):
        return _("text and expressions go in quotes: {line}", line=f'{plain[1]} = "{plain[2]}"')
    return _("this line cannot be read. A line is a [table], or name = value; brackets and quotes must be closed.")
