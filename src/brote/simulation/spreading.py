"""Work cut into parts, which are done here or by the cluster in force."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import pairwise
from typing import Protocol, TypeVar

Part = TypeVar("Part")
Found = TypeVar("Found")

LONGEST_STRETCH = 8192
# Enough that a slow worker holds up little, and few enough that sending them costs little.
_PARTS_PER_THREAD = 2


class Workers(Protocol):
    @property
    def threads(self) -> int:
        """How many parts can be worked on at once."""

    def map(self, work: Callable[[Part], Found], parts: Iterable[Part]) -> Iterator[Found]: ...


_workers: ContextVar[Workers | None] = ContextVar("workers", default=None)


@contextmanager
def spreading(workers: Workers) -> Iterator[None]:
    """Use these workers within a block, without disturbing other threads."""
    token = _workers.set(workers)
    try:
        yield
    finally:
        _workers.reset(token)


def cluster_threads() -> int:
    """0 without a cluster."""
    workers = _workers.get()
    return workers.threads if workers else 0


def spread(work: Callable[[Part], Found], parts: Iterable[Part]) -> Iterator[Found]:
    """As `map`. The work, the parts and what is found must pickle, and a part may be done twice.

    The model belongs in `work`, which is sent once.
    """
    workers = _workers.get()
    return workers.map(work, parts) if workers else map(work, parts)


def stretches(runs: int, longest: int = LONGEST_STRETCH) -> list[slice]:
    """The runs in even parts. None is of a single run, whose sums over groups NumPy would round otherwise."""
    count = max(1, min(max(math.ceil(runs / max(longest, 1)), _PARTS_PER_THREAD * cluster_threads()), runs // 2))
    return [slice(*ends) for ends in pairwise(runs * k // count for k in range(count + 1))]
