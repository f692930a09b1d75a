"""Make a move on a thread's copy of the plan, take it back, or pass it on to another copy."""

from __future__ import annotations

from multiscale.engine.jit.compiler import kernel, routine
from multiscale.engine.kernels.replay.checkpoints import copy_outcome
from multiscale.engine.tables import Record, State
from optimiser.search.moves.edits import begin_change
from optimiser.search.moves.overtaking import overtake
from optimiser.search.moves.profiles import change_profile
from optimiser.search.moves.replanning import replan
from optimiser.search.moves.replatforming import replatform
from optimiser.search.tables import CHANGE_PROFILE, REPLAN, REPLATFORM, Trial


@routine
def make_move(trial: Trial, move: Record) -> None:
    if move.kind == REPLAN:
        begin_change(trial)
        replan(trial, move)
    elif move.kind == CHANGE_PROFILE:
        begin_change(trial)
        change_profile(trial, move)
    else:
        make_liangs_move(trial, move)


@routine
def make_liangs_move(trial: Trial, move: Record) -> None:
    begin_change(trial)
    if move.kind == REPLATFORM:
        replatform(trial, move.visit, move.other)
    else:
        overtake(trial, move.kind, move.visit, move.other)


@routine
def undo(trial: Trial) -> None:
    copy_change(trial, trial.current.state, trial.state)


@kernel
def catch_up(trial: Trial, leader: Trial) -> None:
    """Take over the move that another thread has accepted."""
    copy_change(leader, trial.current.state, trial.state)


@routine
def copy_change(trial: Trial, source: State, target: State) -> None:
    """Copy all that a trial's change and its run have touched."""
    change = trial.change[0]
    for link in range(change.links):
        visit = trial.links[link]
        target.queues[visit] = source.queues[visit]
        for place in (source.visits[visit].place, target.visits[visit].place):
            target.heads[place] = source.heads[place]
    for index in range(change.first_entrant - change.rerouted, change.end_entrant):
        is_rerouted = index < change.first_entrant
        copy_outcome(
            source, target, trial.rerouted[change.first_entrant - 1 - index] if is_rerouted else source.entrants[index]
        )
