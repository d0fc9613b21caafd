"""Labels and the room that they need, estimated without fonts. A back end shrinks any that come out larger."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator

from brote.errors import printable
from brote.plots.diagram.shapes import Label, Rect

_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|\S| ")
_SCRIPT = 0.7
_SLACK = 1.05  # at low resolutions, letters are widened to whole pixels
_LAST_TYPESET = "\u052f"  # mathematical fonts stop after Latin, Greek and Cyrillic

# Widths are in ems: of a serif font for formulas, and of a wide sans-serif one for words.
_SYMBOLS = {
    **dict.fromkeys(("+", "-", "<", ">", "=", r"\times", r"\leq", r"\geq", r"\neq", r"\wedge", r"\vee"), 1.1),
    **dict.fromkeys((r"\left", r"\right", r"\mathrm", r"\text", " "), 0.0),
    **dict.fromkeys("()|.,ijltfrI", 0.37),
    **dict.fromkeys("mwMW", 0.86),
    r"\,": 0.17,
    "\\ ": 0.33,
    r"\cdot": 0.66,
    r"\rightarrow": 1.4,
    r"\ln": 0.95,
    r"\log": 1.45,
    r"\sqrt": 1.1,
}
_LETTERS = {
    **dict.fromkeys(" .,:;'|ijlIJí", 0.32),
    **dict.fromkeys("()[]/\\-!ftr", 0.41),
    **dict.fromkeys("mwMW%@#&+<=>^~", 1.04),
}


def words(text: str, size: float, width: float = 1e9) -> Label:
    """Plain text, broken into lines of at most `width`."""
    lines = list(_lines(" ".join(printable(text).split()), width / size))
    room = Rect(0, 0, size * max(map(_width, lines)), size * 1.25 * len(lines))
    return Label("\n".join(lines), None, size, room)


def formula(text: str, latex: str, size: float) -> Label:
    if any(letter > _LAST_TYPESET for letter in latex):
        return words(text, size * 0.85)
    # Fractions within a line are too small to read from a figure.
    latex = latex.replace(r"\frac", r"\dfrac")
    tokens = _TOKEN.findall(latex)
    if tokens.count("{") > 100:
        return words(text, size * 0.85)
    width, above, below = _extent(iter(tokens))
    return Label(text, latex, size, Rect(0, 0, size * (width + 0.15), size * (above + below)))


def _extent(tokens: Iterator[str]) -> tuple[float, float, float]:
    """The width of a group, and how far it reaches above and below its baseline."""
    width, above, below = 0.0, 0.8, 0.28

    def argument() -> tuple[float, float, float]:
        next(tokens)
        return _extent(tokens)

    for token in tokens:
        if token == "}":
            break
        if token == "{":
            wide, up, down = _extent(tokens)
        elif token == r"\dfrac":
            top, bottom = argument(), argument()
            wide, up, down = max(top[0], bottom[0]) + 0.3, top[1] + top[2] + 0.5, bottom[1] + bottom[2] - 0.05
        elif token in ("^", "_"):
            wide, up, down = (_SCRIPT * each for each in argument())
            wide, up, down = (wide + 0.1, up + down + 0.35, 0) if token == "^" else (wide + 0.05, 0, down + 0.2)
        else:
            wide, up, down = _SYMBOLS.get(token, 0.72 if token.lstrip("\\")[:1].isupper() else 0.53), 0, 0
        width, above, below = width + wide, max(above, up), max(below, down)
    return width, above, below


def _width(text: str) -> float:
    return _SLACK * sum(map(_letter_width, text))


def _letter_width(letter: str) -> float:
    if unicodedata.combining(letter):
        return 0.0
    if unicodedata.east_asian_width(letter) in "WF" or letter > "\u2000":
        return 1.05
    return _LETTERS.get(letter, 0.74 if letter.isupper() else 0.63)


def _lines(text: str, width: float) -> Iterator[str]:
    line, used = "", 0.0
    for word in re.findall(r"[^ _]*[ _]|[^ _]+", text):
        for piece in [word] if _width(word.rstrip()) <= width else word:
            if line and used + _width(piece.rstrip()) > width:
                yield line.rstrip()
                line, used = "", 0.0
            line, used = line + piece, used + _width(piece)
    yield line
