"""The tables on which the replan move works.

Times are in ticks. A resource is handed over a tick after it is free, which orders equal times and rules out swaps.
Every dependency thus runs forward in time, so a schedule's times order it topologically and rule out deadlock.
"""

from __future__ import annotations

from dataclasses import dataclass

from multiscale.engine.jit.bundle import Bundle
from multiscale.engine.tables import Table, record

SECOND = 2**20  # more ticks than any chain of handovers has
FOREVER = 2**60

# The train's exit is at least `tail` after an operation's start, and no earlier than `floor`.
OPERATION = record(
    seconds="duration earliest latest tail floor",
    numbers="train first_use end_use first_successor end_successor first_term end_term first_link end_link",
)
TERM = record(numbers="threshold rate step")  # in seconds
LINK = record(seconds="gap", numbers="other", flags="is_before")  # one side of a precedence
# An operation in the schedule; its `start` is NONE if it is not run. `saved` and `listed` are stamps.
STEP = record(seconds="start end", numbers="previous next saved listed label")
# The uses of each resource form a linked list in order of time.
USE = record(seconds="release", numbers="operation train resource ahead behind saved", flags="is_queued")
# `last` is the last operation that is in the schedule. Moves start from the delays of the trains in focus.
TRAIN = record(numbers="first end last cost", flags="is_in_focus")
# A train can start an operation at `start` and stay until `limit`; the next free interval lies beyond `retry`.
LABEL = record(seconds="start limit retry", numbers="operation cost parent rival")
HEAP = record(reals="key", numbers="item")
# `train` waited for `partner` before `operation`.
MOVE = record(reals="cost", numbers="train partner operation", flags="is_tabu")
# For a first schedule: how long a standing train keeps its place while it waits to be planned, and what it pretends.
ENTRY = record(reals="pace", seconds="stay early", numbers="train")
# `pace` and `early` are what the train that is being planned pretends. It may not take the `barred` operation.
WORK = record(
    reals="cost limit pace",
    seconds="early",
    numbers="barred total random stamp listing saved_steps saved_uses dirty heap labels evaluations",
    flags="is_maximum",
)
# How moves are drawn: chances, and the means of exponential distributions.
ODDS = {
    "any_train": 0.15,  # rather than one that costs much
    "follow_back": 0.25,  # to the wait of the hinderer
    "least_weight_s": 1.0,  # of an operation without a wait
    "takes_hinderer": 0.8,
    "more_trains": 1.5,
    "by_hindrance": 0.3,  # a further train is a hinderer, rather than a neighbour on a resource
    "neighbour_reach": 4.0,  # in operations from the conflict
    "hindered_first": 0.6,
    "cuts": 0.7,  # the trains keep their runs up to some time before the conflict,
    "cut_reach": 8.0,  # that many operations before it,
    "keeps_place": 0.5,  # and their place there for as long as they used to have it
    "pretends": 0.6,  # a train is planned as if it were early,
    "earliest_s": 900.0,  # by at most this,
    "pretends_speed": 0.7,  # and faster too
    "bars": 0.3,  # the first train must leave a track that it used near the conflict
    "hopeless": 0.03,  # a move is given up when it is this share of the cost beyond its limit
}


@dataclass(frozen=True, eq=False)
class Solution(Bundle):
    """A graph and one schedule for it. Each thread has its own; they share the first four tables."""

    operations: Table
    successors: Table
    terms: Table
    links: Table
    steps: Table
    uses: Table
    fingers: Table  # by resource: any use in its list, mostly the one last looked at
    trains: Table
    work: Table
    moves: Table
    odds: Table
    old_steps: Table  # the journal: rows as they were, with their index in `saved`
    old_uses: Table
    dirty: Table  # operations whose time may no longer be the earliest
    heap: Table
    labels: Table
    chosen: Table  # the trains of a move
