"""Outcomes as a function of some of the model's values, for many sets of them at once."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from brote.errors import BroteError
from brote.language import _
from brote.model.constants import parameter_set, scenario_quantities, unchecked_values
from brote.model.editing import settable
from brote.model.entries import split_entry
from brote.model.evaluation import Array, evaluate_all
from brote.model.spec import ModelSpec, Scenario
from brote.sensitivity.groups import constant_by_run, in_group
from brote.sensitivity.measures import COMPARED, CONSTANT, ECONOMIC, R0, Measure
from brote.simulation.runner import Request, simulate
from brote.simulation.spreading import spread, stretches
from brote.simulation.summary import summary_columns
from brote.simulation.trials import threads_for

Numbers = Callable[[Mapping[str, Array]], Array]
Valuer = Callable[[Array], Mapping[str, Mapping[str, Array]]]


@dataclass(frozen=True)
class Experts:
    """What other packages know. Each is called only if an outcome needs it."""

    r0: Callable[[ModelSpec, Scenario], Numbers]
    economics: Callable[[ModelSpec, Sequence[str], Sequence[str], Collection[str]], Valuer]


class Response:
    """Maps [run, name] to [run, measure]. A run that fails is NaN throughout, and is counted."""

    def __init__(
        self, spec: ModelSpec, scenario: Scenario, names: Sequence[str], measures: Sequence[Measure], experts: Experts
    ) -> None:
        self.spec, self.scenario, self.measures = spec, scenario, measures
        self._asked = spec, scenario, names, measures, experts
        self.runs = self.failed = 0
        self._first_failure: Array | None = None
        self._keys = [settable(spec, each) for each in names]
        self._quantities = scenario_quantities(spec, scenario, self._keys)
        used = {label for measure in measures for label in measure.uses}
        self._constants = {label for label in used if label.startswith(CONSTANT)}
        self._economic = {label for label in used if split_entry(label)[0] in ECONOMIC}
        self._simulated = used - self._constants - self._economic - {R0}
        self._r0 = experts.r0(spec, scenario) if R0 in used else None
        priced = self._scenarios(self._economic), _groups(self._economic)
        self._valuer = experts.economics(spec, names, *priced) if self._economic else None

    def __reduce__(self) -> tuple[object, ...]:
        return Response, self._asked

    @property
    def noise(self) -> float:
        """The share of an outcome within which a difference may be the solver's error."""
        return 1e-12 if self.spec.run.step else 10 * self.spec.run.rtol

    def __call__(self, sets: Array) -> Array:
        values = np.concatenate(list(spread(self._values, (sets[part] for part in stretches(len(sets))))))
        failed = ~np.isfinite(values).all(axis=1)
        values[failed] = np.nan
        self.runs, self.failed = self.runs + len(sets), self.failed + int(failed.sum())
        if self._first_failure is None and failed.any():
            self._first_failure = sets[np.argmax(failed)].copy()
        return values

    def cautions(self, values: Array) -> tuple[str, ...]:
        """What `brote run` would warn of at these values. It raises what that would raise."""
        if not self._simulated | self._economic:
            return self.spec.warnings
        return simulate(self.spec, replace(self._request(values[None], self._economic), check_step=True)).warnings

    def failure(self) -> BroteError:
        """Why the first run that failed did so."""
        assert self._first_failure is not None
        try:
            self.cautions(self._first_failure)
        except BroteError as error:
            return error
        values = self._values(self._first_failure[None])[0]
        measure = self.measures[int(np.argmax(~np.isfinite(values)))]
        if R0 in measure.uses:
            remedy = _('"brote analyze" says whether R0 has a meaning here.')
        else:
            remedy = _("Look for a division by zero, or a value out of its range.")
        where = parameter_set(dict(zip(self._keys, self._first_failure, strict=True)), 0)
        return BroteError(_('"{name}" has no finite value.', name=measure.text) + f" {where} {remedy}")

    def failure_warning(self) -> str:
        return _(
            "{failed} of {runs} runs failed. The first: {cause}",
            failed=self.failed,
            runs=self.runs,
            cause=self.failure().message,
        )

    def _scenarios(self, labels: set[str]) -> list[str]:
        return [
            *[self.spec.scenarios[0].name] * any(split_entry(each)[0] in COMPARED for each in labels),
            self.scenario.name,
        ]

    def _request(self, sets: Array, also: set[str]) -> Request:
        return Request(
            dict(zip(self._keys, sets.T, strict=True)),
            record=(),
            scenarios=self._scenarios(self._simulated | also),
            threads=threads_for(len(sets)),
            check_step=False,
        )

    def _values(self, sets: Array) -> Array:
        varied = dict(zip(self._keys, sets.T, strict=True))
        constants, sound = unchecked_values(self._quantities, varied)
        known = {
            label: constant_by_run(self.spec, constants, label.removeprefix(CONSTANT)) for label in self._constants
        }
        if self._simulated:
            simulation = simulate(self.spec, replace(self._request(sets, set()), keep_going=True))
            known |= summary_columns(simulation)[self.scenario.name]
            for labels in _groups(self._simulated):
                columns = summary_columns(in_group(simulation, labels))[self.scenario.name]
                known |= {f"{key}[{labels}]": values for key, values in columns.items()}
            if missing := self._simulated - known.keys():
                message = _(
                    '"{name}" has no value: its definition cannot be summed over these groups. '
                    "Name the labels that it varies by, or define it from sums.",
                    name=min(missing),
                )
                raise BroteError(message)
            sound = sound & ~simulation.failed
        if self._valuer:
            valued = self._valuer(sets)[self.scenario.name]
            if missing := self._economic - valued.keys():
                raise BroteError(_('"{name}" needs a willingness_to_pay in [economics].', name=min(missing)))
            known |= {key: valued[key] for key in self._economic}
        if self._r0:
            known[R0] = self._r0(varied)
        # A comparison or an if() would turn the NaN of a failed run into a number.
        for label in self._economic | ({R0} & known.keys()):
            sound = sound & np.isfinite(known[label])
        values = evaluate_all((measure.formula for measure in self.measures), known)
        return np.column_stack([np.where(sound, value, np.nan) + np.zeros(len(sets)) for value in values])


def _groups(outcomes: set[str]) -> set[str]:
    return set(filter(None, (split_entry(each)[1] for each in outcomes)))
