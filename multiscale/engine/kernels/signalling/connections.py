"""A train that waits for a connection, or that a plan holds, stays at its stop. Its departure is then an event."""

from __future__ import annotations

import math

from multiscale.engine.jit.compiler import routine
from multiscale.engine.kernels.events import schedule, second_before
from multiscale.engine.kernels.hashing import mix
from multiscale.engine.kernels.signalling.hindrances import note_hindrance
from multiscale.engine.kernels.signalling.queues import is_due
from multiscale.engine.tables import ALONE, EPSILON, NONE, Record, State


@routine
def hold(state: State, number: int, ready: float) -> bool:
    """Keep a train at its stop if it is to wait there. It first looks for its feeders when it is `ready`."""
    train = state.trains[number]
    if (
        not (state.calls[train.stop].waits or state.calls[train.stop].held_until > ready)
        or state.clock[0].mode == ALONE
    ):
        return False
    train.is_held, train.rest_at = True, ready
    schedule(state, number, second_before(ready))
    return True


@routine
def announce_arrival(state: State, call: int) -> None:
    """Wake the trains that are held for this arrival, which is final."""
    for connection in state.connections:
        if connection.feeder_call == call and state.trains[connection.train].is_held:
            changed = second_before(state.calls[call].arrival + connection.transfer)
            schedule(state, connection.train, max(state.clock[0].now, changed))


@routine
def end_hold(state: State, number: int) -> float:
    """Let a held train go if it may in this second. Returns its departure, or infinity if it sleeps on."""
    train = state.trains[number]
    departure = _await_feeders(state, train)
    if departure == math.inf:
        return math.inf
    if second_before(departure) > state.clock[0].now:
        schedule(state, number, second_before(departure))
        return math.inf
    if departure > train.rest_at + EPSILON:
        _note_wait(state, number, departure)
    train.is_held, train.rest_at = False, math.inf
    train.fingerprint = mix(train.fingerprint, int(departure / EPSILON))
    return departure


@routine
def _await_feeders(state: State, train: Record) -> float:
    """When the train may leave; infinity while an arrival is open. The last feeder becomes its blocker."""
    call, departure = state.calls[train.stop], train.rest_at
    if call.held_until > departure:
        departure, train.blocker = call.held_until, call.held_for
    for connection in state.connections[train.first_connection : train.end_connection]:
        if connection.call == train.stop:
            feeder, changed = state.trains[connection.feeder], math.inf
            if is_due(state, feeder) and feeder.stop + feeder.is_held > connection.feeder_call:
                changed = state.calls[connection.feeder_call].arrival + connection.transfer
            if changed > departure:
                departure, train.blocker = changed, connection.feeder
    return departure


@routine
def _note_wait(state: State, number: int, departure: float) -> None:
    train = state.trains[number]
    call = state.calls[train.stop]
    train.waits_for = state.options[call.first_option + call.choice].place
    note_hindrance(state, number)
    row = state.hindrances[train.hindrance]
    row.since, row.loss = second_before(train.rest_at), departure - train.rest_at
    row.block = min(train.block, train.end_block - 1)  # there may be no signal between the stop and the end
    train.hindrance = NONE
