"""A scenario with groups, written out with a compartment for each stratum."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from brote.exchange.network import Network, Symbol
from brote.language import _
from brote.model.constants import constant_values, scenario_quantities
from brote.model.evaluation import evaluate
from brote.model.expansion import expanded
from brote.model.expression import LOGICAL, Expr, fold, name, rebuild, total, walk
from brote.model.spec import Intervention, ModelSpec, Scenario, Vaccination, initial_name

MAX_STRATA, MAX_SPECIES = 100, 1000
_LONGEST_REPEATED = 40


@dataclass(frozen=True)
class Claim:
    """The part of a steady campaign in one stratum. Those with one `pool` share its doses, the lowest `tier` first."""

    part: Vaccination
    whole: Vaccination
    pool: str
    tier: int
    living: Expr
    initial_living: Expr


def without_groups(spec: ModelSpec, scenario: Scenario) -> tuple[ModelSpec, list[Claim]]:
    """A model with that one scenario, and the parts of its campaigns that cannot be given stratum by stratum."""
    strata = math.prod(spec.sizes)
    if strata > MAX_STRATA or strata * len(spec.compartments) > MAX_SPECIES:
        message = _(
            "SBML needs a species for each compartment in each group, and Brote writes up to {strata} groups and "
            "{species} species. Export a smaller model.",
            strata=MAX_STRATA,
            species=MAX_SPECIES,
        )
        raise spec.source.error(("groups",), message, on_key=True)
    included = tuple(each for each in spec.interventions if each.name in scenario.interventions)
    quantities = scenario_quantities(spec, scenario)
    spec = replace(spec, quantities=quantities, interventions=included, scenarios=(replace(scenario, assignments={}),))
    if not spec.axes:
        return spec, []
    ceilings = {each.key("ceiling"): quantities[each.key("coverage")] for each in spec.campaigns if each.has_ceiling}
    flat = expanded(replace(spec, quantities=quantities | ceilings, interventions=tuple(map(_unshared, included))))
    steady = [each for each in spec.campaigns if each.pace == "steady"]
    contested = {each.source for each in steady if each.is_supply and not each.reaches_everyone}
    pooled = [each for each in steady if each.reaches_everyone or each.source in contested]
    _refuse_head_starts(spec, pooled)
    return flat, [claim for each in pooled for claim in _claims(spec, flat, each)]


def _unshared(whole: Intervention) -> Intervention:
    if not isinstance(whole, Vaccination):
        return whole
    numbers = whole.numbers - {"coverage"} | {"ceiling"} if whole.has_ceiling else whole.numbers
    return replace(whole, numbers=numbers, shared_along=(), priority=(), reaches_everyone=False)


def _refuse_head_starts(spec: ModelSpec, campaigns: list[Vaccination]) -> None:
    constants = constant_values(spec.source, spec.quantities)
    for each in campaigns:
        if (constants[each.key("start")] < 0).any():
            message = _(
                'with groups, the doses that "{name}" gave before t = 0 cannot be exported. '
                "Put those people in the start values, and start it at 0.",
                name=each.name,
            )
            raise spec.source.error(("interventions", each.name, "start"), message)


def _claims(spec: ModelSpec, flat: ModelSpec, whole: Vaccination) -> list[Claim]:
    strata, claims = list(np.ndindex(spec.sizes)), []
    tiers = [np.broadcast_to(evaluate(each, {})[..., 0], spec.sizes) for each in whole.priority]
    for part in (each for each in flat.campaigns if each.name.rpartition("[")[0] == whole.name):
        place = flat.compartments.index(part.source) % len(strata)
        index = strata[place]
        people = [key for key in flat.compartments[place :: len(strata)] if key not in flat.dead]
        pool = [axis.labels[index[axis.position]] for axis in spec.axes if axis not in whole.shared_along]
        tier = next((rank for rank, members in enumerate(tiers) if members[index]), 0)
        living, at_first = total(map(name, people)), total(name(initial_name(key)) for key in people)
        claims.append(Claim(part, whole, ".".join([whole.name, *pool]), tier, living, at_first))
    return claims


def name_shared_terms(network: Network) -> None:
    """Give a rule to each long term that recurs, such as the prevalence in a place that many people visit."""
    uses = Counter(arg for node in walk(*network.formulas()) for arg in node.args)
    shared: dict[str, Symbol] = {}
    done: dict[Expr, tuple[Expr, int]] = {}

    def visit(node: Expr, args: Sequence[tuple[Expr, int]]) -> tuple[Expr, int]:
        written, size = rebuild(node, [arg for arg, _size in args]), 1 + sum(size for _arg, size in args)
        if uses[node] < 2 or size <= _LONGEST_REPEATED or node.op in LOGICAL:
            return written, size
        shared[key := f"#term.{len(shared) + 1}"] = Symbol(rule=written)
        return name(key), 1

    network.rewrite(lambda formula: fold(formula, visit, done)[0])
    network.symbols |= shared
