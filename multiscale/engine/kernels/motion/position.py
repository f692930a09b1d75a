"""Where a train is at a given time. Only aspects and moving block ask; all else gets by with the times of its requests.

A train keeps the start of a phase of its run (`since`, `x`, `speed`). That is moved on only when someone asks, and set
anew whenever the train is made to run differently.
"""

from __future__ import annotations

import math

from multiscale.engine.jit.compiler import routine
from multiscale.engine.kernels.motion.phases import next_phase, time_into_phase, to_braking_point
from multiscale.engine.tables import ACTUAL, CHANGES, EPSILON, NONE, Record, State


@routine
def leave_stops(state: State, train: Record, time: float) -> None:
    """Skip to the last stop that the train has left by then."""
    while train.heads_for < train.stop:
        call = state.calls[train.heads_for]
        if call.stops:
            if call.departure > time:
                return
            train.since, train.x, train.speed, train.glides_to = call.departure, call.x, 0.0, 0.0
            train.left, train.stretch = train.heads_for, call.end_stretch
        train.heads_for += 1


@routine
def stretch_at(state: State, train: Record, x: float) -> int:
    """From the last one that was used; the course may have been laid anew since."""
    index = min(train.stretch, state.calls[train.heads_for].end_stretch - 1)
    while index > train.first_stretch and state.stretches[index - 1].end > x:
        index -= 1
    while state.stretches[index].end <= x:
        index += 1
    return index


@routine
def locate(state: State, train: Record, time: float) -> tuple[float, float]:
    """The position of its head, and its speed. The position is infinite once it has left the network."""
    leave_stops(state, train, time)
    if train.heads_for == train.end_call:
        return math.inf, 0.0
    if train.glides_to > 0 and time > train.since:
        elapsed = min(time - train.since, train.glide_s)
        if elapsed < train.glide_s:
            reached = train.speed + (train.glides_to - train.speed) * elapsed / train.glide_s
            return train.x + (train.speed + reached) / 2 * elapsed, reached
        train.since, train.x = train.since + elapsed, glide_end(train)
        train.speed, train.glides_to = train.glides_to, 0.0
    stop = state.calls[train.heads_for]
    while time > train.since and train.x < stop.x:
        x, speed, elapsed = train.x, train.speed, time - train.since
        train.stretch = stretch_at(state, train, x)
        end, end_speed, duration = next_phase(state, train, state.stretches[train.stretch], x, speed, train.cap)
        ahead = to_braking_point(train, x, speed, end, end_speed, train.authority)
        if ahead < math.inf and train.authority < stop.x:
            taken, reached = time_into_phase(ahead, end - x, speed, end_speed)
            if elapsed > taken:
                reached = max(0.0, reached - train.braking * (elapsed - taken))
                return train.authority - reached**2 / (2 * train.braking), reached
        if elapsed <= duration:
            reached = speed + (end_speed - speed) * elapsed / duration
            return x + (speed + reached) / 2 * elapsed, reached
        train.since, train.x, train.speed = train.since + duration, end, end_speed
    return train.x, train.speed


@routine
def glide_end(train: Record) -> float:
    return train.x + (train.speed + train.glides_to) / 2 * train.glide_s


@routine
def foresee(state: State, train: Record, mark: float) -> float:
    """Time the run up to where it must brake for the end of its authority. Returns when it passes the `mark`."""
    time, x, speed, passes = train.since, train.x, train.speed, math.inf
    index, claim = stretch_at(state, train, x), train.claim
    while True:
        index += state.stretches[index].end <= x
        end, end_speed, duration = next_phase(state, train, state.stretches[index], x, speed, train.cap)
        ahead = to_braking_point(train, x, speed, end, end_speed, train.authority) if duration < math.inf else 0.0
        reach = min(end, x + ahead)
        while claim < train.end_claim and state.claims[claim].clear <= reach + EPSILON:
            taken = time_into_phase(state.claims[claim].clear - x, end - x, speed, end_speed)[0]
            state.cleared[claim, ACTUAL] = time + taken
            claim += 1
        if passes == math.inf and mark <= reach:
            passes = time + time_into_phase(mark - x, end - x, speed, end_speed)[0]
        if ahead < math.inf:
            break
        time, x, speed = time + duration, end, end_speed
    approach = state.approaches[train.block, ACTUAL]
    taken, approach.brake_speed = time_into_phase(ahead, end - x, speed, end_speed)
    approach.brake_x, approach.brake_time = x + ahead, time + taken
    left = math.sqrt(2 * train.braking * max(0.0, train.authority - mark))
    return min(passes, approach.brake_time + max(0.0, approach.brake_speed - left) / train.braking)


@routine
def change_run(state: State, number: int, x: float, speed: float, cap: float, glides_to: float) -> None:
    """From now on the train runs differently, and clears the track under it at other times."""
    train = state.trains[number]
    train.since, train.x, train.speed = max(float(state.clock[0].now), train.since), x, speed
    train.cap, train.glides_to = cap, glides_to
    take_back_claims(state, train, x)
    note_manoeuvre(state, number, CHANGES)
    note_start(state, train)


@routine
def take_back_claims(state: State, train: Record, x: float) -> None:
    while train.claim > train.first_claim and state.claims[train.claim - 1].clear > x + EPSILON:
        train.claim -= 1


@routine
def note_start(state: State, train: Record) -> None:
    if train.authority <= state.calls[train.left].x + EPSILON:
        state.calls[train.left].start = train.since


@routine
def note_manoeuvre(state: State, number: int, kind: int) -> Record:
    """The last row of the table takes all that do not fit."""
    train, clock = state.trains[number], state.clock[0]
    row = state.manoeuvres[min(clock.manoeuvres, len(state.manoeuvres) - 1)]
    row.kind, row.train, row.stop, row.signal = kind, number, train.stop, NONE
    row.time, row.x, row.speed, row.authority = train.since, train.x, train.speed, train.authority
    row.cap, row.glides_to, row.wait = train.cap, train.glides_to, train.glide_s
    clock.manoeuvres += 1
    return row
