"""Save a planned run's state, resume from it, and tell when two runs have come to the same state.

A checkpoint holds only what is in flux: the track, and the rows of each running train from its last stop to its next.
It can be restored into any run that holds the outcome of the one that saved it; the past is taken from there.
"""

from __future__ import annotations

import numpy as np

from multiscale.engine.jit.compiler import routine
from multiscale.engine.jit.machine import copy_bytes
from multiscale.engine.kernels.hashing import mix
from multiscale.engine.kernels.reception import worst_anywhere
from multiscale.engine.kernels.signalling.interlocking import overlap_end
from multiscale.engine.tables import NONE, Record, State, Table

_GONE, _RUNNING_OUT, _UNDER_WAY = range(3)


def checkpoint_size(state: State) -> int:
    """Bytes enough for half as many trains again as were ever under way at once in this finished run."""
    ends = np.sort(state.calls["departure"][state.trains["end_call"] - 1])
    starts = np.sort(state.trains["due"])
    most = (np.arange(1, len(starts) + 1) - np.searchsorted(ends, starts)).max()
    courses = (
        state.trains,
        state.calls,
        state.stretches,
        state.blocks,
        state.approaches,
        state.claims,
        state.cleared,
        state.visits,
    )
    track = (state.clock, state.units, state.places, state.events, state.entrants)
    share = min(1.0, 1.5 * most / len(starts))
    return int(share * sum(table.nbytes for table in courses)) + sum(table.nbytes for table in track)


@routine
def exchange_state(state: State, buffer: Table, time: int) -> bool:
    """Save the state at `time` in the buffer, or with NONE restore it from there. Returns whether it fitted."""
    clock, saving = state.clock[0], time != NONE
    at = _exchange(state.clock, 0, 1, buffer, 0, saving)
    at = _exchange(state.units, 0, len(state.units), buffer, at, saving)
    at = _exchange(state.places, 0, len(state.places), buffer, at, saving)
    at = _exchange(state.events, 0, clock.events, buffer, at, saving)
    for index in range(clock.oldest, clock.entered):
        number = state.entrants[index]
        if at < len(buffer) and saving:
            buffer[at] = _progress(state, state.trains[number], time)
        at += 1
        progress = buffer[at - 1] if at <= len(buffer) else _GONE
        if progress != _GONE:
            at = _exchange(state.trains, number, number + 1, buffer, at, saving)
        if progress == _UNDER_WAY:
            at = _exchange_course(state, state.trains[number], buffer, at, saving)
    return at <= len(buffer)


@routine
def _progress(state: State, train: Record, time: int) -> int:
    """A train that has all its authority decides nothing more, but the one behind may still ask where it is.

    One that is no part of the digest must not be saved: the checkpoint outlives changes to its course.
    """
    if train.stop < train.end_call:
        return _UNDER_WAY
    return _RUNNING_OUT if state.calls[train.end_call - 1].departure > time else _GONE


@routine
def _exchange_course(state: State, train: Record, buffer: Table, at: int, saving: bool) -> int:
    first, end = max(train.first_call, train.stop - 1), train.stop + 1
    while not state.calls[first].stops:
        first -= 1
    block, end_block = state.calls[first].end_block, state.calls[train.stop].end_block
    claim = state.calls[first].end_claim
    end_claim = max(state.calls[train.stop].end_claim, overlap_end(state, train))
    visit, end_visit = train.visit, state.blocks[train.block].first_visit
    while visit > train.first_visit and state.visits[visit - 1].last_claim >= claim:
        visit -= 1
    if train.is_restricted:  # its unhindered run depends on when it gets to the restriction or the degraded area
        first, end, block, end_block = train.first_call, train.end_call, train.first_block, train.end_block + 1
        claim, end_claim, visit, end_visit = train.first_claim, train.end_claim, train.first_visit, train.end_visit
    at = _exchange(state.calls, first, end, buffer, at, saving)
    at = _exchange(state.blocks, block, end_block, buffer, at, saving)
    at = _exchange(state.approaches, block, end_block, buffer, at, saving)
    at = _exchange(state.claims, claim, end_claim, buffer, at, saving)
    at = _exchange(state.cleared, claim, end_claim, buffer, at, saving)
    at = _exchange(state.visits, visit, end_visit, buffer, at, saving)
    end_stretch = state.calls[end - 1].end_stretch if train.is_restricted else train.first_stretch
    return _exchange(state.stretches, train.first_stretch, end_stretch, buffer, at, saving)


@routine
def _exchange(table: Table, first: int, end: int, buffer: Table, at: int, saving: bool) -> int:
    size = (end - first) * table.strides[0]
    if at + size <= len(buffer):
        row, kept = table.ctypes.data + first * table.strides[0], buffer.ctypes.data + at
        copy_bytes(kept if saving else row, row if saving else kept, size)
    return at + size


@routine
def digest(state: State, time: int, settling: int) -> int:
    """A hash of all that can still have an effect. A train has none `settling` seconds after it has left."""
    clock, hashed = state.clock[0], 0
    settling += 2 * worst_anywhere(state)[1]  # the radio delay, in a release and in the setup after it
    for index in range(clock.oldest, clock.entered):
        train = state.trains[state.entrants[index]]
        if train.stop < train.end_call or state.calls[train.end_call - 1].departure + settling > time:
            hashed = mix(mix(hashed, train.fingerprint), NONE if train.slot == NONE else state.events[train.slot])
            hashed = mix(hashed, train.waits_for if train.is_listed else NONE)
        elif index == clock.oldest:
            clock.oldest += 1
    return hashed


@routine
def copy_outcome(source: State, target: State, number: int) -> None:
    """Copy how a train fared, and its course if that may differ."""
    train, old = source.trains[number], target.trains[number]
    if train.course != old.course or train.is_restricted or not old.is_laid:
        _copy(source.stretches, target.stretches, train.first_stretch, source.calls[train.end_call - 1].end_stretch)
        _copy(source.blocks, target.blocks, train.first_block, train.end_block + 1)
        _copy(source.approaches, target.approaches, train.first_block, train.end_block + 1)
        _copy(source.claims, target.claims, train.first_claim, train.end_claim)
        _copy(source.cleared, target.cleared, train.first_claim, train.end_claim)
    _copy(source.calls, target.calls, train.first_call, train.end_call)
    _copy(source.visits, target.visits, train.first_visit, train.end_visit_slice)
    _copy(source.hindrances, target.hindrances, train.first_hindrance, train.end_hindrance)
    _copy(source.trains, target.trains, number, number + 1)


@routine
def _copy(source: Table, target: Table, first: int, end: int) -> None:
    offset = first * source.strides[0]
    copy_bytes(target.ctypes.data + offset, source.ctypes.data + offset, (end - first) * source.strides[0])
