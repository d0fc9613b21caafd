"""Prices that are allowed, but are more often slips than meant."""

from __future__ import annotations

from collections.abc import Iterator

from brote.economics.dimensions import converted
from brote.economics.plan import Plan
from brote.language import _
from brote.model.constants import constant_values
from brote.model.doubts import names_used
from brote.model.evaluation import evaluate
from brote.model.expression import names_in
from brote.model.units import length_of

# Some states are rated worse than death, but none by this much.
_MOST_QALYS_A_YEAR = 2


def doubts(plan: Plan) -> Iterator[str]:
    spec = plan.spec
    warning, constants = spec.source.warning, constant_values(spec.source, spec.quantities)
    yield from plan.warnings
    if "fit" not in spec.source.document:
        used = names_used(spec).union(names_in(*(each.formula for each in plan.numbers)))
        for key in (key for key in spec.parameters if key not in used):
            yield warning(("parameters", key), _('nothing uses the parameter "{name}".', name=key))
    for loss, value in converted(spec, (each for each in plan.numbers if each.path[-1] == "qaly_loss"), 1):
        message = _(
            'this comes to {value:.4g} QALYs, as its time is not in years. Divide by a year: "0.3 * 7 days / year".',
            value=value,
        )
        yield warning(loss.path, message)
    priced = {each.tree.name for each in plan.items if each.is_programme}
    for campaign in (each.name for each in spec.campaigns if each.name not in priced):
        message = _(
            'the doses of "{name}" have no price. Give them a cost, even 0, in [economics.per_event.{name}].',
            name=campaign,
        )
        yield warning(("interventions", campaign), message)
    for node in (each.tree for each in plan.items if each.kind == "time" and not each.is_programme):
        yearly = float(evaluate(node.qaly_loss, constants).max()) * length_of("year", spec.time_unit)
        if yearly > _MOST_QALYS_A_YEAR and node.name in spec.compartments:
            message = _(
                'a person in "{name}" loses {loss:.4g} QALYs a year. For a fall of 0.2 in quality, write "0.2 / year".',
                name=node.name,
                loss=yearly,
            )
            yield warning(("economics", "per_time", node.name, "qaly_loss"), message)
