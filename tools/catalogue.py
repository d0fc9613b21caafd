"""Bring the Spanish catalogue up to date with the source: python tools/catalogue.py

New messages are added with an empty translation, and those no longer used are removed.
"""

from __future__ import annotations

import ast
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path

from babel.messages.catalog import Catalog
from babel.messages.pofile import read_po, write_po

PACKAGE = Path(__file__).resolve().parent.parent / "src" / "brote"
CATALOGUE = PACKAGE / "locale" / "es" / "LC_MESSAGES" / "brote.po"

_IN_SCRIPTS = re.compile(r"""\b_\(\s*("(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')""")

_HEADER = """\
# Spanish messages of Brote. tools/catalogue.py keeps the list in step with the source.
msgid ""
msgstr ""
"Project-Id-Version: brote\\n"
"Language: es\\n"
"MIME-Version: 1.0\\n"
"Content-Type: text/plain; charset=utf-8\\n"
"Content-Transfer-Encoding: 8bit\\n"
"Plural-Forms: nplurals=2; plural=(n != 1);\\n"

"""


def messages() -> Iterator[tuple[str, Path]]:
    """Each message of the code and the app's scripts, and each example's title and description, with its file."""
    for path in sorted(PACKAGE.rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id == "_":
                yield ast.literal_eval(node.args[0]), path
    for path in sorted((PACKAGE / "app" / "static").rglob("*.js")):
        for literal in _IN_SCRIPTS.findall(path.read_text(encoding="utf-8")):
            yield ast.literal_eval(literal), path
    for path in sorted((PACKAGE / "model" / "examples").glob("*.toml")):
        example = tomllib.loads(path.read_text(encoding="utf-8"))
        yield from ((example[key], path) for key in ("name", "description"))


def translations() -> dict[str, str]:
    with CATALOGUE.open("rb") as file:
        return {str(entry.id): str(entry.string) for entry in read_po(file) if entry.id}


def write(known: dict[str, str]) -> None:
    catalogue = Catalog(locale="es")
    for message, path in messages():
        entry = catalogue.add(message, known.get(message, ""), [(path.relative_to(PACKAGE).as_posix(), 0)])
        entry.flags.clear()  # Babel takes "20 %." for a format; a test checks the fields instead
    with CATALOGUE.open("wb") as file:
        file.write(_HEADER.encode())
        write_po(file, catalogue, width=120, omit_header=True, include_lineno=False)


if __name__ == "__main__":
    write(translations())
    print(f"{sum(not text for text in translations().values())} messages to translate in {CATALOGUE}")
