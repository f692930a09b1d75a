"""Run a changed plan: from the last checkpoint before the change, until it has rejoined the current run or is lost."""

from __future__ import annotations

import math

from multiscale.engine.jit.compiler import kernel, routine
from multiscale.engine.kernels.loop import advance
from multiscale.engine.kernels.replay.checkpoints import copy_outcome, digest, exchange_state
from multiscale.engine.kernels.replay.score import least_cost
from multiscale.engine.tables import NEVER, NONE, RUNNING, Record, State, Table
from optimiser.search.evaluation.deadlock import is_free_of_deadlock
from optimiser.search.evaluation.sharing import finish_job, offer_jobs, take_job
from optimiser.search.moves.edits import begin_change
from optimiser.search.moves.overtaking import overtake
from optimiser.search.moves.profiles import change_profile
from optimiser.search.moves.replanning import replan
from optimiser.search.moves.replatforming import replatform
from optimiser.search.tables import CHANGE_PROFILE, REPLAN, REPLATFORM, Trial

TIE_BREAK = 1e-3  # under max-delay, the weight of all the delays beside the greatest

EVALUATE, HELP, ACCEPT, START = range(4)


@kernel
def work(trial: Trial, task: int, moves: Table, counters: Table) -> None:
    """EVALUATE these moves; or HELP another thread with that; or ACCEPT the first; or START a run from its beginning.

    These share a kernel because each kernel compiles the whole simulator anew.
    """
    settings = trial.current.settings[0]
    if task >= ACCEPT:
        if task == START:
            begin_change(trial)
        else:
            _make_move(trial, moves[0])
        _publish(trial, _run_change(trial, task))
        return
    if task == EVALUATE:
        settings.bound = settings.limit
        offer_jobs(counters, len(moves))
    index = take_job(counters, task == HELP)
    while index != NONE:
        move = moves[index]
        _make_move(trial, move)
        move.is_simulated = trial.change[0].first < NEVER and is_free_of_deadlock(trial)
        move.cost = _run_change(trial, task) if move.is_simulated else math.inf
        if not move.is_tabu and move.cost < settings.bound:
            settings.bound = move.cost  # threads may race here; any candidate's cost will do
        undo(trial)
        finish_job(counters)
        index = take_job(counters, task == HELP)


@kernel
def catch_up(trial: Trial, leader: Trial) -> None:
    """Take over the move that another thread has accepted."""
    _copy_change(leader, trial.current.state, trial.state)


@routine
def _make_move(trial: Trial, move: Record) -> None:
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
    _copy_change(trial, trial.current.state, trial.state)


@routine
def _copy_change(trial: Trial, source: State, target: State) -> None:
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


@routine
def _run_change(trial: Trial, task: int) -> float:
    """The cost of the changed plan; infinite if trains get stuck, or if it is sure to exceed the bound."""
    state, current, change = trial.state, trial.current, trial.change[0]
    settings, clock = current.settings[0], state.clock[0]
    checkpoint = 0
    if task != START:
        checkpoint = min(
            len(current.digests) - 1, (min(change.first, change.restart) - settings.origin) // settings.spacing
        )
        while not current.is_saved[checkpoint]:
            checkpoint -= 1
        exchange_state(state, current.checkpoints[checkpoint], NONE)
        checkpoint += 1
    change.first_entrant = clock.oldest
    while True:
        time = settings.origin + checkpoint * settings.spacing if checkpoint < len(current.digests) else NEVER
        advance(state, time)
        change.end_entrant = clock.entered
        if clock.status != RUNNING or (time == NEVER and clock.finished < len(state.trains)):
            return math.inf
        if time == NEVER:
            return _total(trial, False, False)
        hashed = digest(state, time, settings.settling)
        if task != START and time > change.last and hashed == current.digests[checkpoint]:
            return _total(trial, False, False)
        if task >= ACCEPT:
            current.digests[checkpoint] = hashed
            current.is_saved[checkpoint] = exchange_state(state, current.checkpoints[checkpoint], time)
        elif _is_lost(trial, time):
            return math.inf
        checkpoint += 1


@routine
def _is_lost(trial: Trial, time: int) -> bool:
    """An impatient search also gives up on a change that has played out, and would need later trains to gain by it."""
    settings = trial.current.settings[0]
    if settings.is_impatient and time > trial.change[0].last:
        return _total(trial, True, False) > settings.limit
    return settings.bound < math.inf and _total(trial, True, True) > settings.bound


@routine
def _total(trial: Trial, is_open: bool, spares_later: bool) -> float:
    """Trains that finished in this run cost what they did, and the others what they cost in the current one.

    While the run `is_open`, those under way cost the least that they still can; so do later ones if it `spares_later`.
    """
    state, current, change = trial.state, trial.current, trial.change[0]
    total = greatest = 0.0
    for index in range(change.end_entrant if spares_later else len(state.trains)):
        number = state.entrants[index]
        cost = current.costs[number]
        if change.first_entrant <= index < change.end_entrant and (is_open or _has_finished(state, number)):
            cost = least_cost(state, current.terms, number)
        total, greatest = total + cost, max(greatest, cost)
    return greatest + TIE_BREAK * total if current.settings[0].is_maximum else total


@routine
def _has_finished(state: State, number: int) -> bool:
    return state.trains[number].stop == state.trains[number].end_call


@routine
def _publish(trial: Trial, cost: float) -> None:
    """Make the trial's plan the current one. Trains that were under way when the runs rejoined end as they did."""
    state, current, change = trial.state, trial.current, trial.change[0]
    for index in range(change.first_entrant, change.end_entrant):
        number = state.entrants[index]
        if _has_finished(state, number):
            current.costs[number] = least_cost(state, current.terms, number)
        else:
            copy_outcome(current.state, state, number)
    _copy_change(trial, state, current.state)
    current.settings[0].cost = cost
