"""The record of who hindered whom."""

from __future__ import annotations

from multiscale.engine.jit.compiler import routine
from multiscale.engine.kernels.hashing import mix
from multiscale.engine.tables import NONE, Record, State


@routine
def note_hindrance(state: State, number: int) -> None:
    """Open a row, unless the train is still waiting for the same one."""
    train, clock = state.trains[number], state.clock[0]
    if train.hindrance == NONE:
        train.late = _lateness(state, train)
    else:
        if state.hindrances[train.hindrance].hinderer == train.blocker:
            return
        if train.end_hindrance + train.end_block - train.block > train.end_hindrance_slice:
            clock.is_log_full = True  # one row is kept for each block ahead
            return
    index = min(train.end_hindrance, train.end_hindrance_slice - 1)  # a diversion may have added blocks
    clock.is_log_full |= index < train.end_hindrance
    row = state.hindrances[index]
    row.train, row.block, row.place, row.hinderer = number, train.block, train.waits_for, train.blocker
    row.since, row.until, row.loss, row.previous = clock.now, clock.now, 0.0, train.hindrance
    train.hindrance, train.end_hindrance = index, index + 1
    train.fingerprint = mix(mix(train.fingerprint, clock.now), train.blocker)


@routine
def share_loss(state: State, train: Record) -> None:
    """Divide the time lost at a signal among the hinderers, by how long each was in the way (Liang 6-3)."""
    until, loss = state.clock[0].now, _lateness(state, train) - train.late
    waited = max(1, until - train.asked_at)
    while train.hindrance != NONE:
        row = state.hindrances[train.hindrance]
        row.until, row.loss = until, loss * (until - row.since) / waited
        until, train.hindrance = row.since, row.previous


@routine
def _lateness(state: State, train: Record) -> float:
    return state.calls[train.stop].arrival - state.calls[train.stop].free_arrival
