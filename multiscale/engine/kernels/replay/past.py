"""A plan that is changed under way must leave alone what has happened."""

from __future__ import annotations

from multiscale.engine.jit.compiler import routine
from multiscale.engine.kernels.events import schedule
from multiscale.engine.kernels.signalling.interlocking import Obstacle
from multiscale.engine.kernels.signalling.queues import dequeue
from multiscale.engine.tables import FCFS, NONE, REWRITES_PAST, Run


@routine
def keep_past(run: Run, number: int, obstacle: Obstacle) -> Obstacle:
    """A train waits for as long as it did, even if the new plan would have let it go. Granted routes stand."""
    train, clock = run.trains[number], run.clock[0]
    past = run.past[train.block]
    if obstacle.place == NONE and clock.now < past.not_before:
        return Obstacle(past.place, past.hinderer, past.not_before)
    if past.is_granted:
        route = run.blocks[train.block + 1].signature if train.block + 1 < train.end_block else train.course
        is_in_time = clock.now == past.granted_at if obstacle.place == NONE else clock.now < past.granted_at
        if route != past.route or not is_in_time:
            clock.status = REWRITES_PAST
    return obstacle


@routine
def hand_over(run: Run, time: int) -> None:
    """Go on first come, first served. What is left of the plan proves that the trains under way can leave."""
    clock = run.clock[0]
    clock.mode = FCFS
    for train in run.trains:
        is_queued = train.block > train.first_block or train.is_bound
        for visit in range(train.first_visit, train.visit if is_queued else train.end_visit):
            dequeue(run, visit)
    for number in run.entrants[: clock.entered]:
        if run.trains[number].is_listed:
            schedule(run, number, time)
