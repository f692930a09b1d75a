"""Change a trial's queues, and keep a journal of what was changed and when that can show."""

from __future__ import annotations

from multiscale.engine.jit.compiler import routine
from multiscale.engine.kernels.signalling.queues import dequeue, enqueue
from multiscale.engine.tables import NEVER, NONE, Record, Run
from optimiser.search.tables import SWITCH_AREA, Trial


@routine
def begin_change(trial: Trial) -> None:
    change = trial.change[0]
    change.first, change.last, change.restart = NEVER, 0, NEVER
    change.links = change.rerouted = change.first_entrant = change.end_entrant = 0


@routine
def site_of(trial: Trial, visit: int) -> Record:
    return trial.current.sites[trial.run.visits[visit].place]


@routine
def next_step(trial: Trial, visit: int, direction: int) -> int:
    """The train's next loop track or open track, forwards (1) or backwards (-1): Liang's macro path."""
    train = trial.run.trains[trial.run.visits[visit].train]
    visit += direction
    while train.first_visit <= visit < train.end_visit:
        if site_of(trial, visit).kind != SWITCH_AREA:
            return visit
        visit += direction
    return NONE


@routine
def take_out(trial: Trial, visit: int) -> None:
    _note_links(trial, visit)
    dequeue(trial.run, visit)


@routine
def put_in(trial: Trial, visit: int, ahead: int) -> None:
    enqueue(trial.run, visit, ahead)
    _note_links(trial, visit)


@routine
def _note_links(trial: Trial, visit: int) -> None:
    change, entry = trial.change[0], trial.run.queues[visit]
    for index in (visit, entry.ahead, entry.behind):
        if index != NONE:
            trial.links[change.links] = index
            change.links += 1


@routine
def note_turn(trial: Trial, visit: int) -> None:
    """Call this before a visit leaves its position in a queue, and after it has taken a new one."""
    run, change = trial.run, trial.change[0]
    change.first = min(change.first, run.visits[visit].asked_at)
    change.last = max(change.last, run.visits[visit].granted_at)
    if run.queues[visit].behind != NONE:
        change.first = min(change.first, run.visits[run.queues[visit].behind].asked_at)


@routine
def move_behind(trial: Trial, visit: int, ahead: int) -> None:
    note_turn(trial, visit)
    take_out(trial, visit)
    put_in(trial, visit, ahead)
    note_turn(trial, visit)


@routine
def last_granted_by(run: Run, place: int, time: int) -> int:
    """The visit behind which one that starts at `time` belongs."""
    ahead, other = NONE, run.heads[place]
    while other != NONE and run.visits[other].granted_at <= time:
        ahead, other = other, run.queues[other].behind
    return ahead
