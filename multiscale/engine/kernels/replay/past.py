"""A plan that is changed under way must leave alone what has happened."""

from __future__ import annotations

from multiscale.engine.jit.compiler import routine
from multiscale.engine.kernels.events import schedule
from multiscale.engine.kernels.signalling.interlocking import Obstacle
from multiscale.engine.kernels.signalling.queues import dequeue
from multiscale.engine.tables import FCFS, NONE, REWRITES_PAST, State


@routine
def keep_past(state: State, number: int, obstacle: Obstacle) -> Obstacle:
    """A train waits for as long as it did, even if the new plan would have let it go. Granted routes stand."""
    train, clock = state.trains[number], state.clock[0]
    past = state.past[train.block]
    if obstacle.place == NONE and clock.now < past.not_before:
        return Obstacle(past.place, past.hinderer, past.not_before)
    if past.is_granted:
        route = state.blocks[train.block + 1].signature if train.block + 1 < train.end_block else train.course
        is_in_time = clock.now == past.granted_at if obstacle.place == NONE else clock.now < past.granted_at
        if route != past.route or not is_in_time:
            clock.status = REWRITES_PAST
    return obstacle


@routine
def hand_over(state: State, time: int) -> None:
    """Go on first come, first served. What is left of the plan proves that the trains under way can leave."""
    clock = state.clock[0]
    clock.mode = FCFS
    for train in state.trains:
        is_queued = train.block > train.first_block or train.is_bound
        for visit in range(train.first_visit, train.visit if is_queued else train.end_visit):
            dequeue(state, visit)
    for number in state.entrants[: clock.entered]:
        if state.trains[number].is_listed:
            schedule(state, number, time)
