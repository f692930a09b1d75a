"""Change a trial's queues, and keep a journal of what was changed and when that can show."""

from __future__ import annotations

from multiscale.engine.jit.compiler import routine
from multiscale.engine.kernels.signalling.queues import dequeue, enqueue
from multiscale.engine.tables import NEVER, NONE, Record, State
from optimiser.search.tables import SWITCH_AREA, Trial


@routine
def begin_change(trial: Trial) -> None:
    change = trial.change[0]
    change.first, change.last, change.restart = NEVER, 0, NEVER
    change.links = change.rerouted = change.first_entrant = change.end_entrant = 0


@routine
def site_of(trial: Trial, visit: int) -> Record:
    return trial.current.sites[trial.state.visits[visit].place]


@routine
def next_step(trial: Trial, visit: int, direction: int) -> int:
    """The train's next loop track or open track, forwards (1) or backwards (-1): Liang's macro path."""
    train = trial.state.trains[trial.state.visits[visit].train]
    visit += direction
    while train.first_visit <= visit < train.end_visit:
        if site_of(trial, visit).kind != SWITCH_AREA:
            return visit
        visit += direction
    return NONE


@routine
def take_out(trial: Trial, visit: int) -> None:
    _note_links(trial, visit)
    dequeue(trial.state, visit)


@routine
def put_in(trial: Trial, visit: int, ahead: int) -> None:
    enqueue(trial.state, visit, ahead)
    _note_links(trial, visit)


@routine
def _note_links(trial: Trial, visit: int) -> None:
    change, entry = trial.change[0], trial.state.queues[visit]
    for index in (visit, entry.ahead, entry.behind):
        if index != NONE:
            trial.links[change.links] = index
            change.links += 1


@routine
def note_turn(trial: Trial, visit: int) -> None:
    """Call this before a visit leaves its position in a queue, and after it has taken a new one."""
    state, change = trial.state, trial.change[0]
    change.first = min(change.first, state.visits[visit].asked_at)
    change.last = max(change.last, state.visits[visit].granted_at)
    if state.queues[visit].behind != NONE:
        change.first = min(change.first, state.visits[state.queues[visit].behind].asked_at)


@routine
def move_behind(trial: Trial, visit: int, ahead: int) -> None:
    note_turn(trial, visit)
    take_out(trial, visit)
    put_in(trial, visit, ahead)
    note_turn(trial, visit)


@routine
def last_granted_by(state: State, place: int, time: int) -> int:
    """The visit behind which one that starts at `time` belongs."""
    ahead, other = NONE, state.heads[place]
    while other != NONE and state.visits[other].granted_at <= time:
        ahead, other = other, state.queues[other].behind
    return ahead
