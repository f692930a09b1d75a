"""What a train adds to an objective."""

from __future__ import annotations

from multiscale.engine.jit.compiler import kernel, routine
from multiscale.engine.tables import EPSILON, Record, State, Table


@routine
def least_cost(state: State, terms: Table, number: int) -> float:
    """The cost of a train that has finished. For one under way, its cost if nothing hinders it from now on."""
    term, train = terms[number], state.trains[number]
    last = state.calls[train.end_call - 1]
    arrival, departure = last.arrival, last.departure
    if train.stop < train.end_call:
        stop = state.calls[train.stop]
        arrival = stop.arrival + last.free_arrival - stop.free_arrival + max(0.0, state.clock[0].now - train.rest_at)
        departure = arrival + last.dwell
    if term.counts_stops:
        excess = _delay_at_stops(state, train) + max(0.0, arrival - last.timetabled) - term.allowance
    else:
        excess = (arrival if term.counts_arrival else departure - train.due - train.slack) - term.allowance
    return train.penalty + (term.weight * excess if excess > EPSILON else 0.0)


@routine
def _delay_at_stops(state: State, train: Record) -> float:
    """Of the arrivals and departures so far, but for the last call's."""
    total = 0.0
    for index in range(train.first_call, min(train.stop, train.end_call - 1)):
        call = state.calls[index]
        if call.stops:
            total += max(0.0, call.start - call.earliest)
            total += max(0.0, call.arrival - call.timetabled) if index > train.first_call else 0.0
    return total


@kernel
def train_costs(state: State, terms: Table, costs: Table) -> None:
    for number in range(len(costs)):
        costs[number] = least_cost(state, terms, number)
