"""The plain microscopic run: every second, every train moves, looks at its signal and gives back what it has cleared.

No train sleeps, and nothing is decided by a predicted time. The rules and the phases of motion are those of the
event-driven run, so the two must agree: this one is the other's test and the baseline for its speed.
"""

from __future__ import annotations

import math

from multiscale.engine.jit.compiler import kernel, routine
from multiscale.engine.kernels.dispatching.requests import ask
from multiscale.engine.kernels.events import first_event_time, pop_event, schedule, second_before, wait_for, waking_time
from multiscale.engine.kernels.loop import admit, next_entry, reset
from multiscale.engine.kernels.motion.free_run import free_departure
from multiscale.engine.kernels.motion.phases import next_phase, time_into_phase, to_braking_point
from multiscale.engine.kernels.motion.position import glide_end
from multiscale.engine.kernels.signalling.aspects import read_aspect
from multiscale.engine.kernels.signalling.authority import aim_at_next_stop, extend_authority, resume, serve_stop
from multiscale.engine.kernels.signalling.connections import end_hold, hold
from multiscale.engine.kernels.signalling.following import follow
from multiscale.engine.kernels.signalling.hindrances import share_loss
from multiscale.engine.kernels.signalling.interlocking import allocate, overlap_end, release, release_overlap
from multiscale.engine.tables import ACTUAL, EPSILON, GREEN, NEVER, NONE, RED, RUNNING, STALLED, Record, State, Table

DRIVING, DWELLING, BRAKING, STANDING, GONE = range(5)  # the last but one at a signal, or for a connection


@kernel
def simulate_plainly(state: State, choices: Table, phases: Table, present: Table) -> None:
    """Set `clock.mode` first. `phases` and `present` have a row for each train."""
    clock = state.clock[0]
    reset(state, choices)
    count = moving = 0
    while clock.status == RUNNING:
        clock.now = clock.now + 1 if moving else min(first_event_time(state), next_entry(state))
        if clock.now == NEVER:
            return
        while next_entry(state) <= clock.now:
            present[count] = admit(state)
            train = state.trains[present[count]]
            phases[present[count]].claim = train.first_claim
            _stay(state, present[count], phases[present[count]], train.due)
            count += 1
        kept = moving = 0
        for index in range(count):
            number = present[index]
            if _is_listening(state, state.trains[number]) or _move(state, number, phases[number]):
                schedule(state, number, clock.now)
            present[kept] = number
            kept += phases[number].kind != GONE
            moving += phases[number].kind != STANDING or not (
                state.trains[number].is_listed or state.trains[number].is_held
            )
        count = kept
        while first_event_time(state) <= clock.now:
            number = pop_event(state)
            _request(state, number, phases[number])
            moving += not state.trains[number].is_listed


@routine
def _is_listening(state: State, train: Record) -> bool:
    """Can a refused train learn of a free block? Under intermittent protection, only at the signal."""
    if train.asked_at == NEVER:
        return False
    if GREEN < train.aspect < RED:
        return train.looks_at <= state.clock[0].now
    if train.is_unsafe and train.is_listed:  # the dispatcher says when it may ask again
        return waking_time(state, train) <= state.clock[0].now
    return state.blocks[train.block].continuous or train.rest_at <= state.clock[0].now + EPSILON


@routine
def _request(state: State, number: int, phase: Record) -> None:
    train = state.trains[number]
    is_asking = _leave_stop(state, number, phase) if train.is_held else True
    while is_asking and state.clock[0].status == RUNNING:
        train.claim = phase.claim
        until = follow(state, number) if state.blocks[train.block].is_moving else NONE
        if until != NONE:
            _adopt(state, number, phase)
        else:
            obstacle, is_rerouted = ask(state, number)
            until = obstacle.until
            if obstacle.place == NONE:
                _take_block(state, number, phase, is_rerouted)
            elif read_aspect(state, number):
                _adopt(state, number, phase)
        is_asking = _move(state, number, phase)
        is_informed = state.blocks[train.block].continuous or (phase.kind == STANDING and not _has_rolled(state, train))
        if train.asked_at != NEVER and is_informed and not GREEN < train.aspect < RED:
            wait_for(state, number)
            schedule(state, number, until)


@routine
def _adopt(state: State, number: int, phase: Record) -> None:
    """Go on as an aspect or the train ahead has made the train run."""
    train = state.trains[number]
    while phase.claim > train.claim:
        phase.claim -= 1
        release(state, phase.claim, float(NEVER))
    phase.stretch = state.calls[train.left].end_stretch
    if train.glides_to > 0:
        _begin(phase, DRIVING, train.since, train.x, train.speed, glide_end(train), train.glides_to, train.glide_s)
    else:
        _drive(state, number, phase, train.since, train.x, train.speed)


@routine
def _leave_stop(state: State, number: int, phase: Record) -> bool:
    """Returns whether a train that was held for a connection asks for a block in this second."""
    departure = end_hold(state, number)
    if departure == math.inf:
        return False
    _dwell(state, state.trains[number], phase, departure)
    return _move(state, number, phase)


@routine
def _has_rolled(state: State, train: Record) -> bool:
    """Has the train come to its signal only within this second?"""
    return state.approaches[train.block, ACTUAL].brake_speed > 0 and train.rest_at > state.clock[0].now + EPSILON


