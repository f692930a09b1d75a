"""Choose the dispatching action for a knock-on delay."""

from __future__ import annotations

from multiscale.engine.jit.compiler import routine
from multiscale.engine.tables import NONE, Record, Run
from optimiser.search.moves.edits import last_granted_by, next_step, site_of
from optimiser.search.moves.replatforming import call_at, emptiest_option, is_alternative, track_of, tracks_at
from optimiser.search.tables import DEMOTE, EXCHANGE, LOOP_TRACK, OPEN_TRACK, PROMOTE, REPLATFORM, SWITCH_AREA, Trial


@routine
def liangs_action(trial: Trial, hindrance: Record, move: Record) -> bool:
    """By the category of the block at whose end the train waits (Figures 6-8 to 6-10)."""
    run, train = trial.run, trial.run.trains[hindrance.train]
    asked, beyond = run.blocks[hindrance.block].first_visit, run.blocks[hindrance.block + 1].first_visit
    here = asked - 1 if asked > train.first_visit else NONE
    if here != NONE and site_of(trial, here).kind == OPEN_TRACK and asked == beyond:  # IV, not its last block
        return _swap(run, move, EXCHANGE, here, run.queues[here].ahead)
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
        option = emptiest_option(run, target)
        if option != NONE:
            return _insert(run, move, target, option)
    return _swap(run, move, EXCHANGE, target, run.queues[target].ahead)


@routine
def other_action(trial: Trial, hindrance: Record, move: Record, draw: int) -> bool:
    """A random action around a knock-on delay. It may concern either train, and lie before or after the wait."""
    run = trial.run
    draw, choice = divmod(draw, 8)
    number = hindrance.hinderer if choice < 2 else hindrance.train
    visit = _visit_near(run, number, hindrance)
    if visit == NONE:
        return False
    if choice == 7 and site_of(trial, visit).kind == SWITCH_AREA:
        return _swap(run, move, PROMOTE, visit, _visit_near(run, hindrance.hinderer, hindrance))
    draw, shift = divmod(draw, 6)
    direction = 1 if shift % 2 else -1
    for _ in range(shift // 2 + (site_of(trial, visit).kind == SWITCH_AREA)):
        if next_step(trial, visit, direction) != NONE:
            visit = next_step(trial, visit, direction)
    if choice < 4:
        if site_of(trial, visit).kind != LOOP_TRACK:
            visit = next_step(trial, visit, direction)
        call = call_at(run, visit) if visit != NONE and site_of(trial, visit).kind == LOOP_TRACK else NONE
        if call == NONE:
            return False
        tracks = tracks_at(run, run.calls[call])
        option = run.calls[call].choice // tracks * tracks + draw % tracks
        return is_alternative(run, run.visits[visit], call, option) and _insert(run, move, visit, option)
    loser = run.queues[visit].ahead
    if choice == 6 and loser != NONE:
        loser = run.queues[loser].ahead
    return _swap(run, move, DEMOTE if draw % 2 else PROMOTE, visit, loser)


@routine
def _visit_near(run: Run, number: int, hindrance: Record) -> int:
    """The train's latest visit to the place of a hindrance by its end, or NONE."""
    found = NONE
    for index in range(run.trains[number].first_visit, run.trains[number].end_visit):
        if run.visits[index].place == hindrance.place and (
            found == NONE or run.visits[index].asked_at <= hindrance.until
        ):
            found = index
    return found


@routine
def _swap(run: Run, move: Record, kind: int, winner: int, loser: int) -> bool:
    if loser == NONE or run.visits[loser].train == run.visits[winner].train:
        return False
    move.kind, move.visit, move.other, move.place = kind, winner, loser, run.visits[winner].place
    move.train, move.partner = run.visits[winner].train, run.visits[loser].train
    return run.visits[loser].granted_at < run.visits[winner].granted_at


@routine
def _insert(run: Run, move: Record, visit: int, option: int) -> bool:
    move.kind, move.visit, move.other, move.train = REPLATFORM, visit, option, run.visits[visit].train
    move.place = track_of(run, call_at(run, visit), option)
    ahead = last_granted_by(run, move.place, run.visits[visit].asked_at)
    move.partner = NONE if ahead == NONE else run.visits[ahead].train
    return True
