"""A scenario on a network, as a jump process whose rates are upper bounds: its events are candidates."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from brote.engine.discounting import Account
from brote.engine.draft import flow_total
from brote.engine.networks.classes import Weight
from brote.engine.stochastic.channels import Cause, ChanceDraft, channel
from brote.engine.stochastic.process import Process, as_process
from brote.model.constants import Quantities
from brote.model.expression import ZERO, Expr, fixed, name
from brote.model.infection import infection_flows
from brote.model.meanings import Resolve
from brote.model.networks.contact_rates import contact_flows, contact_terms
from brote.model.networks.population import traits_of
from brote.model.spec import Flow, ModelSpec

CONTACT_SCALE = fixed("#contact_scale")
NONE = -1


@dataclass(frozen=True)
class Move:
    """What a channel does to individuals. Compartments go by their place; one past the last is out of the model.

    A person is drawn from `drawn`. It is they who move, unless they move a contact who must be in `source`.
    """

    drawn: int
    weight: Weight
    source: int  # NONE unless by contact
    target: int  # NONE for a dose that fails
    flow: int  # its place among the flows and then the campaigns


@dataclass(frozen=True)
class NetworkProcess(Process):
    moves: tuple[Move, ...]  # one for each channel


def mass_mode(compartment: str, weight: Weight) -> str:
    return f"#mass:{weight.name}:{compartment}"


def as_network_process(spec: ModelSpec, quantities: Quantities, accounts: Sequence[Account] = ()) -> NetworkProcess:
    assert spec.network is not None
    traits = traits_of(spec.network)
    place = {key: at for at, key in enumerate((*spec.compartments, None))}
    moves: list[Move] = []

    def causes(draft: ChanceDraft, resolve: Resolve) -> Iterator[Cause]:
        draft.totals |= {flow_total(flow.name): ZERO for flow in spec.flows}
        for position, flow in sorted(enumerate(spec.flows), key=lambda each: each[1].name):
            assert flow.source is not None
            changes = {flow.source: -1, **({flow.target: 1} if flow.target else {}), flow_total(flow.name): 1}
            for drawn, weight, rate in _parts(spec, flow, resolve, traits):
                if weight is not Weight.EVEN:
                    rate *= draft.mode(mass_mode(drawn, weight).removeprefix("#"))
                source = place[flow.source] if weight is Weight.REACH else NONE
                moves.append(Move(place[drawn], weight, source, place[flow.target], position))
                yield Cause(channel(changes), rate, flow.path)

    process = as_process(spec, quantities, accounts, causes)
    campaigns = {each.name: (at, each) for at, each in enumerate(spec.campaigns, len(spec.flows))}
    for cause in process.causes[len(moves) :]:
        position, campaign = campaigns[cause.path[1]]
        target = place[campaign.target] if cause.channel.takes else NONE
        moves.append(Move(place[campaign.source], Weight.EVEN, NONE, target, position))
    return NetworkProcess(**vars(process), moves=tuple(moves))


def _parts(spec: ModelSpec, flow: Flow, resolve: Resolve, traits: frozenset[str]) -> Iterator[tuple[str, Weight, Expr]]:
    """Whom each part of a flow draws and by what weight, with its rate for each unit of it; if even, its whole rate."""
    assert flow.source is not None
    by_contact = flow.name in contact_flows(spec)
    contacts, rest = contact_terms(spec, flow, resolve(flow.rate)) if by_contact else ({}, flow.rate)
    yield from ((contact, Weight.REACH, rate * CONTACT_SCALE) for contact, rate in sorted(contacts.items()))
    weight = Weight.EVEN
    if "susceptibility" in traits and flow.name in infection_flows(spec):
        weight = Weight.SUSCEPTIBILITY
    elif "mortality" in traits and flow.target in spec.dead and flow.source not in spec.dead:
        weight = Weight.MORTALITY
    if rest is not ZERO:
        yield flow.source, weight, rest if weight is Weight.EVEN else rest / name(flow.source)
