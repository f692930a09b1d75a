"""Turn a plan into goals, and advise one train after another, so that each fits between the others as they then run."""

from __future__ import annotations

import math

from multiscale.engine.jit.compiler import kernel, routine
from multiscale.engine.kernels.events import second_after, second_before
from multiscale.engine.tables import EPSILON, NONE, Record, Table
from optimiser.advice.kernels.analysis import SAFETY_S, analyse, note_advice
from optimiser.advice.kernels.driving import asking, first_beyond, passing
from optimiser.advice.kernels.tables import FOLLOW, LEAD, STOP, WAIT, Advisor

POINTS, LEADS, FOLLOWS = range(3)  # rows of `firsts`
_ROUNDING_S = 1e-5


@kernel
def advise_trains(advisor: Advisor, trains: Table) -> None:
    """In this order. `meetings` must hold when each block was first asked for."""
    for row in range(len(advisor.precedences)):
        _time_meeting(advisor, row)
    advisor.stage[0].steps = 0
    for number in trains:
        train, calls = advisor.state.trains[number], advisor.state.calls
        start, time = train.first_call, calls[train.first_call].departure
        advisor.stage[0].train = number
        for stop in range(train.first_call + 1, train.end_call):
            if calls[stop].stops:
                arrival = _advise_leg(advisor, calls[start], stop, time)
                start, time = stop, _departure(calls[stop], arrival)


@routine
def _rows(advisor: Advisor, table: int, train: int) -> slice:
    return slice(advisor.firsts[table, train], advisor.firsts[table, train + 1])


@routine
def _departure(call: Record, arrival: float) -> float:
    return call.departure if call.waits else max(arrival + call.dwell, call.earliest, call.held_until)


@routine
def _time_meeting(advisor: Advisor, row: int) -> None:
    precedence, meeting = advisor.precedences[row], advisor.meetings[row]
    meeting.clears = _clearing(advisor, advisor.points[_rows(advisor, POINTS, precedence.leader)], precedence)
    if precedence.block == NONE:  # the gates are only a picture of moving block; the run itself shows what is possible
        points = advisor.points[_rows(advisor, POINTS, precedence.follower)]
        meeting.asks = asking(points, advisor.state.trains[precedence.follower], precedence.signal, math.inf)[0]
        precedence.gap = min(precedence.gap, second_before(meeting.asks) - second_after(meeting.clears))


@routine
def _clearing(advisor: Advisor, points: Table, precedence: Record) -> float:
    """The track under a train at its last stop is cleared when it leaves the network."""
    last = advisor.state.calls[advisor.state.trains[precedence.leader].end_call - 1]
    time = passing(points, min(precedence.clear, last.x))[0]
    return _departure(last, time) if precedence.clear > last.x + EPSILON else time


@routine
def _advise_leg(advisor: Advisor, start: Record, stop: int, time: float) -> float:
    """From one stop to the next, with as few of the plan's standstills at signals as can be. Returns the arrival."""
    stage, call = advisor.stage[0], advisor.state.calls[stop]
    planned = advisor.points[_rows(advisor, POINTS, stage.train)]
    stage.first_stretch, stage.end = start.end_stretch, start.x
    while stage.end < call.x:
        stage.start, end, size, steps = stage.end, call.x, 0, stage.steps
        while end > stage.start and not size:
            stage.end, stage.steps = end, steps
            size = analyse(advisor) if _set_goals(advisor, planned, stop, time) else 0
            end = _standstill_before(advisor, planned, end)
        if size:
            _note_meetings(advisor, advisor.profile[:size])
            time = advisor.profile[size - 1].time
            time = time if stage.end == call.x else second_after(time)
        else:
            stage.steps = steps
            note_advice(advisor, stage.end, math.inf, False, 0).keeps_to_plan = True
            time = call.arrival if stage.end == call.x else _restart(planned, stage.end)
    return time


@routine
def _restart(points: Table, x: float) -> float:
    return points[first_beyond(points, x + EPSILON, math.inf) - 1].time


@routine
def _standstill_before(advisor: Advisor, planned: Table, x: float) -> float:
    """The last signal before `x` at which the train stood under the plan, or else the start of the stage."""
    stage, found = advisor.stage[0], advisor.stage[0].start
    for row in advisor.follows[_rows(advisor, FOLLOWS, stage.train)]:
        signal = advisor.precedences[row].signal
        if found + EPSILON < signal < x - EPSILON and passing(planned, signal)[1] < EPSILON:
            found = signal
    return found


