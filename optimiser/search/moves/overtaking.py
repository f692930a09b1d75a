"""Let one train go before another, and keep their order consistent along their common path (Liang 6.1.2)."""

from __future__ import annotations

from multiscale.engine.jit.compiler import routine
from multiscale.engine.tables import NONE
from optimiser.search.moves.edits import last_granted_by, move_behind, next_step, note_turn, put_in, site_of, take_out
from optimiser.search.moves.replatforming import emptiest_option, replatform
from optimiser.search.tables import DEMOTE, EXCHANGE, LOOP_TRACK, PROMOTE, SWITCH_AREA, Trial


@routine
def overtake(trial: Trial, kind: int, winner: int, loser: int) -> None:
    """Overtaking and passing are the same move. `winner` and `loser` are visits to one place."""
    state = trial.state
    if site_of(trial, winner).kind == SWITCH_AREA:
        for visit in (loser, winner):
            if not state.queues[visit].queued:
                put_in(trial, visit, last_granted_by(state, state.visits[visit].place, state.visits[visit].granted_at))
        _put_first(trial, kind, winner, loser)
        return
    place = state.visits[winner].place
    _put_first(trial, kind, winner, loser)
    # Replatforming renumbers a train's later visits, so the search that goes back along a train comes last.
    if state.visits[winner].heading == state.visits[loser].heading:
        _follow(trial, kind, winner, loser, 1, 1)
        if state.visits[winner].place == state.visits[loser].place == place:
            _follow(trial, kind, winner, loser, -1, -1)
    else:
        _follow(trial, kind, winner, loser, -1, 1)
        _follow(trial, kind, winner, loser, 1, -1)


@routine
def _follow(trial: Trial, kind: int, winner: int, loser: int, direction: int, losers_direction: int) -> None:
    """Go along both macro paths until they part, or the trains can pass each other on two tracks of a loop."""
    state = trial.state
    # Opposing trains met behind the winner so far; there is no new place to meet that way (Figure 6-14).
    is_met_before = direction < 0 < losers_direction
    while True:
        _free_switches(trial, winner, direction)
        _free_switches(trial, loser, losers_direction)
        winner, loser = next_step(trial, winner, direction), next_step(trial, loser, losers_direction)
        if winner == NONE or loser == NONE:
            return
        site, other = site_of(trial, winner), site_of(trial, loser)
        if state.visits[winner].place != state.visits[loser].place:
            if not (is_met_before and site.kind == other.kind == LOOP_TRACK and site.node == other.node):
                return
        elif state.visits[loser].granted_at < state.visits[winner].granted_at:
            if site.kind == LOOP_TRACK and not is_met_before:
                for visit in (loser, winner):
                    option = emptiest_option(state, visit)
                    if option != NONE:
                        replatform(trial, visit, option)
                        return
            _put_first(trial, kind, winner, loser)


@routine
def _put_first(trial: Trial, kind: int, winner: int, loser: int) -> None:
    queues = trial.state.queues
    if queues[winner].queued and queues[loser].queued:
        before_winner, before_loser = queues[winner].ahead, queues[loser].ahead
        if kind in (EXCHANGE, PROMOTE) and before_loser != winner:
            move_behind(trial, winner, before_loser)
        if kind == DEMOTE or (kind == EXCHANGE and before_winner != loser and before_loser != winner):
            move_behind(trial, loser, winner if kind == DEMOTE else before_winner)


@routine
def _free_switches(trial: Trial, visit: int, direction: int) -> None:
    """An order that was fixed on the switch areas up to the next step would now be in the way."""
    train = trial.state.trains[trial.state.visits[visit].train]
    visit += direction
    while train.first_visit <= visit < train.end_visit and site_of(trial, visit).kind == SWITCH_AREA:
        if trial.state.queues[visit].queued:
            note_turn(trial, visit)
            take_out(trial, visit)
        visit += direction
