"""Let a train run some stretches with another speed profile. Its tracks and the orders stay as they are."""

from __future__ import annotations

from multiscale.engine.jit.compiler import routine
from multiscale.engine.tables import NONE, Record, State
from optimiser.search.moves.edits import note_turn
from optimiser.search.moves.replatforming import begin_rerouting, end_rerouting, tracks_at
from optimiser.search.tables import CHANGE_PROFILE, Trial


@routine
def draw_profile_change(state: State, number: int, move: Record, draw: int) -> None:
    """For one stretch, for the rest of the way, or for the way so far."""
    train = state.trains[number]
    draw, call = divmod(draw, train.end_call - train.first_call - 1)
    draw, reach = divmod(draw, 4)
    call += train.first_call + 1
    tracks = tracks_at(state, state.calls[call])
    profile, profiles = state.calls[call].choice // tracks, state.calls[call].options // tracks
    move.kind, move.train, move.place = CHANGE_PROFILE, number, NONE
    move.visit, move.partner = train.first_call + 1 if reach == 0 else call, train.end_call if reach == 1 else call + 1
    move.other = (profile + 1 + draw % max(1, profiles - 1)) % profiles


@routine
def change_profile(trial: Trial, move: Record) -> None:
    state, is_changed = trial.state, False
    for call in state.calls[move.visit : move.partner]:
        tracks = tracks_at(state, call)
        choice = call.choice % tracks + tracks * move.other
        is_changed |= choice != call.choice
        call.choice = choice
    if is_changed:
        begin_rerouting(trial, move.train)
        note_turn(trial, state.trains[move.train].first_visit)
        end_rerouting(trial, move.train)