@routine
def _take_block(state: State, number: int, phase: Record, is_rerouted: bool) -> None:
    train, now = state.trains[number], state.clock[0].now
    is_slowed = train.cap < math.inf or (state.blocks[train.block].is_moving and train.asked_at < now)
    has_braked = phase.kind != DRIVING
    if not has_braked:
        approach = state.approaches[train.block, ACTUAL]
        approach.brake_x, approach.brake_time, approach.brake_speed = math.inf, math.inf, EPSILON
    if is_slowed or has_braked or is_rerouted:
        resume(state, number, is_rerouted)  # for the record
    share_loss(state, train)
    if is_slowed:
        _adopt(state, number, phase)
    elif has_braked:
        speed = max(0.0, phase.speed - train.braking * (now - phase.time))
        _drive(state, number, phase, now, train.authority - speed**2 / (2 * train.braking), speed)
    elif is_rerouted:
        _drive(state, number, phase, phase.time, phase.x, phase.speed)
    allocate(state, number)
    extend_authority(state, train)


@routine
def _move(state: State, number: int, phase: Record) -> bool:
    """Go on to the end of this second. Returns True instead if the train comes to where it asks for its next block."""
    train, clock = state.trains[number], state.clock[0]
    until = clock.now + 1 + EPSILON
    while True:
        x, speed = phase.end_x, phase.end_speed
        if until < phase.end_time:
            speed = phase.speed + phase.rate * (until - phase.time)
            x = phase.x + (phase.speed + speed) / 2 * (until - phase.time)
        block = state.blocks[train.block]
        must_brake = x + speed**2 / (2 * train.braking) >= train.authority
        if (must_brake or x >= block.distant) and _sees_signal(state, train, phase):
            if train.asked_at == NEVER:
                if second_before(_ask_time(train, phase, block)) <= clock.now:
                    return True
            elif must_brake:
                _brake(state, train, phase)
                continue
        while phase.claim < train.end_claim and state.claims[phase.claim].clear <= x + EPSILON:
            release(state, phase.claim, clock.now + 1.0)
            phase.claim += 1
        if until < phase.end_time:
            return False
        _end_phase(state, number, phase)


@routine
def _sees_signal(state: State, train: Record, phase: Record) -> bool:
    """Track beyond a stop is asked for only on departure."""
    return phase.kind == DRIVING and train.block < state.calls[train.stop].end_block


@routine
def _ask_time(train: Record, phase: Record, block: Record) -> float:
    ahead = min(block.distant - phase.x, _to_braking_point(train, phase))
    return phase.time + time_into_phase(ahead, phase.end_x - phase.x, phase.speed, phase.end_speed)[0]


@routine
def _to_braking_point(train: Record, phase: Record) -> float:
    return to_braking_point(train, phase.x, phase.speed, phase.end_x, phase.end_speed, train.authority)


@routine
def _brake(state: State, train: Record, phase: Record) -> None:
    approach = state.approaches[train.block, ACTUAL]
    ahead = min(_to_braking_point(train, phase), phase.end_x - phase.x)
    taken, speed = time_into_phase(ahead, phase.end_x - phase.x, phase.speed, phase.end_speed)
    approach.brake_x, approach.brake_speed, approach.brake_time = phase.x + ahead, speed, phase.time + taken
    _begin(phase, BRAKING, approach.brake_time, approach.brake_x, speed, train.authority, 0.0, speed / train.braking)


@routine
def _end_phase(state: State, number: int, phase: Record) -> None:
    train, time, x = state.trains[number], phase.end_time, phase.end_x
    if phase.kind == BRAKING:
        train.rest_at = time
        release_overlap(state, train, overlap_end(state, train), time)
        _begin(phase, STANDING, time, x, 0.0, x, 0.0, math.inf)
    elif phase.kind == DRIVING and x >= state.calls[train.stop].x:
        state.calls[train.stop].arrival = time
        _stay(state, number, phase, serve_stop(state, train))
    elif train.stop < train.end_call:
        _drive(state, number, phase, time, x, phase.end_speed)
    else:
        for claim in range(phase.claim, train.end_claim):
            release(state, claim, time)
        phase.claim = train.end_claim
        _begin(phase, GONE, time, x, 0.0, x, 0.0, math.inf)


@routine
def _stay(state: State, number: int, phase: Record, ready: float) -> None:
    train = state.trains[number]
    if hold(state, number, ready):
        call = state.calls[train.stop]
        _begin(phase, STANDING, call.arrival, call.x, 0.0, call.x, 0.0, math.inf)
    else:
        _dwell(state, train, phase, ready)


@routine
def _dwell(state: State, train: Record, phase: Record, departure: float) -> None:
    call = state.calls[train.stop]
    call.departure, call.start, phase.stretch = departure, departure, call.end_stretch
    _begin(phase, DWELLING, departure, call.x, 0.0, call.x, 0.0, 0.0)
    aim_at_next_stop(state, train)
    if train.stop < train.end_call:  # the time lost at a signal is measured against this
        state.calls[train.stop].arrival = state.calls[train.stop].free_arrival + departure - free_departure(call)


@routine
def _drive(state: State, number: int, phase: Record, time: float, x: float, speed: float) -> None:
    train = state.trains[number]
    while state.stretches[phase.stretch].end <= x:
        phase.stretch += 1
    end_x, end_speed, duration = next_phase(state, train, state.stretches[phase.stretch], x, speed, train.cap)
    if duration == math.inf:
        train.stalled_at = x
        state.clock[0].status, state.clock[0].culprit = STALLED, number
    _begin(phase, DRIVING, time, x, speed, end_x, end_speed, duration)


@routine
def _begin(
    phase: Record, kind: int, time: float, x: float, speed: float, end_x: float, end_speed: float, duration: float
) -> None:
    phase.kind, phase.time, phase.x, phase.speed = kind, time, x, speed
    phase.end_time, phase.end_x, phase.end_speed = time + duration, end_x, end_speed
    phase.rate = (end_speed - speed) / duration if duration > 0 else 0.0
