"""Reaching a Dask scheduler, and leaving it."""

from __future__ import annotations

import logging
import re
import socket
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from brote.errors import BroteError
from brote.language import _

CONNECTING_SECONDS = 5.0
_CLOSING_SECONDS = 2.0
_ADDRESS = re.compile(r"(?:(?P<scheme>tcp|tls)://)?(?P<host>\[[0-9a-fA-F:.]+\]|[\w.-]{1,253}):(?P<port>[0-9]{1,5})")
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
    if not (found := _ADDRESS.fullmatch(scheduler)) or not 0 < int(found["port"]) < 2**16:
        message = _(
            '"{text}" is not the address of a scheduler. Write it like this: {example}',
            text=scheduler[:80],
            example=_EXAMPLE,
        )
        raise BroteError(message)
    with _quiet_logs():
        client = _client(distributed, found)
        try:
            yield client
        finally:
            with suppress(OSError):
                client.close(timeout=_CLOSING_SECONDS)


def _client(distributed: Any, address: re.Match[str]) -> Any:
    try:
        if address["scheme"] != "tls":
            _await_greeting(address["host"].strip("[]"), int(address["port"]))
        with warnings.catch_warnings():
            # What must agree is checked for each part, and told in the user's language.
            warnings.simplefilter("ignore", distributed.versions.VersionMismatchWarning)
            return distributed.Client(address[0], timeout=CONNECTING_SECONDS, set_as_default=False, name="brote")
    except Exception as error:  # Dask has no one type for a peer that is absent, silent or no scheduler
        message = _(
            "no Dask scheduler answers at {address}. Check that it is running, and that this is its port and not its "
            "dashboard's. The connection says: {reason}",
            address=address[0],
            reason=str(error)[:200] or type(error).__name__,
        )
        raise BroteError(message) from None


def _await_greeting(host: str, port: int) -> None:
    """A scheduler speaks first, and Dask would wait for ever on a port that is open and silent."""
    # One that refuses may be starting, and Dask tries it again.
    with suppress(ConnectionRefusedError), socket.create_connection((host, port), CONNECTING_SECONDS) as line:
        line.recv(1)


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
