"""The tables on which the kernels work, and their constants. `records.py` declares the rows.

Each train owns a fixed slice of the course tables, large enough for any choice of station tracks.
"""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any

from numpy.typing import NDArray

from multiscale.engine.jit.bundle import Bundle

Table = NDArray[Any]
Record = Any

NONE = -1
NEVER = 2**40  # a second that does not come
UNLIMITED = 1_000_000  # the throughput of open track whose sections keep trains apart
EPSILON = 1e-6  # in metres or seconds
PATIENCE_S = 86_400  # no train keeps asking once nothing has moved for this long

MICRO, MESO, MACRO = 0, 1, 2
# Who decides. ALONE lets every train run as if there were no other, and UNGUARDED is FCFS without deadlock avoidance.
FCFS, PLANNED, ALONE, UNGUARDED = range(4)
FREE, ACTUAL = 0, 1  # the two columns of times: unhindered, and in this run
RUNNING, STALLED, REWRITES_PAST = 0, 1, 2
TRACTION, COASTING = 0, 1
GREEN, DOUBLE_YELLOW, YELLOW, RED = range(4)
WAITS, SEES, CHANGES = range(3)  # the kinds of manoeuvre

SPEED_STEP = 0.25  # m/s between the entries of an acceleration table


@dataclass(frozen=True, eq=False)
class State(Bundle):
    """Everything that one simulation reads and writes."""

    systems: Table
    edges: Table
    units: Table
    places: Table
    closures: Table
    restrictions: Table
    degradations: Table
    zones: Table  # the first degradation of each unit, and then of each place; empty if there is none
    orders: Table
    connections: Table
    bound: Table  # the trains that these two name, each after those that it waits for
    past: Table  # by block, or empty
    advice: Table  # [train, step], each ended by an infinite one; or empty
    accelerations: Table  # [stock, TRACTION or COASTING, speed], on level track
    edge_lists: Table
    spans: Table
    links: Table
    options: Table
    trains: Table
    calls: Table
    stretches: Table
    blocks: Table
    approaches: Table  # [block, FREE or ACTUAL]
    claims: Table
    cleared: Table  # [claim, FREE or ACTUAL]
    visits: Table
    queues: Table  # by visit
    heads: Table  # the first visit in each place's queue
    entrants: Table  # the trains by the time they are due
    events: Table  # a binary heap
    hindrances: Table
    manoeuvres: Table  # as many as fit; only the trace reads them
    clock: Table
    steps: Table  # scratch, for laying a course
    stacks: Table  # scratch, for deadlock avoidance

    def copy(self) -> State:
        return State(**{field.name: getattr(self, field.name).copy() for field in fields(self)})
