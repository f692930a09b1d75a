"""Moving block: the authority ends a margin behind the train ahead, and moves on with it.

A train asks when it would have to brake, as for any block. One that has caught up asks every second, and changes its
speed in that second by just so much that it could still stop in time. Setup, reaction and release times are kept as a
distance, at the lower of the two trains' speeds. Once the two run alike, some of that time is spent on a longer step,
which keeps the same distance.
"""

from __future__ import annotations

import math

from multiscale.engine.jit.compiler import routine
from multiscale.engine.kernels.events import second_before, stop_waiting
from multiscale.engine.kernels.hashing import mix
from multiscale.engine.kernels.motion.phases import next_phase
from multiscale.engine.kernels.motion.position import change_run, foresee, glide_end, leave_stops, locate, stretch_at
from multiscale.engine.kernels.reception import at_tail, next_change
from multiscale.engine.kernels.signalling.authority import drive_on, wake_follower
from multiscale.engine.kernels.signalling.hindrances import note_hindrance, share_loss
from multiscale.engine.kernels.signalling.separation import next_look, tail_ahead
from multiscale.engine.tables import ACTUAL, ALONE, EPSILON, NEVER, NONE, Record, State

LEAST_GAIN_M = 0.01
ALIKE_MS = 0.5
LONGEST_STEP_S = 8


@routine
def follow(state: State, number: int) -> int:
    """Extend the authority within a moving block. Returns when the train next asks, or NONE if it may have it all."""
    train, clock = state.trains[number], state.clock[0]
    if train.glides_to > 0 and train.glide_s > 1 and clock.now < train.since + train.glide_s:
        stop_waiting(state, number)
        return second_before(train.since + train.glide_s)
    block = state.blocks[train.block]
    system, visit = state.systems[block.system], state.visits[block.first_visit - 1]
    tail, leaders_speed = tail_ahead(state, NONE if clock.mode == ALONE else visit.leader)
    free, end = visit.start + tail - system.margin, min(state.blocks[train.block + 1].start, state.calls[train.stop].x)
    delay = max(0, system.setup + system.release - 1)  # the authority is a second old by the next request
    if len(state.degradations) and tail < math.inf:
        error, report = at_tail(state, visit.leader, tail, state.visits[visit.leader].train)
        free, delay = free - error, delay + report + at_tail(state, visit.leader, tail, number)[1]
    if free - delay * leaders_speed >= end:
        return NONE
    leave_stops(state, train, NEVER)
    x, speed = locate(state, train, clock.now)
    limit, glides_to, step = free - delay * min(speed, leaders_speed), 0.0, 1
    if train.asked_at != NEVER:
        step = min(LONGEST_STEP_S, delay // 2)
        if step > 1 and free < end and abs(speed - leaders_speed) < ALIKE_MS:
            glides_to, limit = _glide(train, x, speed, free, delay, leaders_speed, step)
        if not (glides_to and _has_clear_run(state, train, x, speed, glides_to, step) and limit > train.authority + 1):
            (glides_to, limit), step = _adapt(state, train, x, speed, free, delay, leaders_speed), 1
    if limit >= end - EPSILON:
        return NONE
    stop_waiting(state, number)
    if train.asked_at == NEVER or limit > train.authority + LEAST_GAIN_M:
        train.glide_s = step
        _extend(state, number, x, speed, glides_to, max(limit, train.authority))
        asks_at = second_before(state.approaches[train.block, ACTUAL].brake_time)
        if asks_at > clock.now and not glides_to:
            share_loss(state, train)
            train.asked_at = NEVER
            return asks_at
    train.asked_at = min(train.asked_at, clock.now)
    train.blocker, train.waits_for = state.visits[visit.leader].train, visit.place
    note_hindrance(state, number)
    if step > 1 or free > train.authority + LEAST_GAIN_M:
        return clock.now + step
    return min(next_look(state, visit.leader), next_change(state))


@routine
def _adapt(
    state: State, train: Record, x: float, speed: float, free: float, delay: int, leaders_speed: float
) -> tuple[float, float]:
    """For a train that brakes: its speed in a second, or 0 if it may simply drive on; and the authority that needs."""
    wanted, reach = _glide(train, x, speed, free, delay, leaders_speed, 1)
    if wanted <= 0:
        return 0.0, train.authority
    _, end_speed, duration = next_phase(state, train, state.stretches[stretch_at(state, train, x)], x, speed, math.inf)
    if duration >= 1 and wanted < speed + (end_speed - speed) / duration:
        return wanted, reach
    return 0.0, max(reach, free - delay * min(speed, leaders_speed))


@routine
def _glide(
    train: Record, x: float, speed: float, free: float, delay: int, leaders_speed: float, step: int
) -> tuple[float, float]:
    """The highest speed that is safe in `step` seconds, and where the train could then stop."""
    room, kept = free - x - speed * step / 2, delay + 1 - step
    wanted = max(_safe_speed(train, room, step / 2 + kept), _safe_speed(train, room - kept * leaders_speed, step / 2))
    return wanted, x + (speed + wanted) * step / 2 + wanted**2 / (2 * train.braking)


@routine
def _has_clear_run(state: State, train: Record, x: float, speed: float, wanted: float, step: int) -> bool:
    """Is the change of speed slight, with power to spare, and is no limit met and no track cleared on the way?"""
    stretch, fastest, claim = state.stretches[stretch_at(state, train, x)], max(speed, wanted), train.claim
    end = x + fastest * step
    if abs(wanted - speed) > ALIKE_MS or fastest >= stretch.limit or end >= stretch.end:
        return False
    while claim > train.first_claim and state.claims[claim - 1].clear > x + EPSILON:
        claim -= 1
    if state.claims[claim].clear < end + 1 or fastest**2 > stretch.exit_speed**2 + 2 * train.braking * (
        stretch.end - end
    ):
        return False
    _, end_speed, duration = next_phase(state, train, stretch, x, speed, math.inf)
    return (end_speed - speed) * step > 2 * max(0.0, wanted - speed) * duration


@routine
def _safe_speed(train: Record, room: float, seconds: float) -> float:
    """The speed at which a train can run for these seconds and then brake, within the room."""
    return train.braking * (math.sqrt(seconds**2 + 2 * max(0.0, room) / train.braking) - seconds)


@routine
def _extend(state: State, number: int, x: float, speed: float, glides_to: float, authority: float) -> None:
    train, clock = state.trains[number], state.clock[0]
    if train.asked_at != NEVER:
        change_run(state, number, x, speed, math.inf, glides_to)
        if not glides_to:
            drive_on(state, number, train.block + 1)
    if authority > train.authority:
        clock.last_grant = clock.now
        wake_follower(state, train)
    train.authority, train.rest_at = authority, math.inf
    train.fingerprint = mix(mix(train.fingerprint, clock.now), int(authority / EPSILON))
    if not glides_to:
        foresee(state, train, 0.0)
        return
    approach, claim = state.approaches[train.block, ACTUAL], train.claim
    approach.brake_x, approach.brake_speed, approach.brake_time = glide_end(train), glides_to, clock.now + train.glide_s
    while claim < train.end_claim and state.claims[claim].clear <= approach.brake_x + EPSILON:
        state.cleared[claim, ACTUAL] = approach.brake_time
        claim += 1
