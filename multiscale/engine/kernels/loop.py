"""The one loop for all levels: request, allocate, proceed."""

from __future__ import annotations

import math

from multiscale.engine.jit.compiler import address_of, inlined, routine, shared_kernel
from multiscale.engine.jit.machine import call_address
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
from multiscale.engine.tables import ACTUAL, FCFS, GREEN, NEVER, NONE, PLANNED, RUNNING, State, Table

# The simulator is compiled once, as one kernel with these tasks. Other kernels call it by its address.
_SIMULATE, _RUN_ON, _LAY = range(3)


def simulate(state: State, choices: Table, until: int) -> None:
    """Lay the courses for the choice of tracks, and run up to the second `until`. Set `clock.mode` first."""
    _perform(state, _SIMULATE, until, choices)


def simulator_address(state: State) -> int:
    return address_of(_perform, state, _RUN_ON, NEVER, state.heads)  # any table of numbers stands in for the choices


@routine
def run_on(simulator: int, state: State, until: int) -> None:
    """Go on with a run, up to the second `until`."""
    call_address(simulator, (state, _RUN_ON, until, state.heads))


@routine
def lay_anew(simulator: int, state: State, number: int) -> None:
    """Lay a train's course for the tracks that it now has. It is timed when the train enters."""
    call_address(simulator, (state, _LAY, number, state.heads))


@shared_kernel
def _perform(state: State, task: int, until_or_train: int, choices: Table) -> None:
    if task == _LAY:
        lay_course(state, until_or_train)
        state.trains[until_or_train].is_laid = False
        return
    if task == _SIMULATE:
        reset(state, choices)
        if state.clock[0].fcfs_from < until_or_train:
            _advance(state, state.clock[0].fcfs_from)
            hand_over(state, state.clock[0].fcfs_from)
    _advance(state, until_or_train)


@routine
def _advance(state: State, until: int) -> None:
    """Do all that happens before the second `until`."""
    clock = state.clock[0]
    while clock.status == RUNNING:
        time = first_event_time(state)
        due = next_entry(state)
        if min(time, due) >= until:
            return
        if due <= time:
            number = admit(state)
            if not hold(state, number, state.trains[number].due):
                depart(state, state.trains[number], state.trains[number].due)
                schedule(state, number, due)
        else:
            clock.now, clock.effort = time, clock.effort + 1
            _request(state, pop_event(state))


@routine
def reset(state: State, choices: Table) -> None:
    clock = state.clock[0]
    clock.status, clock.now, clock.is_log_full, clock.needs_replay = RUNNING, 0, False, False
    clock.oldest = clock.entered = clock.finished = clock.events = clock.trail = clock.manoeuvres = 0
    for unit in state.units:
        unit.holder, unit.free_at, unit.switch_position = NONE, -NEVER, 0
    for place in state.places:
        place.last = place.waiter = NONE
    if clock.mode != PLANNED:
        for place in range(len(state.heads)):
            state.heads[place] = NONE
        for entry in state.queues:
            entry.ahead, entry.behind, entry.queued = NONE, NONE, False
    for number in range(len(state.trains)):
        train = state.trains[number]
        for call in range(train.first_call, train.end_call):
            train.is_laid &= state.calls[call].choice == choices[call]
            state.calls[call].choice = choices[call]
        train.is_bound = False
        _make_ready(state, number)
    if clock.mode == FCFS and clock.status == RUNNING:
        queue_bound_trains(state)
    elif clock.mode == PLANNED:
        for number in state.bound:
            state.trains[number].is_bound = True


@routine
def _make_ready(state: State, number: int) -> None:
    train, clock = state.trains[number], state.clock[0]
    train.is_laid &= train.slowed_to == NONE
    train.slowed_to = NONE
    if not train.is_laid and clock.status == RUNNING:
        time_course(state, number, lay_course(state, number))
        train.is_laid = clock.status == RUNNING
    train.block, train.blocker, train.end_hindrance = train.first_block, NONE, train.first_hindrance
    train.stop, train.visit, train.is_held = train.first_call, train.first_visit, False


@routine
def next_entry(state: State) -> int:
    entered = state.clock[0].entered
    return second_before(state.trains[state.entrants[entered]].due) if entered < len(state.trains) else NEVER


@routine
def admit(state: State) -> int:
    """The next train is due. It will ask for its first block from outside the network."""
    number = state.entrants[state.clock[0].entered]
    train = state.trains[number]
    state.clock[0].entered += 1
    _make_ready(state, number)
    train.fingerprint = train.course + number
    train.claim, state.calls[train.first_call].arrival = train.first_claim, train.due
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
def _request(state: State, number: int) -> None:
    """Ask for one block after another, for as long as they are due and granted."""
    train, clock = state.trains[number], state.clock[0]
    time = _leave_stop(state, number) if train.is_held else clock.now
    while time == clock.now and clock.status == RUNNING:
        time = follow(state, number) if state.blocks[train.block].is_moving else NONE
        if time != NONE:
            release_up_to(state, train, train.authority)
            if train.asked_at != NEVER:
                if train.rest_at == math.inf:
                    brake(state, train)
                wait_for(state, number)
            break
        is_new = train.asked_at == NEVER
        obstacle, is_rerouted = ask(state, number)
        if obstacle.place != NONE:
            time = _stop_short(state, number, is_new, obstacle.until)
            break
        if is_rerouted or not is_new:
            resume(state, number, is_rerouted)
            share_loss(state, train)
        allocate(state, number)
        extend_authority(state, train)
        time = proceed(state, number)
    schedule(state, number, time)


@inlined
def _stop_short(state: State, number: int, is_new: bool, until: int) -> int:
    """Returns when a refused train asks again."""
    train = state.trains[number]
    if read_aspect(state, number):
        release_up_to(state, train, train.authority)
        brake(state, train)
        return train.looks_at
    if is_new:
        brake(state, train)
    release_overlap(state, train, overlap_end(state, train), train.rest_at)  # a grant takes it back
    return _sleep(state, number, until)


@routine
def _leave_stop(state: State, number: int) -> int:
    """Returns when a train that was held for a connection next asks."""
    departure = end_hold(state, number)
    if departure == math.inf:
        return NEVER
    depart(state, state.trains[number], departure)
    return proceed(state, number)


@inlined
def _sleep(state: State, number: int, until: int) -> int:
    """When a refused train asks again, unless it is woken."""
    train = state.trains[number]
    block = state.blocks[train.block]
    is_moving = (
        state.approaches[train.block, ACTUAL].brake_speed > 0 and second_after(train.rest_at) > state.clock[0].now
    )
    if block.fine and not block.continuous and is_moving:
        return second_after(train.rest_at)  # under intermittent protection, the next information point is the signal
    wait_for(state, number)
    return until
