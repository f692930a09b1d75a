"""Run a changed plan: from the last checkpoint before the change, until it has rejoined the current run or is lost."""

from __future__ import annotations

import math

from multiscale.engine.jit.compiler import routine
from multiscale.engine.kernels.loop import run_on
from multiscale.engine.kernels.replay.checkpoints import digest, exchange_state
from multiscale.engine.tables import NEVER, NONE, RUNNING
from optimiser.search.evaluation.prices import is_lost, total_cost
from optimiser.search.tables import Trial


@routine
def run_change(trial: Trial, is_new: bool, is_kept: bool) -> float:
    """The cost of the changed plan; infinite if trains get stuck, or if it is sure to exceed the bound.

    A run that `is_new` has no earlier one to start from or to rejoin. One that `is_kept` leaves its checkpoints.
    """
    state, current, change = trial.state, trial.current, trial.change[0]
    settings, clock = current.settings[0], state.clock[0]
    checkpoint = 0
    if not is_new:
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
        run_on(settings.simulator, state, time)
        change.end_entrant = clock.entered
        if clock.status != RUNNING or (time == NEVER and clock.finished < len(state.trains)):
            return math.inf
        if time == NEVER:
            return total_cost(trial, False, False)
        hashed = digest(state, time, settings.settling)
        if not is_new and time > change.last and hashed == current.digests[checkpoint]:
            return total_cost(trial, False, False)
        if is_kept:
            current.digests[checkpoint] = hashed
            current.is_saved[checkpoint] = exchange_state(state, current.checkpoints[checkpoint], time)
        elif is_lost(trial, time):
            return math.inf
        checkpoint += 1
