"""Degraded satellite positioning and radio (Versluis 5.2.4).

A position error makes the train that much longer where it clears track. A radio delay is added to the setup, for the
authority, and to the release, for the position report. A course is laid for the worst that the train may meet, so that
deadlock avoidance is safe at any time; each block is corrected to what is in force when the train is given it.
"""

from __future__ import annotations

import math

from multiscale.engine.jit.compiler import routine
from multiscale.engine.kernels.events import second_after
from multiscale.engine.tables import EPSILON, NEVER, NONE, Record, State

WORST = -NEVER  # in place of a time


@routine
def _reception(state: State, zone: int, heading: int, into: float, number: int, time: int) -> tuple[float, int]:
    """A train's position error and radio delay, `into` metres into a zone. Its own values replace the general ones."""
    error = own_error = float(NONE)
    delay = own_delay = NONE
    for row in state.degradations[state.zones[zone] : state.zones[zone + 1]]:
        x = min(max(into, 0.0), row.length)
        is_there = row.near - EPSILON <= (row.length - x if heading else x) <= row.far + EPSILON
        if is_there and (time == WORST or row.start <= time < row.until):
            if row.train == number and time != WORST:
                own_error, own_delay = max(own_error, row.error), max(own_delay, row.delay)
            elif row.train in (number, NONE):
                error, delay = max(error, row.error), max(delay, row.delay)
    return max(0.0, error if own_error == NONE else own_error), max(0, delay if own_delay == NONE else own_delay)


@routine
def _zone(state: State, claim: Record) -> int:
    if claim.unit != NONE:
        return claim.unit
    return len(state.units) + (state.visits[claim.leaves].place if claim.opens == NONE else claim.opens)


@routine
def _at_claim(state: State, claim: Record, into: float, number: int, time: int) -> tuple[float, int]:
    heading = 0 if claim.leaves == NONE else state.visits[claim.leaves].heading
    return _reception(state, _zone(state, claim), heading, into, number, time)


@routine
def at_tail(state: State, leader: int, tail: float, number: int) -> tuple[float, int]:
    """Under moving block: what a train meets now where the tail of the visit `leader` is."""
    if not len(state.degradations) or tail == math.inf:
        return 0.0, 0
    visit = state.visits[leader]
    into = tail + state.edges[visit.edge].offset
    return _reception(state, len(state.units) + visit.place, visit.heading, into, number, state.clock[0].now)


@routine
def degrade_claims(state: State, number: int) -> None:
    """Lengthen the claims of a course that has just been laid."""
    train = state.trains[number]
    reversal, reach = train.first_call, -math.inf
    for index in range(train.first_block, train.end_block):
        block = state.blocks[index]
        time = block.granted_at if index <= train.slowed_to else WORST
        for claim in state.claims[block.first_claim : state.blocks[index + 1].first_claim]:
            block.is_degraded |= state.zones[_zone(state, claim)] < state.zones[_zone(state, claim) + 1]
            error, claim.delay = _at_claim(state, claim, math.inf, number, time)
            while reversal < train.end_call and not (
                state.calls[reversal].reverses and state.calls[reversal].x + EPSILON >= claim.clear
            ):
                reversal += 1
            if error:  # a train that reverses asks again for the track behind it, so it must give that back first
                reach = max(
                    reach, min(claim.clear + error, state.calls[reversal].x if reversal < train.end_call else math.inf)
                )
            claim.clear = max(claim.clear, reach)  # track is cleared in order
        train.is_restricted |= block.is_degraded


@routine
def delay_setup(state: State, number: int, index: int, time: int) -> None:
    """Make the radio delay in a block's setup that of this time."""
    block, delay = state.blocks[index], 0
    for claim in state.claims[block.first_claim : state.blocks[index + 1].first_claim]:
        delay = max(delay, _at_claim(state, claim, 0.0, number, time)[1])
    block.setup, block.delay = block.setup - block.delay + delay, delay


@routine
def is_better_than_laid(state: State, number: int) -> bool:
    """Is reception in the train's next block better now than at its worst?"""
    index = state.trains[number].block
    for claim in state.claims[state.blocks[index].first_claim : state.blocks[index + 1].first_claim]:
        if _at_claim(state, claim, math.inf, number, state.clock[0].now) != _at_claim(
            state, claim, math.inf, number, WORST
        ):
            return True
    return False


@routine
def next_change(state: State) -> int:
    """The next second in which a period begins or ends. A train that waits must look again then."""
    change = float(NEVER)
    for row in state.degradations:
        for time in (row.start, row.until):
            if state.clock[0].now + EPSILON < time < change:
                change = time
    return second_after(change) if change < NEVER else NEVER


@routine
def worst_anywhere(state: State) -> tuple[float, int]:
    error, delay = 0.0, 0
    for row in state.degradations:
        error, delay = max(error, row.error), max(delay, row.delay)
    return error, delay
