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
from multiscale.engine.tables import NONE, Record, State

_ATTEMPTS = 4


@inlined
def train_ahead(state: State, train: Record) -> int:
    """A visit that is queued before this train for its next block, or NONE."""
    for index in range(state.blocks[train.block].first_visit, state.blocks[train.block + 1].first_visit):
        if waiting_ahead(state, index) != NONE:
            return state.queues[index].ahead
    return NONE


@routine
def reserve(state: State, number: int) -> int:
    """Queue a train first for its next block. Returns NONE, or a visit that must go before; it is then unqueued.

    The order among the other trains is only one of many safe ones, and may be all that stands in the way. So before
    the answer is no, those that were in the way are queued anew, in turn by time and as early as they can be.
    """
    asked = state.trains[number].block
    leave_queues(state, number)
    obstacle = _join(state, number, asked)
    for attempt in range(_ATTEMPTS):
        if obstacle == NONE or state.stacks[INVOLVED, 0] == NONE or state.stacks[INVOLVED, 1] == NONE:
            break
        rejoin_queues(state, number)
        _requeue_involved(state, attempt % 2 == 0)
        leave_queues(state, number)
        obstacle = join_queues(state, number, asked, False)
    return obstacle


@routine
def _join(state: State, number: int, asked: int) -> int:
    """By time if possible. Queues in the order in which the trains will come seldom stand in the way later."""
    obstacle = join_queues(state, number, asked, True)
    return NONE if obstacle == NONE else join_queues(state, number, asked, False)


@routine
def _requeue_involved(state: State, by_time: bool) -> None:
    """The last to be hurried ends up foremost, so that is the one that was met first."""
    count = 0
    while state.stacks[INVOLVED, count] != NONE:
        state.stacks[INVOLVED_BEFORE, count] = state.stacks[INVOLVED, count]
        count += 1
    for index in range(count):
        other = state.stacks[INVOLVED_BEFORE, index if by_time else count - 1 - index]
        leave_queues(state, other)
        if join_queues(state, other, NONE, by_time) != NONE:
            rejoin_queues(state, other)


@routine
def queue_bound_trains(state: State) -> None:
    """Before the run. A train that cannot be fitted in is treated as if no decision named it."""
    for number in state.bound:
        train = state.trains[number]
        train.is_bound = True
        train.is_bound = _join(state, number, NONE) == NONE
