"""When each train next asks for track. A train sleeps in between.

Requests in the same second are served by who asked first, and then by the trains' numbers. Both are part of the
event's key, so the heap is an array of plain integers.
"""

from __future__ import annotations

import math

from multiscale.engine.jit.compiler import inlined, routine
from multiscale.engine.tables import EPSILON, NEVER, NONE, Record, State

_TRAIN_BITS = 18
_TIME_BITS = 22
LAST_SECOND = 2**_TIME_BITS - 1


@routine
def second_before(time: float) -> int:
    return math.floor(time + EPSILON)


@routine
def second_after(time: float) -> int:
    return math.ceil(time - EPSILON)


@routine
def first_event_time(state: State) -> int:
    return state.events[0] >> (_TRAIN_BITS + _TIME_BITS) if state.clock[0].events else NEVER


@routine
def waking_time(state: State, train: Record) -> int:
    return NEVER if train.slot == NONE else state.events[train.slot] >> (_TRAIN_BITS + _TIME_BITS)


@routine
def _train_of(key: int) -> int:
    return key & (2**_TRAIN_BITS - 1)


@inlined
def schedule(state: State, number: int, time: int) -> None:
    """Wake a train at `time`, unless it wakes earlier anyway."""
    train, clock = state.trains[number], state.clock[0]
    if time > LAST_SECOND:
        return
    key = (time << _TIME_BITS | min(time, train.asked_at)) << _TRAIN_BITS | number
    slot = train.slot
    if slot == NONE:
        slot = clock.events
        clock.events += 1
    elif state.events[slot] <= key:
        return
    while slot > 0 and state.events[(slot - 1) // 2] > key:
        _put(state, slot, state.events[(slot - 1) // 2])
        slot = (slot - 1) // 2
    _put(state, slot, key)


@routine
def pop_event(state: State) -> int:
    """Take the next train off the heap."""
    clock = state.clock[0]
    number = _train_of(state.events[0])
    clock.events -= 1
    key, slot, child = state.events[clock.events], 0, 1
    while child < clock.events:
        child += child + 1 < clock.events and state.events[child + 1] < state.events[child]
        if state.events[child] >= key:
            break
        _put(state, slot, state.events[child])
        slot, child = child, 2 * child + 1
    _put(state, slot, key)
    state.trains[number].slot = NONE
    return number


@routine
def _put(state: State, slot: int, key: int) -> None:
    state.events[slot] = key
    state.trains[_train_of(key)].slot = slot


@routine
def wait_for(state: State, number: int) -> None:
    """Have a train woken when something happens at the place that it waits for."""
    train = state.trains[number]
    place = state.places[train.waits_for]
    train.next_waiter, place.waiter, train.is_listed = place.waiter, number, True


@routine
def stop_waiting(state: State, number: int) -> None:
    train = state.trains[number]
    if train.is_listed:
        train.is_listed = False
        place = state.places[train.waits_for]
        other = place.waiter
        if other == number:
            place.waiter = train.next_waiter
        else:
            while state.trains[other].next_waiter != number:
                other = state.trains[other].next_waiter
            state.trains[other].next_waiter = train.next_waiter


@routine
def wake(state: State, place: int, was_entered: bool) -> None:
    """Track that is given back does not make an unsafe move safe; only another train going first does."""
    number = state.places[place].waiter
    while number != NONE:
        if was_entered or not state.trains[number].is_unsafe:
            schedule(state, number, state.clock[0].now + 1)
        number = state.trains[number].next_waiter
