"""Deadlock avoidance for first come, first served: a banker's test that keeps its proof.

A train at the head of its queues may simply go. Any other is queued anew, first for the places that it asks for. If
that cannot be done, the move is unsafe.
"""

from __future__ import annotations

from multiscale.engine.jit.compiler import inlined, routine
from multiscale.engine.kernels.dispatching.proof import (
    INVOLVED,
    INVOLVED_BEFORE,
    join_queues,
    leave_queues,
    rejoin_queues,
)
from multiscale.engine.kernels.signalling.queues import waiting_ahead
from multiscale.engine.tables import NONE, Record, Run

_ATTEMPTS = 4


@inlined
def train_ahead(run: Run, train: Record) -> int:
    """A visit that is queued before this train for its next block, or NONE."""
    for index in range(run.blocks[train.block].first_visit, run.blocks[train.block + 1].first_visit):
        if waiting_ahead(run, index) != NONE:
            return run.queues[index].ahead
    return NONE


@routine
def reserve(run: Run, number: int) -> int:
    """Queue a train first for its next block. Returns NONE, or a visit that must go before; it is then unqueued.

    The order among the other trains is only one of many safe ones, and may be all that stands in the way. So before
    the answer is no, those that were in the way are queued anew, in turn by time and as early as they can be.
    """
    asked = run.trains[number].block
    leave_queues(run, number)
    obstacle = _join(run, number, asked)
    for attempt in range(_ATTEMPTS):
        if obstacle == NONE or run.stacks[INVOLVED, 0] == NONE or run.stacks[INVOLVED, 1] == NONE:
            break
        rejoin_queues(run, number)
        _requeue_involved(run, attempt % 2 == 0)
        leave_queues(run, number)
        obstacle = join_queues(run, number, asked, False)
    return obstacle


@routine
def _join(run: Run, number: int, asked: int) -> int:
    """By time if possible. Queues in the order in which the trains will come seldom stand in the way later."""
    obstacle = join_queues(run, number, asked, True)
    return NONE if obstacle == NONE else join_queues(run, number, asked, False)


@routine
def _requeue_involved(run: Run, by_time: bool) -> None:
    """The last to be hurried ends up foremost, so that is the one that was met first."""
    count = 0
    while run.stacks[INVOLVED, count] != NONE:
        run.stacks[INVOLVED_BEFORE, count] = run.stacks[INVOLVED, count]
        count += 1
    for index in range(count):
        other = run.stacks[INVOLVED_BEFORE, index if by_time else count - 1 - index]
        leave_queues(run, other)
        if join_queues(run, other, NONE, by_time) != NONE:
            rejoin_queues(run, other)


@routine
def queue_bound_trains(run: Run) -> None:
    """Before the run. A train that cannot be fitted in is treated as if no decision named it."""
    for number in run.bound:
        train = run.trains[number]
        train.is_bound = True
        train.is_bound = _join(run, number, NONE) == NONE
