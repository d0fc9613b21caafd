"""What a worker does with a parcel and a part."""

from __future__ import annotations

import importlib
import pickle
import threading
import weakref
import zlib
from array import array
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from brote.engine.threads import on_one_core
from brote.errors import BroteError
from brote.language import speaking
from brote.simulation.cluster.parcel import Parcel

_opened: dict[int, _Opened] = {}  # by the identity of the parcel that Dask holds
_lock = threading.Lock()


@cache
def edition() -> str:
    """The version with a checksum of the code, since two checkouts can differ under one version."""
    package, checksum = Path(__file__).parents[2], 0
    for path in sorted(package.rglob("*.py"), key=Path.as_posix):
        checksum = zlib.crc32(path.read_bytes().replace(b"\r\n", b"\n"), checksum)
    return f"{importlib.import_module('brote').__version__}+{checksum:08x}"


def answer(parcel: array[int], part: bytes, language: str) -> bytes:
    """What the work finds, or its BroteError."""
    with _lock:
        if id(parcel) not in _opened:
            _opened[id(parcel)] = _Opened(pickle.loads(parcel))
            weakref.finalize(parcel, _forget, id(parcel))
        opened = _opened[id(parcel)]
    with speaking(language), on_one_core():
        try:
            return pickle.dumps(opened.work()(pickle.loads(part)))
        except BroteError as error:
            return pickle.dumps(opened.at_home(error))


def _forget(key: int) -> None:
    _opened.pop(key).folder.cleanup()


class _Opened:
    def __init__(self, parcel: Parcel) -> None:
        from distributed import get_worker

        # Dask clears this folder, even after a worker that was killed.
        self.folder = TemporaryDirectory(prefix="brote-", dir=get_worker().local_directory, ignore_cleanup_errors=True)
        self._paths = parcel.stored(Path(self.folder.name))
        self._parcel = replace(parcel, files={})
        self._works: dict[int, Callable[[Any], Any]] = {}

    def work(self) -> Callable[[Any], Any]:
        """Each thread has its own, so that the work may keep what it likes between parts."""
        if (thread := threading.get_ident()) not in self._works:
            self._works[thread] = self._parcel.opened(self._paths)
        return self._works[thread]

    def at_home(self, error: BroteError) -> BroteError:
        """With the user's files in place of their copies."""
        message, place = error.args
        for original, copy in self._paths.items():
            message = message.replace(str(copy), original)
            place = replace(place, file=original) if error.file == str(copy) else place
        return BroteError(message, place)
