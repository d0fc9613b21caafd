"""What can be checked of a model on a network before it is run."""

from __future__ import annotations

from dataclasses import replace

from brote.language import _, listing
from brote.model.networks.contact_rates import check_individuals, contact_flows
from brote.model.networks.population import listed, traits_of
from brote.model.spec import ModelSpec


def checked_for_network(spec: ModelSpec) -> ModelSpec:
    """The model, with notes on how its network and its flows are read, and any warnings."""
    if (plan := spec.network) is None:
        message = _(
            'the method "network" needs a [network] table, with lines such as kind = "random" and contacts = 10.'
        )
        raise spec.source.error(("run", "method"), message)
    warnings = check_individuals(spec)
    notes = [_("These flows pass by contact: {names}.", names=listing(contact_flows(spec)))]
    if found := listed(plan):
        notes += found.notes
        warnings += [spec.source.warning(plan.table.path, each) for each in found.warnings]
        if found.graph:
            counts = {"people": found.graph.size, "contacts": found.graph.contacts}
            notes.append(_("The network has {people} people and {contacts} contacts.", **counts))
    if "mortality" in traits_of(plan) and not any(flow.target in spec.dead for flow in spec.flows):
        message = _('"mortality" has no effect, since no flow leads to a compartment that is listed in "dead".')
        warnings.append(spec.source.warning((*plan.table.path, "mortality"), message))
    return replace(spec, notes=(*spec.notes, *notes), warnings=(*spec.warnings, *warnings))
