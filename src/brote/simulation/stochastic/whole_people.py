"""Start values for the methods that count whole people."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from brote.language import _
from brote.model.evaluation import Array
from brote.model.infection import infected_compartments
from brote.model.spec import ModelSpec, initial_name

MOST_AT_START = 1e12


def whole_start(spec: ModelSpec, constants: Mapping[str, Array]) -> tuple[dict[str, Array], list[str]]:
    """The constants of one parameter set with their start values rounded, and a warning for each that this changes."""
    written = {key: np.broadcast_to(constants[initial_name(key)], (*spec.sizes, 1)) for key in spec.compartments}
    for key, values in written.items():
        if values.sum() > MOST_AT_START:
            message = _("a stochastic method counts up to {limit:g} people in a compartment.", limit=MOST_AT_START)
            raise spec.source.error(("compartments", key), message)
    whole = {key: _rounded(values) for key, values in written.items()}
    changed = [key for key in whole if not np.allclose(whole[key], written[key], rtol=1e-13, atol=1e-9)]
    if changed and sum(each.sum() for each in written.values()) < 1.5:
        message = _(
            "the start values look like shares of the population, and a stochastic method counts whole people. "
            "Write the model in numbers of people."
        )
        raise spec.source.error(("compartments", changed[0]), message)
    infected = infected_compartments(spec) if changed else ()
    if (lost := [key for key in changed if key in infected]) and not any(whole[key].any() for key in infected):
        message = _(
            '"{name}" starts with {value:.6g} people, which rounds to nobody, and a stochastic method counts whole '
            "people. Start with 1 or more.",
            name=lost[0],
            value=written[lost[0]].sum(),
        )
        raise spec.source.error(("compartments", lost[0]), message)
    warnings = []
    for key in changed:
        fields = {"name": key, "value": f"{written[key].sum():.12g}", "whole": f"{whole[key].sum():.0f}"}
        message = _('people are whole, so "{name}" starts at {whole} and not at {value}.', **fields)
        if spec.axes:
            message = _('people are whole, so "{name}" is rounded in each group, to {whole} in all.', **fields)
        warnings.append(spec.source.warning(("compartments", key), message))
    rounded = {initial_name(key): whole[key] for key in whole if key in changed or (whole[key] != written[key]).any()}
    return {**constants, **rounded}, warnings


def _rounded(values: Array) -> Array:
    """To the nearest whole sum. The strata with the largest fractions get the people that those add up to."""
    whole = np.floor(values.ravel())
    spare = int(np.floor(values.sum() + 0.5) - whole.sum())
    whole[np.argsort(whole - values.ravel(), kind="stable")[:spare]] += 1
    return whole.reshape(values.shape)
