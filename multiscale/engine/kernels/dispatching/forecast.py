"""When a train is expected further on, if nothing more hinders it.

This rests on the grants so far and not on the predicted times of a run, which the plain run does not have.
"""

from __future__ import annotations

from multiscale.engine.jit.compiler import routine
from multiscale.engine.kernels.motion.free_run import free_departure
from multiscale.engine.kernels.motion.phases import ask_time
from multiscale.engine.kernels.signalling.queues import is_granted
from multiscale.engine.tables import FREE, Record, State


@routine
def expected_request(state: State, train: Record, block: int) -> float:
    return ask_time(state.approaches[block, FREE]) + _shift(state, train, state.blocks[block].start)


@routine
def expected_release(state: State, index: int) -> float:
    """When a visit ends."""
    visit = state.visits[index]
    if is_granted(state, index) and visit.left_at <= state.clock[0].now:
        return visit.left_at
    claim = visit.last_claim
    return state.cleared[claim, FREE] + _shift(state, state.trains[visit.train], state.claims[claim].clear)


@routine
def _shift(state: State, train: Record, x: float) -> float:
    """What to add to the times of the unhindered run at `x`. No train leaves a stop early."""
    shift, last = train.due - free_departure(state.calls[train.first_call]), train.block - 1
    if last >= train.first_block:
        shift = state.blocks[last].granted_at - ask_time(state.approaches[last, FREE])
    if train.block < train.end_block:
        shift = max(shift, state.clock[0].now - ask_time(state.approaches[train.block, FREE]))
    for call in state.calls[train.first_call : train.end_call]:
        if call.x > x:
            break
        if call.stops and call.end_block > last:
            shift = max(shift, call.earliest - free_departure(call))
    return shift
