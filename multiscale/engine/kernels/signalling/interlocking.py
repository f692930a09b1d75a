"""Who holds which track, and whether a block can be given to a train.

Track is not released by an event. As soon as a train's authority lets it clear a unit, the unit is marked with the
second in which that will be. Nor is a route set by an event: a train asks when it needs its authority, and gets it if
the track has been free for the setup time. Its blocking time starts that much earlier.
"""

from __future__ import annotations

from typing import NamedTuple

from multiscale.engine.jit.compiler import inlined, routine
from multiscale.engine.kernels.events import second_after, second_before, wake
from multiscale.engine.kernels.hashing import mix
from multiscale.engine.kernels.motion.phases import ask_time
from multiscale.engine.kernels.reception import at_tail, delay_setup
from multiscale.engine.kernels.signalling.queues import is_granted, waiting_ahead
from multiscale.engine.kernels.signalling.separation import counts_until, next_look, tail_ahead
from multiscale.engine.tables import ALONE, FREE, NEVER, NONE, PLANNED, UNLIMITED, Record, State


class Obstacle(NamedTuple):
    place: int  # NONE if nothing is in the way
    train: int  # NONE for a closure
    until: int  # as far as is known now


@routine
def no_obstacle() -> Obstacle:
    return Obstacle(NONE, NONE, NONE)


@inlined
def find_obstacle(state: State, number: int) -> Obstacle:
    """The first thing that keeps a train out of its next block."""
    train, clock = state.trains[number], state.clock[0]
    block, following = state.blocks[train.block], state.blocks[train.block + 1]
    if block.is_degraded:
        delay_setup(state, number, train.block, clock.now)
    for visit in range(block.first_visit, following.first_visit):
        found = _obstacle_in_place(state, visit, block)
        if found.place != NONE:
            return found
    if clock.mode == ALONE:
        return no_obstacle()
    if block.leaves != NONE and state.visits[block.leaves].leader != NONE:  # first in, first out
        visit = state.visits[block.leaves]
        leader = state.visits[visit.leader]
        until = leader.left_at + second_after(visit.spacing) + block.setup
        if until > clock.now and leader.heading == visit.heading:
            return Obstacle(visit.place, leader.train, until)
    for claim in range(block.first_claim, block.end_overlap):
        if state.claims[claim].unit != NONE:
            unit = _emptiest_slot(state, state.claims[claim].unit)
            is_overlap = claim >= following.first_claim
            until = unit.free_at + block.setup + (0 if is_overlap else _switch_time(state, state.claims[claim], unit))
            if until > clock.now and unit.holder != number:
                if not is_overlap:
                    return Obstacle(unit.place, unit.holder, until)
                # Two standing trains would wait for each other for ever, so one goes on without its overlap.
                if max(train.rest_at, state.trains[unit.holder].rest_at) > clock.now or unit.free_at != NEVER:
                    return Obstacle(unit.place, unit.holder, clock.now + 1)
    return no_obstacle()


@routine
def _switch_time(state: State, claim: Record, unit: Record) -> int:
    """Versluis 4.3.3: a switch's position is always evaluated, but it turns only if it lies the other way."""
    if not claim.switch_position:
        return 0
    system = state.systems[claim.system]
    return system.evaluation + (
        system.turning if unit.switch_position and unit.switch_position != claim.switch_position else 0
    )


@routine
def _release_time(state: State, claim: Record) -> int:
    return state.systems[claim.system].release + claim.delay


@inlined
def _obstacle_in_place(state: State, index: int, block: Record) -> Obstacle:
    visit = state.visits[index]
    place, clock = state.places[visit.place], state.clock[0]
    if place.closes:
        for closure in state.closures:
            if closure.place == visit.place and closure.start - visit.duration < clock.now < closure.until:
                return Obstacle(visit.place, NONE, second_after(closure.until))
    if place.has_orders and clock.mode != ALONE:
        train = state.trains[visit.train]
        for order in state.orders[train.first_order : train.end_order]:
            first = first_visit_under(state, order) if order.place == visit.place else NONE
            if first != NONE and not is_granted(state, first):
                return Obstacle(visit.place, order.first, NEVER)
    if clock.mode == PLANNED and waiting_ahead(state, index) != NONE:
        return Obstacle(visit.place, state.visits[state.queues[index].ahead].train, NEVER)
    return no_obstacle() if place.last == NONE else _obstacle_ahead(state, visit, block)


@inlined
def _obstacle_ahead(state: State, visit: Record, block: Record) -> Obstacle:
    """The trains that are in the place."""
    place, now = state.places[visit.place], state.clock[0].now
    last = state.visits[place.last]
    setup = 0 if last.train == visit.train else block.setup
    if last.left_at + setup <= now:
        return no_obstacle()
    if not _may_follow(visit, last):
        return Obstacle(visit.place, last.train, last.left_at + setup)
    if place.opens_at + setup * visit.is_in_file > now:
        return Obstacle(visit.place, last.train, place.opens_at + setup * visit.is_in_file)
    if visit.is_moving:
        tail = tail_ahead(state, place.last)[0]
        if (
            tail - at_tail(state, place.last, tail, last.train)[0]
            < state.systems[state.edges[visit.edge].system].margin
        ):
            return Obstacle(visit.place, last.train, next_look(state, place.last))
    inside = 1
    while visit.throughput != UNLIMITED and last.leader != NONE and state.visits[last.leader].left_at + setup > now:
        last, inside = state.visits[last.leader], inside + 1
        if inside == visit.throughput:
            return Obstacle(visit.place, state.visits[place.last].train, last.left_at + setup)
    return no_obstacle()


