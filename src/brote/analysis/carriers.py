"""The compartments that R0 must follow: all those through which infection comes back, whatever the file lists."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from brote.analysis.numerics import reachable
from brote.model.evaluation import evaluate_all
from brote.model.expression import names_in
from brote.model.infection import Transmission, transmission
from brote.model.spec import Flow, ModelSpec


def whole_transmission(spec: ModelSpec) -> Transmission:
    """A list that suits the counting of cases, such as people without their mosquitoes, would give a wrong R0."""
    given = transmission(spec)
    infected = set(given.infected)
    if spec.infected and (
        loops := [loop for loop in transmission(replace(spec, infected=None)).loops if loop & infected]
    ):
        # Those who infect nobody and never leave, such as the recovered, would only make V singular.
        infected = (infected & {flow.source for flow in spec.flows}).union(*loops)
    infected |= _relapsing(spec, given, infected)
    if infected == set(given.infected):
        return given
    return transmission(replace(spec, infected=tuple(key for key in spec.compartments if key in infected)))


def _relapsing(spec: ModelSpec, given: Transmission, infected: set[str]) -> set[str]:
    """Those whom only infection leads to, and who fall ill again with nobody to infect them."""
    keys = names_in(*given.rates.values())
    anywhere = dict(zip(keys, np.linspace(0.31, 0.73, len(keys)).tolist(), strict=True)) | dict.fromkeys(infected, 0.0)
    rates = evaluate_all(list(given.rates.values()), anywhere)
    unaided = [flow for flow, rate in zip(given.rates, rates, strict=True) if abs(rate) > 0]
    falling_ill = {flow.source for flow in unaided if flow.target in infected and flow.source} - infected
    if not falling_ill:
        return set()
    places: list[str | None] = [*spec.compartments, None]

    def upstream(key: str, flows: list[Flow]) -> set[str | None]:
        links = np.zeros((len(places), len(places)), bool)
        for flow in flows:
            links[places.index(flow.target), places.index(flow.source)] |= flow.target is not None
        return {places[index] for index in np.flatnonzero(reachable(links)[places.index(key)])}

    susceptible = {flow.source for flow in given.contacts if given.drivers[flow] & infected} - falling_ill - infected
    found: set[str] = set()
    for key in falling_ill:
        before = upstream(key, [flow for flow in unaided if flow.source not in infected])
        # Otherwise these are the susceptible themselves, and what infects them comes from outside.
        if None not in before and (susceptible - before) & upstream(key, list(spec.flows)):
            found.update(filter(None, before))
    return found
