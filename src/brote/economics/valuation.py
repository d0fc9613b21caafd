"""What each scenario costs and loses, at many parameter sets. A run that fails is a result and no error."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from brote.economics.groups import over_groups
from brote.economics.ledger import accounts_of, discount_rates, entries
from brote.economics.plan import Plan, read_plan
from brote.engine.discounting import Account, discount_constants
from brote.engine.draft import scenario_constants
from brote.engine.lowering import Lowered, lower
from brote.engine.stochastic.process import Process, as_process
from brote.errors import BroteError
from brote.language import _
from brote.model.constants import in_any_group, scenario_quantities, unchecked_values
from brote.model.editing import settable
from brote.model.entries import split_entry
from brote.model.evaluation import Array, evaluate
from brote.model.labels import stratum
from brote.model.matrix_signs import has_negative_matrix
from brote.model.reader import check_run_is_shared
from brote.model.spec import ModelSpec, Scenario
from brote.simulation.runner import chosen_scenarios
from brote.simulation.stochastic.sampling import refuse_derivatives
from brote.simulation.stochastic.totals import mean_totals, totals_by_run
from brote.simulation.times import run_length
from brote.simulation.trials import can_be_followed, final_totals

_RUNS_AT_ONCE = 16_384


@dataclass(frozen=True)
class Books:
    """A scenario's constants, and its totals by run; these are NaN where it failed."""

    constants: Mapping[str, Array]
    totals: Mapping[str, Array]


@lru_cache(maxsize=64)
def _lowered(
    spec: ModelSpec, scenario: Scenario, varied: frozenset[str], accounts: tuple[Account, ...]
) -> Lowered | Process:
    quantities = scenario_quantities(spec, scenario, varied)
    if not spec.run.is_stochastic:
        return lower(spec, quantities, accounts)
    if spec.run.method == "network":
        from brote.engine.networks.process import as_network_process

        return as_network_process(spec, quantities, accounts)
    refuse_derivatives(spec)
    return as_process(spec, quantities, accounts)


class Valuation:
    """`varied` are names as users set them. Net benefit is against the file's first scenario, chosen or not.

    For each of `groups`, labels such as "old, north", the results also have keys such as "cost[old, north]".
    """

    def __init__(
        self,
        spec: ModelSpec,
        varied: Sequence[str],
        scenarios: Sequence[str] | None = None,
        groups: Collection[str] = (),
    ) -> None:
        self._asked = spec, varied, scenarios, groups
        self.plan: Plan = read_plan(spec)
        run_length(spec)
        self._spec, self._varied = spec, [settable(spec, key) for key in varied]
        if len(set(self._varied)) < len(self._varied):
            raise BroteError(_("the same parameter is varied twice. Give it once."))
        check_run_is_shared(spec, set(self._varied))
        self._refuse_terms_by_group()
        self._parts = {"": {}, **{f"[{labels}]": stratum(labels, spec.axes) for labels in groups}}
        self.scenarios = chosen_scenarios(spec, scenarios)
        self.accounts = accounts_of(self.plan)
        needed = dict.fromkeys([spec.scenarios[0], *self.scenarios])
        self.quantities = {each: scenario_quantities(spec, each, self._varied) for each in needed}
        self._lowered = {each: _lowered(spec, each, frozenset(self._varied), tuple(self.accounts)) for each in needed}

    def __reduce__(self) -> tuple[object, ...]:
        return Valuation, self._asked

    def _refuse_terms_by_group(self) -> None:
        plan, quantities = self.plan, self._spec.quantities
        split = {
            key for key in self._varied if key not in quantities and not quantities[split_entry(key)[0]].shape.axes
        }
        for formula in filter(None, (*plan.discount.values(), plan.willingness_to_pay)):
            if key := plan.following(split, formula):
                raise BroteError(_('"{name}" is one number for all the groups.', name=key))

    def __call__(self, sets: Array) -> dict[str, dict[str, Array]]:
        """From [run, varied]: "cost", "qaly_loss" and, with a willingness to pay, "net_benefit", by scenario."""
        sets = np.asarray(sets, dtype=np.float64)
        parts = [self._of_sets(sets[at : at + _RUNS_AT_ONCE]) for at in range(0, max(len(sets), 1), _RUNS_AT_ONCE)]
        return {
            name: {key: np.concatenate([part[name][key] for part in parts]) for key in keys}
            for name, keys in parts[0].items()
        }

    def books(self, scenario: Scenario, sets: Array) -> Books:
        """With a stochastic method, the totals are means over its replicates."""
        (constants, sound), lowered = self._constants(scenario, sets), self._lowered[scenario]
        if isinstance(lowered, Process):
            return Books(constants, mean_totals(lowered, scenario, constants, sound))
        return Books(constants, final_totals(lowered, constants, sound))

    def by_replicate(self) -> Iterator[dict[str, dict[str, Array]]]:
        """What calling this gives, for each block of a stochastic method's runs at the file's own values."""
        constants = {each: self._constants(each, np.empty((1, 0)))[0] for each in self._lowered}
        runs = [
            totals_by_run(it, each, constants[each]) for each, it in self._lowered.items() if isinstance(it, Process)
        ]
        for block in zip(*runs, strict=True):
            books = {each: Books(constants[each], totals) for each, totals in zip(constants, block, strict=True)}
            yield self._valued(books.__getitem__, next(iter(block[0].values())).shape[-1])

    def _constants(self, scenario: Scenario, sets: Array) -> tuple[dict[str, Array], NDArray[np.bool_]]:
        constants, sound = unchecked_values(self.quantities[scenario], dict(zip(self._varied, sets.T, strict=True)))
        constants |= scenario_constants(self._spec, scenario, constants)
        constants |= discount_constants(discount_rates(self.plan, constants))
        for wrong, _error in self.plan.faults(constants):
            sound = sound & ~in_any_group(wrong)
        sound = sound & can_be_followed(self._spec, constants)
        sound = sound & ~has_negative_matrix(self._spec, scenario, self.quantities[scenario], constants)
        return constants, np.broadcast_to(sound, len(sets))

    def _of_sets(self, sets: Array) -> dict[str, dict[str, Array]]:
        return self._valued(lambda scenario: self.books(scenario, sets), len(sets))

    def _valued(self, books_of: Callable[[Scenario], Books], runs: int) -> dict[str, dict[str, Array]]:
        plan = self.plan
        found: dict[Scenario, dict[str, Array]] = {scenario: {} for scenario in self._lowered}
        for scenario, own in found.items():
            books, nothing = books_of(scenario), np.zeros((*self._spec.sizes, runs))
            cost = loss = 0 * next(iter(books.totals.values()), nothing)  # NaN where the run failed
            with np.errstate(all="ignore"):
                for entry in entries(plan, books.constants, books.totals):
                    cost, loss = cost + entry.cost(plan.perspective), loss + entry.qaly_loss
                failed = ~np.isfinite(over_groups(cost + loss))
            for part, chosen in self._parts.items():
                keys = f"cost{part}", f"qaly_loss{part}"
                for key, values in zip(keys, (cost, loss), strict=True):
                    own[key] = np.where(failed, np.nan, over_groups(values, chosen))
                if plan.willingness_to_pay is not None:
                    saved, gained = (found[self._spec.scenarios[0]][key] - own[key] for key in keys)
                    worth = over_groups(evaluate(plan.willingness_to_pay, books.constants))
                    own[f"net_benefit{part}"] = worth * gained + saved
        return {each.name: found[each] for each in self.scenarios}
