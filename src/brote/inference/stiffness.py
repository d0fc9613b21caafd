"""Which values would make a model so stiff that a search cannot afford to try them by the hundred."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from brote.engine.draft import scenario_constants
from brote.model.constants import scenario_quantities, unchecked_values
from brote.model.evaluation import Array, evaluate_all
from brote.model.expression import Expr, names_in
from brote.model.spec import ModelSpec, Scenario

_MOST_TURNOVERS = 3000  # an explicit solver takes about one step for each


class Stiffness:
    """It counts how often the fastest flow would empty its source by `until`, were people spread evenly."""

    def __init__(
        self, spec: ModelSpec, scenario: Scenario, varied: Sequence[str], resolve: Callable[[Expr], Expr], until: float
    ) -> None:
        self._spec, self._scenario, self._varied, self._until = spec, scenario, varied, until
        self._quantities = scenario_quantities(spec, scenario, varied)
        self._rates = [resolve(flow.rate) for flow in spec.flows if flow.source]
        self._limit = np.inf

    def calibrate(self, sets: Array) -> None:
        """On values from all over the ranges. A model that is stiff at nearly all of them is stiff by design."""
        turnovers = self._turnovers(sets)
        limit = max(_MOST_TURNOVERS, 10 * float(np.quantile(turnovers, 0.1, method="lower")))
        self._limit = limit if (turnovers > limit).any() else np.inf

    def affordable(self, sets: Array) -> NDArray[np.bool_]:
        return self._turnovers(sets) <= self._limit if self._limit < np.inf else np.ones(len(sets), dtype=bool)

    def _turnovers(self, sets: Array) -> Array:
        spec, fastest = self._spec, np.zeros(len(sets))
        constants = unchecked_values(self._quantities, dict(zip(self._varied, sets.T, strict=False)))[0]
        constants |= scenario_constants(spec, self._scenario, constants)
        with np.errstate(all="ignore"):
            even = np.asarray(sum(constants[spec.quantity_name(key)] for key in spec.compartments))
            even = even / len(spec.compartments)
            values = dict.fromkeys(names_in(*self._rates), np.zeros(())) | constants
            for rate in evaluate_all(self._rates, values | dict.fromkeys(spec.compartments, even)):
                turnovers = np.atleast_1d(rate / even * self._until)
                fastest = np.fmax(fastest, np.fmax.reduce(turnovers.reshape(-1, turnovers.shape[-1])))
        return fastest
