"""Text split into cells.

pandas' reader cannot tell on which line a row began, nor how many cells it had, and both are needed to report faults.
So the separators are located in one pass over the bytes, and a column is decoded only if it is used.
"""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from brote.data.cells import Array, Cell, Column, Indices, first_places
from brote.data.digits import parse_digits
from brote.data.grid import Grid, check_size
from brote.data.spellings import is_value
from brote.errors import BroteError, Location
from brote.language import _

_NEWLINE, _QUOTE = b'\n"'
_LOW_BYTES = np.array([(1 << 8 * count) - 1 for count in range(9)], dtype=np.uint64)
_LONGEST_KEY = 48  # bytes; longer cells are compared as Python objects
_BLOCK, _BYTES = 2**15, 2**18  # rows and bytes handled at once, so that their temporaries stay in the cache
_NONE = "\0"  # the separator of a single column: no text holds it


def split(text: str, file: str, utf8: bytes | None = None) -> TextGrid:
    """`utf8` is the same text, if it is at hand: encoding a long one again takes a tenth of the reading."""
    if declared := re.match(r'"?sep=([,;|\t])"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        return TextGrid(text[declared.end() :], declared[1], file)
    lines = [line[:20_000] for line in text[:1_000_000].split("\n", 200)[:200] if line.strip()]
    scores = {separator: _score(lines, separator) for separator in "\t;|,"}
    separator = max(scores, key=scores.__getitem__)
    if scores[separator]:
        return TextGrid(text, separator, file, utf8)
    if _score([" ".join(line.split()) for line in lines], " ") >= 2 * len(lines) - 1 > 1:
        return TextGrid(re.sub(" +", "\t", re.sub("(?m)^ +|(?<! ) ++$", "", text)), "\t", file)
    return TextGrid(text, _NONE, file)


def _score(lines: list[str], separator: str) -> int:
    """How well a separator does: it should give rows of one length, and set numbers and dates apart."""
    rows = [next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in lines]
    split = [row for row in rows if len(row) > 1]
    alone = [is_value(line.strip()) for line in lines]
    if not split or (2 * sum(alone) >= len(lines) and len(rows[max(0, alone.index(True) - 1)]) == 1):
        return 0  # under a single name, "1,5" has a decimal comma
    with_values = sum(any(is_value(cell.strip()) for cell in row[:30]) for row in split)
    return max(Counter(map(len, split)).values()) + with_values


class TextGrid(Grid):
    def __init__(self, text: str, separator: str, file: str, utf8: bytes | None = None) -> None:
        self.separator = separator
        self._content = (utf8 or text.encode(errors="replace")) + (
            b"\n" * (not text.endswith("\n")) + bytes(_LONGEST_KEY)
        )
        self._bytes = np.frombuffer(self._content, np.uint8)[:-_LONGEST_KEY]
        # The eight bytes from every position, so that short cells are compared as integers.
        self._words = np.ndarray((len(self._content) - 7,), "<u8", self._content, strides=(1,))
        marks = np.ones(len(self._bytes) + 1, dtype=bool)  # the first stands before the text
        line_count = int(np.count_nonzero(np.equal(self._bytes, _NEWLINE, out=marks[1:])))
        for first in range(0, len(self._bytes), _BYTES):
            marks[1:][first : first + _BYTES] |= self._bytes[first : first + _BYTES] == ord(separator)
        check_size(file, line_count, 0, int(np.count_nonzero(marks)) - 1)
        bounds = np.flatnonzero(marks)
        bounds -= 1
        breaks = bounds[1:][self._bytes[bounds[1:]] == _NEWLINE] if '"' in text else None
        if breaks is not None:
            bounds = bounds[np.searchsorted(self._quotes(separator), bounds) % 2 == 0]
        self._bounds = bounds  # cell k lies between bounds k and k + 1
        # Bound -1 reads the last byte, which ends a line.
        edges = np.flatnonzero(self._bytes.take(bounds, mode="wrap") == _NEWLINE)
        self._first = edges[:-1]
        self.widths = np.diff(edges)
        self.lines = np.arange(1, len(edges))
        check_size(file, 0, int(self.widths.max()), 0)
        if breaks is not None and len(self.lines) < line_count:
            self.lines = np.searchsorted(breaks, self._bounds[self._first], side="right") + 1
            self._refuse_swallowed_rows(line_count, file)

    def _quotes(self, separator: str) -> Indices:
        """The quotation marks that open and close cells. Any other, as in 5'10", is part of the text."""
        quotes = np.flatnonzero(self._bytes == _QUOTE)
        beside = np.zeros(256, dtype=bool)
        beside[[_NEWLINE, _QUOTE, ord(separator)]] = True
        before, after = self._bytes[quotes[::2] - 1], self._bytes[quotes[1::2] + 1]
        if len(quotes) % 2 == 0 and beside[before].all() and beside[after].all():
            return quotes
        edge = re.escape(separator).encode() + rb"\n"
        quoted = re.finditer(rb'(?<![^%b]) *+("(?:[^"]++|"")*+") *+(?=[%b])' % (edge, edge), self._content)
        return np.array([place for each in quoted for place in (each.start(1), each.end(1) - 1)], dtype=np.intp)

    def _refuse_swallowed_rows(self, line_count: int, file: str) -> None:
        """Two stray quotation marks would make one cell of all the rows between them."""
        for row in np.flatnonzero(np.diff(self.lines, append=line_count + 1) > 1)[:1000]:
            first, width = self._first[row], self.widths[row]
            parts = self._content[self._bounds[first] + 1 : self._bounds[first + width]].split(b"\n")
            if width > 1 and all(part.count(str(self.separator).encode()) == width - 1 for part in parts):
                message = _("a quotation mark opens here and takes in the rows below. Close it, or remove it.")
                raise BroteError(message, Location(file, int(self.lines[row])))

    def maybe_blank(self) -> Indices:
        starts = self._bounds[self._first] + 1
        first = self._bytes[starts]
        first = np.where(first == _QUOTE, self._bytes[starts + (first == _QUOTE)], first)
        no_break_space = 0xC2
        return np.flatnonzero((first <= _QUOTE) | (first == ord(str(self.separator))) | (first == no_break_space))

    def row(self, index: int) -> list[Cell]:
        bounds = self._bounds[self._first[index] :][: self.widths[index] + 1]
        return self._decoded(bounds[:-1] + 1, np.diff(bounds) - 1)

    def take(self, rows: Indices, columns: Sequence[int]) -> Column:
        starts, lengths = self._spans(rows, columns)
        longest = int(lengths.max(initial=0))
        if longest > _LONGEST_KEY:
            codes, distinct = pd.factorize(np.array(self._decoded(starts, lengths), dtype=object))
            return Column(codes, distinct.tolist())
        codes, keys = pd.factorize(self._word(starts, lengths, 0))
        for offset in range(8, longest, 8):
            word = self._word(starts, lengths, offset)
            if longest - offset > 4:
                word = pd.factorize(word)[0].astype(np.uint64)
            codes, keys = pd.factorize(codes.astype(np.uint64) << np.uint64(32) | word)
        first = first_places(codes, len(keys))
        return Column(codes, self._decoded(starts[first], lengths[first]))

    def plain_numbers(self, rows: Indices, column: int, mark: str) -> Array | None:
        values = np.full(len(rows), np.nan)
        for first in range(0, len(rows), _BLOCK):
            starts, lengths = self._spans(rows[first : first + _BLOCK], [column])
            longest = int(lengths.max())
            if longest > _LONGEST_KEY:
                return None
            if longest:
                words = np.column_stack([self._word(starts, lengths, offset) for offset in range(0, longest, 8)])
                block = parse_digits(words.view(np.uint8)[:, :longest], lengths, mark)
                if block is None:
                    return None
                values[first : first + _BLOCK] = block
        return None if np.isnan(values).all() else values

    def _spans(self, rows: Indices, columns: Sequence[int]) -> tuple[Indices, Indices]:
        if len(columns) == 1 and len(rows) and self._is_even_run(rows) and columns[0] < self.widths[rows[0]]:
            width = self.widths[rows[0]]
            bounds = self._bounds[self._first[rows[0]] + columns[0] :]
            starts = bounds[: len(rows) * width : width] + 1
            return starts, bounds[1 : len(rows) * width + 1 : width] - starts
        wanted = np.array(columns, dtype=np.intp)
        absent = (wanted >= self.widths[rows, None]).ravel()
        cells = (self._first[rows, None] + wanted).ravel()
        cells[absent] = 0
        starts = self._bounds[cells] + 1
        lengths = self._bounds[1:][cells] - starts
        lengths[absent] = 0
        return starts, lengths

    def _is_even_run(self, rows: Indices) -> bool:
        """Whether the rows follow each other and have one width, so that a column is a stride."""
        widths = self.widths[rows[0] : rows[-1] + 1]
        return len(widths) == len(rows) and bool((widths == widths[0]).all() and (rows[1:] > rows[:-1]).all())

    def _word(self, starts: Indices, lengths: Indices, offset: int) -> np.ndarray[tuple[int], np.dtype[np.uint64]]:
        word: np.ndarray[tuple[int], np.dtype[np.uint64]] = self._words[offset:][starts]
        for first in range(0, len(word), _BLOCK):
            word[first : first + _BLOCK] &= _LOW_BYTES.take(lengths[first : first + _BLOCK] - offset, mode="clip")
        return word

    def _decoded(self, starts: Indices, lengths: Indices) -> list[Cell]:
        spans = zip(starts.tolist(), (starts + lengths).tolist(), strict=True)
        texts = [self._content[start:end].decode().strip() for start, end in spans]
        return [text[1:-1].replace('""', '"').strip() if text[:1] == '"' == text[1:][-1:] else text for text in texts]
