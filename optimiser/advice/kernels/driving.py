"""Drive a stage economically: accelerate, cruise, coast, brake. One speed fixes all four."""

from __future__ import annotations

import math

from multiscale.engine.jit.compiler import routine
from multiscale.engine.kernels.motion.phases import next_phase, time_into_phase, to_braking_point
from multiscale.engine.tables import COASTING, EPSILON, SPEED_STEP, Record, Table
from optimiser.advice.kernels.tables import Advisor

# The speed at which braking begins, over the cruising speed. On level track the best share is v r' / (r + v r') for a
# resistance r(v), which lies between a half and two thirds where air resistance prevails.
BRAKING_SHARE = 0.6


@routine
def drive_stage(advisor: Advisor, size: int, pace: float) -> int:
    """Go on from the first `size` points of the profile, so as to brake from `pace`. Returns its size, or 0."""
    state, stage, stretch = advisor.state, advisor.stage[0], advisor.stretch[0]
    train, index, last = state.trains[stage.train], stage.first_stretch, advisor.profile[size - 1]
    time, x, speed = last.time, last.x, last.speed
    stage.cruise = stretch.coasts_above = pace / BRAKING_SHARE if pace / BRAKING_SHARE < stage.top else math.inf
    stage.coasts_from = math.inf
    slowing = -state.accelerations[train.stock, COASTING, int((pace + min(stage.cruise, stage.top)) / 2 / SPEED_STEP)]
    coasting_line = pace**2 + 2 * slowing * (stage.end - pace**2 / (2 * train.braking))  # v2 + 2 r x is constant
    while x < stage.end:
        while state.stretches[index].end <= x:
            index += 1
        given = state.stretches[index]
        stretch.end, stretch.limit, stretch.gradient = min(given.end, stage.end), given.limit, given.gradient
        stretch.exit_speed = min(given.exit_speed, math.sqrt(2 * train.braking * (stage.end - stretch.end)))
        end, end_speed, duration = next_phase(state, train, stretch, x, speed, math.inf)
        if duration == math.inf or size == len(advisor.profile):
            return 0
        above, end_above = speed**2 + 2 * slowing * x - coasting_line, end_speed**2 + 2 * slowing * end - coasting_line
        if end_above > 0 and stage.coasts_from == math.inf and pace < stage.top:
            ahead = (end - x) * above / (above - end_above) if above < 0 else 0.0
            duration, end_speed = time_into_phase(ahead, end - x, speed, end_speed)
            stage.coasts_from, stretch.coasts_above = x + ahead, pace
            end = x + ahead
        time, x, speed = time + duration, end, end_speed
        point = advisor.profile[size]
        point.time, point.x, point.speed = time, x, speed
        size += 1
    return size


@routine
def first_beyond(points: Table, x: float, braking: float) -> int:
    """The first point from which a train that brakes at this rate gets beyond `x`; or else the last."""
    low, high = 0, len(points) - 1
    while low < high:
        middle = (low + high) // 2
        if points[middle].x + points[middle].speed ** 2 / (2 * braking) > x:
            high = middle
        else:
            low = middle + 1
    return low


@routine
def passing(points: Table, x: float) -> tuple[float, float]:
    """The time and speed with which the head gets to `x`."""
    index = first_beyond(points, x - EPSILON, math.inf)
    before, after = points[max(0, index - 1)], points[index]
    if after.x <= x:
        return after.time, after.speed
    taken, speed = time_into_phase(x - before.x, after.x - before.x, before.speed, after.speed)
    return before.time + taken, speed


@routine
def asking(points: Table, train: Record, signal: float, distant: float) -> tuple[float, float]:
    """When and where a train asks for track beyond a signal: at the distant one, or where it would have to brake."""
    index = first_beyond(points, signal + EPSILON, train.braking)
    before, after = points[max(0, index - 1)], points[index]
    ahead = min(after.x - before.x, to_braking_point(train, before.x, before.speed, after.x, after.speed, signal))
    if distant < before.x + ahead:
        return passing(points, distant)[0], max(distant, points[0].x)
    return before.time + time_into_phase(ahead, after.x - before.x, before.speed, after.speed)[0], before.x + ahead
