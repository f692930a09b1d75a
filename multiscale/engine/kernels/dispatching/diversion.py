"""First come, first served gives up a planned track only if it is closed or would end in deadlock."""

from __future__ import annotations

import math

from multiscale.engine.jit.compiler import routine
from multiscale.engine.kernels.dispatching.forecast import expected_release, expected_request
from multiscale.engine.kernels.dispatching.proof import drop_out, join_queues
from multiscale.engine.kernels.motion.course import is_connected, is_same_profile, lay_course
from multiscale.engine.kernels.signalling.interlocking import find_obstacle
from multiscale.engine.tables import FCFS, NONE, Record, State

STATIONS_AHEAD = 2


@routine
def divert(state: State, number: int, wait: float) -> bool:
    """Look for another track at one of the next stations with which the train may have its next block.

    It takes the first that will be free, or else the one that will be free soonest, if that costs less than to `wait`.
    The train must have left its queues. It is in them again if a track was found.
    """
    train = state.trains[number]
    position, signature = state.blocks[train.block].start, state.blocks[train.block].signature
    stations, best_call, best_choice = 0, NONE, NONE
    for index in range(train.first_call, train.end_call):
        call = state.calls[index]
        is_ahead = call.x > position or train.block == train.first_block
        if is_ahead and call.options > 1 and stations < STATIONS_AHEAD:
            stations += 1
            kept, comes = call.choice, expected_request(state, train, max(train.block, call.end_block - 1))
            for offset in range(call.options):
                choice = (call.planned + offset) % call.options
                if choice != kept and _is_option(state, train, index, choice, kept):
                    call.choice = choice
                    if _may_go(state, number, signature):
                        loss = _free_from(state, train, state.options[call.first_option + choice].place) - comes
                        if loss <= 0:
                            return True
                        if loss < wait:
                            wait, best_call, best_choice = loss, index, choice
                        drop_out(state, train)
            call.choice = kept
            lay_course(state, number)
    if best_call == NONE:
        return False
    state.calls[best_call].choice = best_choice
    return _may_go(state, number, signature)


@routine
def _is_option(state: State, train: Record, call: int, choice: int, kept: int) -> bool:
    return is_same_profile(state, call, choice, kept) and is_connected(state, train, call, choice)


@routine
def _may_go(state: State, number: int, signature: int) -> bool:
    train = state.trains[number]
    lay_course(state, number)
    if train.block >= train.end_block or state.blocks[train.block].signature != signature:
        return False  # a granted route is never withdrawn
    if find_obstacle(state, number).place != NONE:
        return False
    return state.clock[0].mode != FCFS or join_queues(state, number, train.block, False) == NONE


@routine
def _free_from(state: State, train: Record, place: int) -> float:
    """When the train that is on a track, and the one to which it is promised, are expected to have left it."""
    promised = NONE
    for index in range(train.end_visit - 1, state.blocks[train.block].first_visit - 1, -1):
        if state.visits[index].place == place:
            promised = state.queues[index].ahead
    time = -math.inf
    for index in (state.places[place].last, promised):
        if index != NONE and state.visits[index].train != state.visits[train.first_visit].train:
            time = max(time, expected_release(state, index))
    return time
