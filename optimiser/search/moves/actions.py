"""Choose the dispatching action for a knock-on delay."""

from __future__ import annotations

from multiscale.engine.jit.compiler import routine
from multiscale.engine.tables import NONE, Record, State
from optimiser.search.moves.edits import last_granted_by, next_step, site_of
from optimiser.search.moves.replatforming import call_at, emptiest_option, is_alternative, track_of, tracks_at
from optimiser.search.tables import DEMOTE, EXCHANGE, LOOP_TRACK, OPEN_TRACK, PROMOTE, REPLATFORM, SWITCH_AREA, Trial


@routine
def liangs_action(trial: Trial, hindrance: Record, move: Record) -> bool:
    """By the category of the block at whose end the train waits (Figures 6-8 to 6-10)."""
    state, train = trial.state, trial.state.trains[hindrance.train]
    asked, beyond = state.blocks[hindrance.block].first_visit, state.blocks[hindrance.block + 1].first_visit
    here = asked - 1 if asked > train.first_visit else NONE
    if here != NONE and site_of(trial, here).kind == OPEN_TRACK and asked == beyond:  # IV, not its last block
        return _swap(state, move, EXCHANGE, here, state.queues[here].ahead)
    target = asked if asked < train.end_visit else here
    if site_of(trial, target).kind == SWITCH_AREA:
        target = next_step(trial, target, 1)
    if target == NONE:
        return False
    site = site_of(trial, target)
    is_in_the_loop = (
        here != NONE and site_of(trial, here).kind == SWITCH_AREA and site_of(trial, here).node == site.node
    )
    enters_the_loop = (beyond > asked and site_of(trial, beyond - 1).node == site.node) or target < beyond
    if site.kind == LOOP_TRACK and enters_the_loop and not is_in_the_loop:  # A, except for II-A
        option = emptiest_option(state, target)
        if option != NONE:
            return _insert(state, move, target, option)
    return _swap(state, move, EXCHANGE, target, state.queues[target].ahead)


@routine
def other_action(trial: Trial, hindrance: Record, move: Record, draw: int) -> bool:
    """A random action around a knock-on delay. It may concern either train, and lie before or after the wait."""
    state = trial.state
    draw, choice = divmod(draw, 8)
    number = hindrance.hinderer if choice < 2 else hindrance.train
    visit = _visit_near(state, number, hindrance)
    if visit == NONE:
        return False
    if choice == 7 and site_of(trial, visit).kind == SWITCH_AREA:
        return _swap(state, move, PROMOTE, visit, _visit_near(state, hindrance.hinderer, hindrance))
    draw, shift = divmod(draw, 6)
    direction = 1 if shift % 2 else -1
    for _ in range(shift // 2 + (site_of(trial, visit).kind == SWITCH_AREA)):
        if next_step(trial, visit, direction) != NONE:
            visit = next_step(trial, visit, direction)
    if choice < 4:
        if site_of(trial, visit).kind != LOOP_TRACK:
            visit = next_step(trial, visit, direction)
        call = call_at(state, visit) if visit != NONE and site_of(trial, visit).kind == LOOP_TRACK else NONE
        if call == NONE:
            return False
        tracks = tracks_at(state, state.calls[call])
        option = state.calls[call].choice // tracks * tracks + draw % tracks
        return is_alternative(state, state.visits[visit], call, option) and _insert(state, move, visit, option)
    loser = state.queues[visit].ahead
    if choice == 6 and loser != NONE:
        loser = state.queues[loser].ahead
    return _swap(state, move, DEMOTE if draw % 2 else PROMOTE, visit, loser)


@routine
def _visit_near(state: State, number: int, hindrance: Record) -> int:
    """The train's latest visit to the place of a hindrance by its end, or NONE."""
    found = NONE
    for index in range(state.trains[number].first_visit, state.trains[number].end_visit):
        if state.visits[index].place == hindrance.place and (
            found == NONE or state.visits[index].asked_at <= hindrance.until
        ):
            found = index
    return found


@routine
def _swap(state: State, move: Record, kind: int, winner: int, loser: int) -> bool:
    if loser == NONE or state.visits[loser].train == state.visits[winner].train:
        return False
    move.kind, move.visit, move.other, move.place = kind, winner, loser, state.visits[winner].place
    move.train, move.partner = state.visits[winner].train, state.visits[loser].train
    return state.visits[loser].granted_at < state.visits[winner].granted_at


@routine
def _insert(state: State, move: Record, visit: int, option: int) -> bool:
    move.kind, move.visit, move.other, move.train = REPLATFORM, visit, option, state.visits[visit].train
    move.place = track_of(state, call_at(state, visit), option)
    ahead = last_granted_by(state, move.place, state.visits[visit].asked_at)
    move.partner = NONE if ahead == NONE else state.visits[ahead].train
    return True
