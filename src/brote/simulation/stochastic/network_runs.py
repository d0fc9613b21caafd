"""The replicates of one scenario on a network."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from brote.engine.networks.process import as_network_process
from brote.engine.networks.sampler import NetworkSampler
from brote.engine.stochastic.process import Process
from brote.model.constants import Quantities, scenario_quantities
from brote.model.evaluation import Array, evaluate
from brote.model.expression import TIME
from brote.model.meanings import meanings_of, resolver
from brote.model.networks.contact_rates import contact_flows, contact_terms
from brote.model.networks.population import Population, traits_of
from brote.model.spec import ModelSpec, Scenario
from brote.simulation.stochastic.outbreak import Outbreak
from brote.simulation.stochastic.sampling import JumpMethod


@lru_cache(maxsize=64)
def _prepared(
    spec: ModelSpec, scenario: Scenario, varied: frozenset[str], _traits: frozenset[str]
) -> tuple[Quantities, Process]:
    """The traits are part of the key, since a table of people can gain or lose a column between runs."""
    quantities = scenario_quantities(spec, scenario, varied)
    return quantities, as_network_process(spec, quantities)


class NetworkMethod(JumpMethod):
    _sampler: NetworkSampler

    @property
    def people(self) -> Population:
        return self._sampler.people

    def _lowered(self, varied: frozenset[str]) -> tuple[Quantities, Process]:
        assert self._spec.network is not None
        self._quantities, process = _prepared(self._spec, self._scenario, varied, traits_of(self._spec.network))
        return self._quantities, process

    def _sampler_of(self, constants: Mapping[str, Array], times: Array) -> NetworkSampler:
        return NetworkSampler(self._process, constants, times, tuple(self._gathering.variables))

    def outbreak(self, seed: int, run: int) -> Outbreak:
        log = self._sampler.logged(seed, run)
        return Outbreak(self._spec, self.people, log["start"], log["times"], *log["moves"].T.astype(np.intp))

    def described(self) -> dict[str, Any]:
        """The network, and the rates per contact at the start, before any intervention."""
        spec, graph = self._spec, self.people.graph
        resolve = resolver(spec, meanings_of(spec, self._quantities, {}, spec.living))
        values = {**self._sampler.constants, **self._sampler.start, TIME.value: 0.0}
        rates = {
            flow.name: {
                contact: evaluate(rate, values).item() * self.people.contact_scale
                for contact, rate in contact_terms(spec, flow, resolve(flow.rate))[0].items()
            }
            for flow in spec.flows
            if flow.name in contact_flows(spec)
        }
        return {
            "people": graph.size,
            "contacts": graph.contacts,
            "mean_contacts": float(graph.degrees.mean()),
            "most_contacts": int(graph.degrees.max()),
            "usual_contacts": self.people.usual_contacts,
            "rate_per_contact": rates,
        }
