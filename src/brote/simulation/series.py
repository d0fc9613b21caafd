"""The labels of a result's time series: I, cumulative(infection), new(infection), doses(campaign)."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from brote.engine.draft import dose_total, flow_total
from brote.errors import BroteError, suggestion
from brote.language import _
from brote.model.evaluation import Array
from brote.model.spec import ModelSpec


def all_series(spec: ModelSpec) -> dict[str, str]:
    """Each label, with the variable or definition that it is read from."""
    return {
        **{key: key for key in (*spec.compartments, *spec.definitions)},
        **{f"{kind}({flow.name})": flow_total(flow.name) for kind in ("new", "cumulative") for flow in spec.flows},
        **{f"doses({each.name})": dose_total(each.name) for each in spec.campaigns},
    }


def chosen_series(spec: ModelSpec, labels: Sequence[str] | None) -> dict[str, str]:
    known = all_series(spec)
    for label in labels or ():
        if label not in known:
            raise unknown_series(label, known)
    return known if labels is None else {label: known[label] for label in labels}


def unknown_series(label: str, known: Iterable[str]) -> BroteError:
    return BroteError(_('there is no series "{name}".', name=label) + " " + suggestion(str(label), known))


def reading(label: str, values: Array) -> Array:
    """new(flow) is what passed since the output time before, so it has no value at the first."""
    return np.diff(values, prepend=np.nan) if label.startswith("new(") else values
