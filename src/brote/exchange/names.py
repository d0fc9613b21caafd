"""Names that are valid on the other side, and that no two things share."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from itertools import count

from brote.model.table import MAX_NAME_LENGTH


class Names:
    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._taken = set(taken)

    def __contains__(self, word: str) -> bool:
        return word in self._taken

    def fresh(self, wish: str) -> str:
        """The wish in ASCII letters, digits and underscores, with a number after it if that is taken."""
        stem = _spelt(wish)[: MAX_NAME_LENGTH - 8]
        free = stem if stem not in self else next(each for n in count(2) if (each := f"{stem}_{n}") not in self)
        self._taken.add(free)
        return free

    def keep(self, wishes: Iterable[str]) -> dict[str, str]:
        """A name for each. Those that can stay as they are do, whatever the others become."""
        wishes = list(wishes)
        valid = {each for each in wishes if each == _spelt(each)[:MAX_NAME_LENGTH] and each not in self}
        self._taken |= valid
        return {each: each if each in valid else self.fresh(each) for each in wishes}


def _spelt(text: str) -> str:
    """β is beta, población is poblacion, and campaign.start is campaign_start."""
    letters = "".join(_letter(each) for each in unicodedata.normalize("NFKD", text) if not unicodedata.combining(each))
    word = re.sub(r"\W+", "_", re.sub(r"\A\W+|\W+\Z", "", letters, flags=re.ASCII), flags=re.ASCII)
    return word if re.match(r"[A-Za-z_]", word) else f"x{word}"


def _letter(character: str) -> str:
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, ""))
    if not greek:
        return character
    word = greek[2].replace("LAMDA", "LAMBDA")
    return word.lower() if greek[1] == "SMALL" else word.title()
