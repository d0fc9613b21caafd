"""Text that reads as arithmetic, but was probably meant as something else."""

from __future__ import annotations

import re
from collections.abc import Iterator

from brote.language import _
from brote.model.parser import NAME, NUMBER, ExpressionError
from brote.model.units import UNIT_WORDS, length_of

_YEAR = r"(?:19|20)[0-9]{2}"
_DATE = re.compile(rf"(?<![\w.])(?:{_YEAR}([-/])\d\d?\1\d\d?|\d\d?([-/])\d\d?\2{_YEAR})(?![\w.])")
_ANY_DATE = re.compile(r"\s*\d{1,4}([-/.])\d\d?\1\d{1,4}\s*")

# 10.000 is ten thousand in Spanish, and ten to TOML.
DOTTED_THOUSANDS = re.compile(r"(?<![\w.])[1-9][0-9]{0,2}\.[0-9]{3}(?![\w.])")


def looks_like_date(text: str) -> bool:
    return bool(_ANY_DATE.fullmatch(text))


def date_remedy() -> str:
    return _("this is not a date that can be read. Write a real one as year-month-day, such as 2025-01-31.")


def refuse_dates(text: str) -> None:
    """01/02/2025 would pass as two divisions."""
    if found := _DATE.search(text):
        message = _(
            '"{text}" looks like a date, and only "start" and the run\'s "until" can be dates. '
            "Give a number of time units; if this is arithmetic, put spaces around its signs.",
            text=found[0],
        )
        raise ExpressionError(message, found.span())


def dotted_thousands(text: str, *, people: bool) -> Iterator[str]:
    """Three decimals are common in a rate, so there only trailing zeros raise the doubt."""
    for written in DOTTED_THOUSANDS.findall(text):
        if people or written.endswith("00"):
            yield _(
                "{text} is read as a number with decimals. If the point marks thousands, write {whole}; "
                "if not, write {decimal}.",
                text=written,
                whole=written.replace(".", ""),
                decimal=f"{float(written):g}" if written.endswith("0") else f"{written}0",
            )


def loose_fractions(text: str, time_unit: str) -> Iterator[str]:
    """1/2 day could be half a day or once in two days, and the two differ unless days are the unit."""
    for match in re.finditer(rf"(?<![\w.])({NUMBER})\s*/\s*({NUMBER})\s*({NAME})", text):
        if match[3] in UNIT_WORDS and length_of(match[3], time_unit) != 1:
            yield _(
                '"{text}" is read as {rate}. Write that for a rate, or {length} for a length of time.',
                text=match[0],
                rate=f"{match[1]} / ({match[2]} {match[3]})",
                length=f"{match[1]} / {match[2]} * {match[3]}",
            )
