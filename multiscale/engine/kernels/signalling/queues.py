"""The order in which trains will use each place, as a linked list of visits.

Under a plan the queues are the plan. Under first come, first served they are the proof that all trains can leave.
"""

from __future__ import annotations

from multiscale.engine.jit.compiler import routine
from multiscale.engine.kernels.events import second_before
from multiscale.engine.tables import NONE, Record, State


@routine
def enqueue(state: State, index: int, ahead: int) -> None:
    """Put a visit behind another, or first if that is NONE."""
    entry, place = state.queues[index], state.visits[index].place
    entry.ahead, entry.behind, entry.queued = (
        ahead,
        state.heads[place] if ahead == NONE else state.queues[ahead].behind,
        True,
    )
    if ahead == NONE:
        state.heads[place] = index
    else:
        state.queues[ahead].behind = index
    if entry.behind != NONE:
        state.queues[entry.behind].ahead = index


@routine
def dequeue(state: State, index: int) -> None:
    entry = state.queues[index]
    if entry.queued:
        if entry.ahead == NONE:
            state.heads[state.visits[index].place] = entry.behind
        else:
            state.queues[entry.ahead].behind = entry.behind
        if entry.behind != NONE:
            state.queues[entry.behind].ahead = entry.ahead
        entry.queued, entry.ahead, entry.behind = False, NONE, NONE


@routine
def is_due(state: State, train: Record) -> bool:
    """A run that was resumed from a checkpoint still holds the last run's rows of the trains that are not yet due."""
    return second_before(train.due) <= state.clock[0].now


@routine
def is_granted(state: State, index: int) -> bool:
    train = state.trains[state.visits[index].train]
    return train.block > state.visits[index].block and is_due(state, train)


@routine
def waiting_ahead(state: State, index: int) -> int:
    """The visit before this one in its queue if that is yet to be granted, else NONE."""
    ahead = state.queues[index].ahead
    return NONE if ahead == NONE or is_granted(state, ahead) else ahead
