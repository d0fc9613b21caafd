"""A stock of doses to share among groups, as a choice of each one's coverage under a limit on the doses."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from brote.errors import BroteError, suggestion
from brote.language import _, listing
from brote.model.constants import constant_values
from brote.model.editing import merged, plain
from brote.model.evaluation import Array, evaluate
from brote.model.groups import Axis, in_model_order
from brote.model.labels import axis_named, no_groups, written_stratum
from brote.model.parser import ExpressionError
from brote.model.spec import ModelSpec, Scenario, Vaccination, initial_name
from brote.sensitivity.inputs import Input
from brote.sensitivity.limits import Limit, read_limits
from brote.sensitivity.measures import Measure, chosen_scenario, read_measure

MAX_GROUPS = 64
_POINTS_FOR_EACH = 48


@dataclass(frozen=True)
class Sharing:
    """`people`, `choices` and `doses` have an entry for each of `labels`: the groups that the campaign reaches."""

    spec: ModelSpec
    scenario: Scenario
    campaign: str
    axes: tuple[Axis, ...]
    labels: list[str]
    people: Array
    choices: list[Input]
    doses: list[Measure]
    stock: Limit

    def even(self) -> Array:
        """The same coverage for all, as far as each allows."""
        return self._poured(np.ones(self.people.size), self.stock.bound)

    def survey(self, random: np.random.Generator) -> Array:
        """Ways to share, as points of the cube. Nearly all of the cube itself would need more doses than there are.

        The best often serves whole groups in some order, so half are such; the others are mixtures.
        """
        count, stock = self.people.size, self.stock.bound
        firsts: list[Array] = list(1e-30 + np.eye(count))
        orders: list[Array] = [
            np.power(1e-4, random.permutation(count)) for _each in range(_POINTS_FOR_EACH * count // 2)
        ]
        mixtures: list[Array] = list(1e-30 + random.dirichlet(np.full(count, 0.7), len(orders)))
        whole = [self._poured(each, stock) for each in (*firsts, *orders, *mixtures)]
        # A dose may not be worth its price, and other limits may allow fewer.
        partial = [self._poured(each, stock * random.random()) for each in (*orders[::4], *mixtures[::4])]
        points = np.array([self.even(), np.zeros(count), *whole, *partial]) / [each.high for each in self.choices]
        return np.unique(points, axis=0)

    def _poured(self, weights: Array, doses: float) -> Array:
        """Coverages in proportion to the weights. What a full group cannot take goes to the others."""
        most, coverage = np.array([each.high for each in self.choices]), np.zeros(weights.size)
        while (waiting := weights * (coverage < most)).any():
            left = doses * (1 - 1e-9) - coverage @ self.people
            offered = coverage + waiting * (left / (waiting @ self.people))
            coverage = np.clip(offered, 0, most)
            if (offered <= most).all():
                break
        return coverage


def read_sharing(
    spec: ModelSpec, scenario: str | None, share: object, stock: object, by: Sequence[str] | None
) -> Sharing:
    campaign = _campaign(spec, plain(str(share)))
    if not campaign.has("coverage"):  # beside doses, it is where a group is done
        spec = merged(spec, {"interventions": {campaign.name: {"coverage": 1}}})
    including = [each for each in spec.scenarios if campaign.name in each.interventions]
    chosen = including[-1] if scenario is None and including else chosen_scenario(spec, scenario)
    if chosen not in including:
        message = _('the scenario "{scenario}" does not include "{name}".', scenario=chosen.name, name=campaign.name)
        raise BroteError(message)
    axes, key = _axes(spec, by), campaign.key("coverage")
    constants = constant_values(spec.source, spec.quantities)
    if key not in constants:
        raise BroteError(_('"{name}" is not a constant of the model. Vary the parameters that it uses.', name=key))
    if others := [axis.name for axis in in_model_order(spec.quantities[key].shape.axes) if axis not in axes]:
        message = _(
            '"{name}" also differs by {axes}. Share by that too, or give it one value.', name=key, axes=listing(others)
        )
        raise BroteError(message)
    living = evaluate(spec.living, {each: constants[initial_name(each)] for each in spec.compartments})
    ones, rest = np.ones((*spec.sizes, 1)), (*(axis.position for axis in spec.axes if axis not in axes), -1)
    people, written = (
        (ones * living * evaluate(campaign.where, {})).sum(axis=rest),
        (ones * constants[key]).max(axis=rest),
    )
    most = written if campaign.has("doses") else np.ones(written.shape)
    reached = [index for index in np.ndindex(people.shape) if people[index] * most[index] > 0]
    if not 2 <= len(reached) <= MAX_GROUPS:
        message = _(
            'a stock is shared among 2 to {limit} groups, and "{name}" reaches {count}.',
            limit=MAX_GROUPS,
            name=campaign.name,
            count=len(reached),
        )
        raise BroteError(message)
    labels = [written_stratum(dict(zip(axes, index, strict=True)), spec.axes) for index in reached]
    choices = [
        Input(f"{key}[{label}]", float(written[at]), 0.0, float(most[at]))
        for label, at in zip(labels, reached, strict=True)
    ]
    doses = [read_measure(spec, chosen, f"doses({campaign.name})[{label}]") for label in labels]
    limit = _stock(spec, chosen, campaign, stock)
    return Sharing(
        spec, chosen, campaign.name, axes, labels, np.array([people[at] for at in reached]), choices, doses, limit
    )


def _campaign(spec: ModelSpec, name: str) -> Vaccination:
    if not spec.axes:
        raise BroteError(no_groups().message)
    known = {each.name: each for each in spec.campaigns}
    if name not in known:
        remedy = suggestion(name, known) if known else ""
        raise BroteError((_('"{name}" is not a vaccination.', name=name) + " " + remedy).strip())
    return known[name]


def _axes(spec: ModelSpec, by: Sequence[str] | None) -> tuple[Axis, ...]:
    if not by and spec.axes[1:]:
        raise BroteError(_("say by which axis to share: {axes}.", axes=listing(axis.name for axis in spec.axes)))
    try:
        return in_model_order({axis_named(each, spec.axes) for each in by}) if by else spec.axes
    except ExpressionError as error:
        raise BroteError(error.message) from None


def _stock(spec: ModelSpec, scenario: Scenario, campaign: Vaccination, stock: object) -> Limit:
    wrong = BroteError(_("the stock must be a number of doses above 0, such as 20000."))
    amount = plain(stock)
    if isinstance(amount, bool) or not isinstance(amount, str | int | float):
        raise wrong
    try:
        (limit,) = read_limits(spec, scenario, [f"doses({campaign.name}) <= {amount}"])
    except BroteError:
        raise wrong from None
    if limit.bound <= 0:
        raise wrong
    return limit
