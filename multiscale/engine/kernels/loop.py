"""The one loop for all levels: request, allocate, proceed."""

from __future__ import annotations

import math

from multiscale.engine.jit.compiler import inlined, kernel, routine
from multiscale.engine.kernels.dispatching.avoidance import queue_bound_trains
from multiscale.engine.kernels.dispatching.requests import ask
from multiscale.engine.kernels.events import (
    first_event_time,
    pop_event,
    schedule,
    second_after,
    second_before,
    wait_for,
)
from multiscale.engine.kernels.motion.course import lay_course
from multiscale.engine.kernels.motion.free_run import time_course
from multiscale.engine.kernels.replay.past import hand_over
from multiscale.engine.kernels.signalling.aspects import read_aspect
from multiscale.engine.kernels.signalling.authority import (
    brake,
    depart,
    extend_authority,
    proceed,
    release_up_to,
    resume,
)
from multiscale.engine.kernels.signalling.connections import end_hold, hold
from multiscale.engine.kernels.signalling.following import follow
from multiscale.engine.kernels.signalling.hindrances import share_loss
from multiscale.engine.kernels.signalling.interlocking import allocate, overlap_end, release_overlap
from multiscale.engine.tables import ACTUAL, FCFS, GREEN, NEVER, NONE, PLANNED, RUNNING, Run, Table


@kernel
def simulate(run: Run, choices: Table, until: int) -> None:
    """Lay the courses for the choice of tracks, and run up to the second `until`. Set `clock.mode` first."""
    reset(run, choices)
    if run.clock[0].fcfs_from < until:
        advance(run, run.clock[0].fcfs_from)
        hand_over(run, run.clock[0].fcfs_from)
    advance(run, until)


@routine
def advance(run: Run, until: int) -> None:
    """Do all that happens before the second `until`."""
    clock = run.clock[0]
    while clock.status == RUNNING:
        time = first_event_time(run)
        due = next_entry(run)
        if min(time, due) >= until:
            return
        if due <= time:
            number = admit(run)
            if not hold(run, number, run.trains[number].due):
                depart(run, run.trains[number], run.trains[number].due)
                schedule(run, number, due)
        else:
            clock.now, clock.effort = time, clock.effort + 1
            _request(run, pop_event(run))


@routine
def reset(run: Run, choices: Table) -> None:
    clock = run.clock[0]
    clock.status, clock.now, clock.is_log_full, clock.has_wavered = RUNNING, 0, False, False
    clock.oldest = clock.entered = clock.finished = clock.events = clock.trail = clock.manoeuvres = 0
    for unit in run.units:
        unit.holder, unit.free_at, unit.lie = NONE, -NEVER, 0
    for place in run.places:
        place.last = place.waiter = NONE
    if clock.mode != PLANNED:
        for place in range(len(run.heads)):
            run.heads[place] = NONE
        for entry in run.queues:
            entry.ahead, entry.behind, entry.queued = NONE, NONE, False
    for number in range(len(run.trains)):
        train = run.trains[number]
        for call in range(train.first_call, train.end_call):
            train.is_laid &= run.calls[call].choice == choices[call]
            run.calls[call].choice = choices[call]
        train.is_bound = False
        _make_ready(run, number)
    if clock.mode == FCFS and clock.status == RUNNING:
        queue_bound_trains(run)
    elif clock.mode == PLANNED:
        for number in run.bound:
            run.trains[number].is_bound = True


@routine
def _make_ready(run: Run, number: int) -> None:
    train, clock = run.trains[number], run.clock[0]
    train.is_laid &= train.slowed_to == NONE
    train.slowed_to = NONE
    if not train.is_laid and clock.status == RUNNING:
        time_course(run, number, lay_course(run, number))
        train.is_laid = clock.status == RUNNING
    train.block, train.blocker, train.end_hindrance = train.first_block, NONE, train.first_hindrance
    train.stop, train.visit, train.is_held = train.first_call, train.first_visit, False


@routine
def next_entry(run: Run) -> int:
    entered = run.clock[0].entered
    return second_before(run.trains[run.entrants[entered]].due) if entered < len(run.trains) else NEVER


@routine
def admit(run: Run) -> int:
    """The next train is due. It will ask for its first block from outside the network."""
    number = run.entrants[run.clock[0].entered]
    train = run.trains[number]
    run.clock[0].entered += 1
    _make_ready(run, number)
    train.fingerprint = train.course + number
    train.claim, run.calls[train.first_call].arrival = train.first_claim, train.due
    train.asked_at, train.rest_at, train.slack = NEVER, math.inf, 0.0
    train.authority, train.cap, train.gained, train.aspect, train.heads_for = (
        0.0,
        math.inf,
        0.0,
        GREEN,
        train.first_call,
    )
    train.since, train.x, train.speed, train.glides_to = train.due, 0.0, 0.0, 0.0
    train.slot = train.hindrance = train.watched = NONE
    train.is_listed = train.is_unsafe = False
    return number


@inlined
def _request(run: Run, number: int) -> None:
    """Ask for one block after another, for as long as they are due and granted."""
    train, clock = run.trains[number], run.clock[0]
    time = _leave_stop(run, number) if train.is_held else clock.now
    while time == clock.now and clock.status == RUNNING:
        time = follow(run, number) if run.blocks[train.block].is_moving else NONE
        if time != NONE:
            release_up_to(run, train, train.authority)
            if train.asked_at != NEVER:
                if train.rest_at == math.inf:
                    brake(run, train)
                wait_for(run, number)
            break
        is_new = train.asked_at == NEVER
        obstacle, is_rerouted = ask(run, number)
        if obstacle.place != NONE:
            time = _stop_short(run, number, is_new, obstacle.until)
            break
        if is_rerouted or not is_new:
            resume(run, number, is_rerouted)
            share_loss(run, train)
        allocate(run, number)
        extend_authority(run, train)
        time = proceed(run, number)
    schedule(run, number, time)


@inlined
def _stop_short(run: Run, number: int, is_new: bool, until: int) -> int:
    """Returns when a refused train asks again."""
    train = run.trains[number]
    if read_aspect(run, number):
        release_up_to(run, train, train.authority)
        brake(run, train)
        return train.looks_at
    if is_new:
        brake(run, train)
    release_overlap(run, train, overlap_end(run, train), train.rest_at)  # a grant takes it back
    return _sleep(run, number, until)


@routine
def _leave_stop(run: Run, number: int) -> int:
    """Returns when a train that was held for a connection next asks."""
    departure = end_hold(run, number)
    if departure == math.inf:
        return NEVER
    depart(run, run.trains[number], departure)
    return proceed(run, number)


@inlined
def _sleep(run: Run, number: int, until: int) -> int:
    """When a refused train asks again, unless it is woken."""
    train = run.trains[number]
    block = run.blocks[train.block]
    is_moving = run.approaches[train.block, ACTUAL].brake_speed > 0 and second_after(train.rest_at) > run.clock[0].now
    if block.fine and not block.continuous and is_moving:
        return second_after(train.rest_at)  # under intermittent protection, the next information point is the signal
    wait_for(run, number)
    return until
