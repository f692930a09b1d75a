"""The slowest way to drive a stage that meets all its goals.

After the COMBINE report, sections 4.3.3 and 5. One pace is sought for the whole stage, which spreads any waiting time
back to its start. Where one goal calls for a faster pace than another allows, the profile is pinned at the nearer of
the two, and a new pace is sought from there.
"""

from __future__ import annotations

import math

from multiscale.engine.jit.compiler import routine
from multiscale.engine.tables import EPSILON, NONE, Record
from optimiser.advice.kernels.driving import asking, drive_stage, first_beyond, passing
from optimiser.advice.kernels.tables import FOLLOW, Advisor

LEAST_PACE_MS = 3.0  # a train that would have to be slower still had better stop
HALVINGS = 11
MOST_PINS = 24
SAFETY_S = 0.2  # a replay cuts its phases elsewhere, and may differ by some hundredths of a second

_MET, _TOO_FAST, _LATE, _TOO_SLOW = range(4)  # a train that is late meets its goal, though not as soon as wanted


@routine
def analyse(advisor: Advisor) -> int:
    """Add the advice for the stage, whose first point is given. Returns the size of its profile; 0 if there is none."""
    stage, size = advisor.stage[0], 1
    for _ in range(min(MOST_PINS, (len(advisor.advice) - stage.steps) // 2)):
        pace, goal = _find_pace(advisor, size)
        end = drive_stage(advisor, size, pace) if goal != NONE else 0
        if not end:
            break
        start, points, aim = advisor.profile[size - 1].x, advisor.profile[:end], advisor.goals[goal]
        x = asking(points, advisor.state.trains[stage.train], aim.x, aim.distant)[1] if aim.kind == FOLLOW else aim.x
        if x <= start + EPSILON:
            break
        if stage.coasts_from > start:
            note_advice(advisor, min(x, stage.coasts_from), stage.cruise, False, goal)
        if stage.coasts_from < x:
            note_advice(advisor, x, pace, True, goal)
        if x >= stage.end:
            return end
        size = first_beyond(points, x - EPSILON, math.inf) + 1
        pin = points[size - 1]
        pin.time, pin.speed = passing(points, x)
        pin.x = x
    return 0


@routine
def note_advice(advisor: Advisor, end: float, speed: float, coasts: bool, goal: int) -> Record:
    stage, aim = advisor.stage[0], advisor.goals[goal]
    step = advisor.advice[stage.steps]
    step.train, step.end, step.speed, step.coasts, step.keeps_to_plan = stage.train, end, speed, coasts, False
    step.kind, step.row, step.x, step.earliest, step.latest = aim.kind, aim.row, aim.x, aim.earliest, aim.latest
    stage.steps += 1
    return step


@routine
def _find_pace(advisor: Advisor, size: int) -> tuple[float, int]:
    """The speed analysis. Returns a pace and the goal up to which it holds, which is NONE if no pace will do."""
    slow, fast = LEAST_PACE_MS, advisor.stage[0].top
    hurried, hurried_goal, hurried_x = _check(advisor, size, fast)
    if hurried >= _LATE:  # the goal check
        return fast, 0 if hurried == _LATE else NONE
    dawdled, dawdled_goal, dawdled_x = _check(advisor, size, slow) if slow < fast else (hurried, NONE, 0.0)
    if dawdled < _LATE:
        return min(slow, fast), 0 if dawdled == _MET else NONE
    for _ in range(HALVINGS):
        pace = (slow + fast) / 2
        verdict, goal, x = _check(advisor, size, pace)
        if verdict >= _LATE:
            slow, dawdled_goal, dawdled_x = pace, goal, x
        else:
            fast, hurried, hurried_goal, hurried_x = pace, verdict, goal, x
    if dawdled_x < hurried_x:
        return fast, dawdled_goal
    return (fast, 0) if hurried == _MET else (slow, hurried_goal)


@routine
def _check(advisor: Advisor, size: int, pace: float) -> tuple[int, int, float]:
    """How the first goal is missed at this pace, which one that is, and where; for the arrival, at infinity."""
    stage, end = advisor.stage[0], drive_stage(advisor, size, pace)
    if not end:
        return _TOO_SLOW, 0, math.inf
    points, train, arrival = advisor.profile[:end], advisor.state.trains[stage.train], advisor.profile[end - 1].time
    verdict = _TOO_SLOW if arrival > advisor.goals[0].latest else _LATE if arrival > advisor.goals[0].wanted else _MET
    missed, where = 0, math.inf
    for index in range(1, stage.goals):
        goal = advisor.goals[index]
        if goal.kind == FOLLOW:  # the safety check: the train must never have to brake for the end of its authority
            time, x = asking(points, train, goal.x, goal.distant)
            if x < where and time < goal.earliest + (SAFETY_S if x > stage.start else -EPSILON):
                verdict, missed, where = _TOO_FAST, index, x
        elif goal.x < where and passing(points, goal.x)[0] > goal.latest:
            verdict, missed, where = _TOO_SLOW, index, goal.x
    return verdict, missed, where
