"""Things that a model may do, but that are more often slips than meant."""

from __future__ import annotations

from collections.abc import Iterator

from brote.language import _
from brote.model.expression import LIVING, names_in
from brote.model.spec import ModelSpec


def doubts(spec: ModelSpec) -> Iterator[str]:
    warning = spec.source.warning
    formulas = [
        *(quantity.formula for quantity in spec.quantities.values()),
        *(flow.rate for flow in spec.flows),
        *spec.derivatives.values(),
        *(each.formula for scenario in spec.scenarios for each in scenario.assignments.values()),
        *(
            each
            for change in spec.changes
            for each in (*change.assignments.values(), change.when, change.until)
            if each
        ),
    ]
    used = set(names_in(*formulas)) | spec.run.parameters_used
    # The tables that simulation does not read may be what uses a parameter.
    if not spec.source.document.keys() & {"fit", "economics"}:
        for key in spec.parameters:
            if key not in used:
                yield warning(("parameters", key), _('nothing uses the parameter "{name}".', name=key))

    if spec.source.value_at(("run", "step")) and not spec.source.value_at(("run", "method")):
        yield warning(("run", "step"), _('"step" has no effect without a fixed-step method, such as method = "rk4".'))

    chosen = {label for scenario in spec.scenarios for label in scenario.interventions}
    for intervention in spec.interventions:
        if intervention.name not in chosen:
            message = _('no scenario includes "{name}", so it has no effect.', name=intervention.name)
            yield warning(("interventions", intervention.name), message)

    first: dict[object, str] = {}
    for flow in spec.flows:
        twin = first.setdefault((flow.source, flow.target, flow.rate), flow.name)
        if twin != flow.name:
            message = _('the flow "{name}" repeats "{other}", and both will count.', name=flow.name, other=twin)
            yield warning(("flows", flow.name), message)

    if spec.flows and LIVING.value in used:
        for key in spec.derivatives:
            if key not in spec.dead:
                message = _('"{name}" counts in N. If it is not people, list it in "dead", or define N.', name=key)
                yield warning(("derivatives", key), message)
