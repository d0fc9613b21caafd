"""The memory that Python and a kernel share."""

from __future__ import annotations

import ctypes
import math
from itertools import accumulate

import numpy as np

from brote.engine.system import System
from brote.model.evaluation import Array

# Looking for events and peaks, a step's polynomial is sampled at even points, and then just inside each end.
EVEN_SAMPLES = 5
SAMPLES = EVEN_SAMPLES + 2

# A kernel sets its job's `last` to this when a run fails, and so takes no more.
FAILED = -1

# The strata in a row of a model with groups. It is the same on every machine, since Python lays them out too.
WIDE = 8
# The rows of the record that hold a value for each stratum, or for each label.
BY_GROUP = ("y", "constants", "floor", "peak", "peak_time", "margin_peak", "margin_peak_time")
# A loop over strata may read this many rows past its last.
_OVERRUN = 2


def rows_for(count: int) -> int:
    return -(-count // WIDE)


class Job(ctypes.Structure):
    """What is the same for all the runs of one call. Every field is eight bytes."""

    _fields_ = (
        ("first", ctypes.c_int64),  # the runs to do; the kernel moves `first` on as it takes them
        ("last", ctypes.c_int64),
        ("table", ctypes.c_void_p),  # [row of the record, run]; with groups, [run, row, lane]
        ("table_stride", ctypes.c_int64),
        ("stops", ctypes.c_void_p),  # [run, stop], rising and ending at `until`
        ("stops_stride", ctypes.c_int64),  # 0 if all runs share one row
        ("times", ctypes.c_void_p),  # output times, then a vector's worth of infinities
        ("time_count", ctypes.c_int64),
        ("output", ctypes.c_void_p),  # [run, series, time]; with groups, [run, series, time, stratum]
        ("series", ctypes.c_void_p),  # the variable behind each series
        ("lowest", ctypes.c_void_p),  # 0 for a series that counts people, else minus infinity
        ("series_count", ctypes.c_int64),
        ("interpolates_totals", ctypes.c_int64),  # to record them; a step that may have an event does so anyway
        ("log", ctypes.c_void_p),  # [run, entry, (time, value)]
        ("log_capacity", ctypes.c_int64),
        ("matrices", ctypes.c_void_p),  # a constant says where in this each one starts
        ("keeps_going", ctypes.c_int64),  # if set, a failure does not end the job
        ("retries_slow", ctypes.c_int64),  # if set, a run with too many steps has not failed yet
        ("until", ctypes.c_double),
        ("rtol", ctypes.c_double),
        ("step", ctypes.c_double),  # the fixed step, or the longest adaptive one
        ("max_steps", ctypes.c_double),
    )


class Layout:
    """Named ranges of rows in a workspace; a row has one number for each lane.

    The first `record_rows` come from the job's table when a run enters its lane, and go back when it ends.
    With groups a variable has `width` rows, and its sums by label have `margin` rows. The counts here are of rows.
    """

    def __init__(self, system: System, stages: int, degree: int) -> None:
        grouped = bool(system.sizes)
        self.strata = math.prod(system.sizes)
        self.width = width = rows_for(self.strata)
        self.margin = rows_for(sum(system.sizes) + 1)
        self.people, self.guards = system.nonnegative * width, len(system.guards) * width
        self.states = states = len(system.states) * width
        self.variables = variables = len(system.variables) * width
        self.integrated = states + len(system.totals) * width
        self.watched = len(system.watched) * self.margin
        self.margins = len(system.states) * self.margin * grouped
        # Odd strides, since a loop over rows a power of two apart would keep to one set of the cache.
        self.stage, self.fitted = self.integrated | grouped, (variables + self.margins) | grouped
        self.degree = degree
        probes = max(self.guards, self.watched)
        # Each pair lies together, so that an index can run on from one into the other.
        peaks = (states, self.watched + self.margins) if grouped else (states + self.watched, 0)
        record = {
            "y": variables,
            "constants": system.constants * width,
            "floor": self.integrated,  # absolute tolerances
            "negligible": 1,  # an amount that is rounding error against the whole population
            "unreached": grouped,  # a further absolute tolerance for a stratum that has never held that amount
            "slack": 1,  # how far below zero a compartment may be and still be zero
            **dict(zip(("peak", "margin_peak"), peaks, strict=True)),
            **dict(zip(("peak_time", "margin_peak_time"), peaks, strict=True)),
            **dict.fromkeys(("t", "span", "status", "steps", "rejected", "log_count"), 1),
            "evaluations": 1,  # of the rates; a restart keeps them, since that work was done
            "overdrawn": 1,  # the state that a fixed step left below zero; with groups, its word in `y`
        }
        scratch = {
            **dict.fromkeys(("occupied", "accepted", "settling"), 1),  # flags
            "clear": 1,  # set where the step is known to have no event
            **dict.fromkeys(("h", "t_end", "stop", "ahead", "last_logged", "clock", "theta"), 1),
            **dict.fromkeys(("budget", "events", "burst"), 1),  # steps allowed; events in all, and in this instant
            **dict.fromkeys(("run", "cursor", "stop_index", "log_index"), 1),  # these hold integers
            "x": states,  # the state at `clock`, for a function to read
            "rate": self.integrated,
            "k": stages * self.stage,
            "k_end": self.integrated * (not grouped),
            "y_end": self.integrated,
            "polynomial": self.fitted * (degree + 1),  # in θ, the share of the step
            "probe": probes,
            "samples": probes * SAMPLES,
            "rate_offset": grouped,  # an integer: how many rows past `rate` the rates are written
            "watched": len(system.watched) * width * grouped,
            "spare": (width + _OVERRUN) * grouped,
        }
        sizes = record | scratch
        ends = accumulate(sizes.values())
        self.rows = {key: slice(end - size, end) for (key, size), end in zip(sizes.items(), ends, strict=True)}
        self.record_rows = sum(record.values())
        self.all_rows = sum(sizes.values())

    def temporary(self, index: int) -> int:
        """The first row of one more value by group. The workspace grows as the kernel is written."""
        first = self.rows["spare"].stop + index * self.width
        self.all_rows = max(self.all_rows, first + self.width + _OVERRUN)
        return first

    def workspace(self, lanes: int) -> Array:
        """Zeroed memory that starts on a cache line."""
        memory = np.zeros(self.all_rows * lanes + 8)
        skip = -memory.ctypes.data % 64 // 8
        return memory[skip : skip + self.all_rows * lanes].reshape(self.all_rows, lanes)
