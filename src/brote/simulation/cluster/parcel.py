"""Work as bytes, with the checked model and the files that are read only when it runs."""

from __future__ import annotations

import io
import pickle
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from brote.errors import BroteError, Location
from brote.language import _
from brote.model.expression import Expr, walk
from brote.model.source import Source

MAX_FILE_BYTES = 500_000_000


@dataclass(frozen=True)
class Parcel:
    work: bytes
    expressions: bytes
    sources: list[tuple[Source, dict[str, str]]]  # each with the sender's paths, by its names for them
    files: dict[str, bytes]  # by the sender's paths

    def stored(self, folder: Path) -> dict[str, Path]:
        """Write the files. They keep their suffixes, which tell their formats."""
        paths = {original: folder / f"{at}-table{Path(original).suffix}" for at, original in enumerate(self.files)}
        for original, path in paths.items():
            path.write_bytes(self.files[original])
        return paths

    def opened(self, paths: Mapping[str, Path]) -> Callable[[Any], Any]:
        """The work, whose model reads the stored files and no others."""
        _nodes, expressions = pickle.loads(self.expressions)
        sources = [
            replace(source, files={name: paths[original] for name, original in names.items()})
            for source, names in self.sources
        ]

        class Unpacker(pickle.Unpickler):
            def persistent_load(self, key: tuple[str, int]) -> Any:
                return (sources if key[0] == "source" else expressions)[key[1]]

        work: Callable[[Any], Any] = Unpacker(io.BytesIO(self.work)).load()
        return work


def packed(work: Callable[[Any], Any]) -> Parcel:
    """The model is not read again, so a table that was saved since it was loaded cannot change the results."""
    expressions: dict[Expr, int] = {}
    sources: dict[int, tuple[int, Source]] = {}

    class Packer(pickle.Pickler):
        def persistent_id(self, thing: Any) -> tuple[str, int] | None:
            if isinstance(thing, Expr):
                return "expression", expressions.setdefault(thing, len(expressions))
            if isinstance(thing, Source):
                return "source", sources.setdefault(id(thing), (len(sources), thing))[0]
            return None

    Packer(buffer := io.BytesIO()).dump(work)
    # Without `path`, as that of one system cannot be unpickled on another.
    named = [(replace(source, path=None, files=None), _late_files(source)) for _at, source in sources.values()]
    # Children go first, since expressions can nest deeper than pickle goes.
    flat = pickle.dumps((list(walk(*expressions)), list(expressions)))
    files = {path: _content(path) for _source, names in named for path in names.values()}
    return Parcel(buffer.getvalue(), flat, named, files)


def _late_files(source: Source) -> dict[str, str]:
    """Tables by group and maps are in the checked model already, and the data of [fit] are not needed."""
    if source.value_at(("run", "method")) != "network":
        return {}
    keys = [key for key in source.file_keys if key[0] == "network" and source.value_at(key) is not None]
    return {source.value_at(key): str(source.existing_file(key)) for key in keys}


def _content(path: str) -> bytes:
    try:
        if Path(path).stat().st_size <= MAX_FILE_BYTES:
            return Path(path).read_bytes()
    except OSError as error:
        message = _("this file cannot be sent to the cluster: {reason}.", reason=error.strerror)
        raise BroteError(message, Location(path)) from None
    raise BroteError(_("this file is over the limit of {limit} kB.", limit=MAX_FILE_BYTES // 1000), Location(path))