@routine
def _may_follow(visit: Record, leader: Record) -> bool:
    return leader.heading == visit.heading and visit.throughput != 1 and not leader.reverses


@routine
def first_visit_under(state: State, order: Record) -> int:
    """The visit that an order lets go first, or NONE if the train does not come there."""
    first = state.trains[order.first]
    end = state.blocks[first.first_block + 1].first_visit if order.at_start else first.end_visit
    for index in range(first.first_visit, end):
        if state.visits[index].place == order.place:
            return index
    return NONE


@routine
def _emptiest_slot(state: State, number: int) -> Record:
    best = number
    for slot in range(number + 1, number + state.units[number].slots):
        if state.units[slot].free_at < state.units[best].free_at:
            best = slot
    return state.units[best]


@inlined
def allocate(state: State, number: int) -> None:
    """Give a train its next block, with as much of the overlap as is free."""
    train, clock = state.trains[number], state.clock[0]
    block, following = state.blocks[train.block], state.blocks[train.block + 1]
    block.granted_at = clock.last_grant = clock.now
    train.fingerprint = mix(train.fingerprint, clock.now)
    if block.is_degraded:  # a diversion has timed it anew
        delay_setup(state, number, train.block, clock.now)
    if clock.mode == ALONE:
        return
    for index in range(block.first_visit, following.first_visit):
        visit = state.visits[index]
        place = state.places[visit.place]
        visit.asked_at, visit.granted_at, visit.left_at, visit.leader = train.asked_at, clock.now, NEVER, NONE
        if index == train.first_visit:  # a run is resumed from before this, even if a connection held the train back
            visit.asked_at = second_before(train.due)
        if place.last != NONE and _is_leader(state, visit, block):
            visit.leader = place.last
            train.fingerprint = mix(train.fingerprint, visit.leader * (visit.is_in_file or visit.is_moving))
        place.last, place.opens_at = index, NEVER if visit.is_in_file else clock.now + 1
        wake(state, visit.place, True)
    end_overlap = overlap_end(state, train)
    for index in range(block.first_claim, following.first_claim):
        claim = state.claims[index]
        claim.since, claim.until = clock.now - block.setup, NEVER
        is_overlap = index < end_overlap and claim.overlap_unit == claim.unit and claim.overlap_until >= clock.now
        if is_overlap:
            claim.since = claim.overlap_since
        if is_overlap or index >= end_overlap:
            claim.overlap_unit = NONE
        if claim.unit != NONE:
            unit = _emptiest_slot(state, claim.unit)
            if state.units[claim.unit].slots:
                taken = state.cleared[index, FREE] - ask_time(state.approaches[train.block, FREE])
                claim.until = clock.now + max(1, second_after(taken) + _release_time(state, claim))
                claim.until = max(claim.until, unit.free_at)  # back from a turning loop, it may still be counted
            if unit.holder != number:
                claim.since = min(claim.since, clock.now - block.setup - _switch_time(state, claim, unit))
            elif unit.free_at <= clock.now and not is_overlap:
                claim.since = max(claim.since, unit.free_at)
            unit.holder, unit.free_at, unit.switch_position = number, claim.until, claim.switch_position
    for index in range(following.first_claim, block.end_overlap):
        claim = state.claims[index]
        unit = state.units[claim.unit]
        claim.overlap_unit = NONE
        if unit.free_at <= clock.now:
            since = max(unit.free_at, clock.now - block.setup)
            claim.overlap_unit, claim.overlap_since, claim.overlap_until = claim.unit, since, NEVER
            train.fingerprint = mix(train.fingerprint, index)
            unit.holder, unit.free_at = number, NEVER


@routine
def _is_leader(state: State, visit: Record, block: Record) -> bool:
    """Can the last train into the place still be in the way? In moving block it can even once it has left."""
    last = state.visits[state.places[visit.place].last]
    if visit.is_moving:
        return _may_follow(visit, last) and last.train != visit.train and counts_until(state, last) > state.clock[0].now
    return last.left_at + visit.spacing + block.setup > state.clock[0].now


@inlined
def release(state: State, index: int, time: float) -> None:
    """Announce when a claim ends. That may be corrected as long as it lies ahead."""
    claim, clock = state.claims[index], state.clock[0]
    if clock.mode == ALONE or (claim.unit != NONE and state.units[claim.unit].slots):
        return
    claim.until = min(NEVER, max(second_after(time), clock.now + 1) + _release_time(state, claim))
    if claim.opens != NONE:
        state.places[claim.opens].opens_at = claim.until
        wake(state, claim.opens, False)
        return
    if claim.leaves != NONE:
        state.visits[claim.leaves].left_at = claim.until
    if claim.unit != NONE:
        state.units[claim.unit].free_at = claim.until
    wake(state, state.visits[claim.leaves].place if claim.unit == NONE else state.units[claim.unit].place, False)


@routine
def overlap_end(state: State, train: Record) -> int:
    """The claims from the train's next block up to this one are its overlap."""
    return state.blocks[train.block - 1].end_overlap if train.block > train.first_block else train.first_claim


@routine
def release_overlap(state: State, train: Record, end: int, time: float) -> None:
    """The overlap beyond a train's authority ends when the train comes to rest."""
    until = max(second_after(time), state.clock[0].now + 1)
    for index in range(state.blocks[train.block].first_claim, end if state.clock[0].mode != ALONE else 0):
        claim = state.claims[index]
        if claim.overlap_unit != NONE and claim.overlap_until > until:
            unit = state.units[claim.overlap_unit]
            claim.overlap_until = unit.free_at = until
            wake(state, unit.place, False)
