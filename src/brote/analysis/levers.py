"""What moves R0: the elasticity of each parameter, and the coverage at which a campaign brings it to 1."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np

from brote.analysis.dynamics import Constants, Dynamics
from brote.analysis.invasion import Invasion, Threshold
from brote.analysis.numerics import root_between
from brote.errors import BroteError
from brote.model.evaluation import Array, evaluate
from brote.model.expression import name
from brote.model.spec import ModelSpec, Vaccination

NUDGE = 1e-4


def adjustable(dynamics: Dynamics, constants: Constants) -> list[str]:
    """The parameters, and the numbers that the file gives to the interventions that never end."""
    numbers = [each.key(key) for each in dynamics.lasting for key in ("coverage", "efficacy", "doses", "every")]
    written = [
        key for key in numbers if key in constants and dynamics.spec.source.value_at(dynamics.spec.quantities[key].path)
    ]
    return [*dynamics.spec.parameters, *written]


def elasticities(invasion: Invasion, base: Threshold) -> dict[str, float]:
    """The percentage change in R0 for 1 % more of each parameter, with those derived from it following."""
    dynamics = invasion.dynamics
    found = {}
    for key in adjustable(dynamics, base.constants):

        def at(nudges: int, key: str = key) -> float:
            nudged = invasion.threshold({key: base.constants[key] * (1 + nudges * NUDGE)})
            # A nudge that breaks the common period of a season and a pulse leaves nothing to compare.
            return nudged.number if bool(nudged.period) == bool(base.period) else math.nan

        for side in (0, -1, 1):  # a fraction that is already 1 can only fall
            try:
                change = side * (4 * at(side) - at(2 * side) - 3 * base.number) if side else at(1) - at(-1)
            except BroteError:
                continue
            found[key] = round(change / (2 * NUDGE * base.number), 6) + 0.0
            break
    return {key: value for key, value in found.items() if math.isfinite(value)}


def critical_amounts(invasion: Invasion) -> Iterator[tuple[Vaccination, str, float | None]]:
    """Each campaign, whether it is set by "coverage" or "doses", and the least that brings R0 to 1 (None if none does).

    A campaign that ends is taken as given in full before the outbreak; one for newborns, as kept up for ever.
    """
    dynamics = invasion.dynamics
    for campaign in (each for each in dynamics.included if isinstance(each, Vaccination)):
        key, judged = "doses" if campaign.has("doses") else "coverage", invasion
        if campaign.birth_flow and campaign.has("duration"):
            judged = Invasion(Dynamics(without_end(dynamics.spec, campaign), dynamics.scenario))
        excess = cache(partial(_excess, judged, campaign.key(key)))
        everyone = float(dynamics.initial_state(dynamics.constants()).sum()) if key == "doses" else None
        yield campaign, key, least_amount(excess, everyone, one_way=is_one_way(dynamics, campaign))


def least_amount(excess: Callable[[float], float], everyone: float | None, *, one_way: bool) -> float | None:
    """Where the excess of R0 over 1 ends. `everyone` is the population for an amount of doses, None for a coverage."""
    most = 1.0 if everyone is None else everyone
    if one_way:
        return 0.0 if min(excess(0.0), excess(most)) <= 0 else None
    if everyone is not None:
        ample = everyone * 10.0 ** np.arange(-6, 4)
        most = next((doses for doses in ample.tolist() if excess(doses) <= 0), float(ample[-1]))
    if excess(0.0) <= 0:
        return 0.0
    return float(root_between(excess, 0.0, most, 1e-10)) if excess(most) <= 0 else None


def is_one_way(dynamics: Dynamics, campaign: Vaccination) -> bool:
    """Whether it goes on for ever and nothing refills its source, so that any amount at all empties that in the end."""
    if campaign not in dynamics.lasting or campaign.birth_flow:
        return False
    filled = [flow.target for flow in dynamics.flowing(dynamics.constants())]
    return campaign.source not in filled + [pulse.target for pulse in dynamics.pulses]


def _excess(invasion: Invasion, key: str, amount: float) -> float:
    return invasion.threshold({key: amount}, partial(_vaccinated, invasion.dynamics)).number - 1


def without_end(spec: ModelSpec, campaign: Vaccination) -> ModelSpec:
    endless = replace(campaign, numbers=campaign.numbers - {"duration"})
    return replace(spec, interventions=tuple(endless if each is campaign else each for each in spec.interventions))


def _vaccinated(dynamics: Dynamics, state: Array, constants: Constants) -> Array:
    """The state once the campaigns that end have been given, one after another in the order of their starts."""
    ending = [
        e for e in dynamics.included if isinstance(e, Vaccination) and e not in dynamics.lasting and not e.birth_flow
    ]
    state = state.copy()
    for campaign in sorted(ending, key=lambda each: float(constants[each.key("start")])):
        source, target = dynamics.names.index(campaign.source), dynamics.names.index(campaign.target)
        moved = _protected(dynamics, campaign, constants, state)
        state[..., source] -= moved
        state[..., target] += moved
    return state


def _protected(dynamics: Dynamics, campaign: Vaccination, constants: Constants, state: Array) -> Array:
    values = dynamics.values(constants, state)

    def number(key: str) -> Array:
        return evaluate(dynamics.resolve(name(campaign.key(key))), values)

    source, efficacy = np.asarray(values[campaign.source]), number("efficacy")
    if campaign.pace == "pulse":
        rounds = math.ceil(number("duration") / number("every") * (1 - 1e-12)) if campaign.has("every") else 1
        return np.asarray(source * (1 - (1 - number("coverage") * efficacy) ** rounds))
    if campaign.pace == "proportional":
        hazard = number("coverage") * efficacy
    else:
        living = evaluate(dynamics.spec.living, dynamics.values(constants, dynamics.initial_state(constants)))
        doses = number("doses") * number("duration") if campaign.has("doses") else number("coverage") * living
        if not campaign.reaches_everyone:
            return np.asarray(np.minimum(source, efficacy * doses))
        hazard = efficacy * doses / evaluate(dynamics.spec.living, values)
    return np.asarray(source * share_reached(dynamics, hazard, number("duration")))


def share_reached(dynamics: Dynamics, hazard: Array, duration: Array) -> Array:
    """Of those who run this risk over a campaign's duration."""
    if dynamics.step:
        steps = duration / dynamics.step
        return np.asarray(1 - np.maximum(1 - hazard / steps, 0) ** steps)
    return np.asarray(1 - np.exp(-hazard))
