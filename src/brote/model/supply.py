"""A supply of doses that groups share, and the order in which they are served."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from brote.language import _
from brote.model.evaluation import evaluate
from brote.model.expression import ONE, Expr
from brote.model.groups import Axis, Shape, grid
from brote.model.labels import no_groups, read_members
from brote.model.source import Source
from brote.model.spec import Vaccination
from brote.model.table import Table
from brote.model.toml_text import KeyPath

MAX_TIERS = 50


def with_supply(campaign: Vaccination, table: Table, axes: Sequence[Axis], doses: Shape) -> Vaccination:
    """The strata share the doses along every axis that their value lacks."""
    shared = tuple(axis for axis in axes if axis not in doses.axes)
    tiers = _tiers(table, axes, shared) if "priority" in table else ()
    return replace(campaign, shared_along=shared, priority=tiers)


def check_supply(campaign: Vaccination, source: Source, path: KeyPath, doses: Shape) -> None:
    """A scenario or an ensemble can change how many doses there are, but not who shares them."""
    for axis in campaign.shared_along:
        if axis in doses.axes:
            message = _(
                'the groups of "{axis}" share the doses of "{name}". To set those of one, give it doses by "{axis}".',
                axis=axis.name,
                name=campaign.name,
            )
            raise source.error(path, message)


def _tiers(table: Table, axes: Sequence[Axis], shared: Sequence[Axis]) -> tuple[Expr, ...]:
    """A stratum is in the first tier that names it, and those that none names make the last."""
    if not axes:
        raise table.error("priority", no_groups().message, on_key=True)
    written = table.entries["priority"]
    if isinstance(written, Mapping) and len(written) == 1 and all(isinstance(each, list) for each in written.values()):
        written = [{name: labels} for name, order in written.items() for labels in order]
    if not isinstance(written, list) or not 0 < len(written) <= MAX_TIERS:
        example = f'{{ {axes[0].name} = ["{axes[0].labels[-1]}", "{axes[0].labels[0]}"] }}'
        message = _(
            '"priority" gives up to {limit} labels of one axis in order, as in {example}, or a list of such tables.',
            limit=MAX_TIERS,
            example=example,
        )
        raise table.error("priority", message)
    waiting, tiers = np.ones(axes[0].sizes, dtype=bool), []
    for position, each in enumerate(written, start=1):
        chosen = read_members(table, "priority", each, axes)
        if chosen is not ONE and (own := [axis.name for axis in chosen.value.axes if axis not in shared]):
            message = _('each group of "{axis}" has doses of its own, so none can come first.', axis=own[0])
            raise table.error("priority", message)
        tier = waiting & (np.atleast_1d(evaluate(chosen, {}))[..., 0] > 0)
        if not tier.any():
            message = _("all the groups in place {place} of the priority have come earlier. Remove it.", place=position)
            raise table.error("priority", message)
        waiting &= ~tier
        tiers.append(tier)
    return tuple(grid(axes, tier) for tier in (*tiers, waiting) if tier.any())
