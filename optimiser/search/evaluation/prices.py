"""What a changed plan costs, from the trains that its run has touched and the current costs of the others."""

from __future__ import annotations

import math

from multiscale.engine.jit.compiler import routine
from multiscale.engine.kernels.replay.score import least_cost
from multiscale.engine.tables import State
from optimiser.search.tables import Trial

TIE_BREAK = 1e-3  # under max-delay, the weight of all the delays beside the greatest


@routine
def is_lost(trial: Trial, time: int) -> bool:
    """An impatient search also gives up on a change that has played out, and would need later trains to gain by it."""
    settings = trial.current.settings[0]
    if settings.is_impatient and time > trial.change[0].last:
        return total_cost(trial, True, False) > settings.limit
    return settings.bound < math.inf and total_cost(trial, True, True) > settings.bound


@routine
def total_cost(trial: Trial, is_open: bool, spares_later: bool) -> float:
    """Trains that finished in this run cost what they did, and the others what they cost in the current one.

    While the run `is_open`, those under way cost the least that they still can; so do later ones if it `spares_later`.
    """
    state, current, change = trial.state, trial.current, trial.change[0]
    total = greatest = 0.0
    for index in range(change.end_entrant if spares_later else len(state.trains)):
        number = state.entrants[index]
        cost = current.costs[number]
        if change.first_entrant <= index < change.end_entrant and (is_open or has_finished(state, number)):
            cost = least_cost(state, current.terms, number)
        total, greatest = total + cost, max(greatest, cost)
    return greatest + TIE_BREAK * total if current.settings[0].is_maximum else total


@routine
def has_finished(state: State, number: int) -> bool:
    return state.trains[number].stop == state.trains[number].end_call
