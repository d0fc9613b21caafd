"""A system and a method, assembled and compiled once."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache, partial

from brote.engine.commit import emit_adaptive_commit, emit_fixed_commit
from brote.engine.events import emit_settle
from brote.engine.ir import Module
from brote.engine.lanes import emit_exchange
from brote.engine.layout import WIDE, Layout
from brote.engine.machine import MachineCode, Target
from brote.engine.probing import emit_guards, emit_watched
from brote.engine.routine import Routine
from brote.engine.stepper import adaptive_step, emit_rates, fixed_step, reuse_last_stage, taylor_step
from brote.engine.strata import StrataRoutine
from brote.engine.system import System
from brote.engine.tableau import Tableau, tableau
from brote.engine.taylor import taylor_terms

# The steps of the stiff solver are handed over as polynomials of this degree.
STIFF_DEGREE = 8


class Kernel:
    """Machine code for one system. Every routine takes the addresses of a workspace and of a job.

    "solve" does whole runs. For "stiff", the caller instead takes the steps and calls "exchange", "rates",
    "commit" and "settle" itself, so that events, peaks and output work the same way under every method.
    """

    def __init__(self, system: System, method: str, target: Target, order: int = 0) -> None:
        step: Callable[[Routine], None] | None
        if method == "stiff":
            self.layout, adaptive, step = Layout(system, 1, STIFF_DEGREE), True, None
            evaluations = 0  # the caller counts its own
        elif method == "taylor":
            self.layout, adaptive, evaluations = Layout(system, 0, order), False, 1
            step = partial(taylor_step, terms=taylor_terms(system, order))
        else:
            steps = tableau(method)
            self.layout, adaptive = Layout(system, len(steps.c), len(steps.dense)), bool(steps.error)
            step = partial(adaptive_step if adaptive else fixed_step, tableau=steps)
            evaluations = len(steps.c) - adaptive  # a pair reuses its last stage
        self.lanes = WIDE if system.sizes else target.lanes if step else 1
        self.runs = 1 if system.sizes else self.lanes  # under way at once
        module = Module()

        def routine(name: str) -> Routine:
            return (StrataRoutine if system.sizes else Routine)(module, name, system, self.layout, self.lanes)

        emit_rates(routine("rates"))
        if adaptive:
            if system.guards:
                emit_guards(routine("guards"))
            if system.watched:
                emit_watched(routine("watched"))
        emit_settle(routine("settle"), adaptive=adaptive)
        (emit_adaptive_commit if adaptive else emit_fixed_commit)(routine("commit"))
        emit_exchange(routine("exchange"), evaluations)
        if step:
            _emit_solve(routine("solve"), step, tableau(method) if adaptive else None)
        self._code = MachineCode(module, target)

    def routine(self, name: str) -> Callable[[int, int], None]:
        return self._code.function(name)


@lru_cache(maxsize=64)
def compiled(system: System, method: str, target: Target, order: int = 0) -> Kernel:
    """`order` is that of "taylor"."""
    return Kernel(system, method, target, order)


def _emit_solve(r: Routine, step: Callable[[Routine], None], pair: Tableau | None) -> None:
    """`pair` is the tableau of an adaptive method."""
    with r.code.loop() as go_on_while:
        r.call("exchange")
        go_on_while((r["occupied"] > 0).any())
        with r.code.loop() as step_on_while:
            with r.code.when((r["settling"] > 0).any()):
                r.call("settle")
            step(r)
            r.call("commit")
            if pair:
                reuse_last_stage(r, pair)
            step_on_while(~((r["occupied"] > 0) & ~r.running()).any())
