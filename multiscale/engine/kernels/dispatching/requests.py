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
from multiscale.engine.tables import FCFS, NEVER, NONE, PATIENCE_S, PLANNED, Record, Run

RETRY_S = 20  # a refusal that depends on the whole network is looked at again after this and a fifth of the wait


@inlined
def ask(run: Run, number: int) -> tuple[Obstacle, bool]:
    """What is in the way, if anything, and whether the train's course or its speeds have changed."""
    train, clock = run.trains[number], run.clock[0]
    stop_waiting(run, number)
    train.asked_at = min(train.asked_at, clock.now)
    obstacle, is_rerouted = find_obstacle(run, number), False
    if len(run.past):
        obstacle = keep_past(run, number, obstacle)
    was_unsafe, train.is_unsafe = train.is_unsafe, False
    if clock.mode != PLANNED and _needs_dispatcher(run, number, obstacle):
        obstacle, is_rerouted = _dispatch(run, number, obstacle)
    if obstacle.place != NONE:
        train.blocker, train.waits_for = obstacle.train, obstacle.place
        note_hindrance(run, number)
        return Obstacle(obstacle.place, obstacle.train, min(obstacle.until, _next_news(run, train))), False
    clock.has_wavered |= was_unsafe or is_rerouted
    if run.blocks[train.block].is_degraded and is_better_than_laid(run, number):
        train.slowed_to, run.blocks[train.block].granted_at, is_rerouted = train.block, clock.now, True
        time_course(run, number, lay_course(run, number))
    if run.blocks[train.block].is_restricted:
        is_rerouted |= _impose_restrictions(run, number)
    return obstacle, is_rerouted


@routine
def _next_news(run: Run, train: Record) -> int:
    """The next second in which the reception changes, or a closure begins that may call for a diversion."""
    block = run.blocks[train.block]
    time = next_change(run) if block.is_degraded else NEVER
    for closure in run.closures:
        for visit in run.visits[block.first_visit : run.blocks[train.block + 1].first_visit]:
            if closure.place == visit.place and closure.start - visit.duration >= run.clock[0].now:
                time = min(time, math.floor(closure.start - visit.duration) + 1)
    return time


@inlined
def _needs_dispatcher(run: Run, number: int, obstacle: Obstacle) -> bool:
    train = run.trains[number]
    if obstacle.place != NONE:
        return obstacle.train == NONE
    return run.clock[0].mode == FCFS and (train.block == train.first_block or train_ahead(run, train) != NONE)


@routine
def _dispatch(run: Run, number: int, obstacle: Obstacle) -> tuple[Obstacle, bool]:
    """Decide without a plan: is the move safe, and if it is not or the track is closed, is there another track?"""
    clock = run.clock[0]
    waited = clock.now - run.trains[number].asked_at
    retry = clock.now + RETRY_S + waited // 5 if clock.now < clock.last_grant + PATIENCE_S else NEVER
    if obstacle.place != NONE:
        leave_queues(run, number)
        over_at = float(obstacle.until)
        obstacle = Obstacle(obstacle.place, obstacle.train, min(obstacle.until, retry))
    else:
        ahead = reserve(run, number)
        if ahead == NONE:
            return no_obstacle(), False
        over_at = expected_release(run, ahead)
        obstacle = Obstacle(run.visits[ahead].place, run.visits[ahead].train, retry)
    end_overlap = overlap_end(run, run.trains[number])
    if divert(run, number, over_at - clock.now):
        time_course(run, number, lay_course(run, number))
        release_overlap(run, run.trains[number], end_overlap, clock.now)
        for index in range(end_overlap, overlap_end(run, run.trains[number])):
            run.claims[index].overlap_unit = NONE
        return no_obstacle(), True
    if clock.mode == FCFS:
        rejoin_queues(run, number)
    run.trains[number].is_unsafe = True
    return obstacle, False


@routine
def _impose_restrictions(run: Run, number: int) -> bool:
    """A speed restriction binds the trains that are given their authority over it while it is in force."""
    train, is_in_force = run.trains[number], False
    for restriction in run.restrictions:
        is_in_force |= restriction.start <= run.clock[0].now < restriction.until
    if not is_in_force:
        return False
    slowed_to, train.slowed_to = train.slowed_to, train.block
    run.blocks[train.block].granted_at = run.clock[0].now
    steps = lay_course(run, number)
    for step in run.steps[:steps]:
        if step.block == train.block and speed_limit(run, train, step) < run.ways[step.way].limit:
            time_course(run, number, steps)
            return True
    train.slowed_to = slowed_to
    return False
