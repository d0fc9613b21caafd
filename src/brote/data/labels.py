"""The groups of one axis, and which of them a cell names."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from brote.data.bands import Band, band_of, band_text, first_gap, overlap, within
from brote.data.cells import Cell, Indices, plain, shown, some
from brote.data.spellings import MONTHS
from brote.errors import BroteError, Location, closest
from brote.language import _

UNKNOWN = -1

# What a spreadsheet makes of 5-9 and 10-14.
_BAND_AS_DATE = re.compile(rf"\d+[-/ ]({'|'.join(MONTHS)})\.?|({'|'.join(MONTHS)})\.?[-/ ]\d+|\d+([-/])\d+\3\d+")


def looks_like_date(cell: Cell) -> bool:
    return bool(_BAND_AS_DATE.fullmatch(plain(cell)))


def label_key(cell: Cell) -> str:
    """What is compared: no case, accents or spacing; a code without its leading zeros; a band by its ages."""
    text = plain(cell)
    if whole := re.fullmatch(r"0*([0-9]+?)(?:\.0)?", text[:200]):
        return whole[1]
    if band := band_of(text):
        return band_text(band)
    return re.sub(r"[ _]|(?<!\d)[-.,'’](?!\d)", "", text) or text


@dataclass(frozen=True)
class Labels:
    """`codes` are second names, one for each label. `rename` maps a file's names to labels.

    `bands` gives a label the finer groups that it is made of: their names, or ranges of ages.
    """

    axis: str
    names: tuple[str, ...]
    codes: tuple[str, ...] = ()
    rename: Mapping[str, str] = field(default_factory=dict)
    bands: Mapping[str, Sequence[str]] = field(default_factory=dict)

    def place(self, cell: Cell) -> int:
        """The position of the group that a cell names, or is a part of."""
        text = str(cell)
        if text in self._exact:
            return self._exact[text]
        place = self._keyed.get(label_key(text), UNKNOWN)
        if place == UNKNOWN and self._ranges and (band := band_of(text)):
            return next((index for index, whole in self._ranges if within(band, whole)), UNKNOWN)
        return place

    def places(self, cells: Iterable[Cell]) -> Indices:
        return np.array([self.place(cell) for cell in cells], dtype=np.intp)

    def resembles(self, cell: Cell) -> bool:
        """Whether a cell is a label of this kind, known or not."""
        return self.place(cell) != UNKNOWN or (self.are_ages and _is_range(band_of(cell)))

    @property
    def spellings(self) -> Collection[str]:
        """All that a file may call a group, or a part of one."""
        return self._exact.keys()

    @cached_property
    def are_ages(self) -> bool:
        bands = [band_of(name) for name in self.names[:200]]
        return bool(self._ranges) or (all(bands) and any(map(_is_range, bands)))

    def parts(self, cells: Iterable[Cell], location: Location) -> tuple[Labels, Indices]:
        """The finer groups that a file has, and the place of each among these. They must fill each range once."""
        distinct = {label_key(cell): str(cell) for cell in cells}
        for cell in distinct.values():
            if self.place(cell) == UNKNOWN and (message := self._straddling(cell)):
                raise BroteError(message, location)
        names = tuple(cell for cell in distinct.values() if self.place(cell) != UNKNOWN)
        places = self.places(names)
        for index, whole in self._ranges:
            inside = [band_of(name) for name, place in zip(names, places, strict=True) if place == index]
            if None not in inside:  # or the file has the group under its own name
                self._check_filled(
                    self.names[index], whole, sorted(b for b in inside if b and overlap(b, whole)), location
                )
        for label, parts in self.bands.items():
            for part in parts:
                if not _is_range(band_of(part)) and part != label and label_key(part) not in distinct:
                    message = _('"{group}" is made of "{part}", which is not in this table.', group=label, part=part)
                    raise BroteError(message, location)
        if absent := [name for index, name in enumerate(self.names) if index not in places]:
            raise BroteError(_("nothing in this table belongs to: {names}.", names=some(absent)), location)
        return Labels(self.axis, names), places

    def unknown(self, cell: Cell) -> str:
        """Why a cell names no group, and what to do."""
        message = _('"{label}" is not a group of "{axis}".', label=shown(cell), axis=self.axis)
        band = band_of(cell)
        if self.are_ages and looks_like_date(cell):
            remedy = _("A spreadsheet may have turned an age band into a date. Type it again as text, such as 5 to 9.")
        elif band and not self.bands and any(within(band, whole) for whole in self._own_ranges):
            remedy = _("To join finer age bands into those of the model, set merge.")
        elif not band and (match := closest(str(cell), self.names[:5000])):
            remedy = _('Did you mean "{name}"?', name=match) + " " + _("Correct it, or set rename.")
        else:
            remedy = _(
                'The groups are: {names}. Correct it, set rename, or set others to "ignore".', names=some(self.names)
            )
        return f"{message} {remedy}"

    @cached_property
    def _own_ranges(self) -> list[Band]:
        return [band for band in map(band_of, self.names[:200]) if band and _is_range(band)]

    @cached_property
    def _spellings(self) -> list[tuple[str, int]]:
        """The later wins."""
        index = {name: place for place, name in enumerate(self.names)}
        return [
            *((code, place) for place, code in enumerate(self.codes)),
            *index.items(),
            *((part, index[name]) for name, parts in self.bands.items() for part in parts),
            *((written, index[name]) for written, name in self.rename.items() if name in index),
        ]

    @cached_property
    def _exact(self) -> dict[str, int]:
        return dict(self._spellings)

    @cached_property
    def _keyed(self) -> dict[str, int]:
        # Two labels that differ only by an accent can be told apart only as they are written.
        shared = {key for key, count in Counter(map(label_key, self.names)).items() if count > 1}
        return {key: place for text, place in self._spellings if (key := label_key(text)) not in shared}

    @cached_property
    def _ranges(self) -> list[tuple[int, Band]]:
        bands = ((self.names.index(name), band_of(part)) for name, parts in self.bands.items() for part in parts)
        return [(index, band) for index, band in bands if band and _is_range(band)]

    def _straddling(self, cell: str) -> str | None:
        band = band_of(cell)
        for _index, whole in self._ranges:
            if band and overlap(band, whole):
                return _(
                    'the band "{band}" lies only partly in {ages}, and cannot be split. Use limits that the table has.',
                    band=shown(cell),
                    ages=band_text(whole),
                )
        return None

    def _check_filled(self, label: str, whole: Band, parts: list[Band], location: Location) -> None:
        if gap := first_gap(parts, whole):
            message = _(
                'the group "{group}" needs the ages {ages}, which this table lacks. Add them, or list its bands.',
                group=label,
                ages=band_text(gap),
            )
            raise BroteError(message, location)
        for one, other in pairwise(parts):
            if overlap(one, other):
                message = _(
                    "the bands {one} and {other} overlap, so some people would count twice. Leave one of them out.",
                    one=band_text(one),
                    other=band_text(other),
                )
                raise BroteError(message, location)


def shared_part(bands: Mapping[str, Sequence[str]]) -> tuple[str, str] | None:
    """Two groups that claim the same people, if there are any."""
    owners: dict[str, str] = {}
    ranges: list[tuple[Band, str]] = []
    for label, parts in bands.items():
        for part in parts:
            if owners.setdefault(label_key(part), label) != label:
                return owners[label_key(part)], label
            if band := band_of(part):
                ranges.append((band, label))
    return next(((a, b) for (one, a), (other, b) in pairwise(sorted(ranges)) if a != b and overlap(one, other)), None)


def best_match(candidates: Mapping[str, Indices], preferred: str | None = None) -> list[str]:
    """Of columns given as the group that each row names, the one that names most; and any that contradict it."""
    counts = {name: len(set(places.tolist()) - {UNKNOWN}) for name, places in candidates.items()}
    most = max(counts.values(), default=0)
    if not most:
        return []
    if preferred is not None and counts.get(preferred) == most:
        return [preferred]
    best = max(counts, key=lambda name: (counts[name], np.count_nonzero(candidates[name] != UNKNOWN)))
    chosen = candidates[best]
    rivals = [
        name
        for name, places in candidates.items()
        if 2 * counts[name] > most and ((places != chosen) & (places != UNKNOWN) & (chosen != UNKNOWN)).any()
    ]
    return [best, *rivals]


def _is_range(band: Band | None) -> bool:
    return band is not None and band[0] < band[1]
