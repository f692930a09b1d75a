"""When each train next asks for track. A train sleeps in between.

Requests in the same second are served by who asked first, and then by the trains' numbers. Both are part of the
event's key, so the heap is an array of plain integers.
"""

from __future__ import annotations

import math

from multiscale.engine.jit.compiler import inlined, routine
from multiscale.engine.tables import EPSILON, NEVER, NONE, Record, Run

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
def first_event_time(run: Run) -> int:
    return run.events[0] >> (_TRAIN_BITS + _TIME_BITS) if run.clock[0].events else NEVER


@routine
def waking_time(run: Run, train: Record) -> int:
    return NEVER if train.slot == NONE else run.events[train.slot] >> (_TRAIN_BITS + _TIME_BITS)


@routine
def _train_of(key: int) -> int:
    return key & (2**_TRAIN_BITS - 1)


@inlined
def schedule(run: Run, number: int, time: int) -> None:
    """Wake a train at `time`, unless it wakes earlier anyway."""
    train, clock = run.trains[number], run.clock[0]
    if time > LAST_SECOND:
        return
    key = (time << _TIME_BITS | min(time, train.asked_at)) << _TRAIN_BITS | number
    slot = train.slot
    if slot == NONE:
        slot = clock.events
        clock.events += 1
    elif run.events[slot] <= key:
        return
    while slot > 0 and run.events[(slot - 1) // 2] > key:
        _put(run, slot, run.events[(slot - 1) // 2])
        slot = (slot - 1) // 2
    _put(run, slot, key)


@routine
def pop_event(run: Run) -> int:
    """Take the next train off the heap."""
    clock = run.clock[0]
    number = _train_of(run.events[0])
    clock.events -= 1
    key, slot, child = run.events[clock.events], 0, 1
    while child < clock.events:
        child += child + 1 < clock.events and run.events[child + 1] < run.events[child]
        if run.events[child] >= key:
            break
        _put(run, slot, run.events[child])
        slot, child = child, 2 * child + 1
    _put(run, slot, key)
    run.trains[number].slot = NONE
    return number


@routine
def _put(run: Run, slot: int, key: int) -> None:
    run.events[slot] = key
    run.trains[_train_of(key)].slot = slot


@routine
def wait_for(run: Run, number: int) -> None:
    """Have a train woken when something happens at the place that it waits for."""
    train = run.trains[number]
    place = run.places[train.waits_for]
    train.next_waiter, place.waiter, train.is_listed = place.waiter, number, True


@routine
def stop_waiting(run: Run, number: int) -> None:
    train = run.trains[number]
    if train.is_listed:
        train.is_listed = False
        place = run.places[train.waits_for]
        other = place.waiter
        if other == number:
            place.waiter = train.next_waiter
        else:
            while run.trains[other].next_waiter != number:
                other = run.trains[other].next_waiter
            run.trains[other].next_waiter = train.next_waiter


@routine
def wake(run: Run, place: int, was_entered: bool) -> None:
    """Track that is given back does not make an unsafe move safe; only another train going first does."""
    number = run.places[place].waiter
    while number != NONE:
        if was_entered or not run.trains[number].is_unsafe:
            schedule(run, number, run.clock[0].now + 1)
        number = run.trains[number].next_waiter
