"""Send a train over another track of a station: Liang's insert move."""

from __future__ import annotations

from multiscale.engine.jit.compiler import kernel, routine
from multiscale.engine.kernels.loop import lay_anew
from multiscale.engine.kernels.motion.course import is_connected, is_same_profile
from multiscale.engine.tables import NEVER, NONE, Record, State
from optimiser.search.moves.edits import last_granted_by, note_turn, put_in, site_of, take_out
from optimiser.search.tables import SWITCH_AREA, Trial

_LOOK_AHEAD = 16  # visits; a new course rejoins the old one within so many, or else is queued by time


@routine
def call_at(state: State, index: int) -> int:
    """The call to which a visit to a loop track belongs, or NONE for one that only carries the train's tail."""
    visit = state.visits[index]
    train = state.trains[visit.train]
    for number in range(train.first_call, train.end_call):
        call = state.calls[number]
        if call.x >= visit.start and track_of(state, number, call.choice) == visit.place:
            return number
    return NONE


@routine
def track_of(state: State, call: int, option: int) -> int:
    return state.options[state.calls[call].first_option + option].place


@routine
def tracks_at(state: State, call: Record) -> int:
    """A call's options list all its tracks once for each speed profile."""
    return call.options // (state.options[call.first_option + call.options - 1].profile + 1)


@routine
def is_alternative(state: State, visit: Record, call: int, option: int) -> bool:
    if track_of(state, call, option) == visit.place or not is_same_profile(
        state, call, option, state.calls[call].choice
    ):
        return False
    return is_connected(state, state.trains[visit.train], call, option)


@kernel
def visit_to_move(state: State, number: int, call: int, option: int) -> int:
    for index in range(state.trains[number].first_visit, state.trains[number].end_visit):
        if call_at(state, index) == call and is_alternative(state, state.visits[index], call, option):
            return index
    return NONE


@routine
def emptiest_option(state: State, index: int) -> int:
    """The other track on which the train would overlap least with the trains that are there now, or NONE."""
    visit, call = state.visits[index], call_at(state, index)
    start, end = visit.asked_at, visit.asked_at + visit.left_at - visit.granted_at
    best, least = NONE, NEVER
    for option in range(state.calls[call].options if call != NONE else 0):
        if is_alternative(state, visit, call, option):
            overlap, other = 0, state.heads[track_of(state, call, option)]
            while other != NONE and state.visits[other].granted_at < end:
                overlap += max(0, min(end, state.visits[other].left_at) - max(start, state.visits[other].granted_at))
                other = state.queues[other].behind
            if overlap < least:
                best, least = option, overlap
    return best


@routine
def begin_rerouting(trial: Trial, number: int) -> None:
    state, change, train = trial.state, trial.change[0], trial.state.trains[number]
    change.restart = min(change.restart, state.visits[train.first_visit].asked_at)
    change.last = max(change.last, state.visits[train.end_visit - 1].granted_at)
    trial.rerouted[change.rerouted] = number
    change.rerouted += 1


@routine
def end_rerouting(trial: Trial, number: int) -> None:
    lay_anew(trial.current.settings[0].simulator, trial.state, number)


@routine
def replatform(trial: Trial, index: int, option: int) -> None:
    """The train keeps its ranks where its course stays, and is queued by its estimated times where that is new."""
    state = trial.state
    number, call = state.visits[index].train, call_at(state, index)
    train = state.trains[number]
    begin_rerouting(trial, number)
    note_turn(trial, index)
    count = train.end_visit - train.first_visit
    for offset in range(count):
        visit = train.first_visit + offset
        trial.old_visits[offset] = state.visits[visit]
        trial.old_visits[offset].was_behind = state.queues[visit].ahead if state.queues[visit].queued else visit
        take_out(trial, visit)
    state.calls[call].choice = option
    end_rerouting(trial, number)
    known = 0
    for visit in range(train.first_visit, train.end_visit):
        same = known
        while same < min(count, known + _LOOK_AHEAD) and trial.old_visits[same].place != state.visits[visit].place:
            same += 1
        if same < min(count, known + _LOOK_AHEAD) and trial.old_visits[same].edge == state.visits[visit].edge:
            known = same + 1
            _keep_turn(trial, visit, trial.old_visits[same], train.first_visit + same)
        else:
            _take_new_turn(trial, visit, count)


@routine
def _keep_turn(trial: Trial, index: int, old: Record, old_index: int) -> None:
    visit = trial.state.visits[index]
    visit.asked_at, visit.granted_at, visit.left_at = old.asked_at, old.granted_at, old.left_at
    if old.was_behind != old_index:
        _queue_after_own(trial, index, old.was_behind)


@routine
def _take_new_turn(trial: Trial, index: int, count: int) -> None:
    visit, nearest, distance = trial.state.visits[index], 0, 1e18
    for offset in range(count):
        old = trial.old_visits[offset]
        if trial.current.sites[old.place].kind != SWITCH_AREA and abs(old.start - visit.start) < distance:
            nearest, distance = offset, abs(old.start - visit.start)
    old = trial.old_visits[nearest]
    visit.asked_at = visit.granted_at = old.asked_at
    visit.left_at = old.asked_at + old.left_at - old.granted_at
    if site_of(trial, index).kind != SWITCH_AREA:
        _queue_after_own(trial, index, last_granted_by(trial.state, visit.place, visit.granted_at))
        note_turn(trial, index)


@routine
def _queue_after_own(trial: Trial, index: int, ahead: int) -> None:
    """A train that comes to a place twice in a row has the same other train before both visits."""
    state = trial.state
    behind = state.heads[state.visits[index].place] if ahead == NONE else state.queues[ahead].behind
    while behind != NONE and state.visits[behind].train == state.visits[index].train:
        ahead, behind = behind, state.queues[behind].behind
    put_in(trial, index, ahead)
