"""The trains' trajectories in a finished run, drawn from where they braked, waited and restarted."""

from __future__ import annotations

import math

from multiscale.engine.jit.compiler import kernel, routine
from multiscale.engine.kernels.motion.phases import next_phase, time_into_phase, to_braking_point
from multiscale.engine.tables import CHANGES, EPSILON, NONE, WAITS, Record, State, Table

Motion = tuple[float, float, float]  # time, position, speed


@kernel
def trace(state: State, manoeuvres: Table, points: Table, passages: Table) -> int:
    """Fill `points`, between which the acceleration is constant, and each call's times of arrival and departure.

    The manoeuvres are listed train by train. Returns how many points there are, or NONE if they do not fit.
    """
    count = end = 0
    for number in range(len(state.trains)):
        own, first = points[count:], end
        while end < len(manoeuvres) and manoeuvres[end].train == number:
            end += 1
        size = _trace_train(state, number, manoeuvres[first:end], own)
        if size > len(own):
            return NONE
        for index in range(size):
            own[index].train = number
        _time_calls(state, state.trains[number], own[:size], passages)
        count += size
    return count


@routine
def _time_calls(state: State, train: Record, points: Table, passages: Table) -> None:
    index = 0
    for number in range(train.first_call, train.end_call):
        x = state.calls[number].x
        while index + 1 < len(points) and points[index].x < x - EPSILON:
            index += 1
        point = points[index]
        if point.x > x + EPSILON:
            before = points[index - 1]
            taken = time_into_phase(x - before.x, point.x - before.x, before.speed, point.speed)[0]
            passages[number, 0] = passages[number, 1] = before.time + taken
        else:
            while index + 1 < len(points) and points[index + 1].x <= x + EPSILON:
                index += 1
            passages[number, 0], passages[number, 1] = point.time, points[index].time


@routine
def _trace_train(state: State, number: int, manoeuvres: Table, points: Table) -> int:
    train = state.trains[number]
    entered = float(state.blocks[train.first_block].granted_at)
    motion = (state.calls[train.first_call].departure, 0.0, 0.0)
    count = _add(points, 0, (max(entered, motion[0]), 0.0, 0.0))
    row, cap = 0, math.inf
    for index in range(train.first_call + 1, train.end_call):
        stop = state.calls[index]
        if not stop.stops:
            continue
        while row < len(manoeuvres) and manoeuvres[row].stop == index:
            manoeuvre = manoeuvres[row]
            if manoeuvre.kind == CHANGES:
                count = _drive_hindered(state, train, points, count, motion, cap, manoeuvre)
                motion, cap = (manoeuvre.time, manoeuvre.x, manoeuvre.speed), manoeuvre.cap
                count = _add(points, count, motion)
                if manoeuvre.glides_to > 0:
                    glided = (motion[2] + manoeuvre.glides_to) / 2 * manoeuvre.wait
                    motion = (motion[0] + manoeuvre.wait, motion[1] + glided, manoeuvre.glides_to)
                    count = _add(points, count, motion)
            elif manoeuvre.kind == WAITS:
                count, (time, x, speed), motion = _drive(state, number, points, count, motion, manoeuvre.authority)
                count = _add(points, count, (time, x, 0.0))
                count = _add(points, count, (time + manoeuvre.wait, x, 0.0))
                count = _add(points, count, (time + manoeuvre.wait, x, speed))
                motion = (motion[0] + manoeuvre.wait, motion[1], motion[2])
            row += 1
        count = _drive(state, number, points, count, motion, stop.x)[0]
        motion = (stop.departure, stop.x, 0.0)
        count = _add(points, count, motion)
    return count


@routine
def _drive(
    state: State, number: int, points: Table, count: int, motion: Motion, until: float
) -> tuple[int, Motion, Motion]:
    """Returns the count, the state at `until`, and that at the start of the phase which goes on from there."""
    train = state.trains[number]
    t, x, v = motion
    index = train.first_stretch
    while x < until:
        while state.stretches[index].end <= x:
            index += 1
        end, end_speed, duration = next_phase(state, train, state.stretches[index], x, v, math.inf)
        if duration == math.inf:
            break
        if end > until:
            duration, speed = time_into_phase(until - x, end - x, v, end_speed)
            return _add(points, count, (t + duration, until, speed)), (t + duration, until, speed), (t, x, v)
        t, x, v = t + duration, end, end_speed
        count = _add(points, count, (t, x, v))
    return count, (t, x, v), (t, x, v)


@routine
def _drive_hindered(
    state: State, train: Record, points: Table, count: int, motion: Motion, cap: float, until: Record
) -> int:
    """Add the points before a manoeuvre. The train brakes for the end of its authority if it gets that far."""
    t, x, v = motion
    index = train.first_stretch
    while t < until.time - EPSILON:
        while state.stretches[index].end <= x:
            index += 1
        end, end_speed, duration = next_phase(state, train, state.stretches[index], x, v, cap)
        ahead = to_braking_point(train, x, v, end, end_speed, until.authority)
        if ahead < math.inf:
            duration, end_speed = time_into_phase(ahead, end - x, v, end_speed)
        t, x, v = t + duration, min(end, x + ahead), end_speed
        if t < until.time - EPSILON:
            count = _add(points, count, (t, x, v))
        if ahead < math.inf:
            rests = t + v / train.braking
            return _add(points, count, (rests, until.authority, 0.0)) if rests < until.time - EPSILON else count
    return count


@routine
def _add(points: Table, count: int, motion: Motion) -> int:
    """Skips a point that says nothing new, and merges phases of one acceleration."""
    t, x, v = motion
    if 0 < count <= len(points):
        last = points[count - 1]
        if t < last.time - 1e-9 or (t - last.time < 1e-9 and abs(v - last.speed) < 1e-6):
            return count
        first = points[max(0, count - 2)]
        bend = (v - last.speed) * (last.time - first.time) - (last.speed - first.speed) * (t - last.time)
        if abs(bend) < 1e-9 and t > last.time > first.time:
            count -= 1
    if count < len(points):
        points[count].time, points[count].x, points[count].speed = t, x, v
    return count + 1
