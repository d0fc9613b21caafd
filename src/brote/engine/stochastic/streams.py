"""The random streams of replicates. Each depends on the seed and the replicate's number, and on nothing else.

A stream is an SFC64 generator. Philox, which can be read at any place, gives it its first state.
"""

from __future__ import annotations

import os

import numpy as np
from numpy.typing import NDArray

STATE_WORDS = 4
# Doses draw from a stream of their own, so that giving one does not shift the numbers that the epidemic gets.
EPIDEMIC, INTERVENTIONS = 0, 1


def fresh_seed() -> int:
    """Short enough to type."""
    return int.from_bytes(os.urandom(4)) % 1_000_000_000


def states(seed: int, first: int, last: int) -> NDArray[np.uint64]:
    """[run, EPIDEMIC or INTERVENTIONS, word] for the replicates from `first` up to `last`."""
    return np.stack([_states(seed, first, last, purpose) for purpose in (EPIDEMIC, INTERVENTIONS)], axis=1)


def generator(seed: int, run: int, purpose: int = EPIDEMIC) -> np.random.Generator:
    """A replicate's stream in NumPy. Any other whole number is a `purpose` with streams of its own."""
    bits = np.random.SFC64(0)
    bits.state = {**bits.state, "state": {"state": _states(seed, run, run + 1, purpose)[0]}}
    return np.random.Generator(bits)


def _states(seed: int, first: int, last: int, purpose: int) -> NDArray[np.uint64]:
    source = np.random.Philox(key=np.array([seed, purpose], dtype=np.uint64), counter=first)
    return source.random_raw(STATE_WORDS * (last - first)).reshape(-1, STATE_WORDS)
