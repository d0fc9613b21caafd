"""Replicates on a network: the kernel, and the arrays that it works in."""

from __future__ import annotations

from dataclasses import astuple
from functools import lru_cache
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from brote.engine.draft import dose_total
from brote.engine.machine import MachineCode
from brote.engine.memory import addresses
from brote.engine.networks.classes import Classes, Weight
from brote.engine.networks.process import CONTACT_SCALE, NONE, NetworkProcess
from brote.engine.networks.replicate import LOG_WORDS, TYPES, Campaign, Individuals, NetworkReplicate
from brote.engine.stochastic.gillespie import emit_gillespie
from brote.engine.stochastic.process import Jumps, Process
from brote.engine.stochastic.sampler import Sampler, compile_replicates
from brote.language import _
from brote.model.evaluation import Array, Values
from brote.model.infection import infected_compartments
from brote.model.networks.population import Population, first_infected, population_of
from brote.model.spec import ModelSpec, initial_name

MAX_PLACES = 500_000_000  # each compartment has room for everyone
MAX_LOGGED = 20_000_000

Arrays = dict[str, NDArray[Any]]

_sorted: WeakKeyDictionary[Population, dict[tuple[Weight, ...], Arrays]] = WeakKeyDictionary()


@lru_cache(maxsize=32)
def _compiled(jumps: Jumps, recorded: tuple[str, ...], plan: Individuals) -> tuple[MachineCode, int]:
    def emit(replicate: NetworkReplicate) -> None:
        assert replicate.table_word == 0  # where `_workspace` puts the addresses
        emit_gillespie(replicate, replicate.fire)

    return compile_replicates(lambda code, run: NetworkReplicate(code, jumps, recorded, run, plan), emit)


class NetworkSampler(Sampler):
    """`constants` have whole start values."""

    def __init__(self, network: Process, constants: Values, times: Array, recorded: tuple[str, ...]) -> None:
        spec = network.lowered.spec
        assert isinstance(network, NetworkProcess)
        assert spec.network is not None
        self.start = {key: round(np.asarray(constants[initial_name(key)]).item()) for key in spec.compartments}
        self.people = people = population_of(spec.network, constants, size := sum(self.start.values()))
        super().__init__(network, {**constants, CONTACT_SCALE.value: people.contact_scale}, times, recorded)
        self._rows = len(spec.compartments) + 1
        if size * self._rows > MAX_PLACES:
            message = _("people times compartments is over the limit of {limit} for a network.", limit=MAX_PLACES)
            raise spec.source.error(("compartments",), message, on_key=True)
        classes = Classes(people, (each.weight for each in network.moves))
        known = _sorted.setdefault(people, {})
        if classes.used not in known:
            known[classes.used] = classes.arrays()
        self._plan = Individuals(network.moves, _campaigns(spec), classes.used, classes.weighted, classes.plain)
        ranked = any(each.by_contacts for each in self._plan.campaigns)
        self._shared: Arrays = {
            **known[classes.used],
            **_placement(spec, people, np.array([*self.start.values()])),
            "extent": np.array([size, known[classes.used]["class_starts"].size], dtype=np.int64),
            "moves": np.array([(*astuple(e), classes.used.index(e.weight) - 1) for e in network.moves], dtype=np.int64),
            "ranking": people.by_contacts if ranked else np.zeros(1, dtype=np.int32),
        }
        self._log: Arrays | None = None

    def logged(self, seed: int, run: int) -> Arrays:
        """Every move of one replicate. It is run once to count them, and again to note them."""
        room = 0
        try:
            for _pass in range(2):
                log = self._log = self._empty_log(room + 1)
                self.run(seed, run, run + 1, 1, lambda runs: None)
                if (room := int(log["log_extent"][1])) > MAX_LOGGED:
                    message = _("this replicate has over {limit} moves, too many to record.", limit=MAX_LOGGED)
                    raise self._process.lowered.spec.source.error(("run",), message, on_key=True)
        finally:
            self._log = None
        return {"start": log["log_start"], "times": log["log_times"][:room], "moves": log["log"][:room]}

    def _kernel(self) -> tuple[MachineCode, int]:
        return _compiled(self._process.jumps, self._recorded, self._plan)

    def _workspace(self, words: int) -> tuple[Array, object]:
        size, classes = self._shared["extent"].tolist()
        shapes = {"state": size, "place": size, "members": size * self._rows}
        shapes |= {"filled": classes * self._rows, "mass": len(Weight) * self._rows}
        arrays = {key: np.empty(shape, dtype=TYPES[key]) for key, shape in shapes.items()}
        arrays |= self._shared | (self._log or self._empty_log(0))
        workspace = np.zeros(words)
        workspace[: len(TYPES)].view(np.uint64)[:] = addresses(TYPES, arrays)
        return workspace, arrays

    def _empty_log(self, room: int) -> Arrays:
        shapes = {"log_start": int(self._shared["extent"][0]) * bool(room), "log_times": room, "log": (room, LOG_WORDS)}
        arrays = {key: np.empty(shape, dtype=TYPES[key]) for key, shape in shapes.items()}
        return {**arrays, "log_extent": np.array([room, 0], dtype=np.int64)}


def _campaigns(spec: ModelSpec) -> tuple[Campaign, ...]:
    assert spec.network is not None
    place, ranked = spec.compartments.index, spec.network.most_contacts_first
    return tuple(
        Campaign(dose_total(e.name), place(e.source), place(e.target), flow, e.name in ranked, e.pace == "pulse")
        for flow, e in enumerate(spec.campaigns, len(spec.flows))
    )


def _placement(spec: ModelSpec, people: Population, counts: NDArray[np.intp]) -> Arrays:
    """The infected are drawn first, so that scenarios with other start values begin with the same cases."""
    assert spec.network is not None
    infected = np.isin(spec.compartments, infected_compartments(spec))
    first = np.full(people.graph.size, NONE, dtype=np.int16)
    if (chosen := first_infected(spec.network, people, int(counts[infected].sum()))) is not None:
        first[chosen] = np.repeat(np.flatnonzero(infected), counts[infected])
        counts[infected] = 0
    # The fullest compartment takes whoever is left.
    order = sorted(range(counts.size), key=lambda place: (place == counts.argmax(), not infected[place]))
    return {"first": first, "draws": np.array([(place, counts[place]) for place in order], dtype=np.int64)}
