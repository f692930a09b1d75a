"""The unhindered run over a course. All three levels take their running times and headways from it."""

from __future__ import annotations

import math

from multiscale.engine.jit.compiler import inlined, routine
from multiscale.engine.kernels.events import second_before
from multiscale.engine.kernels.motion.phases import ask_time, drive, next_phase, time_into_phase
from multiscale.engine.kernels.reception import WORST, delay_setup
from multiscale.engine.tables import EPSILON, FREE, Record, State


@routine
def time_course(state: State, number: int, steps: int) -> None:
    """Call this right after `lay_course`, whose steps it reads."""
    train = state.trains[number]
    _lay_stretches(state, number, steps)
    _add_braking_curves(state, train)
    start = state.calls[train.first_call]
    start.free_arrival = 0.0
    for index in range(train.first_call + 1, train.end_call):
        call = state.calls[index]
        if call.stops:
            drive(state, number, FREE, index, start.end_block, start.end_claim, start.x, 0.0, free_departure(start))
            call.free_arrival = state.stretches[call.end_stretch - 1].free_time
            _time_setups(state, number, start, call)
            start = call
    for index in range(train.first_call + 1, train.end_call):
        state.calls[index].free_arrival = state.stretches[state.calls[index].end_stretch - 1].free_time
    for claim in range(start.end_claim, train.end_claim):
        state.cleared[claim, FREE] = free_departure(start)
    _mark_fine_signals(state, train)
    _time_visits(state, train)


@routine
def free_departure(call: Record) -> float:
    return call.free_arrival + call.dwell


@routine
def _time_setups(state: State, number: int, start: Record, stop: Record) -> None:
    """The safety margin lengthens the approach by the time that the train takes to run it (Versluis 3.1)."""
    for index in range(start.end_block, stop.end_block):
        block, approach = state.blocks[index], state.approaches[index, FREE]
        system = state.systems[block.system]
        block.setup, block.delay = 0 if block.is_moving else system.setup, 0
        if (
            system.margin
            and approach.brake_speed > 0
            and not (block.is_moving or state.claims[block.first_claim].is_gate)
        ):
            under_way = approach.brake_time - free_departure(start)
            block.setup += second_before(min(system.margin / approach.brake_speed, under_way))
        if block.is_degraded:
            delay_setup(state, number, index, block.granted_at if index <= state.trains[number].slowed_to else WORST)


@routine
def _lay_stretches(state: State, number: int, steps: int) -> None:
    """Cut the course at calls and where limit, gradient or advice change. A limit holds until the tail is clear."""
    train = state.trains[number]
    count, call = train.first_stretch, train.first_call
    x = 0.0
    tail = advised = 0
    state.calls[call].end_stretch = count
    for head in range(steps):
        step = state.steps[head]
        while x < step.end:
            while state.steps[tail].origin < step.origin or (
                tail < head and state.steps[tail].end + train.length <= x + EPSILON
            ):
                tail += 1
            following = state.calls[call + 1]
            limit, end = min(train.max_speed, state.options[following.first_option + following.choice].cruise), step.end
            for index in range(tail, head + 1):
                own = speed_limit(state, train, state.steps[index])
                if own <= limit:
                    limit, end = own, state.steps[index].end + train.length
            end = min(step.end if end > step.end - EPSILON else end, following.x)
            gradient, coasts_above = state.edges[step.edge].gradient, math.inf
            if len(state.advice):
                while state.advice[number, advised].end <= x + EPSILON:
                    advised += 1
                advice = state.advice[number, advised]
                end, coasts_above = advice.end if advice.end < end - EPSILON else end, advice.speed
            if count > state.calls[call].end_stretch:
                last = state.stretches[count - 1]
                count -= last.limit == limit and last.gradient == gradient and last.coasts_above == coasts_above
            stretch = state.stretches[count]
            stretch.end, stretch.limit, stretch.gradient, stretch.coasts_above = end, limit, gradient, coasts_above
            x, count = end, count + 1
            if x >= following.x:
                call += 1
                state.calls[call].end_stretch = count


@inlined
def speed_limit(state: State, train: Record, step: Record) -> float:
    """With the restrictions that were in force when the train was given the step's block."""
    limit = state.edges[step.edge].limit
    if state.edges[step.edge].is_restricted and step.block <= train.slowed_to:
        granted_at = state.blocks[step.block].granted_at
        for restriction in state.restrictions:
            if restriction.piece == step.edge // 2 and restriction.start <= granted_at < restriction.until:
                limit = min(limit, restriction.speed)
    return limit


@routine
def _add_braking_curves(state: State, train: Record) -> None:
    """Backwards from the end: the speed at which each stretch may be left."""
    speed = 0.0
    for number in range(train.end_call - 1, train.first_call, -1):
        call, previous = state.calls[number], state.calls[number - 1]
        if call.stops:
            speed = 0.0
        for index in range(call.end_stretch - 1, previous.end_stretch - 1, -1):
            stretch = state.stretches[index]
            start = state.stretches[index - 1].end if index > train.first_stretch else 0.0
            stretch.exit_speed = speed
            speed = min(stretch.limit, math.sqrt(speed**2 + 2 * train.braking * (stretch.end - start)))


@routine
def _mark_fine_signals(state: State, train: Record) -> None:
    """Trains brake for signals in reach of microscopic or disturbed track, and for others on the way to those."""
    brakes_from = math.inf
    for index in range(train.end_block - 1, train.first_block - 1, -1):
        block, brake_x = state.blocks[index], state.approaches[index, FREE].brake_x
        block.fine = block.is_detailed or block.start > brakes_from or brake_x < block.micro_end
        if block.fine:
            is_warned = state.systems[block.system].aspects > 2  # it slows down from the second in which it asks
            brakes_from = min(brakes_from, min(brake_x, block.distant) - train.max_speed if is_warned else brake_x)


@routine
def _time_visits(state: State, train: Record) -> None:
    """On macroscopic open track, the last block gives the headway at the exit."""
    for index in range(train.first_visit, train.end_visit):
        visit = state.visits[index]
        visit.duration = state.cleared[visit.last_claim, FREE] - ask_time(state.approaches[visit.block, FREE])
        visit.spacing = 0.0
        if visit.is_in_file and visit.block + 1 < train.end_block:
            # The train asks for the last block as far before its signal as it asks for the exit before that one.
            block, following = state.blocks[visit.block], state.blocks[visit.block + 1]
            leaving = state.approaches[visit.block + 1, FREE]
            exit_asked = min(following.distant, leaving.brake_x)
            last_asked = max(block.start, exit_asked - state.edges[visit.edge].last_block)
            visit.spacing = ask_time(leaving) - _free_time(state, train, last_asked)


@routine
def _free_time(state: State, train: Record, x: float) -> float:
    """When the unhindered train's head passes `x`."""
    index, call = train.first_stretch, train.first_call
    while state.stretches[index].end <= x:
        index += 1
    while state.calls[call + 1].end_stretch <= index:
        call += 1
    start, speed, time = state.calls[call].x, 0.0, free_departure(state.calls[call])
    if index > state.calls[call].end_stretch or not state.calls[call].stops:
        before = state.stretches[index - 1]
        start, speed, time = before.end, before.free_speed, before.free_time
    while True:
        end, end_speed, duration = next_phase(state, train, state.stretches[index], start, speed, math.inf)
        if end >= x or duration == math.inf:
            return time + time_into_phase(x - start, end - start, speed, end_speed)[0]
        start, speed, time = end, end_speed, time + duration
