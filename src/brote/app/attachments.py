"""The files that a page has sent. They are the only ones that its models can read."""

from __future__ import annotations

import hashlib
import os
import re
import shutil
import tempfile
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from brote import BroteError
from brote.app.limits import UNUSED_FILE_DAYS, UPLOAD_BYTES
from brote.language import _

KEY_PATTERN = "^[0-9a-f]{32}$"
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.I)  # Windows reserves these names


class Attachments:
    """Each file lies alone in a folder named for its content, so that a page finds it again after a restart."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def add(self, name: str, content: bytes) -> str:
        """Keep a file, and return its key."""
        if len(content) > UPLOAD_BYTES:
            message = _(
                '"{name}" is over the limit of {limit} MB for the app. The command line takes larger files.',
                name=name,
                limit=UPLOAD_BYTES // 10**6,
            )
            raise BroteError(message)
        harmless = _harmless(name)
        key = hashlib.sha256(harmless.encode() + b"\0" + content).hexdigest()[:32]
        if self.paths({name: key}):
            return key
        try:
            self.folder.mkdir(parents=True, exist_ok=True, mode=0o700)
            with tempfile.TemporaryDirectory(dir=self.folder) as scratch:
                with Path(scratch, harmless).open("wb") as file:
                    file.write(content)
                    os.fsync(file.fileno())
                (self.folder / key).mkdir(exist_ok=True)
                Path(scratch, harmless).replace(self.folder / key / harmless)
        except OSError as error:
            message = _(
                "{folder} cannot be written ({cause}). Free some space, or name another folder in BROTE_DATA_DIR.",
                folder=self.folder,
                cause=error.strerror,
            )
            raise BroteError(message) from None
        return key

    def add_from(self, name: str, path: Path) -> str:
        with path.open("rb") as file:
            return self.add(name, file.read(UPLOAD_BYTES + 1))

    def paths(self, keys: Mapping[str, str]) -> dict[str, Path]:
        """Those that are still here, by name."""
        found = {}
        for name, key in keys.items():
            with suppress(OSError, StopIteration):
                if re.fullmatch(KEY_PATTERN, key):
                    found[name] = next((self.folder / key).iterdir())
                    os.utime(self.folder / key)
        return found

    def forget_unused(self) -> None:
        """A saved run holds its own copy, and the user has the original."""
        oldest = time.time() - UNUSED_FILE_DAYS * 86400
        with suppress(OSError):
            for each in self.folder.iterdir():
                if re.fullmatch(KEY_PATTERN, each.name) and each.stat().st_mtime < oldest:
                    shutil.rmtree(each)


def _harmless(name: str) -> str:
    """A name that every system takes, and that stays inside its folder."""
    last = re.sub(r"[^\w .,()+-]", "_", re.split(r"[/\\]", name)[-1])[-60:].strip(". ")
    return f"_{last}" if not last or _DEVICES.match(last) else last
