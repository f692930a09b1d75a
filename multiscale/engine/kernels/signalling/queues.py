"""The order in which trains will use each place, as a linked list of visits.

Under a plan the queues are the plan. Under first come, first served they are the proof that all trains can leave.
"""

from __future__ import annotations

from multiscale.engine.jit.compiler import routine
from multiscale.engine.kernels.events import second_before
from multiscale.engine.tables import NONE, Record, Run


@routine
def enqueue(run: Run, index: int, ahead: int) -> None:
    """Put a visit behind another, or first if that is NONE."""
    entry, place = run.queues[index], run.visits[index].place
    entry.ahead, entry.behind, entry.queued = (
        ahead,
        run.heads[place] if ahead == NONE else run.queues[ahead].behind,
        True,
    )
    if ahead == NONE:
        run.heads[place] = index
    else:
        run.queues[ahead].behind = index
    if entry.behind != NONE:
        run.queues[entry.behind].ahead = index


@routine
def dequeue(run: Run, index: int) -> None:
    entry = run.queues[index]
    if entry.queued:
        if entry.ahead == NONE:
            run.heads[run.visits[index].place] = entry.behind
        else:
            run.queues[entry.ahead].behind = entry.behind
        if entry.behind != NONE:
            run.queues[entry.behind].ahead = entry.ahead
        entry.queued, entry.ahead, entry.behind = False, NONE, NONE


@routine
def is_due(run: Run, train: Record) -> bool:
    """A run that was resumed from a checkpoint still holds the last run's rows of the trains that are not yet due."""
    return second_before(train.due) <= run.clock[0].now


@routine
def is_granted(run: Run, index: int) -> bool:
    train = run.trains[run.visits[index].train]
    return train.block > run.visits[index].block and is_due(run, train)


@routine
def waiting_ahead(run: Run, index: int) -> int:
    """The visit before this one in its queue if that is yet to be granted, else NONE."""
    ahead = run.queues[index].ahead
    return NONE if ahead == NONE or is_granted(run, ahead) else ahead
