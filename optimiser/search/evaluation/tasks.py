"""What the search's threads do: price a list of moves together, or make a plan the current one."""

from __future__ import annotations

import math

from multiscale.engine.jit.compiler import kernel, routine
from multiscale.engine.kernels.replay.checkpoints import copy_outcome
from multiscale.engine.kernels.replay.score import least_cost
from multiscale.engine.tables import NEVER, NONE, Table
from optimiser.search.evaluation.changes import copy_change, make_move, undo
from optimiser.search.evaluation.deadlock import is_free_of_deadlock
from optimiser.search.evaluation.prices import has_finished
from optimiser.search.evaluation.sharing import finish_job, offer_jobs, take_job
from optimiser.search.evaluation.trials import run_change
from optimiser.search.moves.edits import begin_change
from optimiser.search.tables import Trial

EVALUATE, HELP, ACCEPT, START = range(4)


@kernel
def work(trial: Trial, task: int, moves: Table, counters: Table) -> None:
    """EVALUATE these moves; or HELP another thread with that; or ACCEPT the first; or START a run from its beginning.

    These share a kernel because each kernel compiles all that it calls anew.
    """
    if task >= ACCEPT:
        _adopt(trial, moves, task == START)
    else:
        _price_moves(trial, moves, counters, task == HELP)


@routine
def _price_moves(trial: Trial, moves: Table, counters: Table, is_helper: bool) -> None:
    """Those that no other thread takes first."""
    settings = trial.current.settings[0]
    if not is_helper:
        settings.bound = settings.limit
        offer_jobs(counters, len(moves))
    index = take_job(counters, is_helper)
    while index != NONE:
        move = moves[index]
        make_move(trial, move)
        move.is_simulated = trial.change[0].first < NEVER and is_free_of_deadlock(trial)
        move.cost = run_change(trial, False, False) if move.is_simulated else math.inf
        if not move.is_tabu and move.cost < settings.bound:
            settings.bound = move.cost  # threads may race here; any candidate's cost will do
        undo(trial)
        finish_job(counters)
        index = take_job(counters, is_helper)


@routine
def _adopt(trial: Trial, moves: Table, is_new: bool) -> None:
    if is_new:
        begin_change(trial)
    else:
        make_move(trial, moves[0])
    _publish(trial, run_change(trial, is_new, True))


@routine
def _publish(trial: Trial, cost: float) -> None:
    """Make the trial's plan the current one. Trains that were under way when the runs rejoined end as they did."""
    state, current, change = trial.state, trial.current, trial.change[0]
    for index in range(change.first_entrant, change.end_entrant):
        number = state.entrants[index]
        if has_finished(state, number):
            current.costs[number] = least_cost(state, current.terms, number)
        else:
            copy_outcome(current.state, state, number)
    copy_change(trial, state, current.state)
    current.settings[0].cost = cost
