"""Reading text however it was saved, and writing without losing anything."""

from __future__ import annotations

import codecs
import os
import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from brote.errors import BroteError, Location
from brote.language import _, listing

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_ASCII_AS_SPACE = b" " * 128 + bytes(range(128, 256))
_WORD_OF_ACCENTS = re.compile(rb"(?=[\xa1-\xff]{0,3}[\xc0-\xff])[\xa1-\xff]{4}")


def read_text(path: Path, limit: int) -> str:
    """The text of a file of at most `limit` bytes, whatever its encoding."""
    return decode(read_bytes(path, limit), str(path))[0]


def read_bytes(path: Path, limit: int) -> bytes:
    place = Location(str(path))
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size  # 0 for a pipe, whose length shows only as it is read
            content = b"" if size > limit else file.read(limit + 1)
    except OSError as error:
        raise BroteError(_("this file cannot be read ({cause}).", cause=_cause(error)), place) from None
    if max(size, len(content)) > limit:
        raise BroteError(_("this file is over the limit of {limit} kB.", limit=limit // 1000), place)
    return content


def decode(content: bytes, file: str, stated: str | None = None) -> tuple[str, str]:
    """The text, and the encoding that gave it: the `stated` one, or else the likeliest."""
    for encoding in (stated,) if stated else _likely_encodings(content):
        try:
            text = content.decode(encoding)
        except UnicodeError:
            continue
        if "\0" not in text:
            if encoding == "cp1252" and not stated:
                _refuse_other_encodings(content, file)
            return text, encoding
    message = _("this is not text in an encoding that can be read. Save it as plain text, in UTF-8.")
    raise BroteError(message, Location(file))


def _refuse_other_encodings(content: bytes, file: str) -> None:
    """Windows-1252 decodes nearly any bytes. Accents in UTF-8, or whole words of accents, show that it is not that."""
    # Only the distinct runs of accents are searched, because these patterns are slow on a large table.
    accents = b" ".join(set(content.translate(_ASCII_AS_SPACE).split()))
    if re.search(rb"[\xc2\xc3\xce\xcf][\x80-\xbf]", accents):
        try:
            content.decode()
        except UnicodeDecodeError as error:
            at = error.start
    elif _WORD_OF_ACCENTS.search(accents) and (run := _WORD_OF_ACCENTS.search(content)):
        at = run.start()
    else:
        return
    message = _("a character on this line cannot be read. Type it again, and save the file as UTF-8.")
    raise BroteError(message, Location(file, content.count(b"\n", 0, at) + 1))


def tidy_text(text: str) -> str:
    """Text with one kind of line end, no byte-order or end-of-file mark, and composed accents."""
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    try:
        text.isascii() or text.encode("latin-1")  # such text is composed already, and this is far quicker to learn
    except UnicodeEncodeError:
        return unicodedata.normalize("NFC", text)
    return text


def _likely_encodings(content: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return (encoding,)
    head = content[:400]
    if head.count(0) > len(head) // 4:
        return ("utf-16-le",) if head[1::2].count(0) > head[::2].count(0) else ("utf-16-be",)
    return ("utf-8", "cp1252")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path to write to; it takes the place of `path` only if the block completes."""
    scratch = path.parent / f".{os.urandom(6).hex()}.part{path.suffix}"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            with scratch.open("rb+") as file:
                os.fsync(file.fileno())
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        message = _("this file cannot be written ({cause}). Choose another place.", cause=_cause(error))
        raise BroteError(message, Location(str(path))) from None


def single_format(path: Path, written: str, known: Sequence[str]) -> str | None:
    """The format of a file to be saved, or None for a folder. `written` is the path as the user gave it."""
    suffix = path.suffix[1:].lower()
    if not suffix or os.path.isdir(path) or written.endswith(("/", os.sep)):
        return None
    if suffix not in known:
        message = _("results are saved as {formats}. For a folder, end its name with /.", formats=listing(known))
        raise BroteError(message, Location(written))
    return suffix


def refuse_existing(path: Path) -> None:
    if os.path.lexists(path):
        message = _("this file already exists, and was left as it is. Choose another name.")
        raise BroteError(message, Location(str(path)))


def write_text(path: Path, text: str, *, overwrite: bool) -> None:
    if os.path.isdir(path):
        raise BroteError(_("this is a folder. Give the name of a file."), Location(str(path)))
    if not overwrite:
        refuse_existing(path)
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def _cause(error: OSError) -> str:
    causes = {
        FileNotFoundError: _("it does not exist"),
        IsADirectoryError: _("it is a folder"),
        PermissionError: _("permission is denied, or another program has it open"),
        **dict.fromkeys((NotADirectoryError, FileExistsError), _("part of its path is a file, not a folder")),
    }
    return causes.get(type(error)) or error.strerror or str(error)
