"""Share out jobs among threads that stay inside their kernels.

A candidate takes about as long as it takes to wake a sleeping thread, so helpers keep watch for a moment between lists.
The counters only ever grow: jobs offered, taken and done, and the first of the present list.
"""

from __future__ import annotations

from multiscale.engine.jit.compiler import routine
from multiscale.engine.jit.machine import raise_counter, read_counter, yield_core
from multiscale.engine.tables import NONE, Table

_OFFERED, _TAKEN, _DONE, _FIRST = range(4)
COUNTERS = 4
WATCH = 5000  # looks at an empty list, some milliseconds in all, after which a helper gives up


@routine
def offer_jobs(counters: Table, count: int) -> None:
    counters[_FIRST] = counters[_OFFERED]
    raise_counter(counters, _OFFERED, counters[_FIRST], counters[_FIRST] + count)


@routine
def take_job(counters: Table, is_helper: bool) -> int:
    """Its index in the list. NONE tells the leader that all jobs are done, and a helper that no more came."""
    looks = 0
    while looks < WATCH if is_helper else read_counter(counters, _DONE) < counters[_OFFERED]:
        taken = read_counter(counters, _TAKEN)
        if taken >= read_counter(counters, _OFFERED):
            looks += 1
            yield_core()
        elif raise_counter(counters, _TAKEN, taken, taken + 1):
            return taken - read_counter(counters, _FIRST)
    return NONE


@routine
def finish_job(counters: Table) -> None:
    done = read_counter(counters, _DONE)
    while not raise_counter(counters, _DONE, done, done + 1):
        done = read_counter(counters, _DONE)
