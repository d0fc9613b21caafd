"""The network of a result, in words."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from brote.language import _, listing
from brote.model.spec import ModelSpec
from brote.text.numbers import number, unit_name
from brote.text.results import scenario_label


def network_paragraphs(spec: ModelSpec, document: Mapping[str, Any]) -> Iterator[str]:
    """One for each different network, with its scenarios unless they all have it."""
    alike: dict[str, list[str]] = {}
    for name, each in document["scenarios"].items():
        alike.setdefault(_in_words(spec, each["network"]), []).append(scenario_label(spec, name))
    for words, names in alike.items():
        yield words if len(alike) == 1 else f"{listing(names)}: {words}"


def _in_words(spec: ModelSpec, network: Mapping[str, Any]) -> str:
    rates = [
        f"{number(rate, 3)} ({flow}{f', {contact}' * (len(by_contact) > 1)})"
        for flow, by_contact in network["rate_per_contact"].items()
        for contact, rate in by_contact.items()
        if rate is not None
    ]
    size = _(
        "The network has {people} people, with {mean} contacts on average and {most} at most.",
        people=number(network["people"]),
        mean=number(network["mean_contacts"], 3),
        most=number(network["most_contacts"]),
    )
    fields = {"unit": unit_name(spec.time_unit), "rates": listing(rates)}
    return f"{size} {_('Rate per contact and {unit} at the start: {rates}.', **fields)}" if rates else size
