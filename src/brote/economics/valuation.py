"""What each scenario costs and loses, at many parameter sets. A run that fails is a result and no error."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from brote.economics.ledger import accounts_of, discount_rates, entries
from brote.economics.plan import Plan, read_plan
from brote.engine.discounting import Account, discount_constants
from brote.engine.draft import scenario_constants
from brote.engine.lowering import Lowered, lower
from brote.errors import BroteError
from brote.language import _
from brote.model.constants import scenario_quantities, unchecked_values
from brote.model.editing import settable
from brote.model.evaluation import Array, evaluate
from brote.model.reader import check_run_is_shared
from brote.model.spec import ModelSpec, Scenario
from brote.simulation.runner import chosen_scenarios
from brote.simulation.times import run_length
from brote.simulation.trials import final_totals

_RUNS_AT_ONCE = 16_384


@dataclass(frozen=True)
class Books:
    """A scenario's constants, and its totals by run; these are NaN where it failed."""

    constants: Mapping[str, Array]
    totals: Mapping[str, Array]


@lru_cache(maxsize=64)
def _lowered(spec: ModelSpec, scenario: Scenario, varied: frozenset[str], accounts: tuple[Account, ...]) -> Lowered:
    return lower(spec, scenario_quantities(spec, scenario, varied), accounts)


class Valuation:
    """`varied` are names as users set them. Net benefit is against the file's first scenario, chosen or not."""

    def __init__(self, spec: ModelSpec, varied: Sequence[str], scenarios: Sequence[str] | None = None) -> None:
        self.plan: Plan = read_plan(spec)
        run_length(spec)
        self._spec, self._varied = spec, [settable(spec, key) for key in varied]
        if len(set(self._varied)) < len(self._varied):
            raise BroteError(_("the same parameter is varied twice. Give it once."))
        check_run_is_shared(spec, set(self._varied))
        self.scenarios = chosen_scenarios(spec, scenarios)
        self.accounts = accounts_of(self.plan)
        needed = dict.fromkeys([spec.scenarios[0], *self.scenarios])
        self.quantities = {each: scenario_quantities(spec, each, self._varied) for each in needed}
        self._lowered = {each: _lowered(spec, each, frozenset(self._varied), tuple(self.accounts)) for each in needed}

    def __call__(self, sets: Array) -> dict[str, dict[str, Array]]:
        """From [run, varied]: "cost", "qaly_loss" and, with a willingness to pay, "net_benefit", by scenario."""
        sets = np.asarray(sets, dtype=np.float64)
        parts = [self._valued(sets[at : at + _RUNS_AT_ONCE]) for at in range(0, max(len(sets), 1), _RUNS_AT_ONCE)]
        return {
            name: {key: np.concatenate([part[name][key] for part in parts]) for key in keys}
            for name, keys in parts[0].items()
        }

    def books(self, scenario: Scenario, sets: Array) -> Books:
        constants, sound = unchecked_values(self.quantities[scenario], dict(zip(self._varied, sets.T, strict=True)))
        constants |= scenario_constants(self._spec, scenario, constants)
        constants |= discount_constants(discount_rates(self.plan, constants))
        for wrong, _error in self.plan.faults(constants):
            sound = sound & ~wrong
        return Books(constants, final_totals(self._lowered[scenario], constants, np.broadcast_to(sound, len(sets))))

    def _valued(self, sets: Array) -> dict[str, dict[str, Array]]:
        plan, found = self.plan, {}
        for scenario in self._lowered:
            books = self.books(scenario, sets)
            cost = loss = 0 * next(iter(books.totals.values()), np.zeros(len(sets)))  # NaN where the run failed
            with np.errstate(all="ignore"):
                for entry in entries(plan, books.constants, books.totals):
                    cost, loss = cost + entry.cost(plan.perspective), loss + entry.qaly_loss
                failed = ~np.isfinite(cost + loss)
            cost, loss = np.where(failed, np.nan, cost), np.where(failed, np.nan, loss)
            found[scenario] = {"cost": cost, "qaly_loss": loss}
            if plan.willingness_to_pay is not None:
                first, worth = found[self._spec.scenarios[0]], evaluate(plan.willingness_to_pay, books.constants)
                found[scenario]["net_benefit"] = worth * (first["qaly_loss"] - loss) - (cost - first["cost"])
        return {each.name: found[each] for each in self.scenarios}
