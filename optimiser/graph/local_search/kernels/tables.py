"""The tables on which the replan move works.

Times are in ticks. A resource is handed over a tick after it is free, which orders equal times and rules out swaps.
Every dependency thus runs forward in time, so a schedule's times order it topologically and rule out deadlock.
"""

from __future__ import annotations

from dataclasses import dataclass

from multiscale.engine.fields import COUNT, FLAG, HASH, REAL, ROW, SHORT, TICKS, WHOLE_SECONDS, record
from multiscale.engine.jit.bundle import Bundle
from multiscale.engine.tables import Table

SECOND = 2**20  # more ticks than any chain of handovers has
FOREVER = 2**60

OPERATION = record(
    duration=TICKS,
    earliest=TICKS,  # its start
    latest=TICKS,
    least_wait=TICKS,  # of a train that cannot start it as soon as it is ready
    tail=TICKS,  # the least from its start to the train's exit
    floor=TICKS,  # the earliest exit by way of it
    train=ROW,
    first_use=ROW,  # this and the following bound its slices of the tables
    end_use=ROW,
    first_successor=ROW,
    end_successor=ROW,
    first_term=ROW,
    end_term=ROW,
    first_link=ROW,
    end_link=ROW,
)
# A cost of an operation's start
TERM = record(
    threshold=WHOLE_SECONDS,
    rate=COUNT,  # for each second beyond that
    step=COUNT,  # once, from then on
)
# One side of a precedence
LINK = record(
    gap=TICKS,
    other=ROW,  # the operation
    is_before=FLAG,
)
# An operation in the schedule
STEP = record(
    start=TICKS,  # NONE if it is not run
    end=TICKS,
    previous=ROW,  # the train's operation before
    next=ROW,
    saved=COUNT,  # the stamp with which it was last put in the journal
    listed=COUNT,  # the stamp with which it was last listed as dirty
    label=ROW,  # its latest, in the search for a path
)
# The uses of each resource form a linked list in order of time.
USE = record(
    release=TICKS,
    turning=TICKS,  # on top of that, for a follower that needs another position; 0 without a position
    operation=ROW,
    train=ROW,
    resource=ROW,
    ahead=ROW,
    behind=ROW,
    saved=COUNT,  # as in a step
    switch_position=SHORT,  # 0 suits any
    sets_switch=FLAG,  # it has a position, and no use of the switch has a longer turning time
    is_queued=FLAG,
)
TRAIN = record(
    first=ROW,  # its slice of the operations
    end=ROW,
    last=ROW,  # the last operation that is in the schedule
    cost=COUNT,
    is_in_focus=FLAG,  # moves start from the delays of such trains
)
# A free interval of an operation, as reached by the search for a path
LABEL = record(
    start=TICKS,  # when the train can start it
    limit=TICKS,  # until when it can stay
    retry=TICKS,  # the next free interval lies beyond
    operation=ROW,
    cost=COUNT,  # so far
    parent=ROW,  # the label before it on the path
    rival=ROW,  # the operation's previous label
)
HEAP = record(
    key=REAL,
    item=ROW,
)
MOVE = record(
    cost=REAL,
    train=ROW,  # waited
    partner=ROW,  # for this one
    operation=ROW,  # before this
    is_tabu=FLAG,
)
# A train's part in a first schedule
ENTRY = record(
    pace=REAL,  # the share of its durations that it pretends to need
    stay=TICKS,  # how long it keeps its place while it waits to be planned
    early=TICKS,  # as it pretends
    train=ROW,
)
WORK = record(
    cost=REAL,  # of the schedule
    limit=REAL,  # above which a move is not taken
    pace=REAL,  # as pretended by the train that is being planned
    early=TICKS,  # likewise
    barred=ROW,  # the operation that it may not take
    total=COUNT,  # the sum of the trains' costs
    random=HASH,  # the generator's state
    stamp=COUNT,  # of the present journal
    listing=COUNT,  # of the present list of dirty operations
    saved_steps=COUNT,  # rows in the journal
    saved_uses=COUNT,
    dirty=COUNT,
    heap=COUNT,
    labels=COUNT,
    evaluations=COUNT,
    is_maximum=FLAG,  # the cost is the greatest of a train, not the sum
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
