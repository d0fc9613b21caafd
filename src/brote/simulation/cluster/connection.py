"""Reaching a Dask scheduler, and leaving it."""

from __future__ import annotations

import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from brote.errors import BroteError
from brote.language import _

CONNECTING_SECONDS = 5.0
_CLOSING_SECONDS = 2.0
_ADDRESS = re.compile(r"(?:[a-z]+://)?(?:\[[0-9a-fA-F:.]+\]|[\w.-]{1,253}):([0-9]{1,5})")
_EXAMPLE = "tcp://127.0.0.1:8786"


@contextmanager
def connected(scheduler: object) -> Iterator[Any]:
    """A Dask client. One that was given is left open."""
    try:
        import distributed
    except ImportError:
        message = _('a cluster needs the library distributed. In the folder of Brote, run: pip install ".[cluster]"')
        raise BroteError(message) from None
    if isinstance(scheduler, distributed.Client) and not scheduler.asynchronous:
        yield scheduler
        return
    if not isinstance(scheduler, str):
        message = _("give the scheduler as an address, such as {example}, or as a Dask client.", example=_EXAMPLE)
        raise BroteError(message)
    if not (found := _ADDRESS.fullmatch(scheduler)) or not 0 < int(found[1]) < 2**16:
        message = _(
            '"{text}" is not the address of a scheduler. Write it like this: {example}',
            text=scheduler[:80],
            example=_EXAMPLE,
        )
        raise BroteError(message)
    with _quiet_logs():
        client = _client(distributed, scheduler)
        try:
            yield client
        finally:
            with suppress(OSError):
                client.close(timeout=_CLOSING_SECONDS)


def _client(distributed: Any, address: str) -> Any:
    try:
        with warnings.catch_warnings():
            # What must agree is checked for each part, and told in the user's language.
            warnings.simplefilter("ignore", distributed.versions.VersionMismatchWarning)
            return distributed.Client(address, timeout=CONNECTING_SECONDS, set_as_default=False, name="brote")
    except Exception as error:  # Dask has no one type for a peer that is absent, silent or no scheduler
        message = _(
            "no Dask scheduler answers at {address}. Check the address, and that the scheduler is running. "
            "Dask says: {reason}",
            address=address,
            reason=str(error)[:200] or type(error).__name__,
        )
        raise BroteError(message) from None


@contextmanager
def _quiet_logs() -> Iterator[None]:
    """Dask logs a traceback for each fault that we go on to explain."""
    logger = logging.getLogger("distributed")
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        logger.setLevel(level)
