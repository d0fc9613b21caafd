"""A model file written line by line, in which each line remembers the line of SBML that it came from."""

from __future__ import annotations

import json
import re
import textwrap
from collections.abc import Sequence

from brote.exchange.credit import one_line
from brote.exchange.mathml_reading import written_size
from brote.exchange.opening import MAX_FORMULA_ELEMENTS, SbmlFile, too_long
from brote.model.expression import Expr
from brote.model.notation import as_text, tidied
from brote.model.slips import DOTTED_THOUSANDS

_WIDTH = 110


class ModelText:
    def __init__(self, file: SbmlFile) -> None:
        self._file = file
        self._lines: list[str] = []
        self._origins: list[int] = []

    def __str__(self) -> str:
        return "\n".join(self._lines) + "\n"

    def origin(self, line: int | None) -> int:
        return self._origins[line - 1] if line and line <= len(self._origins) else 0

    def add(self, text: str, origin: int = 0) -> None:
        for line in text.split("\n"):
            self._lines.append(line)
            self._origins.append(origin)

    def table(self, name: str, origin: int = 0, label: str = "") -> None:
        self.add(f"\n[{name}]{_comment(label, name.rpartition('.')[2])}", origin)

    def entry(self, key: str, value: str, origin: int = 0, label: str = "") -> None:
        self.add(f"{key} = {value}{_comment(label, key)}", origin)

    def formula(self, expression: Expr, origin: int) -> str:
        if written_size(expression) > MAX_FORMULA_ELEMENTS:
            raise self._file.error(origin, too_long())
        # 1.234 could be read as thousands, and a model file is warned of that; 1.2340 could not.
        return DOTTED_THOUSANDS.sub(lambda found: f"{found[0]}0", as_text(expression))

    def value(self, expression: Expr, origin: int) -> str:
        text = self.formula(expression, origin)
        return text if tidied(expression).op == "number" and text != "pi" else quoted(text)


def quoted(value: str | Sequence[str]) -> str:
    return json.dumps(value, ensure_ascii=False)


def paragraphs(texts: Sequence[str]) -> str:
    """A long string, folded in the file but not in its value."""
    folded = (
        " \\\n".join(textwrap.wrap(quoted(each)[1:-1], _WIDTH, break_long_words=False, break_on_hyphens=False))
        for each in texts
    )
    return '"""\n' + "\n\n".join(folded) + '\\\n"""'


def _comment(label: str, key: str) -> str:
    """The name that the file gives a thing, unless its identifier says as much."""
    is_new = re.sub(r"[\W_]", "", label).lower() not in ("", key.replace("_", "").lower())
    return f"  # {one_line(label)[:_WIDTH]}" if is_new else ""
