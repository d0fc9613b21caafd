"""Reading [uncertainty]: a distribution for each value that is not known exactly."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from brote.errors import BroteError
from brote.language import _
from brote.model.constants import constant_values, scenario_quantities, single_value, varied_matrix
from brote.model.distributions import Distribution, read_distribution
from brote.model.editing import settable
from brote.model.entries import split_entry
from brote.model.evaluation import Values
from brote.model.interventions import unknown_setting
from brote.model.namespace import Namespace, as_date
from brote.model.reader import check_run_is_shared
from brote.model.spec import ModelSpec, Scope
from brote.model.table import Table

MAX_UNCERTAIN = 200
# A tail this thin may lie outside a range: a narrow normal distribution has no other fault.
_TAIL = 1e-9


def read_uncertainty(spec: ModelSpec, check: Callable[[Values], object] | None = None) -> dict[str, Distribution]:
    """By the name that users set: a parameter, a compartment, or "campaign.coverage".

    `check` is tried with each quantity at each end of its distribution, and raises if it cannot take that value.
    """
    top = Table(spec.source, (), spec.source.document).table("uncertainty")
    namespace, constants = namespace_of(spec), constant_values(spec.source, spec.quantities)

    def number(table: Table, key: str) -> float:
        dated = as_date(table.entries[key]) is not None
        formula = namespace.read_time(table, key) if dated else namespace.read(table, key, Scope.CONSTANT)
        if not np.isfinite(value := float(single_value(namespace.single(table, key, formula), constants))):
            raise table.error(key, _('"{key}" must be a finite number, below about 1e308.', key=key))
        return value

    found: dict[str, Distribution] = {}
    for name, table in _entries(spec, top, ""):
        if name in found:
            raise table.error(None, _('"{name}" has two distributions. Remove one.', name=name))
        if len(found) == MAX_UNCERTAIN:
            raise top.error(None, _("this table has over {limit} entries, which is the limit.", limit=MAX_UNCERTAIN))
        found[name] = read_distribution(table, number)
        _check_range(spec, name, table, found[name], check)
    return found


def namespace_of(spec: ModelSpec) -> Namespace:
    return Namespace.of(spec)


def _entries(spec: ModelSpec, tables: Table, prefix: str) -> Iterator[tuple[str, Table]]:
    for written, entries in tables.entries.items():
        name = prefix + written
        if not isinstance(entries, Mapping):
            example = f'{name} = {{ distribution = "gamma", mean = 2, sd = 0.5 }}'
            raise tables.error(written, _("give a distribution, such as: {example}", example=example))
        if entries and "distribution" not in entries and any(each.name == name for each in spec.interventions):
            yield from _entries(spec, tables.table(written), f"{name}.")
            continue
        whole, labels = split_entry(name)
        if spec.quantity_name(whole) not in spec.quantities:
            raise tables.error(written, unknown_setting(whole, spec.quantities), on_key=True)
        if axis := labels is None and spec.quantities[spec.quantity_name(whole)].shape.matrix:
            raise tables.error(written, varied_matrix(name, axis), on_key=True)
        try:
            name = name if labels is None else f"{whole}[{split_entry(settable(spec, name))[1]}]"
        except BroteError as error:
            raise tables.error(written, error.message, on_key=True) from None
        if whole in spec.definitions:
            message = _('"{name}" is a definition. Give distributions to the parameters that it uses.', name=name)
            raise tables.error(written, message, on_key=True)
        yield name, tables.table(written)


def _check_range(
    spec: ModelSpec, name: str, table: Table, distribution: Distribution, check: Callable[[Values], object] | None
) -> None:
    """What follows the quantity has a range too, as when a parameter is a campaign's efficacy."""
    key = spec.quantity_name(name)
    check_run_is_shared(spec, {key})
    for end in distribution.law.ppf([_TAIL, 1 - _TAIL]):
        try:
            for scenario in spec.scenarios:
                constant_values(spec.source, scenario_quantities(spec, scenario, [key]), {key: end})
            if check:
                check({key: end})
        except BroteError as error:
            message = _(
                'the distribution of "{name}" reaches {value:.4g}, which is out of range: {fault} Narrow it, or '
                "choose one that stays in range: beta from 0 to 1, gamma above 0, or triangular between two limits.",
                name=name,
                value=end,
                fault=error.message.partition(". ")[0].rstrip(".") + ".",
            )
            raise table.error(None, message) from None
