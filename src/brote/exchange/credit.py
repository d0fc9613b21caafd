"""What an SBML file says about itself: its title, its authors and sources, its unit of time, and Brote's own note."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from html.parser import HTMLParser
from pathlib import PurePath
from typing import Any

from brote.errors import printable
from brote.exchange.library import NAMESPACE, libsbml
from brote.exchange.opening import SbmlFile
from brote.language import _, listing
from brote.model.units import HOURS

_LONGEST_NOTES = 20_000
_BLOCKS = ("p", "div", "pre", "li", "tr", "br", "h1", "h2", "h3", "h4", "h5", "h6")


def one_line(text: str) -> str:
    return printable(" ".join(text.split()))


def title(file: SbmlFile) -> str:
    return one_line(file.model.getName() or file.model.getId())[:300]


def description(file: SbmlFile) -> list[str]:
    """Paragraphs of plain text."""
    notes = _PlainText()
    notes.feed(file.model.getNotesString() or file.document.getNotesString())
    notes.close()
    text = "".join(notes.pieces)
    text = text if len(text) <= _LONGEST_NOTES else text[:_LONGEST_NOTES] + "…"
    credit = [_("Imported from the SBML file {file}.", file=PurePath(file.name).name)]
    if creators := list(_creators(file.model)):
        credit.append(_("Encoded by {names}.", names=listing(creators[:30])))
    if sources := list(_sources(file.model)):
        credit.append(_("Sources: {addresses}", addresses=listing(sources[:30])))
    return [each for each in map(one_line, (*re.split(r"\n\s*\n", text), " ".join(credit))) if each]


class _PlainText(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.pieces: list[str] = []
        self._hidden = self._preformatted = False

    def handle_starttag(self, tag: str, attrs: object) -> None:
        self._turn(tag.rpartition(":")[2], opens=True)

    def handle_endtag(self, tag: str) -> None:
        self._turn(tag.rpartition(":")[2], opens=False)

    def _turn(self, tag: str, *, opens: bool) -> None:
        self._hidden = opens if tag in ("script", "style", "head") else self._hidden
        self._preformatted = opens if tag == "pre" else self._preformatted
        self.pieces.append("\n\n" if tag in _BLOCKS else "")

    def handle_data(self, data: str) -> None:
        if not self._hidden:
            self.pieces.append(data if self._preformatted else re.sub(r"\s+", " ", data))


def _creators(model: Any) -> Iterator[str]:
    history = model.getModelHistory()
    for each in map(history.getCreator, range(history.getNumCreators())) if history else ():
        if person := " ".join(dict.fromkeys(f"{each.getGivenName()} {each.getFamilyName()}".split())):
            yield person


def _sources(model: Any) -> Iterator[str]:
    """What the model is, and the papers that describe it; not what it is about."""
    library = libsbml()
    for term in map(model.getCVTerm, range(model.getNumCVTerms())):
        if (
            term.getQualifierType() == library.MODEL_QUALIFIER
            or term.getBiologicalQualifierType() == library.BQB_IS_DESCRIBED_BY
        ):
            yield from map(term.getResourceURI, range(term.getNumResources()))


def time_unit(file: SbmlFile) -> tuple[str, str | None]:
    """Brote's name for the unit, and a caution if that is not exact. No number is ever rescaled."""
    seconds = _seconds(file.model)
    for unit, hours in HOURS.items():
        if seconds and math.isclose(seconds, hours * 3600, rel_tol=0.02 if unit in ("month", "year") else 1e-6):
            return unit, None
    stated = _("The file states no unit of time.")
    if seconds:
        stated = _("The file's unit of time is {seconds:g} s, which Brote does not have.", seconds=seconds)
    remedy = _('The numbers are unchanged, and the unit is labelled "day": correct time_unit if it is another.')
    return "day", f"{stated} {remedy}"


def _seconds(model: Any) -> float | None:
    key = model.getTimeUnits() if model.getLevel() > 2 else "time"
    definition = model.getUnitDefinition(key) if key else None
    if definition is None:
        return 1.0 if key == "second" else None
    unit = definition.getUnit(0)
    if definition.getNumUnits() != 1 or not unit.isSecond() or unit.getExponentAsDouble() != 1:
        return None
    return float(unit.getMultiplier() * 10.0 ** max(-30, min(30, unit.getScale())))


def own_note(file: SbmlFile) -> dict[str, str]:
    """The attributes of the annotation that export leaves."""
    annotation = file.model.getAnnotation()
    for node in map(annotation.getChild, range(annotation.getNumChildren())) if annotation is not None else ():
        if node.getURI() == NAMESPACE:
            return {node.getAttrName(index): node.getAttrValue(index) for index in range(node.getAttributesLength())}
    return {}
