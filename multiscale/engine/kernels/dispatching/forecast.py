"""When a train is expected further on, if nothing more hinders it.

This rests on the grants so far and not on the predicted times of a run, which the plain run does not have.
"""

from __future__ import annotations

from multiscale.engine.jit.compiler import routine
from multiscale.engine.kernels.motion.free_run import free_departure
from multiscale.engine.kernels.motion.phases import ask_time
from multiscale.engine.kernels.signalling.queues import is_granted
from multiscale.engine.tables import FREE, Record, Run


@routine
def expected_request(run: Run, train: Record, block: int) -> float:
    return ask_time(run.approaches[block, FREE]) + _shift(run, train, run.blocks[block].start)


@routine
def expected_release(run: Run, index: int) -> float:
    """When a visit ends."""
    visit = run.visits[index]
    if is_granted(run, index) and visit.left_at <= run.clock[0].now:
        return visit.left_at
    claim = visit.last_claim
    return run.cleared[claim, FREE] + _shift(run, run.trains[visit.train], run.claims[claim].clear)


@routine
def _shift(run: Run, train: Record, x: float) -> float:
    """What to add to the times of the unhindered run at `x`. No train leaves a stop early."""
    shift, last = train.due - free_departure(run.calls[train.first_call]), train.block - 1
    if last >= train.first_block:
        shift = run.blocks[last].granted_at - ask_time(run.approaches[last, FREE])
    if train.block < train.end_block:
        shift = max(shift, run.clock[0].now - ask_time(run.approaches[train.block, FREE]))
    for call in run.calls[train.first_call : train.end_call]:
        if call.x > x:
            break
        if call.stops and call.end_block > last:
            shift = max(shift, call.earliest - free_departure(call))
    return shift
