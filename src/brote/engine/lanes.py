"""Runs entering and leaving the lanes. A lane takes the next run as soon as its own ends, so none waits."""

from __future__ import annotations

from brote.engine.ir import INTEGER, REAL, Value
from brote.engine.layout import FAILED
from brote.engine.recorder import record_end
from brote.engine.routine import Routine, Rows
from brote.engine.system import Status

_FIRST_STEP = 1e-4  # of the run


def emit_exchange(r: Routine, evaluations_per_step: int) -> None:
    """The routine "exchange": hand back each run that has ended, and fill the free lanes from the job."""
    code, record = r.code, Rows(r, 0)
    table, stride = r.job("table"), r.job("table_stride")
    for lane in code.range(0, r.lanes):
        occupied = r.rows("occupied").lane(0, lane) > 0
        with code.when(~occupied | (r.rows("status").lane(0, lane) > Status.RUNNING)):
            with code.when(occupied):
                record_end(r, lane)
                # Counted here, since counting at every step slows an ensemble.
                steps, rejected, count = (r.rows(key).lane(0, lane) for key in ("steps", "rejected", "evaluations"))
                _set(r, lane, evaluations=count + (steps + rejected) * evaluations_per_step)
                _end_job_on_failure(r, r.rows("status").lane(0, lane))
                run = r.rows("run").lane(0, lane, INTEGER)
                for row in code.range(0, r.layout.record_rows):
                    table.store(row * stride + run, record.lane(row, lane))
            _set(r, lane, occupied=0, status=Status.DONE, settling=0)
            with code.loop() as go_on_while:
                run = r.job("first")
                go_on_while(run < r.job("last"))
                r.set_job("first", run + 1)
                waiting = table.load(run + stride * r.layout.rows["status"].start).equals(Status.RUNNING)
                with code.when(waiting):
                    for row in code.range(0, r.layout.record_rows):
                        record.set_lane(row, lane, table.load(row * stride + run))
                    # The integer 0 has the same bits as 0.0.
                    _set(r, lane, cursor=0, stop_index=0, log_index=0, stop=0, burst=0, last_logged=0)
                    _set(r, lane, events=0, budget=r.job("max_steps"))
                    _set(r, lane, run=run, occupied=1, settling=1, h=r.job("until") * _FIRST_STEP)
                go_on_while(~waiting)


def _end_job_on_failure(r: Routine, status: Value) -> None:
    """Only the first failure is reported, and each later one might take seconds."""
    retried = status.equals(Status.TOO_MANY_STEPS) & (r.job("retries_slow") > 0)
    with r.code.when((status > Status.DONE) & ~retried & r.job("keeps_going").equals(0)):
        r.set_job("last", r.code.value(FAILED, INTEGER, 0))


def _set(r: Routine, lane: Value, **values: Value | float) -> None:
    for key, value in values.items():
        r.rows(key).set_lane(0, lane, r.code.value(value, REAL, 0))
