"""Running the scenarios of a model, for one parameter set or many."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from brote.engine.batch import Batch, Recording
from brote.engine.draft import scenario_constants
from brote.engine.lowering import Lowered, lower, overdraft_mode
from brote.engine.solver import solve
from brote.engine.system import Status
from brote.errors import BroteError, Location, suggestion
from brote.language import _
from brote.model.constants import Quantities, constant_values, parameter_set, scenario_quantities
from brote.model.editing import settable
from brote.model.evaluation import Array
from brote.model.matrix_signs import refuse_negative_matrices
from brote.model.reader import check_run_is_shared
from brote.model.spec import ModelSpec, Scenario
from brote.simulation.batches import axes_first, batches, part_of
from brote.simulation.cautions import cautions, refuse_instant_windows
from brote.simulation.diagnosis import failure
from brote.simulation.ensembles import run_count
from brote.simulation.failures import tolerantly
from brote.simulation.gathering import Gathering
from brote.simulation.outcome import Outcome, Simulation
from brote.simulation.series import chosen_series
from brote.simulation.solved import Solved, Stretch, keep_row, solved_in_stretches
from brote.simulation.spreading import cluster_threads
from brote.simulation.step_check import step_warnings
from brote.simulation.times import output_times, run_length
from brote.simulation.windows import MOST_WINDOWS, windows

MAX_OUTPUT_VALUES = 1_000_000_000
_KEPT_ROWS = ("y", "peak", "peak_time", "margin_peak", "margin_peak_time", "steps", "rejected", "evaluations")


@dataclass(frozen=True)
class Request:
    """`record` names the series to keep; None keeps them all. `progress` hears how many more runs have ended.

    With `check_step`, a fixed-step run is compared with a finer one, which takes up to a hundred times as long.
    With `keep_going`, a run that fails is no error: its results are NaN, and `Outcome.failed` marks it.
    """

    varied: Mapping[str, Array]
    times: Array | None = None
    record: Sequence[str] | None = None
    scenarios: Sequence[str] | None = None
    threads: int | None = None
    progress: Callable[[int], None] = lambda runs: None
    check_step: bool = True
    keep_going: bool = False
    first_replicate: int = 0  # of a stochastic method


def simulate(spec: ModelSpec, request: Request) -> Simulation:
    run_length(spec)
    times = output_times(spec) if request.times is None else request.times
    varied = {settable(spec, key): value for key, value in request.varied.items()}
    if len(varied) < len(request.varied):
        raise BroteError(_("the same parameter is varied twice. Give it once."))
    check_run_is_shared(spec, set(varied))
    scenarios = chosen_scenarios(spec, request.scenarios)
    record = chosen_series(spec, request.record)
    if run_count(varied) * len(scenarios) * len(record) * times.size * math.prod(spec.sizes) > MAX_OUTPUT_VALUES:
        message = _(
            "the result would have over {limit} numbers. Ask for fewer runs, series or times.", limit=MAX_OUTPUT_VALUES
        )
        raise BroteError(message, Location(spec.source.file))
    if spec.run.is_stochastic:
        return _by_chance(spec, replace(request, varied=varied), times, record)
    outcomes = {}
    elsewhere = partial(_solved_elsewhere, spec, times, record, request.scenarios, request.keep_going)
    for scenario in scenarios:
        try:
            run = partial(_outcome, spec, scenario, times, record, request, elsewhere)
            outcomes[scenario.name] = (
                tolerantly(run, spec, scenario, varied, times, record) if request.keep_going else run(varied)
            )
        except BroteError as error:
            context = _('This is in the scenario "{name}".', name=scenario.name)
            raise (error.adding(context) if len(spec.scenarios) > 1 else error) from None
    simulation = Simulation(spec, times, varied, outcomes)
    if not request.check_step:
        return simulation
    checked = simulation
    if spec.run.step and simulation.failed.any():  # the step is judged by the runs that ended
        if simulation.failed.all():
            return simulation
        ended = part_of(varied, np.flatnonzero(~simulation.failed))
        checked = simulate(spec, replace(request, varied=ended, check_step=False, progress=lambda runs: None))
    rerun = partial(_rerun, spec, replace(request, keep_going=False))
    return replace(simulation, step_warnings=step_warnings(checked, rerun))


def _by_chance(spec: ModelSpec, request: Request, times: Array, record: Mapping[str, str]) -> Simulation:
    from brote.simulation.stochastic.replicates import Plan, decided, replicated
    from brote.simulation.stochastic.step_bias import step_bias

    def in_the_limit(limit: ModelSpec, step: float, varied: Mapping[str, Array]) -> Simulation:
        return _rerun(limit, replace(request, keep_going=False), step, varied, times[:0], ())

    names = tuple(each.name for each in chosen_scenarios(spec, request.scenarios))
    plan = Plan(decided(spec), names, times, request.varied, request.first_replicate)
    simulation = replicated(plan, record, request.threads, request.progress)
    if not request.check_step:
        return simulation
    return replace(simulation, step_warnings=step_bias(spec, request.varied, simulation.runs, in_the_limit))


def _outcome(
    spec: ModelSpec,
    scenario: Scenario,
    times: Array,
    record: Mapping[str, str],
    request: Request,
    elsewhere: Callable[[Stretch], Solved],
    varied: Mapping[str, Array],
) -> Outcome:
    runs = _ScenarioRuns(spec, scenario, varied, times, record)
    if runs.runs == 1 or not cluster_threads():
        return runs.outcome(runs.solved(request))
    return runs.outcome(solved_in_stretches(elsewhere, scenario.name, varied, runs.output_shape, request.progress))


def _solved_elsewhere(
    spec: ModelSpec,
    times: Array,
    record: Mapping[str, str],
    scenarios: Sequence[str] | None,
    keep_going: bool,
    stretch: Stretch,
) -> Solved:
    (scenario,) = chosen_scenarios(spec, [stretch.scenario])
    request = Request(stretch.varied, scenarios=scenarios, keep_going=keep_going)
    return _ScenarioRuns(spec, scenario, stretch.varied, times, record).solved(request)


def _rerun(
    spec: ModelSpec, request: Request, step: float, varied: Mapping[str, Array], times: Array, record: Sequence[str]
) -> Simulation:
    """The same scenarios with another fixed step, on the same kernel."""
    labels = chosen_series(spec, record)
    quiet = replace(request, progress=lambda runs: None)
    outcomes = {}
    for scenario in chosen_scenarios(spec, request.scenarios):
        runs = _ScenarioRuns(spec, scenario, varied, times, labels).with_step(step)
        outcomes[scenario.name] = runs.outcome(runs.solved(quiet))
    return Simulation(spec, times, varied, outcomes)


def unknown_scenario(name: str, known: Iterable[str]) -> BroteError:
    return BroteError(_('there is no scenario "{name}".', name=name) + " " + suggestion(str(name), known))


def chosen_scenarios(spec: ModelSpec, names: Sequence[str] | None) -> list[Scenario]:
    known = {scenario.name: scenario for scenario in spec.scenarios}
    # Tables show the two scenarios that Brote makes up under translated names, which users then type.
    shown = {_("baseline"): "baseline", _("intervention"): "intervention"}
    names = names and [key if key in known else shown.get(key, key) for key in names]
    for key in names or ():
        if key not in known:
            raise unknown_scenario(key, known)
    return [known[key] for key in dict.fromkeys(names or known)]


@lru_cache(maxsize=64)
def _prepared(spec: ModelSpec, scenario: Scenario, varied: frozenset[str]) -> tuple[Quantities, Lowered]:
    quantities = scenario_quantities(spec, scenario, varied)
    return quantities, lower(spec, quantities)


class _ScenarioRuns:
    def __init__(
        self,
        spec: ModelSpec,
        scenario: Scenario,
        varied: Mapping[str, Array],
        times: Array,
        record: Mapping[str, str],
    ) -> None:
        self.spec, self.scenario, self.varied, self.times = spec, scenario, varied, times
        self.runs = run_count(varied)
        quantities, self.lowered = _prepared(spec, scenario, frozenset(varied))
        self.constants: dict[str, Array] = constant_values(spec.source, quantities, varied)
        self.constants |= scenario_constants(spec, scenario, self.constants)
        refuse_instant_windows(spec, self.constants)
        refuse_negative_matrices(spec, scenario, quantities, self.constants, varied)
        self.gathering = Gathering(self.lowered, self.constants, times, record)

    def with_step(self, step: float) -> _ScenarioRuns:
        other = copy(self)
        other.lowered = replace(self.lowered, spec=replace(self.spec, run=replace(self.spec.run, step=step)))
        return other

    @property
    def output_shape(self) -> tuple[int, ...]:
        return self.runs, len(self.gathering.variables), self.times.size, *self.spec.sizes

    def solved(self, request: Request) -> Solved:
        runs, gathering, output = self.runs, self.gathering, np.empty(self.output_shape)
        recording = Recording(
            self.times, gathering.variables, output, np.zeros((runs, 0 if self.varied else MOST_WINDOWS, 2))
        )
        rows: dict[str, Array] = {}
        seconds, failed = 0.0, np.zeros(runs, dtype=bool)
        for part, batch in batches(self.lowered, self.constants, recording):
            solve(batch, request.threads, request.progress, keep_going=request.keep_going)
            seconds += sum(batch.seconds)
            failed[part] = batch["status"][0] != Status.DONE.value
            if not request.keep_going:
                self._raise_first_failure(batch, part.start, request)
            for key in _KEPT_ROWS:
                if batch.runs == runs:
                    rows[key] = batch[key]
                else:
                    keep_row(rows, key, part, batch[key], runs)
        acted = {} if self.varied else windows(self.spec, self.scenario, batch)
        return Solved(rows, output, failed, seconds, acted)

    def outcome(self, solved: Solved) -> Outcome:
        spec, gathering = self.spec, self.gathering
        rows, output, failed, seconds, acted = solved
        last = gathering.at_end(rows["y"])
        strata = gathering.strata(last, rows, axes_first(output)) if spec.axes else None
        ended = {key: each[..., ~failed] for key, each in last.items()} if failed.any() else last
        return Outcome(
            scenario=self.scenario.name,
            steps=rows["steps"][0],
            rejected_steps=rows["rejected"][0],
            evaluations=rows["evaluations"][0],
            seconds=seconds,
            windows=acted,
            warnings=tuple(cautions(spec, self.scenario, self.constants, ended)),
            failed=failed,
            strata=strata,
            **(strata.margin(None) if strata else gathering.fields(last, rows, output)),
        )

    def _raise_first_failure(self, batch: Batch, offset: int, request: Request) -> None:
        failed = np.flatnonzero(batch["status"][0] != Status.DONE.value)
        if failed.size:
            run = offset + int(failed[0])
            error = failure(batch, int(failed[0]), lambda step: self._works_with(step, run, request))
            raise error.adding(parameter_set(self.varied, run)) if self.varied else error

    def _works_with(self, step: float, run: int, request: Request) -> bool:
        """Whether this run gets to its end with another fixed step, in every scenario, and overdraws nothing."""
        varied = part_of(self.varied, slice(run, run + 1))
        nothing = Recording(np.empty(0), (), np.empty((1, 0, 0)), np.empty((1, 0, 2)))
        for scenario in chosen_scenarios(self.spec, request.scenarios):
            other = _ScenarioRuns(self.spec, scenario, varied, nothing.times, {}).with_step(step)
            lowered = other.lowered
            batch = Batch(lowered, other.constants, 1, nothing)
            solve(batch)
            status, last = batch["status"][0, 0], dict(zip(lowered.system.variables, batch["y"][..., 0], strict=True))
            if status in (Status.NEGATIVE, Status.STALLED) or any(
                np.any(last.get(overdraft_mode(key), 0)) for key in self.spec.compartments
            ):
                return False
        return True
