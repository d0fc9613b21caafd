"""The mathematics of a contact matrix: reciprocity, balancing and merging."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from brote.data.cells import Array, Indices
from brote.language import _

SIDES = ("person", "contact")

_FAR = 0.1  # of the contacts between groups
_NOTICEABLE = 0.03
_NEARER = 0.75


@dataclass(frozen=True, eq=False)
class ContactMatrix:
    """`values[i, j]` is the contacts that one person of group i has with group j, however its file had them.

    `rows` is what the rows of that file were taken for; None if its columns were named instead.
    """

    labels: tuple[str, ...]
    values: Array
    population: Array | None = None
    rows: str | None = "person"

    @property
    def imbalance(self) -> float | None:
        """How far the contacts between two groups differ when counted from either side, as a share of them all."""
        if self.population is None:
            return None
        totals = self._totals(self.population)
        between = totals.sum() - totals.trace()
        return float(np.abs(totals - totals.T).sum() / (2 * between)) if between > 0 else 0.0

    def transposed(self) -> ContactMatrix:
        return replace(self, values=self.values.T, rows=self.rows and SIDES[self.rows == "person"])

    def balanced(self) -> ContactMatrix:
        """Each pair of groups gets the mean of its two counts. No one meets an empty group, whose row is kept."""
        assert self.population is not None
        people, totals = self.population[:, None], self._totals(self.population)
        return replace(self, values=np.divide(totals + totals.T, 2 * people, out=self.values.copy(), where=people > 0))

    def merged(self, labels: Sequence[str], places: Indices) -> ContactMatrix:
        """Contacts are summed over the groups that are met, and averaged over the people who meet them."""
        assert self.population is not None
        people = summed(self.population, [places])
        weights = np.where(people[places] > 0, self.population, 1)  # the parts of an empty group count alike
        totals = summed(weights[:, None] * self.values, [places, places])
        return replace(
            self, labels=tuple(labels), values=totals / summed(weights, [places])[:, None], population=people
        )

    def doubts(self, *, population_is_set: bool = True, balancing: bool = False) -> list[str]:
        now, turned = self.imbalance, self.transposed().imbalance
        if now is None or turned is None:
            return []
        if now > _NOTICEABLE and turned < _NEARER * now:
            message = _(
                "this contact matrix may be the wrong way round: it is {now:.0f} % from reciprocal, and would be "
                "{turned:.0f} % if it were turned.",
                now=100 * now,
                turned=100 * turned,
            )
            if self.rows is None:
                return [f"{message} {_('To turn it, swap person and contact.')}"]
            return [message + " " + _('To turn it, set rows to "{side}".', side=self.transposed().rows)]
        if now <= _FAR or balancing:
            return []
        totals = self._totals(np.asarray(self.population))
        one, other = np.unravel_index(np.argmax(totals - totals.T), totals.shape)
        message = _(
            'this contact matrix is {now:.0f} % from reciprocal: "{one}" has {more:.0f} % more contacts with "{other}" '
            "than the mean of their two counts.",
            now=100 * now,
            one=self.labels[one],
            other=self.labels[other],
            more=100 * (2 * totals[one, other] / (totals[one, other] + totals[other, one]) - 1),
        )
        remedy = (
            _("To use that mean, set balance.")
            if population_is_set
            else _("To use that mean, set population and balance.")
        )
        return [f"{message} {remedy}"]

    def _totals(self, population: Array) -> Array:
        return np.asarray(population[:, None] * self.values * (population > 0))


def summed(values: Array, places: Sequence[Indices]) -> Array:
    """Along each axis, the sums of the entries that have the same place."""
    for axis, each in enumerate(places):
        sums = np.zeros((each.max() + 1, *np.delete(values.shape, axis)))
        np.add.at(sums, each, np.moveaxis(values, axis, 0))
        values = np.moveaxis(sums, 0, axis)
    return np.ascontiguousarray(values)
