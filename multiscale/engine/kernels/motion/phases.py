"""Train motion, as phases of constant acceleration under a speed envelope."""

from __future__ import annotations

import math

from multiscale.engine.jit.compiler import inlined, routine
from multiscale.engine.tables import ACTUAL, COASTING, EPSILON, FREE, SPEED_STEP, STALLED, TRACTION, Record, State

PHASE_SPEED = 1.5  # a phase under traction changes the speed by at most this, in m/s,
PHASE_TIME = 20.0  # and lasts at most this long, in s
CRAWL = 0.1  # m/s
LEAST_ACCELERATION = 1e-3  # m/s2; a crawling train with less has stalled


@routine
def acceleration(state: State, train: Record, gradient: float, effort: int, speed: float) -> float:
    index = int(speed / SPEED_STEP)
    low, high = state.accelerations[train.stock, effort, index], state.accelerations[train.stock, effort, index + 1]
    return low + (high - low) * (speed / SPEED_STEP - index) - train.gravity * gradient


@inlined
def next_phase(
    state: State, train: Record, stretch: Record, x: float, speed: float, cap: float
) -> tuple[float, float, float]:
    """Drive as fast as allowed and advised.

    Returns position and speed at the phase's end, and its duration, which is infinite if the train has stalled.
    """
    room, limit = stretch.end - x, min(stretch.limit, cap)
    below_curve = stretch.exit_speed**2 + 2 * train.braking * room - speed**2
    if below_curve < 1e-9:
        return stretch.end, stretch.exit_speed, max(0.0, speed - stretch.exit_speed) / train.braking
    if speed > cap + 1e-9:
        target = math.sqrt(max(cap**2, speed**2 - 2 * train.braking * room))
        end = min(stretch.end, x + (speed**2 - cap**2) / (2 * train.braking))
        return end, target, (speed - target) / train.braking
    effort, floor = TRACTION, 0.0
    if stretch.coasts_above < limit:
        rolls_faster = acceleration(state, train, stretch.gradient, COASTING, speed) > LEAST_ACCELERATION
        if speed > stretch.coasts_above + (-1e-9 if rolls_faster else 1e-9):
            effort, floor = COASTING, stretch.coasts_above
        else:
            limit = stretch.coasts_above
    rate = acceleration(state, train, stretch.gradient, effort, speed)
    if speed < CRAWL and rate < LEAST_ACCELERATION:
        return x, 0.0, math.inf
    distance, target = room, speed
    if rate < 0 or speed < limit:
        # The midpoint rule: the acceleration halfway to the speed that the phase is expected to reach.
        duration = min(PHASE_SPEED / max(abs(rate), 1e-12), PHASE_TIME)
        expected = min(limit, max(floor, speed + rate * duration))
        if (expected**2 - speed**2) * rate > 2 * rate * rate * room:
            expected = math.sqrt(max(0.0, speed**2 + 2 * rate * room))
        middle = acceleration(state, train, stretch.gradient, effort, (speed + expected) / 2)
        rate = middle if middle * rate > 0 and abs(middle) > 1e-9 else 0.0
        target = min(limit, max(floor, speed + rate * duration))
        distance = (target**2 - speed**2) / (2 * rate) if rate != 0 else max(speed, CRAWL) * duration
        speed = max(speed, CRAWL) if rate == 0 else speed
        target = speed if rate == 0 else target
    else:
        rate = 0.0
    to_curve = below_curve / (2 * (rate + train.braking)) if rate + train.braking > 0 else math.inf
    if min(room, to_curve) < distance:
        distance = min(room, to_curve)
        target = math.sqrt(max(0.0, speed**2 + 2 * rate * distance))
    return stretch.end if distance >= room else x + distance, target, 2 * distance / (speed + target)


@routine
def time_into_phase(distance: float, length: float, speed: float, end_speed: float) -> tuple[float, float]:
    """Time taken and speed reached `distance` into a phase of that `length`."""
    if distance <= 0 or length <= 0:
        return 0.0, speed
    distance = min(distance, length)
    if speed == end_speed and speed > 0:
        return distance / speed, speed
    reached = math.sqrt(max(0.0, speed**2 + (end_speed**2 - speed**2) * distance / length))
    return 2 * distance / max(speed + reached, 1e-9), reached


