"""The table of the plots that a result has."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

from brote.errors import BroteError, suggestion
from brote.language import _

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from brote.plots.chart import Chart, Sheet
    from brote.plots.diagram.shapes import Diagram
    from brote.plots.tree import Tree

Picture: TypeAlias = "Chart | Sheet | Diagram | Tree | SelfDrawn"
Makers: TypeAlias = "Mapping[str, tuple[Callable[[], Picture], object]]"


class SelfDrawn:
    """A picture that is no `Chart`, and brings its own two ways of being drawn."""

    def draw(self, *, log: bool) -> Figure:
        raise NotImplementedError

    def to_plotly(self, *, log: bool, columns: int | None) -> dict[str, Any]:
        raise NotImplementedError


class Plots:
    """Each picture is made only when it is asked for."""

    def makers(self) -> Makers:
        """For each kind, what makes it, and whether this result has it."""
        raise NotImplementedError

    def preferred(self) -> str | None:
        """The default kind, where it is not the first that the result has."""
        return None

    def other(self, kind: str) -> Picture:
        """What a name outside `kinds` gives: the plot of a series, or an error that says what is lacking."""
        raise unknown_plot(kind, self.kinds)

    @property
    def kinds(self) -> tuple[str, ...]:
        """The default comes first."""
        preferred = self.preferred()
        return tuple(sorted(self._possible(), key=lambda kind: kind != preferred))

    def picture(self, kind: str | None = None) -> Picture:
        possible = self._possible()
        kind = str(kind or self.preferred() or next(iter(possible), ""))
        return possible[kind]() if kind in possible else self.other(kind)

    def all(self, skipped: Callable[[str], None]) -> Iterator[tuple[str, Picture]]:
        """Those for a folder, each with the stem of its file."""
        for kind, make in self._possible().items():
            try:
                yield kind, make()
            except BroteError as error:
                skipped(_('the plot "{name}" is left out: {cause}', name=kind, cause=error.message))

    def _possible(self) -> dict[str, Callable[[], Picture]]:
        return {kind: make for kind, (make, possible) in self.makers().items() if possible}


def unknown_plot(kind: str, known: Iterable[str]) -> BroteError:
    return BroteError(_('there is no plot "{name}" for this result.', name=kind) + " " + suggestion(str(kind), known))
