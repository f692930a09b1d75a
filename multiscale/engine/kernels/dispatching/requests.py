"""The answer to a train that asks for its next block."""

from __future__ import annotations

import math

from multiscale.engine.jit.compiler import inlined, routine
from multiscale.engine.kernels.dispatching.avoidance import reserve, train_ahead
from multiscale.engine.kernels.dispatching.diversion import divert
from multiscale.engine.kernels.dispatching.forecast import expected_release
from multiscale.engine.kernels.dispatching.proof import leave_queues, rejoin_queues
from multiscale.engine.kernels.events import stop_waiting
from multiscale.engine.kernels.motion.course import lay_course
from multiscale.engine.kernels.motion.free_run import speed_limit, time_course
from multiscale.engine.kernels.reception import is_better_than_laid, next_change
from multiscale.engine.kernels.replay.past import keep_past
from multiscale.engine.kernels.signalling.hindrances import note_hindrance
from multiscale.engine.kernels.signalling.interlocking import (
    Obstacle,
    find_obstacle,
    no_obstacle,
    overlap_end,
    release_overlap,
)
from multiscale.engine.tables import FCFS, NEVER, NONE, PATIENCE_S, PLANNED, Record, State

RETRY_S = 20  # a refusal that depends on the whole network is looked at again after this and a fifth of the wait


@inlined
def ask(state: State, number: int) -> tuple[Obstacle, bool]:
    """What is in the way, if anything, and whether the train's course or its speeds have changed."""
    train, clock = state.trains[number], state.clock[0]
    stop_waiting(state, number)
    train.asked_at = min(train.asked_at, clock.now)
    obstacle, is_rerouted = find_obstacle(state, number), False
    if len(state.past):
        obstacle = keep_past(state, number, obstacle)
    was_unsafe, train.is_unsafe = train.is_unsafe, False
    if clock.mode != PLANNED and _needs_dispatcher(state, number, obstacle):
        obstacle, is_rerouted = _dispatch(state, number, obstacle)
    if obstacle.place != NONE:
        train.blocker, train.waits_for = obstacle.train, obstacle.place
        note_hindrance(state, number)
        return Obstacle(obstacle.place, obstacle.train, min(obstacle.until, _next_news(state, train))), False
    clock.needs_replay |= was_unsafe or is_rerouted
    if state.blocks[train.block].is_degraded and is_better_than_laid(state, number):
        train.slowed_to, state.blocks[train.block].granted_at, is_rerouted = train.block, clock.now, True
        time_course(state, number, lay_course(state, number))
    if state.blocks[train.block].is_restricted:
        is_rerouted |= _impose_restrictions(state, number)
    return obstacle, is_rerouted


@routine
def _next_news(state: State, train: Record) -> int:
    """The next second in which the reception changes, or a closure begins that may call for a diversion."""
    block = state.blocks[train.block]
    time = next_change(state) if block.is_degraded else NEVER
    for closure in state.closures:
        for visit in state.visits[block.first_visit : state.blocks[train.block + 1].first_visit]:
            if closure.place == visit.place and closure.start - visit.duration >= state.clock[0].now:
                time = min(time, math.floor(closure.start - visit.duration) + 1)
    return time


@inlined
def _needs_dispatcher(state: State, number: int, obstacle: Obstacle) -> bool:
    train = state.trains[number]
    if obstacle.place != NONE:
        return obstacle.train == NONE
    return state.clock[0].mode == FCFS and (train.block == train.first_block or train_ahead(state, train) != NONE)


@routine
def _dispatch(state: State, number: int, obstacle: Obstacle) -> tuple[Obstacle, bool]:
    """Decide without a plan: is the move safe, and if it is not or the track is closed, is there another track?"""
    clock = state.clock[0]
    waited = clock.now - state.trains[number].asked_at
    retry = clock.now + RETRY_S + waited // 5 if clock.now < clock.last_grant + PATIENCE_S else NEVER
    if obstacle.place != NONE:
        leave_queues(state, number)
        over_at = float(obstacle.until)
        obstacle = Obstacle(obstacle.place, obstacle.train, min(obstacle.until, retry))
    else:
        ahead = reserve(state, number)
        if ahead == NONE:
            return no_obstacle(), False
        over_at = expected_release(state, ahead)
        obstacle = Obstacle(state.visits[ahead].place, state.visits[ahead].train, retry)
    end_overlap = overlap_end(state, state.trains[number])
    if divert(state, number, over_at - clock.now):
        time_course(state, number, lay_course(state, number))
        release_overlap(state, state.trains[number], end_overlap, clock.now)
        for index in range(end_overlap, overlap_end(state, state.trains[number])):
            state.claims[index].overlap_unit = NONE
        return no_obstacle(), True
    if clock.mode == FCFS:
        rejoin_queues(state, number)
    state.trains[number].is_unsafe = True
    return obstacle, False


@routine
def _impose_restrictions(state: State, number: int) -> bool:
    """A speed restriction binds the trains that are given their authority over it while it is in force."""
    train, is_in_force = state.trains[number], False
    for restriction in state.restrictions:
        is_in_force |= restriction.start <= state.clock[0].now < restriction.until
    if not is_in_force:
        return False
    slowed_to, train.slowed_to = train.slowed_to, train.block
    state.blocks[train.block].granted_at = state.clock[0].now
    steps = lay_course(state, number)
    for step in state.steps[:steps]:
        if step.block == train.block and speed_limit(state, train, step) < state.edges[step.edge].limit:
            time_course(state, number, steps)
            return True
    train.slowed_to = slowed_to
    return False
