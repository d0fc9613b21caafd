"""What moves R0 in a model with groups: parameters, their entries, and campaigns."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache, partial

import numpy as np

from brote.analysis.dynamics import Constants
from brote.analysis.grouped.dynamics import GroupedDynamics, factor_of
from brote.analysis.grouped.invasion import GroupedInvasion, GroupedThreshold
from brote.analysis.levers import NUDGE, adjustable, is_one_way, least_amount, share_reached, without_end
from brote.model.evaluation import Array, evaluate
from brote.model.expression import LIVING, ONE, name
from brote.model.groups import in_model_order, members
from brote.model.labels import written_stratum
from brote.model.spec import Vaccination

MOST_ENTRIES = 16
# Beyond this many strata, only whole values are nudged.
LARGEST_BY_ENTRY = 100


def elasticities(invasion: GroupedInvasion, base: GroupedThreshold) -> dict[str, float]:
    """A value by group, or a matrix, grows by 1 % as a whole. One with few entries also does so entry by entry."""
    dynamics, spec = invasion.dynamics, invasion.dynamics.spec
    matrices = [key for key in spec.matrices if spec.quantities[key].path[0] == "parameters"]
    keys = [*adjustable(dynamics, base.constants), *matrices]
    levers = {key: (key, np.ones((*[1] * len(spec.axes), 1))) for key in keys}
    if dynamics.strata <= LARGEST_BY_ENTRY and not invasion.cyclic and invasion.finder.is_still(base.constants):
        levers |= {label: (key, mask) for key in keys for label, mask in _entries(dynamics, key)}
    scaled = GroupedInvasion(each := dynamics.scaled(keys), each.constants())

    def numbers(labels: list[str], nudges: int) -> Array:
        factors: dict[str, Array] = {}
        for run, (key, mask) in enumerate(levers[label] for label in labels):
            nudge = nudges * NUDGE * mask * (np.arange(len(labels)) == run)
            factors[factor_of(key)] = factors.get(factor_of(key), 1) + nudge
        return scaled.numbers(factors)

    found = dict.fromkeys(levers, math.nan)
    for side in (0, -1, 1):  # a fraction that is already 1 can only fall
        if left := [label for label, value in found.items() if math.isnan(value)]:
            at = partial(numbers, left)
            changes = side * (4 * at(side) - at(2 * side) - 3 * base.number) if side else at(1) - at(-1)
            found |= dict(zip(left, (changes / (2 * NUDGE * base.number)).tolist(), strict=True))
    return {label: round(value, 6) + 0.0 for label, value in found.items() if math.isfinite(value)}


def _entries(dynamics: GroupedDynamics, key: str) -> Iterator[tuple[str, Array]]:
    shape = dynamics.spec.quantities[key].shape
    axes = in_model_order(shape.axes)
    if axes and not shape.matrix and math.prod(axis.size for axis in axes) <= MOST_ENTRIES:
        for index in np.ndindex(*(axis.size for axis in axes)):
            chosen = dict(zip(axes, index, strict=True))
            yield f"{key}[{written_stratum(chosen, dynamics.spec.axes)}]", evaluate(members(chosen), {})


def critical_amounts(invasion: GroupedInvasion) -> Iterator[tuple[Vaccination, str, float | None]]:
    """As without groups. A coverage is the same wherever the campaign acts; doses are the total, shared as written."""
    dynamics, constants = invasion.dynamics, invasion.dynamics.constants()
    for campaign in (each for each in dynamics.included if isinstance(each, Vaccination)):
        key, judged = "doses" if campaign.has("doses") else "coverage", invasion
        if campaign.birth_flow and campaign.has("duration"):
            spec = without_end(dynamics.spec, campaign)
            judged = GroupedInvasion(GroupedDynamics(spec, dynamics.scenario), constants)
        shares = _shares(dynamics, campaign, constants) if key == "doses" else np.ones(())
        excess = cache(partial(_excess, judged, campaign.key(key), shares))
        everyone = float(dynamics.initial_state(constants).sum()) if key == "doses" else None
        yield campaign, key, least_amount(excess, everyone, one_way=is_one_way(dynamics, campaign))


def _shares(dynamics: GroupedDynamics, campaign: Vaccination, constants: Constants) -> Array:
    """Of all the doses, for each set of strata that has a supply of its own."""
    acts = dynamics.everywhere([evaluate(campaign.where, {})])[..., 0]
    acts = acts.max(axis=tuple(axis.position for axis in campaign.shared_along), keepdims=True)
    doses = acts * constants.get(campaign.key("doses"), 1)
    doses = doses if doses.any() else acts
    return np.asarray(doses / doses.sum())


def _excess(invasion: GroupedInvasion, key: str, shares: Array, amount: float) -> float:
    return invasion.threshold({key: amount * shares}, partial(_vaccinated, invasion.dynamics)).number - 1


def _vaccinated(dynamics: GroupedDynamics, state: Array, constants: Constants) -> Array:
    """The state once the campaigns that end have been given, one after another in the order of their starts."""
    ending = [e for e in dynamics.included if isinstance(e, Vaccination) and e not in dynamics.lasting]
    state = state.copy()
    for campaign in sorted(ending, key=lambda each: float(constants[each.key("start")].min())):
        if not campaign.birth_flow:
            moved = _protected(dynamics, campaign, constants, state)
            state[..., dynamics.names.index(campaign.source)] -= moved
            state[..., dynamics.names.index(campaign.target)] += moved
    return state


def _protected(dynamics: GroupedDynamics, campaign: Vaccination, constants: Constants, state: Array) -> Array:
    values, acts = dynamics.values(constants, state), evaluate(campaign.where, {})

    def number(key: str) -> Array:
        return evaluate(dynamics.resolve(name(campaign.key(key))), values)

    source, living, efficacy = np.asarray(values[campaign.source]), np.asarray(values[LIVING.value]), number("efficacy")
    if campaign.pace == "pulse":
        rounds = np.ceil(number("duration") / number("every") * (1 - 1e-12)) if campaign.has("every") else 1
        return np.asarray(acts * source * (1 - (1 - number("coverage") * efficacy) ** rounds))
    if campaign.pace == "proportional":
        return np.asarray(acts * source * share_reached(dynamics, number("coverage") * efficacy, number("duration")))
    people = acts * evaluate(dynamics.spec.living, dynamics.values(constants, dynamics.initial_state(constants)))
    doses = acts * number("doses") * number("duration") if campaign.has("doses") else number("coverage") * people
    with np.errstate(all="ignore"):
        if campaign.is_supply:
            room = np.full(source.shape, np.inf) if campaign.reaches_everyone else np.nan_to_num(source / efficacy)
            room = np.minimum(room, number("coverage") * people) if campaign.has_ceiling else room
            doses = _shared_out(campaign, number("doses") * number("duration"), people, room)
        if not campaign.reaches_everyone:
            return np.asarray(np.minimum(source, efficacy * doses))
        hazard = np.nan_to_num(efficacy * doses / living)
    return np.asarray(source * share_reached(dynamics, hazard, number("duration")))


def _shared_out(campaign: Vaccination, stock: Array, people: Array, room: Array) -> Array:
    """Tier by tier, and within one in proportion to people, passing on what a stratum has no room for."""
    shared, given = tuple(axis.position for axis in campaign.shared_along), np.zeros(room.shape)
    for tier in (evaluate(each, {}) for each in campaign.priority or [ONE]):
        for _round in range(room.size):  # each but the last fills a stratum
            left = np.maximum(stock - given.sum(axis=shared, keepdims=True), 0)
            waiting = tier * people * (given < room)
            offered = given + np.nan_to_num(left * waiting / waiting.sum(axis=shared, keepdims=True))
            given = np.minimum(offered, room)
            if (offered <= room).all():
                break
    return given