@routine
def to_braking_point(train: Record, x: float, speed: float, end: float, end_speed: float, authority: float) -> float:
    """How far into a phase the train must begin to brake; infinite if it need not."""
    return _to_rest_at(authority, end - x, _rest(train, x, speed), _rest(train, end, end_speed))


@routine
def _rest(train: Record, x: float, speed: float) -> float:
    """Where a train would come to rest if it braked now. During a phase, that moves linearly with the train."""
    return x + speed**2 / (2 * train.braking)


@routine
def _to_rest_at(authority: float, length: float, rest: float, end_rest: float) -> float:
    if authority <= rest:
        return 0.0
    return length * (authority - rest) / (end_rest - rest) if authority <= end_rest else math.inf


@routine
def drive(
    state: State, number: int, column: int, call: int, block: int, claim: int, x: float, v: float, t: float
) -> None:
    """Drive to the stop at `call`, noting when the blocks from `block` and the claims from `claim` are passed.

    An ACTUAL run is driven only until it has regained the speed of the FREE one. From there it takes the same time.
    """
    train, stop = state.trains[number], state.calls[call]
    distant, end_rest = block, _rest(train, x, v)
    index = stop.end_stretch - 1
    while index > train.first_stretch and state.stretches[index - 1].end > x:
        index -= 1
    while index < stop.end_stretch:
        stretch = state.stretches[index]
        end, end_speed, duration = next_phase(state, train, stretch, x, v, math.inf)
        if duration == math.inf:
            train.stalled_at = x
            state.clock[0].status, state.clock[0].culprit = STALLED, number
            return
        while claim < stop.end_claim and state.claims[claim].clear <= end + EPSILON:
            state.cleared[claim, column] = t + time_into_phase(state.claims[claim].clear - x, end - x, v, end_speed)[0]
            claim += 1
        while distant < stop.end_block and not end < state.blocks[distant].distant < math.inf:
            ahead = state.blocks[distant].distant - x
            taken = time_into_phase(ahead, end - x, v, end_speed)[0] if ahead < math.inf else math.inf
            state.approaches[distant, column].distant_time = t + taken
            distant += 1
        rest, end_rest = end_rest, _rest(train, end, end_speed)
        while block < stop.end_block:
            approach = state.approaches[block, column]
            ahead = _to_rest_at(state.blocks[block].start, end - x, rest, end_rest)
            if ahead == math.inf:
                break
            taken, approach.brake_speed = time_into_phase(ahead, end - x, v, end_speed)
            approach.brake_x, approach.brake_time = x + ahead, t + taken
            block += 1
        x, v, t = end, end_speed, t + duration
        if x >= stretch.end:
            index += 1
            if column == FREE:
                stretch.free_speed, stretch.free_time = v, t
            elif abs(v - stretch.free_speed) < 1e-9:
                retime(state, stop, FREE, t - stretch.free_time, distant, block, claim)
                return


@routine
def retime(state: State, stop: Record, source: int, shift: float, distant: int, block: int, claim: int) -> None:
    """Set the ACTUAL times up to a stop to those of the `source` column, `shift` seconds later."""
    for index in range(claim, stop.end_claim):
        state.cleared[index, ACTUAL] = state.cleared[index, source] + shift
    for index in range(distant, stop.end_block):
        state.approaches[index, ACTUAL].distant_time = state.approaches[index, source].distant_time + shift
    for index in range(block, stop.end_block):
        given, actual = state.approaches[index, source], state.approaches[index, ACTUAL]
        actual.brake_x, actual.brake_speed = given.brake_x, given.brake_speed
        actual.brake_time = given.brake_time + shift
    stop.arrival = (stop.free_arrival if source == FREE else stop.arrival) + shift


@routine
def ask_time(approach: Record) -> float:
    """A train asks for a block at its distant signal, or earlier if it would have to brake by then."""
    return min(approach.distant_time, approach.brake_time)
