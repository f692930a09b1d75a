"""First come, first served gives up a planned track only if it is closed or would end in deadlock."""

from __future__ import annotations

import math

from multiscale.engine.jit.compiler import routine
from multiscale.engine.kernels.dispatching.forecast import expected_release, expected_request
from multiscale.engine.kernels.dispatching.proof import drop_out, join_queues
from multiscale.engine.kernels.motion.course import is_connected, is_same_profile, lay_course
from multiscale.engine.kernels.signalling.interlocking import find_obstacle
from multiscale.engine.tables import FCFS, NONE, Record, Run

STATIONS_AHEAD = 2


@routine
def divert(run: Run, number: int, wait: float) -> bool:
    """Look for another track at one of the next stations with which the train may have its next block.

    It takes the first that will be free, or else the one that will be free soonest, if that costs less than to `wait`.
    The train must have left its queues. It is in them again if a track was found.
    """
    train = run.trains[number]
    position, signature = run.blocks[train.block].start, run.blocks[train.block].signature
    stations, best_call, best_choice = 0, NONE, NONE
    for index in range(train.first_call, train.end_call):
        call = run.calls[index]
        is_ahead = call.x > position or train.block == train.first_block
        if is_ahead and call.options > 1 and stations < STATIONS_AHEAD:
            stations += 1
            kept, comes = call.choice, expected_request(run, train, max(train.block, call.end_block - 1))
            for offset in range(call.options):
                choice = (call.planned + offset) % call.options
                if choice != kept and _is_option(run, train, index, choice, kept):
                    call.choice = choice
                    if _may_go(run, number, signature):
                        loss = _free_from(run, train, run.options[call.first_option + choice].place) - comes
                        if loss <= 0:
                            return True
                        if loss < wait:
                            wait, best_call, best_choice = loss, index, choice
                        drop_out(run, train)
            call.choice = kept
            lay_course(run, number)
    if best_call == NONE:
        return False
    run.calls[best_call].choice = best_choice
    return _may_go(run, number, signature)


@routine
def _is_option(run: Run, train: Record, call: int, choice: int, kept: int) -> bool:
    return is_same_profile(run, call, choice, kept) and is_connected(run, train, call, choice)


@routine
def _may_go(run: Run, number: int, signature: int) -> bool:
    train = run.trains[number]
    lay_course(run, number)
    if train.block >= train.end_block or run.blocks[train.block].signature != signature:
        return False  # a granted route is never withdrawn
    if find_obstacle(run, number).place != NONE:
        return False
    return run.clock[0].mode != FCFS or join_queues(run, number, train.block, False) == NONE


@routine
def _free_from(run: Run, train: Record, place: int) -> float:
    """When the train that is on a track, and the one to which it is promised, are expected to have left it."""
    promised = NONE
    for index in range(train.end_visit - 1, run.blocks[train.block].first_visit - 1, -1):
        if run.visits[index].place == place:
            promised = run.queues[index].ahead
    time = -math.inf
    for index in (run.places[place].last, promised):
        if index != NONE and run.visits[index].train != run.visits[train.first_visit].train:
            time = max(time, expected_release(run, index))
    return time