@routine
def _set_goals(advisor: Advisor, planned: Table, stop: int, time: float) -> bool:
    """Also sets the stage's first point and top speed. Returns whether the stage can be driven as it is reckoned."""
    state, stage, arrival = advisor.state, advisor.stage[0], advisor.goals[0]
    call, is_foreseeable = state.calls[stop], True
    stage.goals, stage.top = 1, 0.0
    for stretch in state.stretches[stage.first_stretch : call.end_stretch]:
        stage.top = max(stage.top, stretch.limit)
    arrival.kind, arrival.row, arrival.x, arrival.earliest = STOP, stop, stage.end, -math.inf
    arrival.wanted = (
        wanted_arrival(call, stop == state.trains[stage.train].end_call - 1) if stage.end == call.x else 0.0
    )
    for row in advisor.follows[_rows(advisor, FOLLOWS, stage.train)]:
        precedence = advisor.precedences[row]
        free = second_after(advisor.meetings[row].clears) + precedence.gap
        if abs(precedence.signal - stage.start) <= EPSILON:
            time = max(time, free)
        elif stage.start < precedence.signal < stage.end - EPSILON:
            _add_goal(advisor, FOLLOW, row, precedence.signal, free, math.inf).distant = precedence.distant
        elif abs(precedence.signal - stage.end) <= EPSILON and stage.end < call.x and free > arrival.wanted:
            arrival.kind, arrival.row, arrival.wanted = WAIT, row, free
            # A train that has seen a yellow aspect slows down by that, and no longer by its advice.
            is_foreseeable = (
                precedence.block == NONE or state.systems[state.blocks[precedence.block].system].aspects < 3
            )
    as_planned = call.arrival if stage.end == call.x else _restart(planned, stage.end)
    arrival.latest = max(arrival.wanted - SAFETY_S, as_planned + _ROUNDING_S)
    arrival.wanted -= SAFETY_S
    _add_leads(advisor)
    point = advisor.profile[0]
    point.time, point.x, point.speed = time, stage.start, 0.0
    return is_foreseeable


@routine
def wanted_arrival(call: Record, is_last: bool) -> float:
    """On time. But a feeder is no later than under the plan, and no train leaves later."""
    wanted = min(call.timetabled, call.arrival) if call.feeds else call.timetabled
    return wanted if is_last else min(wanted, call.departure - call.dwell)


@routine
def _add_leads(advisor: Advisor) -> None:
    """A leader may use the time until its follower asks. If that one has to wait as it is, the leader is hurried."""
    stage = advisor.stage[0]
    last = advisor.state.calls[advisor.state.trains[stage.train].end_call - 1]
    for row in advisor.leads[_rows(advisor, LEADS, stage.train)]:
        precedence, meeting = advisor.precedences[row], advisor.meetings[row]
        if stage.start + EPSILON < min(precedence.clear, last.x) <= stage.end + EPSILON:
            latest = max(second_before(meeting.asks) - precedence.gap - SAFETY_S, meeting.clears + _ROUNDING_S)
            stays = last.dwell if precedence.clear > last.x + EPSILON else 0.0
            _add_goal(advisor, LEAD, row, min(precedence.clear, stage.end), -math.inf, latest - stays)


@routine
def _add_goal(advisor: Advisor, kind: int, row: int, x: float, earliest: float, latest: float) -> Record:
    goal = advisor.goals[advisor.stage[0].goals]
    goal.kind, goal.row, goal.x, goal.earliest, goal.latest = kind, row, x, earliest, latest
    advisor.stage[0].goals += 1
    return goal


@routine
def _note_meetings(advisor: Advisor, points: Table) -> None:
    stage = advisor.stage[0]
    for goal in advisor.goals[1 : stage.goals]:
        if goal.kind == FOLLOW:
            advisor.meetings[goal.row].asks = asking(points, advisor.state.trains[stage.train], goal.x, goal.distant)[0]
        else:
            advisor.meetings[goal.row].clears = _clearing(advisor, points, advisor.precedences[goal.row])
