"""Small random changes to a text, an expression or a model's document."""

from __future__ import annotations

import copy
import datetime
import math
import re
from collections.abc import Iterator, Sequence
from random import Random
from typing import Any

NUMBERS = [0, 1, -1, 2, 3, 0.5, -0.0, 1e-9, 5e-324, 1e-300, 1e15, 1e300, 1.7e308, -1e308, 2**63, 10**6, 10**400]
LABELS = ["", " ", "a, b", "age = old", "'old'", '"', "old ", "01", "1", "1.0", "N", "t", "I", "ñ", "n\u0303", "a:b"]
LABELS += ["a->b", "a+b", "(", "2020-01-01", "1/2 day", "values", "by", "default", "Total", "NA", "0-4", "75+", "{x}"]
LABELS += ["a.b", "\\", "\n", "\0", "²", "٣", "a,b,c,d,e", "x" * 101, "day", "sum", "pi", "#"]
ODD: list[Any] = [True, False, math.nan, math.inf, [], [[]], [1], ["I"], [{}], {}, {"a": 1}, {"default": 1}, {"at": {}}]
ODD += [datetime.date(2025, 2, 1), datetime.date(9999, 12, 31), datetime.time(8), datetime.datetime(1, 1, 1)]
FORMS = ["sum(@)", "sum(@, $)", "@[$]", "(@)[$, $]", "mix($, @)", "mix(@, $)", "transpose(@)", "commute($, @, $)"]
FORMS += ["commute(@, $, $)", "-(@)", "(@) * $", "(@) / $", "$ / (@)", "(@) - $", "(@) + $", "(@)^$", "if($ > 1, @, 0)"]
FORMS += ["if(@, $, $)", "min(@, $)", "0 * (@)", "(@) / 0", "1e308 * (@)", "log(@)", "mod(@, $)", "(@) / day", "not @"]
PIECES = [*',;\t|"\n\n\r .-/%#*0159xé²٣\xa0\ufeff\0[]{}():+=', "", "", "", '""', "1e308", "-1e308", "1e-320", "9" * 20]
PIECES += ["9" * 5000, "Total", "NA", "nan", "NaN", "null", "true", "1.234", ",,,", "->", "2020-01-01", "43900", "[]"]

Path = tuple[Any, ...]


def places(value: Any, path: Path = ()) -> Iterator[tuple[Path, Any]]:
    """Everything inside a document, with the keys that lead to it."""
    inside = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    for key, each in inside:
        yield (*path, key), each
        yield from places(each, (*path, key))


def mangled(text: str, chance: Random) -> str:
    """A line or a few tokens dropped, doubled or replaced."""
    parts = text.splitlines(keepends=True) if chance.random() < 0.2 else re.findall(r"[\w.]+|.|\n", text)
    at = chance.randrange(len(parts) + 1)
    supply = chance.choice([parts or PIECES, PIECES, LABELS, [*map(str, NUMBERS)]])
    parts[at : at + chance.choice([0, 1, 1, 1, 2, 6])] = chance.choices(supply, k=chance.choice([0, 1, 1, 1, 2]))
    return "".join(parts)


def reworded(text: str, words: Sequence[str], chance: Random) -> str:
    """An expression, or a flow, with one name changed or wrapped in something."""
    names = list(re.finditer(r"\w+", text))
    if not names or chance.random() < 0.15:
        return mangled(text, chance)
    found = chance.choice(names)
    form = re.sub(r"\$", lambda _: chance.choice(words), chance.choice([*FORMS, *["$"] * 10]))
    return text[: found.start()] + form.replace("@", found[0]) + text[found.end() :]


def words_of(document: dict[str, Any]) -> list[str]:
    tables = [document.get(key) for key in ("compartments", "parameters", "definitions", "groups")]
    names = [key for table in tables if isinstance(table, dict) for key in table]
    return [*names, *(each for _, each in places(document.get("groups")) if isinstance(each, str)), "N", "t", "2"]


def mutate(document: dict[str, Any], donor: dict[str, Any], chance: Random) -> None:
    """Change one place, often to something that another sound document has."""
    if not (own := list(places(document))):
        return
    (path, old), words = chance.choice(own), words_of(document)
    table, key, roll = _at(document, path[:-1]), path[-1], chance.random()
    given = [*places(donor)] or own
    if roll < 0.08:
        del table[key]
    elif roll < 0.2:  # a key from the same part of the donor
        other, value = chance.choice([each for each in given if each[0][0] == path[0]] or given)
        if isinstance(table, dict):
            table[str(other[-1])] = copy.deepcopy(value)
        else:
            table.append(copy.deepcopy(old))
    elif roll < 0.26 and isinstance(table, dict):
        table[chance.choice([*words, *LABELS, f"{key}[{chance.choice(words)}]"])] = table.pop(key)
    elif roll < 0.34:
        table[key] = copy.deepcopy(chance.choice(chance.choice([own, given]))[1])
    elif roll < 0.44:
        table[key] = copy.deepcopy(chance.choice([*ODD, *LABELS, [old], [old, old]]))
    elif roll < 0.54:
        table[key] = by_group(document, old, words, chance)
    elif isinstance(old, str):
        table[key] = reworded(old, words, chance)
    else:
        table[key] = chance.choice([*NUMBERS, chance.choice(words), reworded(str(old)[:9], words, chance)])


def by_group(document: dict[str, Any], old: Any, words: Sequence[str], chance: Random) -> Any:
    groups = document.get("groups")
    axes = [item for item in groups.items() if isinstance(item[1], list)] if isinstance(groups, dict) else []
    if not axes:
        return chance.choice(NUMBERS)
    by = chance.choices(axes, k=chance.choice([1, 1, 2]))

    def entries(depth: int) -> Any:
        if depth == len(by):
            return copy.deepcopy(chance.choice([old, old, old, 0, chance.choice([*NUMBERS, *words])]))
        if chance.random() < 0.5:
            return [entries(depth + 1) for _ in by[depth][1]]
        return {str(label): entries(depth + 1) for label in by[depth][1] if chance.random() < 0.6}

    return {"by": [name for name, _ in by], "values": entries(0), "default": chance.choice([0, 1, *words])}


def _at(document: Any, path: Path) -> Any:
    for key in path:
        document = document[key]
    return document
