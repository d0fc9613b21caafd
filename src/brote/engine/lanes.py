"""Runs entering and leaving the lanes. A lane takes the next run as soon as its own ends, so none waits."""

from __future__ import annotations

from brote.engine.ir import INTEGER, REAL, Value
from brote.engine.layout import BY_GROUP, FAILED
from brote.engine.recorder import record_end
from brote.engine.routine import Index, Routine, Rows
from brote.engine.system import Status

_FIRST_STEP = 1e-4  # of the run


def emit_exchange(r: Routine, evaluations_per_step: int) -> None:
    """The routine "exchange": hand back each run that has ended, and fill the free lanes from the job."""
    code = r.code
    for lane in code.range(0, r.runs):
        occupied = r.rows("occupied").lane(0, lane) > 0
        with code.when(~occupied | (r.rows("status").lane(0, lane) > Status.RUNNING)):
            with code.when(occupied):
                record_end(r, lane)
                # Counted here, since counting at every step slows an ensemble.
                steps, rejected, count = (r.rows(key).lane(0, lane) for key in ("steps", "rejected", "evaluations"))
                _set(r, lane, evaluations=count + (steps + rejected) * evaluations_per_step)
                _end_job_on_failure(r, r.rows("status").lane(0, lane))
                _hand_back(r, lane, r.rows("run").lane(0, lane, INTEGER))
            _set(r, lane, occupied=0, status=Status.DONE, settling=0)
            with code.loop() as go_on_while:
                run = r.job("first")
                go_on_while(run < r.job("last"))
                r.set_job("first", run + 1)
                waiting = _in_table(r, r.layout.rows["status"].start, run).load().equals(Status.RUNNING)
                with code.when(waiting):
                    _take(r, lane, run)
                    # The integer 0 has the same bits as 0.0.
                    _set(r, lane, cursor=0, stop_index=0, log_index=0, stop=0, burst=0, last_logged=0)
                    _set(r, lane, events=0, budget=r.job("max_steps"))
                    _set(r, lane, run=run, occupied=1, settling=1, h=r.job("until") * _FIRST_STEP)
                go_on_while(~waiting)


def _in_table(r: Routine, row: Index, run: Value) -> Value:
    stride = r.job("table_stride")
    return r.job("table").plus_words(run * stride + row * r.lanes if r.system.sizes else stride * row + run)


def _hand_back(r: Routine, lane: Value, run: Value) -> None:
    record = Rows(r, 0)
    for row in r.code.range(0, r.layout.record_rows):
        _in_table(r, row, run).store(0, record[row] if r.system.sizes else record.lane(row, lane))


def _take(r: Routine, lane: Value, run: Value) -> None:
    record = Rows(r, 0)
    for row in r.code.range(0, r.layout.record_rows):
        if r.system.sizes:
            record[row] = _in_table(r, row, run).load(0, REAL, r.lanes)
        else:
            record.set_lane(row, lane, _in_table(r, row, run).load())
    # Python fills only the first lane of what is one number for the run.
    for key, rows in r.layout.rows.items() if r.system.sizes else ():
        if rows.start < r.layout.record_rows and key not in BY_GROUP:
            record.set_lane(rows.start, lane, record.lane(rows.start, lane))


def _end_job_on_failure(r: Routine, status: Value) -> None:
    """Only the first failure is reported, and each later one might take seconds."""
    retried = status.equals(Status.TOO_MANY_STEPS) & (r.job("retries_slow") > 0)
    with r.code.when((status > Status.DONE) & ~retried & r.job("keeps_going").equals(0)):
        r.set_job("last", r.code.value(FAILED, INTEGER, 0))


def _set(r: Routine, lane: Value, **values: Value | float) -> None:
    for key, value in values.items():
        r.rows(key).set_lane(0, lane, r.code.value(value, REAL, 0))
