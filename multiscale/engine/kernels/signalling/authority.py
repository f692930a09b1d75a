"""What a train does when it is refused a block, and when it gets one."""

from __future__ import annotations

import math

from multiscale.engine.jit.compiler import inlined, routine
from multiscale.engine.jit.machine import prefetch
from multiscale.engine.kernels.events import second_before, wake
from multiscale.engine.kernels.motion.free_run import free_departure
from multiscale.engine.kernels.motion.phases import ask_time, drive, retime
from multiscale.engine.kernels.motion.position import (
    change_run,
    leave_stops,
    locate,
    note_manoeuvre,
    note_start,
    take_back_claims,
)
from multiscale.engine.kernels.signalling.connections import announce_arrival, hold
from multiscale.engine.kernels.signalling.interlocking import overlap_end, release, release_overlap
from multiscale.engine.kernels.signalling.queues import dequeue
from multiscale.engine.tables import ACTUAL, EPSILON, FCFS, FREE, GREEN, NEVER, NONE, WAITS, Record, State


@routine
def brake(state: State, train: Record) -> None:
    """A refused train runs on to the signal. At a fine one it brakes, and so clears the track behind it later."""
    block, approach = state.blocks[train.block], state.approaches[train.block, ACTUAL]
    train.rest_at = approach.brake_time + approach.brake_speed / train.braking
    index = train.claim - 1
    while block.fine and index >= train.first_claim and state.claims[index].clear > approach.brake_x + EPSILON:
        to_signal = max(0.0, train.authority - state.claims[index].clear)
        state.cleared[index, ACTUAL] = train.rest_at - math.sqrt(2 * to_signal / train.braking)
        release(state, index, state.cleared[index, ACTUAL])
        index -= 1


@routine
def resume(state: State, number: int, is_rerouted: bool) -> None:
    """Time the way to the next stop anew, for a train that got its block late or a new course.

    Before a fine signal the train accelerates from wherever it has got to. Before a coarse one it stands for as long
    as its request was refused, and then runs on at full speed.
    """
    train, now = state.trains[number], state.clock[0].now
    block, approach = state.blocks[train.block], state.approaches[train.block, ACTUAL]
    leave_stops(state, train, NEVER)
    if train.cap < math.inf or block.is_moving:
        x, speed = locate(state, train, now)
        change_run(state, number, x, speed, math.inf, 0.0)
    elif not block.fine or approach.brake_speed == 0:
        if is_rerouted:
            drive_on(state, number, train.block)
        _wait(state, number, now - (approach.brake_time if block.fine else max(ask_time(approach), train.asked_at)))
        return
    elif now > approach.brake_time:
        speed = max(0.0, approach.brake_speed - train.braking * (now - approach.brake_time))
        change_run(state, number, train.authority - speed**2 / (2 * train.braking), speed, math.inf, 0.0)
    else:
        take_back_claims(state, train, approach.brake_x)  # the train will clear them sooner than if it had braked
    drive_on(state, number, train.block + 1)


@routine
def drive_on(state: State, number: int, block: int) -> None:
    train = state.trains[number]
    drive(state, number, ACTUAL, train.stop, block, train.claim, train.x, train.speed, train.since)


@routine
def _wait(state: State, number: int, seconds: float) -> None:
    train = state.trains[number]
    stop, claim = state.calls[train.stop], train.claim
    if seconds > 0:
        while claim < stop.end_claim and state.claims[claim].clear <= train.authority + EPSILON:
            claim += 1
        retime(state, stop, ACTUAL, seconds, train.block + 1, train.block + 1, claim)
        train.since += seconds
        note_manoeuvre(state, number, WAITS).wait = seconds
        note_start(state, train)


@routine
def depart(state: State, train: Record, departure: float) -> None:
    """Leave the stop `train.stop` for the next one."""
    call = state.calls[train.stop]
    call.departure = call.start = departure
    aim_at_next_stop(state, train)
    if train.stop == train.end_call:
        for index in range(call.end_claim, train.end_claim):
            state.cleared[index, ACTUAL] = departure
        return
    shift = departure - free_departure(call)
    retime(state, state.calls[train.stop], FREE, shift, call.end_block, call.end_block, call.end_claim)


@routine
def aim_at_next_stop(state: State, train: Record) -> None:
    train.stop += 1
    while train.stop < train.end_call and not state.calls[train.stop].stops:
        train.stop += 1
    state.clock[0].finished += train.stop == train.end_call
    wake_follower(state, train)


@routine
def wake_follower(state: State, train: Record) -> None:
    if train.watched != NONE:
        wake(state, train.watched, False)
        train.watched = NONE


@inlined
def extend_authority(state: State, train: Record) -> None:
    """A place is as good as left once the train has the block in which its tail gets clear."""
    train.block += 1
    train.authority, train.asked_at, train.rest_at, train.aspect = (
        state.blocks[train.block].start,
        NEVER,
        math.inf,
        GREEN,
    )
    wake_follower(state, train)
    while train.visit < train.end_visit and state.visits[train.visit].out_block < train.block:
        if state.clock[0].mode == FCFS:
            dequeue(state, train.visit)
        train.visit += 1
    # A large run waits for memory more than it computes, so the rows for the train's next request are sent for now.
    block = state.blocks[train.block]
    prefetch(state.blocks, train.block + 1, 256)
    prefetch(state.approaches, train.block + 1, 64)
    prefetch(state.claims, block.first_claim, 448)
    prefetch(state.cleared, block.first_claim, 64)
    prefetch(state.visits, block.first_visit, 320)
    prefetch(state.queues, block.first_visit, 64)


@routine
def serve_stop(state: State, train: Record) -> float:
    """Returns when the train may leave, but for its connections."""
    stop = state.calls[train.stop]
    release_overlap(state, train, overlap_end(state, train), stop.arrival)
    if stop.feeds:
        announce_arrival(state, train.stop)
    ready = stop.arrival + stop.dwell
    gained = stop.planned_arrival - stop.free_arrival  # the wait after a faster run is no slack of the timetable's
    train.slack += max(0.0, stop.earliest - ready - max(0.0, gained - train.gained))
    train.gained = gained
    return max(ready, stop.earliest)


@inlined
def proceed(state: State, number: int) -> int:
    """Run to the end of the authority, serving the stops on the way. Returns when the train next asks."""
    train = state.trains[number]
    while train.stop < train.end_call and state.calls[train.stop].end_block <= train.block:
        ready = serve_stop(state, train)
        if hold(state, number, ready):
            break
        depart(state, train, ready)
    release_up_to(state, train, state.calls[train.stop].x if train.is_held else train.authority)
    if train.block == train.end_block or train.is_held:
        return NEVER
    return max(state.clock[0].now, second_before(ask_time(state.approaches[train.block, ACTUAL])))


@inlined
def release_up_to(state: State, train: Record, x: float) -> None:
    """Announce the end of each claim that the train clears by the time its head is at `x`."""
    while train.claim < train.end_claim and state.claims[train.claim].clear <= x + EPSILON:
        release(state, train.claim, state.cleared[train.claim, ACTUAL])
        train.claim += 1
