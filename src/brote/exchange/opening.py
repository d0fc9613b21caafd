"""An SBML file to libSBML's document. The XML is screened first, so that libSBML meets nothing that could harm it."""

from __future__ import annotations

import codecs
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.parsers import expat

from brote.errors import BroteError, Location
from brote.exchange.library import libsbml
from brote.files import decode, read_bytes, tidy_text
from brote.language import _

MAX_BYTES = 10_000_000
MAX_DEPTH = 120
MAX_ELEMENTS = 200_000
MAX_FORMULA_ELEMENTS = 3000

_DECLARATION = re.compile(r"\A(\s*)<\?xml\s[^>]*\?>")
_ENCODING = re.compile(rb"""\A\s*<\?xml\s[^>]{0,100}?encoding\s*=\s*["']([\w.-]{1,40})["']""")
_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d+/(\w+)/version\d+ (\w+)")
_NO_MATHEMATICS = ("layout", "render", "groups")
_FAULTS_OF_NOTES = (range(10401, 10405), range(10801, 10806), range(99401, 99408))


@dataclass(frozen=True)
class SbmlFile:
    name: str
    document: Any  # it owns the memory of the model, so it must outlive every use of it

    @property
    def model(self) -> Any:
        return self.document.getModel()

    def error(self, line: int, message: str) -> BroteError:
        return BroteError(message, Location(self.name, line or None))

    def warning(self, line: int, message: str) -> str:
        return Location(self.name, line or None).annotate(message)

    def refusal(self, line: int, what: str) -> BroteError:
        return self.error(line, _cannot_carry(what))


def open_sbml(path: Path) -> SbmlFile:
    library, text = libsbml(), _text(path)
    _Screen(str(path)).read(text)
    file = SbmlFile(str(path), library.readSBMLFromString(text))
    for fault in map(file.document.getError, range(file.document.getNumErrors())):
        harmless = fault.getPackage() in _NO_MATHEMATICS or any(fault.getErrorId() in ids for ids in _FAULTS_OF_NOTES)
        if fault.getSeverity() >= library.LIBSBML_SEV_ERROR and not harmless:
            detail = fault.getMessage().strip().rpartition("\n")[2].strip()
            cause = f"{fault.getShortMessage().rstrip('.')}: {detail[:300].rstrip('.')}"
            message = _("this is not valid SBML ({cause}). Mend it, or save it again from its program.", cause=cause)
            raise file.error(fault.getLine(), message)
    if file.document.getLevel() < 2:
        raise file.error(file.document.getLine(), _("this is SBML Level 1. Save it as Level 2 or 3."))
    if file.model is None:
        raise file.error(file.document.getLine(), _("this SBML file holds no model."))
    return file


def _cannot_carry(what: str) -> str:
    return _("Brote cannot carry over {what}. Write the model without it, and import it again.", what=what)


def _text(path: Path) -> str:
    content = read_bytes(path, MAX_BYTES)
    if content.startswith((b"PK\x03\x04", b"\x1f\x8b")):
        raise BroteError(_("this is an archive. Unpack it, and import the SBML file in it."), Location(str(path)))
    text = tidy_text(decode(content, str(path), _declared_code_page(content))[0])
    # The text is now Unicode whatever it declares. Its lines stay where they were.
    declaration = _DECLARATION.match(text)
    lines, body = (declaration[0].count("\n"), text[declaration.end() :]) if declaration else (0, text)
    return '<?xml version="1.0" encoding="UTF-8"?>' + "\n" * lines + body


def _declared_code_page(content: bytes) -> str | None:
    """Editors save a file in another encoding and leave its declaration, so a form of Unicode is found by trying it."""
    declared = _ENCODING.match(content)
    try:
        encoding = codecs.lookup(declared[1].decode()).name if declared else ""
    except LookupError:
        return None
    if not encoding.startswith(("iso8859", "cp", "mac", "koi8", "shift_jis", "euc", "gb", "big5")):
        return None
    try:
        content.decode()
    except UnicodeDecodeError:
        return encoding
    return None


class _Screen:
    """Refuses document types, and so every entity; what is too large or deep; and packages."""

    def __init__(self, file: str) -> None:
        self._file = file
        self._open: list[str] = []
        self._elements = self._formula_began = 0
        self._parser = expat.ParserCreate(namespace_separator=" ")
        self._parser.StartDoctypeDeclHandler = self._document_type
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = lambda tag: self._open.pop()

    def read(self, text: str) -> None:
        try:
            self._parser.Parse(text, True)
        except expat.ExpatError as error:
            message = _(
                "this is not well-formed XML ({cause}). Check that it is an SBML file, and whole.",
                cause=expat.ErrorString(error.code),
            )
            raise BroteError(message, Location(self._file, error.lineno)) from None

    def _error(self, message: str) -> BroteError:
        return BroteError(message, Location(self._file, self._parser.CurrentLineNumber))

    def _document_type(self, *declared: object) -> None:
        raise self._error(_("SBML has no DOCTYPE, and Brote reads no entities. Remove the DOCTYPE."))

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        element = tag.rpartition(" ")[2]
        if not self._open and element != "sbml":
            raise self._error(_("this is not SBML: it starts with <{element}>, not <sbml>.", element=element[:40]))
        self._elements += 1
        if "math" not in self._open:
            self._formula_began = self._elements
        self._open.append(element)
        if len(self._open) > MAX_DEPTH:
            raise self._error(_("elements are nested over {limit} deep. Simplify the model.", limit=MAX_DEPTH))
        if self._elements > MAX_ELEMENTS:
            raise self._error(_("the file has over {limit} elements. Import a smaller model.", limit=MAX_ELEMENTS))
        if self._elements - self._formula_began > MAX_FORMULA_ELEMENTS:
            raise self._error(too_long())
        if "annotation" not in self._open:
            for used in filter(None, map(_PACKAGE.fullmatch, (tag, *attributes))):
                if used[1] not in _NO_MATHEMATICS and used[2] != "required":
                    raise self._error(_cannot_carry(_('the SBML package "{name}"', name=used[1][:40])))


def too_long() -> str:
    return _("this formula is too long, once its functions are written out. Split it into assignment rules.")
