"""The one compartment whose peak stands for an outbreak's."""

from __future__ import annotations

from brote.model.infection import infected_compartments
from brote.model.spec import ModelSpec


def watched_compartment(spec: ModelSpec) -> str:
    infected = infected_compartments(spec)
    if not infected:
        return spec.compartments[0]
    return "I" if "I" in infected else infected[-1]
