"""A system and a method, assembled and compiled once."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

from brote.engine.commit import emit_adaptive_commit, emit_fixed_commit
from brote.engine.events import emit_settle
from brote.engine.ir import Module
from brote.engine.lanes import emit_exchange
from brote.engine.layout import Layout
from brote.engine.machine import MachineCode, Target
from brote.engine.probing import emit_probe
from brote.engine.routine import Routine
from brote.engine.stepper import adaptive_step, emit_rates, fixed_step, reuse_last_stage
from brote.engine.system import System
from brote.engine.tableau import Tableau, tableau

# The steps of the stiff solver are handed over as polynomials of this degree.
STIFF_DEGREE = 8


class Kernel:
    """Machine code for one system. Every routine takes the addresses of a workspace and of a job.

    For a tableau, "solve" does whole runs. For "stiff", the caller takes the steps and calls "exchange", "rates",
    "commit" and "settle" itself, so that events, peaks and output work the same way under every method.
    """

    def __init__(self, system: System, method: str, target: Target) -> None:
        steps = None if method == "stiff" else tableau(method)
        self.lanes = target.lanes if steps else 1
        self.layout = Layout(system, len(steps.c), len(steps.dense)) if steps else Layout(system, 1, STIFF_DEGREE)
        adaptive = steps is None or bool(steps.error)
        module = Module()

        def routine(name: str) -> Routine:
            return Routine(module, name, system, self.layout, self.lanes)

        emit_rates(routine("rates"))
        if adaptive:
            for name, expressions in (("guards", system.guards), ("watched", system.watched)):
                if expressions:
                    emit_probe(routine(name), expressions)
        emit_settle(routine("settle"), adaptive=adaptive)
        (emit_adaptive_commit if adaptive else emit_fixed_commit)(routine("commit"))
        emit_exchange(routine("exchange"))
        if steps:
            _emit_solve(routine("solve"), steps)
        self._code = MachineCode(module, target)

    def routine(self, name: str) -> Callable[[int, int], None]:
        return self._code.function(name)


@lru_cache(maxsize=64)
def compiled(system: System, method: str, target: Target) -> Kernel:
    return Kernel(system, method, target)


def _emit_solve(r: Routine, steps: Tableau) -> None:
    with r.code.loop() as go_on_while:
        r.call("exchange")
        go_on_while((r["occupied"] > 0).any())
        with r.code.loop() as step_on_while:
            with r.code.when((r["settling"] > 0).any()):
                r.call("settle")
            (adaptive_step if steps.error else fixed_step)(r, steps)
            r.call("commit")
            if steps.error:
                reuse_last_stage(r)
            step_on_while(~((r["occupied"] > 0) & ~r.running()).any())
