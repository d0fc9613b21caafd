"""A table with a row for each label of an axis, cut to a length that can be read."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from brote.language import _
from brote.text.tables import Table

_MOST_LABELS = 40


def label_table(
    header: Sequence[str], rows: Mapping[str, Sequence[str]], weights: Mapping[str, float]
) -> Iterator[Table | str]:
    """If there are too many labels, those with the highest `weights` are shown."""
    shown = list(rows)
    if len(shown) > _MOST_LABELS:
        shown = sorted(shown, key=lambda label: -weights[label])[:_MOST_LABELS]
    yield Table(list(header), [[[label, *rows[label]] for label in shown]])
    if len(shown) < len(rows):
        yield _(
            "These are the highest {shown} of {count}. Save the results to get them all.",
            shown=len(shown),
            count=len(rows),
        )
