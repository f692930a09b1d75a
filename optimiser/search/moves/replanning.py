"""Carry out a replan move: give some trains new tracks, and queue them by the times of their itineraries."""

from __future__ import annotations

from multiscale.engine.jit.compiler import routine
from multiscale.engine.kernels.events import second_before
from multiscale.engine.tables import NONE, Record, Table
from optimiser.search.moves.edits import last_granted_by, note_turn, put_in, site_of, take_out
from optimiser.search.moves.itineraries import find_itinerary
from optimiser.search.moves.replatforming import begin_rerouting, end_rerouting
from optimiser.search.tables import SWITCH_AREA, Trial


@routine
def replan(trial: Trial, move: Record) -> None:
    rows = trial.replanner.itinerary[: find_itinerary(trial.replanner, trial.current.state, move)]
    for step in range(3):
        first = 0
        for end in range(1, len(rows) + 1):
            if end == len(rows) or rows[end].train != rows[first].train:
                if step == 0:
                    _leave(trial, rows[first:end])
                elif step == 1:
                    _join(trial, rows[first:end])
                else:
                    _note_changes(trial, rows[first].train)
                first = end


@routine
def _leave(trial: Trial, rows: Table) -> None:
    state, number = trial.state, rows[0].train
    train, is_rerouted = state.trains[number], False
    for row in rows:
        is_rerouted |= row.call != NONE and state.calls[train.first_call + row.call].choice != row.option
    for visit in range(train.first_visit, train.end_visit):
        if is_rerouted:
            note_turn(trial, visit)
        if is_rerouted or site_of(trial, visit).kind != SWITCH_AREA:
            take_out(trial, visit)
    if is_rerouted:
        begin_rerouting(trial, number)
        for row in rows:
            if row.call != NONE:
                state.calls[train.first_call + row.call].choice = row.option
        end_rerouting(trial, number)


@routine
def _join(trial: Trial, rows: Table) -> None:
    state, train = trial.state, trial.state.trains[rows[0].train]
    row, time = 0, rows[0].time
    for index in range(train.first_visit, train.end_visit):
        visit = state.visits[index]
        if site_of(trial, index).kind != SWITCH_AREA:
            while row < len(rows) - 1 and rows[row].place != visit.place:
                row += 1
            row, time = min(row + 1, len(rows) - 1), rows[row].time
            visit.granted_at = time
            put_in(trial, index, last_granted_by(state, visit.place, time))
        if not train.is_laid:
            visit.granted_at = visit.left_at = time
            visit.asked_at = max(time, second_before(train.due))  # it may have pretended to be early


@routine
def _note_changes(trial: Trial, number: int) -> None:
    """A train that keeps its tracks also keeps its past, and changes the run only where its rank is new."""
    state, old, change = trial.state, trial.current.state, trial.change[0]
    train = state.trains[number]
    for index in range(train.first_visit, train.end_visit):
        if train.is_laid:
            state.visits[index].granted_at = old.visits[index].granted_at
        entry, old_entry = state.queues[index], old.queues[index]
        if not train.is_laid or entry.ahead != old_entry.ahead or entry.behind != old_entry.behind:
            note_turn(trial, index)
            if train.is_laid and old_entry.behind != NONE:
                change.first = min(change.first, old.visits[old_entry.behind].asked_at)
