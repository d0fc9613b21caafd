"""One replicate on a network, person by person: every move, and who infected whom."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from brote.model.evaluation import Array
from brote.model.infection import infected_compartments, infection_flows
from brote.model.networks.graph import People
from brote.model.networks.population import Population
from brote.model.spec import ModelSpec

if TYPE_CHECKING:
    import pandas as pd

NOBODY = -1


@dataclass(frozen=True)
class Cases:
    """In order of time, from those infected at the start. A person who is infected twice is two cases."""

    times: Array
    people: People
    flows: People  # places in the model's flows; NOBODY at the start
    infectors: People  # NOBODY at the start, and for an infection from outside
    parents: People  # the infector's case
    unfinished: People  # 1 for those still infected at the end, who might have gone on to infect more

    @cached_property
    def offspring(self) -> People:
        return np.bincount(self.parents[self.parents != NOBODY], minlength=self.times.size)

    @cached_property
    def generations(self) -> People:
        depth, ancestor = (self.parents != NOBODY).astype(np.intp), self.parents.copy()
        while (climbing := np.flatnonzero(ancestor != NOBODY)).size:  # each pass doubles the steps taken
            depth[climbing] += depth[ancestor[climbing]]
            ancestor[climbing] = ancestor[ancestor[climbing]]
        return np.asarray(depth)


@dataclass(frozen=True, eq=False)
class Outbreak:
    """Compartments go by their place in the model; one past the last is for those who have left it."""

    spec: ModelSpec
    population: Population
    start: People  # each person's compartment
    times: Array  # this and the rest are by move
    people: People
    targets: People
    flows: People  # past the model's flows for a vaccination
    infectors: People

    def compartments_at(self, times: Array) -> People:
        """[time, person], for rising times."""
        found, state, done = np.empty((times.size, self.start.size), dtype=np.int16), self.start.copy(), 0
        for row, end in enumerate(np.searchsorted(self.times, times, side="right")):
            people, latest = np.unique(self.people[done:end][::-1], return_index=True)
            state[people] = self.targets[done:end][::-1][latest]
            found[row], done = state, end
        return found

    @cached_property
    def cases(self) -> Cases:
        spec = self.spec
        infected = [spec.compartments.index(each) for each in infected_compartments(spec)]
        infections = [place for place, flow in enumerate(spec.flows) if flow.name in infection_flows(spec)]
        first, later = np.flatnonzero(np.isin(self.start, infected)), np.isin(self.flows, infections)
        nobody = np.full(first.size, NOBODY)
        people, infectors = np.append(first, self.people[later]), np.append(nobody, self.infectors[later])
        count = people.size
        # Ordered by person and then by time, an infector's latest case comes just before the case that they cause.
        keys = np.sort(people * count + np.arange(count))
        person, case = np.divmod(keys[np.searchsorted(keys, infectors * count + np.arange(count)) - 1], max(count, 1))
        parents = np.where((person == infectors) & (case < np.arange(count)), case, NOBODY)
        latest = keys[np.diff(keys // max(count, 1), append=-1) != 0] % max(count, 1)
        unfinished = np.zeros(count, dtype=np.intp)
        unfinished[latest] = np.isin(self.compartments_at(np.array([np.inf]))[0, people[latest]], infected)
        times, flows = np.append(np.zeros(first.size), self.times[later]), np.append(nobody, self.flows[later])
        return Cases(times, people, flows, infectors, parents, unfinished)

    def transmissions(self) -> pd.DataFrame:
        import pandas as pd

        cases, names = self.cases, self.population.names
        flows = np.array([*(flow.name for flow in self.spec.flows), None], dtype=object)

        def numbered(places: People) -> pd.arrays.IntegerArray:
            return pd.arrays.IntegerArray(places.astype(np.int64) + 1, places == NOBODY)

        named = numbered if names is None else np.array([*names, None], dtype=object).__getitem__
        columns = {
            "case": np.arange(cases.times.size) + 1,
            "time": cases.times,
            "person": named(cases.people),
            "infector": named(cases.infectors),
            "infector_case": numbered(cases.parents),
            "flow": flows[cases.flows],
            "generation": cases.generations,
            "contacts": self.population.graph.degrees[cases.people],
            "offspring": cases.offspring,
            "still_infected": cases.unfinished > 0,
        }
        return pd.DataFrame(columns)

    def offspring(self) -> pd.DataFrame:
        import pandas as pd

        cases = self.cases
        counts = np.bincount(cases.offspring)
        unfinished = np.bincount(cases.offspring[cases.unfinished > 0], minlength=counts.size)
        columns = {"offspring": np.arange(counts.size), "cases": counts, "share": counts / max(1, counts.sum())}
        return pd.DataFrame({**columns, "still_infected": unfinished})
