"""Which compartments are infected and which flows are infections, inferred from the flows alone."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

from brote.model.drivers import drivers
from brote.model.expression import Expr, fold, name, names_in, rebuild, substitute
from brote.model.formulas import inlined
from brote.model.spec import Flow, ModelSpec
from brote.model.terms import terms

Links = Iterable[tuple[str | None, str | None]]


def infected_compartments(spec: ModelSpec) -> tuple[str, ...]:
    """Those that the file lists; else those on a loop of transmission, from being infected to infecting others."""
    return transmission(spec).infected


def infection_flows(spec: ModelSpec) -> tuple[str, ...]:
    """The flows that take the living from an uninfected compartment to an infected one, and infected births."""
    return tuple(flow.name for flow in transmission(spec).infections)


def death_flows(spec: ModelSpec) -> tuple[str, ...]:
    return tuple(
        flow.name for flow in spec.flows if flow.source and flow.source not in spec.dead and flow.target in spec.dead
    )


class Transmission:
    """How infection goes round a model. A contact is a flow between compartments that a third one drives."""

    def __init__(self, spec: ModelSpec) -> None:
        self._spec = spec
        self._definitions = inlined({key: spec.quantities[key].formula for key in spec.definitions})
        self.rates = {flow: self._form(flow.rate) for flow in spec.flows if flow.source != flow.target}
        names = set(spec.compartments)
        self.drivers = {flow: drivers(rate, names, flow.source) for flow, rate in self.rates.items() if flow.target}
        self.contacts = [flow for flow, found in self.drivers.items() if found and flow.source]
        moves = [(flow.source, flow.target) for flow in spec.flows]
        self._kin = _closure(spec.compartments, [*moves, *(move[::-1] for move in moves)])
        self.loops = self._loops() if spec.infected is None else []
        inferred = tuple(each for each in spec.compartments if any(each in loop for loop in self.loops))
        self.infected = inferred if spec.infected is None else spec.infected
        self.infections = self._infections()

    def _form(self, rate: Expr) -> Expr:
        """With its definitions written out, and as it would be if all the groups were one."""
        rate = substitute(rate, self._definitions)
        return fold(rate, _in_one_group) if self._spec.axes else rate

    def population(self, compartment: str | None) -> frozenset[str]:
        """The compartments that flows join to this one: the people, say, and not the mosquitoes or the water."""
        return self._kin.get(compartment, frozenset())

    def _loops(self) -> list[frozenset[str]]:
        spec = self._spec
        progress = [
            (flow.source, flow.target) for flow, found in self.drivers.items() if not found or self._also_alone(flow)
        ]
        links = [*progress, *((each, flow.target) for flow in self.contacts for each in self.drivers[flow])]
        for key, rate in spec.derivatives.items():
            raising = drivers(self._form(rate), spec.compartments, key, signed=True)
            links += [(each, key) for each in raising]
        # What the whole population brings in, such as births or immigrants, is not passed on by anyone.
        arrivals = [flow for flow, found in self.drivers.items() if not flow.source and not self._is_everyone(found)]
        links += [(each, flow.target) for flow in arrivals for each in self.drivers[flow]]
        # Infection from outside and waning would close a loop through the susceptible, so nothing leads on from them.
        susceptible = self._susceptible(self._closing(_closure(spec.compartments, links)), progress)
        reach = _closure(spec.compartments, [link for link in links if link[0] not in susceptible])
        entries = dict.fromkeys(flow.target for flow in self._closing(reach))
        return list(dict.fromkeys(frozenset(each for each in reach[at] if at in reach[each]) for at in entries))

    def _also_alone(self, flow: Flow) -> bool:
        """Whether part of a driven flow out of those already infected needs no driver, as in k*L + q*L*I/N."""
        entered = any(other.target == flow.source for other in self.contacts)
        parts = terms(self.rates[flow], self._spec.compartments) if entered else []
        return any(self.drivers[flow].isdisjoint(names_in(*part.above)) for part in parts)

    def _is_everyone(self, compartments: set[str]) -> bool:
        living = {key for each in compartments for key in self.population(each)} - set(self._spec.dead)
        return len(living) > 1 and living <= compartments

    def _closing(self, reach: Mapping[str | None, frozenset[str]]) -> list[Flow]:
        """The contacts whose targets lead back to what drives them."""
        return [flow for flow in self.contacts if self.drivers[flow] & reach[flow.target]]

    def _susceptible(self, contacts: list[Flow], progress: Links) -> set[str]:
        """Those whom contacts act on, less the infectious and the latent, who may be traced or infected again."""
        infectious = {each for flow in contacts for each in self.drivers[flow]}
        targets = {flow.target for flow in contacts}
        onward = _closure(targets, [link for link in progress if link[0] not in infectious])
        sources = {flow.source for flow in contacts} - infectious - targets
        ordered = [each for each in self._spec.compartments if each in sources]
        # Where the latent can clear the infection, the susceptible look latent too; they are written first.
        return {*ordered[:1], *set(ordered).difference(*onward.values())}

    def _infections(self) -> list[Flow]:
        infected, dead = set(self.infected), self._spec.dead
        entering = [flow for flow in self.drivers if flow.target in infected and flow.source not in (*infected, *dead)]
        hosts = {each for flow in entering for each in self.population(flow.source)}
        # A birth counts if the infected of its own population cause it; immigration and shedding do not.
        return [
            flow
            for flow in entering
            if flow.source
            or (
                flow.target in hosts
                and self.drivers[flow]
                and self.drivers[flow] <= infected & self.population(flow.target)
            )
        ]


def _in_one_group(node: Expr, args: Sequence[Expr]) -> Expr:
    if node.op in ("grid", "matrix"):
        return name(f"#{node.op}")
    if node.op == "mix":
        return name("#matrix") * args[1]
    return args[0] if node.op in ("sum", "pick", "transpose", "without") else rebuild(node, args)


@lru_cache(maxsize=16)
def transmission(spec: ModelSpec) -> Transmission:
    return Transmission(spec)


def _closure(starts: Iterable[str | None], links: Links) -> dict[str | None, frozenset[str]]:
    """Each start, with itself and all that it leads to."""
    leads_to = defaultdict(set)
    for source, target in links:
        if source and target:
            leads_to[source].add(target)
    reach: dict[str | None, frozenset[str]] = {}
    for start in filter(None, starts):
        found, frontier = {start}, [start]
        while frontier:
            fresh = leads_to[frontier.pop()] - found
            found |= fresh
            frontier += fresh
        reach[start] = frozenset(found)
    return reach
