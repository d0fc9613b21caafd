"""One SEIR model under each solver. Each imports its library on use, so that it can have a process to itself."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from measuring import MODEL_FILE

POPULATION = 1e6
START, TIMES = (POPULATION - 10, 0.0, 10.0, 0.0), np.arange(366.0)
PARAMETERS = ("beta", "sigma", "gamma")

# A solver takes parameter sets [run, (beta, sigma, gamma)], and returns a function that gives [run, compartment, time].
# Rearranging its output for the comparison is left to that function, so that it is not timed.
Solver = Callable[[Any], Callable[[], Any]]


def rates(s: Any, e: Any, i: Any, beta: Any, sigma: Any, gamma: Any) -> tuple[Any, ...]:
    infection, onset, recovery = beta * s * i / POPULATION, sigma * e, gamma * i
    return -infection, infection - onset, onset - recovery, recovery


def reference(sets: Any, **settings: Any) -> Any:
    """All the runs as one system under solve_ivp, whose methods are not among those compared."""
    from scipy.integrate import solve_ivp

    def all_rates(t: float, y: Any) -> Any:
        return np.concatenate(rates(*y.reshape(4, -1)[:3], *sets.T))

    solution = solve_ivp(all_rates, (0, TIMES[-1]), np.repeat(START, len(sets)), t_eval=TIMES, **settings)
    return solution.y.reshape(4, len(sets), -1).transpose(1, 0, 2)


def with_brote(threads: int = 1, **settings: Any) -> Solver:
    import brote

    model = brote.load(MODEL_FILE).with_settings(**settings)

    def solve(sets: Any) -> Callable[[], Any]:
        result = model.ensemble(dict(zip(PARAMETERS, sets.T, strict=True)), threads=threads)
        return lambda: np.stack([result.series(key) for key in "SEIR"], axis=1)

    return solve


def with_odeint(**tolerances: float) -> Solver:
    from scipy.integrate import ODEintWarning, odeint

    warnings.simplefilter("error", ODEintWarning)  # a run that fails leaves its output unwritten

    def inlined(y: Any, t: float, beta: float, sigma: float, gamma: float) -> tuple[float, ...]:
        s, e, i, _ = y.tolist()  # Python floats are about twice as quick here as NumPy's
        infection, onset, recovery = beta * s * i / POPULATION, sigma * e, gamma * i
        return -infection, infection - onset, onset - recovery, recovery

    def solve(sets: Any) -> Callable[[], Any]:
        output = [odeint(inlined, START, TIMES, args=tuple(each), **tolerances) for each in sets.tolist()]
        return lambda: np.array(output).transpose(0, 2, 1)

    return solve


def with_heyoka(tol: float, lanes: int) -> Solver:
    """Its batch mode; with one lane, its scalar integrator."""
    import heyoka

    heyoka.llvm_state.set_diskcache_enabled(False)  # no solver keeps machine code from an earlier process
    s, e, i, r = heyoka.make_vars("s", "e", "i", "r")
    infection, onset, recovery = heyoka.par[0] * s * i, heyoka.par[1] * e, heyoka.par[2] * i
    system = [(s, -infection), (e, infection - onset), (i, onset - recovery), (r, recovery)]
    start, grid = (np.tile(np.array(each)[:, None], lanes).squeeze() for each in (START, TIMES))
    make = heyoka.taylor_adaptive_batch if lanes > 1 else heyoka.taylor_adaptive
    integrator = make(system, start, tol=tol, fast_math=True)

    def solve(sets: Any) -> Callable[[], Any]:
        # Copying into one array is quicker than keeping many small ones, whose memory comes a page at a time.
        output = np.empty((len(sets) // lanes, TIMES.size, *start.shape))
        for part, values in zip(output, (sets / (POPULATION, 1, 1)).reshape(-1, lanes, 3), strict=True):
            if lanes > 1:
                integrator.set_time(0.0)
            else:
                integrator.time = 0.0
            integrator.state[:], integrator.pars[:] = start, values.T.squeeze()
            part[:] = integrator.propagate_grid(grid)[-1]
        return lambda: np.dstack(list(output)).transpose(2, 1, 0)

    return solve


def with_roadrunner(method: str, rtol: float, atol: float) -> Solver:
    """One compiled model, reset for each run, under CVODE's Adams or BDF method."""
    runner = _roadrunner()
    model, places = runner.model, np.arange(3, dtype=np.int32)
    settings = {"stiff": method == "BDF", "relative_tolerance": rtol, "absolute_tolerance": atol}

    def solve(sets: Any) -> Callable[[], Any]:
        for key, value in settings.items():
            runner.integrator.setValue(key, value)
        output = []
        for values in sets:
            model.reset()
            model.setGlobalParameterValues(places, values)
            output.append(runner.simulate(0, TIMES[-1], TIMES.size))
        return lambda: np.array(output).transpose(0, 2, 1)

    return solve


@cache
def _roadrunner() -> Any:
    import roadrunner

    runner = roadrunner.RoadRunner(str(MODEL_FILE.with_suffix(".xml")))
    runner.timeCourseSelections = list("SEIR")
    return runner


def with_diffrax(method: str, batch: int, rtol: float, atol: float) -> Solver:
    """`batch` runs go to each call."""
    compiled = _diffrax(method)

    def solve(sets: Any) -> Callable[[], Any]:
        output = [compiled(part, rtol, atol).block_until_ready() for part in sets.reshape(-1, batch, 3)]
        return lambda: np.concatenate(output).transpose(0, 2, 1)

    return solve


@cache
def _diffrax(method: str) -> Any:
    """The whole solve under one jit(vmap), with no checks at run time. The tolerances do not recompile it."""
    os.environ["EQX_ON_ERROR"] = "nan"
    import diffrax
    import jax

    jax.config.update("jax_enable_x64", True)
    jax.config.update("jax_cpu_enable_async_dispatch", False)

    def one_run(values: Any, rtol: float, atol: float) -> Any:
        return diffrax.diffeqsolve(
            diffrax.ODETerm(lambda t, y, args: jax.numpy.stack(rates(*y[:3], *args))),
            getattr(diffrax, method)(),
            t0=0.0,
            t1=TIMES[-1],
            dt0=None,
            y0=jax.numpy.array(START),
            args=values,
            saveat=diffrax.SaveAt(ts=TIMES),
            stepsize_controller=diffrax.PIDController(rtol, atol),
            adjoint=diffrax.ForwardMode(),  # a plain loop, with no checkpoints for gradients
            max_steps=20_000,
            throw=False,
        ).ys

    return jax.jit(jax.vmap(one_run, in_axes=(0, None, None)))


def only_writing() -> Solver:
    def solve(sets: Any) -> Callable[[], Any]:
        output = np.full((len(sets), 4, TIMES.size), 1.0)
        return lambda: output

    return solve
