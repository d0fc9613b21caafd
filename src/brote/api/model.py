"""Models: loading, building, changing, saving and running them."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Never

from numpy.typing import ArrayLike

from brote.api.analysis import DEFAULT_BUDGET, Analysis, analyze
from brote.api.arguments import checked_count, checked_names, checked_path, checked_table, checked_threads
from brote.api.cluster import Scheduler, on_cluster
from brote.api.economics import Economics, evaluate_economics
from brote.api.fit import DEFAULT_STARTS, DEFAULT_STEPS, Fit, fit_model
from brote.api.optimize import Optimization, optimize_model
from brote.api.results import Ensemble, Result, ensemble_of, result_of
from brote.api.sensitivity import DEFAULT_SAMPLES, Sensitivity, study_sensitivity
from brote.api.solvers import SolverComparison
from brote.api.warning import warn_caller
from brote.errors import BroteError, Location
from brote.files import write_text
from brote.language import _
from brote.model.constants import constant_values
from brote.model.editing import edited, merged, plain, settable
from brote.model.equations import as_equations, as_written
from brote.model.evaluation import Array
from brote.model.gallery import example_names, example_source, find_source
from brote.model.reader import read_model
from brote.model.settings import DEFAULT_RUNS
from brote.model.source import MAX_FILE_BYTES, Source
from brote.model.spec import FORMAT, ModelSpec
from brote.model.values import value_of
from brote.simulation.ensembles import crossed, paired, run_count
from brote.simulation.outcome import Simulation
from brote.simulation.runner import Request, simulate
from brote.simulation.times import checked_times, output_times
from brote.text.models import model_page
from brote.text.progress import Progress, progress_bar

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


def load(model: str | os.PathLike[str]) -> Model:
    """Read a model from a file, or take a bundled example by its name."""
    return _read(find_source(model if isinstance(model, str) else checked_path(model)))


def examples() -> dict[str, str]:
    """The name of each bundled example, with its title."""
    return {name: example_source(name).document["name"] for name in example_names()}


class Model:
    """An epidemic model. It never changes: the methods that edit it return a new one.

    The keywords are the keys and tables of a model file:

        Model(compartments={"I": 100, "R": 0}, flows={"recovery": "I -> R : I / (7 days)"}, run={"until": 30})
    """

    __slots__ = ("_spec",)
    _spec: ModelSpec

    def __init__(self, *mistaken: Never, **tables: Any) -> None:
        if mistaken:
            raise BroteError(_("Model takes its tables as keywords. To read a file, use brote.load."))
        self._spec = read_model(Source(plain({"format": FORMAT, **tables})))

    @classmethod
    def _of(cls, spec: ModelSpec) -> Model:
        model = object.__new__(cls)
        model._spec = as_written(spec)
        return model

    @classmethod
    def from_toml(cls, text: str, *, files: Mapping[str, str | os.PathLike[str]] | None = None) -> Model:
        """Read a model from the text of a model file. With `files`, paths by name, it can read those and no others."""
        if not isinstance(text, str):
            raise BroteError(_("from_toml takes the text of a model. To read a file, use brote.load."))
        if files is not None and not isinstance(files, Mapping):
            raise BroteError(_("give the values by name, as in {example}.", example='files={"cases.csv": path}'))
        given = None if files is None else {plain(str(name)): checked_path(path) for name, path in files.items()}
        return cls._of(read_model(replace(Source.from_text(plain(text)), files=given)))

    @property
    def name(self) -> str:
        return self._spec.name

    @property
    def description(self) -> str:
        return self._spec.description

    @property
    def time_unit(self) -> str:
        return self._spec.time_unit

    @property
    def compartments(self) -> Mapping[str, Any]:
        """Each compartment's initial value: a number, or a dict by label if it differs by group."""
        return self._values(self._spec.compartments)

    @property
    def parameters(self) -> Mapping[str, Any]:
        """Each parameter's value, in the model's time unit: a number, or a dict by label if it differs by group."""
        return self._values(tuple(self._spec.source.document.get("parameters", ())))

    @property
    def groups(self) -> Mapping[str, tuple[str, ...]]:
        """The labels of each axis."""
        return MappingProxyType({axis.name: axis.labels for axis in self._spec.axes})

    @property
    def times(self) -> Array:
        """The times at which a run gives its results."""
        return output_times(self._spec)

    @property
    def scenarios(self) -> tuple[str, ...]:
        """The names of the scenarios; the first is the comparator."""
        return tuple(scenario.name for scenario in self._spec.scenarios)

    @property
    def files(self) -> Mapping[str, Path]:
        """The files that the model names, such as the data of [fit], by its names for them."""
        return MappingProxyType(self._spec.source.named_files)

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._spec.warnings

    def value(self, name: str) -> Any:
        """The value of a parameter, an initial value, "campaign.start", or an entry such as "contacts[child, old]"."""
        return self._values([name])[name]

    def _values(self, names: Sequence[str]) -> Mapping[str, Any]:
        constants = constant_values(self._spec.source, self._spec.quantities)
        values = {name: value_of(self._spec, constants, settable(self._spec, name)) for name in names}
        for name, value in values.items():
            if value is None:
                message = _('"{name}" changes during a run, so it has no single value.', name=name)
                raise BroteError(message, Location(self._spec.source.file))
        return MappingProxyType(values)

    def with_parameters(self, values: Mapping[str, Any] | None = None, /, **named: Any) -> Model:
        """Set parameters, initial values or numbers of interventions, to numbers or expressions."""
        if values is not None and not hasattr(values, "keys"):
            raise BroteError(_("give the values by name, as in {example}.", example="with_parameters(beta=0.4)"))
        return self._of(edited(self._spec, {**({} if values is None else values), **named}, {}))

    def with_settings(self, **settings: Any) -> Model:
        """Set keys of [run]: until, every, method, step, order, rtol, atol. None removes one.

        For a stochastic method there are also runs, seed, thresholds and outbreak.
        """
        return self._of(edited(self._spec, {}, settings))

    def with_tables(self, **tables: Any) -> Model:
        """Add to or replace any part of the model, key by key. None removes a key."""
        return self._of(merged(self._spec, tables))

    def with_network(self, graph: Any, *, weight: str | None = "weight") -> Model:
        """Run on the contacts of a NetworkX graph. `weight` is the attribute of its edges that weighs them."""
        from brote.model.networks.foreign import on_graph

        return self._of(on_graph(self._spec, graph, weight))

    def with_time_unit(self, unit: str) -> Model:
        """The same epidemic, with its rates and times written in another unit."""
        from brote.model.rewriting.rescaling import in_time_unit

        return self._of(in_time_unit(self._spec, unit))

    def renamed(self, old: str, new: str) -> Model:
        """Rename a compartment, parameter, definition, flow, intervention or scenario, wherever it is used."""
        from brote.model.rewriting.renaming import renamed

        return self._of(renamed(self._spec, old, new))

    def diagram(self, *, rates: bool = True) -> Figure:
        """A Matplotlib figure of the compartments and flows, with or without the rates."""
        from brote.api.diagram import diagram_figure

        return diagram_figure(self._spec, rates=rates)

    def to_dict(self) -> dict[str, Any]:
        """The keys and tables of the model's file, as `Model` takes them."""
        return dict(plain(self._spec.source.document))

    def to_toml(self) -> str:
        """The text of the model's file. A model that was loaded keeps its comments."""
        return self._spec.source.to_toml()

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Write the model as a file. One that exists is left alone unless `overwrite` is set."""
        text = self.to_toml()
        if self._spec.network and len(text.encode()) > MAX_FILE_BYTES:
            message = _(
                "this model is over the limit of {limit} kB, and could not be opened again. Put its contacts in a "
                "table of their own, and name that file in [network].",
                limit=MAX_FILE_BYTES // 1000,
            )
            raise BroteError(message)
        write_text(file := checked_path(path), text, overwrite=overwrite)
        return file

    def run(
        self,
        *,
        scenarios: Sequence[str] | None = None,
        times: ArrayLike | None = None,
        replicate: int | None = None,
        threads: int | None = None,
        scheduler: Scheduler = None,
        progress: Progress = False,
        **settings: Any,
    ) -> Result:
        """Simulate each scenario, or those named. `settings` are those of `with_settings`.

        A stochastic method gives `Replicates`: all its runs, or only the one numbered `replicate`.
        """
        model = self.with_settings(**settings)
        if replicate is None:
            return result_of(model._simulate({}, None, scenarios, times, threads, scheduler, progress))
        if not model._spec.run.is_stochastic or model._spec.run.seed is None:
            raise BroteError(_("to run one replicate again, give a stochastic method and the seed that it used."))
        first = checked_count("replicate", replicate)
        model = model.with_settings(runs=1)
        return result_of(model._simulate({}, None, scenarios, times, threads, scheduler, progress, first))

    def ensemble(
        self,
        values: Mapping[str, ArrayLike],
        *,
        record: Sequence[str] | None = None,
        scenarios: Sequence[str] | None = None,
        times: ArrayLike | None = None,
        threads: int | None = None,
        scheduler: Scheduler = None,
        progress: Progress = False,
        **settings: Any,
    ) -> Ensemble:
        """Simulate many parameter sets: run k takes the k-th of each list in `values`, a dict or a DataFrame.

        `record` names the series to keep over time, by default the compartments. Summaries are always kept.
        With `scheduler`, the address of a Dask scheduler or a Dask client, its workers do the runs.
        """
        record = self._spec.compartments if record is None else record
        model = self.with_settings(**settings)
        return ensemble_of(model._simulate(paired(values), record, scenarios, times, threads, scheduler, progress))

    def sweep(self, values: Mapping[str, ArrayLike], **options: Any) -> Ensemble:
        """Simulate every combination of the values. The options are those of `ensemble`."""
        return self.ensemble(crossed(values), **options)

    def compare_solvers(
        self,
        methods: Sequence[str] | None = None,
        *,
        scenario: str | None = None,
        exact: Mapping[str, str | float] | None = None,
        times: ArrayLike | None = None,
        **settings: Any,
    ) -> SolverComparison:
        """Solve one scenario, by default the last, by several methods, such as ["rk45", "rk4", "taylor:4"].

        `exact` gives compartments their exact solutions, as formulas of t. `settings` are those of `with_settings`.
        """
        from brote.analysis.solver_choices import lineup
        from brote.analysis.solvers import compare

        if exact is not None and not isinstance(exact, Mapping):
            raise BroteError(_("give the values by name, as in {example}.", example='exact={"y": "exp(-t^2)"}'))
        chosen = lineup(as_equations(self._spec), checked_names("methods", methods), settings)
        grid = None if times is None else checked_times(chosen.spec, times)
        comparison = compare(chosen, None if scenario is None else plain(str(scenario)), exact or {}, grid)
        warn_caller(comparison.warnings)
        return SolverComparison(comparison)

    def analyze(
        self,
        *,
        scenarios: Sequence[str] | None = None,
        vary: Mapping[str, ArrayLike] | None = None,
        budget: float = DEFAULT_BUDGET,
        progress: Progress = False,
    ) -> Analysis:
        """Derive R0, thresholds and equilibria for each scenario, or those named.

        `vary` follows the equilibria along one parameter. `budget` is the seconds allowed for finding formulas.
        """
        analysis = analyze(
            as_equations(self._spec), checked_names("scenarios", scenarios), vary, budget, progress=progress
        )
        warn_caller(analysis.warnings)
        return analysis

    def fit(
        self,
        data: str | os.PathLike[str] | pd.DataFrame | None = None,
        *,
        forecast: int = 0,
        holdout: int = 0,
        bayes: bool = False,
        starts: int = DEFAULT_STARTS,
        steps: int = DEFAULT_STEPS,
        seed: int = 0,
        progress: Progress = False,
    ) -> Fit:
        """Estimate what [fit] lists, from its data or from `data`.

        `forecast` is a number of periods ahead, and `holdout` of last rows to leave out and score the forecast on.
        `bayes` also samples the posterior, for `steps` steps of each walker.
        """
        counts = {"forecast": forecast, "holdout": holdout, "starts": starts, "steps": steps, "seed": seed}
        table = None if data is None else checked_table(data)
        fit = fit_model(
            as_equations(self._spec, of_outcomes=True), self._of, table, counts, bayes=bayes, progress=progress
        )
        warn_caller(fit.warnings)
        return fit

    def sensitivity(
        self,
        outcome: str | None = None,
        *,
        vary: Mapping[str, Sequence[Any] | None] | Sequence[str] | None = None,
        scenario: str | None = None,
        only: Sequence[str] | None = None,
        map: Sequence[str] | None = None,
        samples: int = DEFAULT_SAMPLES,
        seed: int = 0,
        scheduler: Scheduler = None,
        progress: Progress = False,
    ) -> Sensitivity:
        """Find what an outcome, by default the infections in the last scenario, depends on.

        `vary` gives names their ranges, (low, high) or (low, high, "log"); without one, a name takes its distribution
        in [uncertainty], or ± 20 %. `only` picks among tornado, map, prcc and sobol, and `map` names two inputs.
        """
        ranges = vary if isinstance(vary, Mapping) else dict.fromkeys(checked_names("vary", vary) or ())
        asked = outcome, ranges, scenario, checked_names("only", only), checked_names("map", map)
        with on_cluster(scheduler):
            found = study_sensitivity(
                as_equations(self._spec, of_outcomes=True), *asked, samples=samples, seed=seed, progress=progress
            )
        warn_caller(found.warnings)
        return found

    def optimize(
        self,
        choose: Mapping[str, Sequence[Any]] | None = None,
        *,
        share: str | None = None,
        stock: float | str | None = None,
        by: str | Sequence[str] | None = None,
        minimize: str | None = None,
        maximize: str | None = None,
        limits: Sequence[str] = (),
        trade_off: str | None = None,
        levels: ArrayLike | None = None,
        scenario: str | None = None,
        seed: int = 0,
        progress: Progress = False,
    ) -> Optimization:
        """Choose values within their ranges to make an outcome best: by default, the fewest infections.

        `limits` are such as "peak(I) <= 500". `trade_off` is an outcome whose limit moves through `levels`.
        `share` names a campaign whose `stock` of doses is shared among the groups of the axis or axes `by`.
        """
        asked = choose, (minimize, maximize), checked_names("limits", limits) or (), (trade_off, levels)
        found = optimize_model(
            as_equations(self._spec, of_outcomes=True),
            self._of,
            *asked,
            (share, stock, checked_names("by", by)),
            scenario=scenario,
            seed=seed,
            progress=progress,
        )
        warn_caller(found.warnings)
        return found

    def economics(
        self,
        draws: str | os.PathLike[str] | pd.DataFrame | None = None,
        *,
        willingness_to_pay: float | None = None,
        perspective: str | None = None,
        runs: int | None = None,
        seed: int | None = None,
        sampling: str = "sobol",
        scheduler: Scheduler = None,
        progress: Progress = False,
    ) -> Economics:
        """Weigh the costs and the health of the scenarios, as [economics] prices them.

        Parameters are drawn `runs` times from [uncertainty] and from the rows of `draws`, such as a fit's.
        A stochastic method gives means over its replicates; with nothing to draw, `runs` is how many.
        """
        terms = {"willingness_to_pay": willingness_to_pay, "perspective": perspective}
        terms = {key: value for key, value in terms.items() if value is not None}
        model = self.with_tables(economics=terms) if terms and self._spec.source.value_at(("economics",)) else self
        table, counts = None if draws is None else checked_table(draws), {"runs": runs, "seed": seed}
        with on_cluster(scheduler):
            found = evaluate_economics(model._spec, table, counts, sampling, progress=progress)
        warn_caller(found.warnings)
        return found

    def run_draws(self, draws: str | os.PathLike[str] | pd.DataFrame, **options: Any) -> Ensemble:
        """Simulate each row of a table of parameter draws, such as a fit's, and sum the runs up by their quantiles.

        The options are those of `ensemble`.
        """
        from brote.data.table import read_numbers

        table = checked_table(draws)
        file = table if isinstance(table, Path) else None
        values: Any = read_numbers(file) if file else table
        return ensemble_of(replace(self.ensemble(values, **options)._simulation, drawn=True, draws_file=file))

    def _simulate(
        self,
        varied: Mapping[str, Array],
        record: Sequence[str] | None,
        scenarios: Sequence[str] | None,
        times: ArrayLike | None,
        threads: int | None,
        scheduler: Scheduler,
        progress: Progress,
        first_replicate: int = 0,
    ) -> Simulation:
        threads, record, scenarios = (
            checked_threads(threads),
            checked_names("record", record),
            checked_names("scenarios", scenarios),
        )
        grid = None if times is None else checked_times(self._spec, times)
        runs = run_count(varied) * len(scenarios or self.scenarios)
        runs *= (self._spec.run.runs or DEFAULT_RUNS) if self._spec.run.is_stochastic else 1
        with on_cluster(scheduler), progress_bar(_("Simulating"), runs, wanted=progress) as advance:
            request = Request(varied, grid, record, scenarios, threads, advance, first_replicate=first_replicate)
            simulation = simulate(self._spec, request)
        warn_caller(simulation.warnings)
        return simulation

    def __reduce__(self) -> tuple[Any, ...]:
        # The checked form is read again, since its expressions can nest deeper than pickle goes.
        return _read, (self._spec.source,)

    def __repr__(self) -> str:
        return f"<Model {self.name!r}: {', '.join(self._spec.compartments)}>"

    def __str__(self) -> str:
        return str(model_page(self._spec))

    def _repr_html_(self) -> str:
        return model_page(self._spec).to_html()


def _read(source: Source) -> Model:
    return Model._of(read_model(source))
