"""A limit on the numbers that reading one model may make, since a few lines can stand for thousands of millions."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from brote.language import _
from brote.model.parser import ExpressionError
from brote.model.source import Source

MAX_NUMBERS = 80_000_000
MATRIX_ENTRY = 4  # it has a row and a column too, and is sorted

_left: ContextVar[int | None] = ContextVar("numbers_left", default=None)


def spend(numbers: int) -> None:
    """Call this before making so many. Outside `allowance` there is no limit."""
    if (left := _left.get()) is None:
        return
    if numbers > left:
        message = _(
            "the values and expressions by group come to over {limit} million numbers, which is the limit. "
            "Merge some groups, or use fewer values that have many entries.",
            limit=MAX_NUMBERS // 1_000_000,
        )
        raise ExpressionError(message)
    _left.set(left - numbers)


@contextmanager
def allowance(source: Source) -> Iterator[None]:
    token = _left.set(MAX_NUMBERS)
    try:
        yield
    except ExpressionError as error:  # where no one key is to blame
        raise source.error(("groups",), error.message, on_key=True) from None
    finally:
        _left.reset(token)
