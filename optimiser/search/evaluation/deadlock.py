"""The deadlock test for a changed plan (Liang 6.1.3).

The paper moves all trains, untimed, until none can go on. That happens just when some grants wait for each other in a
circle. The current plan has no such circle, so a new one passes through a changed order, and never through a block
granted before the change. The search therefore stays around the change, however large the network is.

Switch areas without an order are left out. A deadlock that depends on them shows in the simulation.
"""

from __future__ import annotations

from multiscale.engine.jit.compiler import routine
from multiscale.engine.tables import EPSILON, MACRO, NONE, Record, State
from optimiser.search.tables import Trial

_CIRCLE = -1


@routine
def is_free_of_deadlock(trial: Trial) -> bool:
    """A depth-first search. A block is marked with the stamp while it is on the path, and with one more when done."""
    state, change = trial.state, trial.change[0]
    change.stamp += 2
    for link in range(change.links):
        visit = state.visits[trial.links[link]]
        is_changed = state.queues[trial.links[link]].queued and visit.granted_at <= change.last
        height = _push(trial, 0, visit.train, visit.block) if is_changed else 0
        while height > 0:
            number, block = trial.stack[height - 1, 0], trial.stack[height - 1, 1]
            if trial.marks[block] < change.stamp:
                trial.marks[block] = change.stamp
                height = _push_conditions(trial, height, number, block)
            else:
                trial.marks[block] = change.stamp + 1
                height -= 1
        if height == _CIRCLE:
            return False
    return True


@routine
def _push_conditions(trial: Trial, height: int, number: int, block: int) -> int:
    """The blocks that must have been granted before this one."""
    state, train = trial.state, trial.state.trains[number]
    if block > train.first_block:
        height = _push(trial, height, number, block - 1)
    entered = state.blocks[block].first_visit
    for index in range(max(train.first_visit, entered - 1), state.blocks[block + 1].first_visit):
        visit, leader = state.visits[index], state.queues[index].ahead
        if leader == NONE:
            continue
        ahead = state.visits[leader]
        if visit.throughput == 1 or ahead.heading != visit.heading:
            needed = _block_to_clear(state, ahead) if index >= entered else ahead.block
        elif ahead.edge != visit.edge or ahead.start < 0 or ahead.train == number:
            needed = ahead.block
        elif visit.is_moving:  # it closes up, so the train ahead must have gone on only when it leaves itself
            is_leaving = index < entered and not state.blocks[block].is_moving
            goes_on = leader + 1 < state.trains[ahead.train].end_visit
            needed = state.visits[leader + 1].block if is_leaving and goes_on else ahead.block
        elif state.edges[visit.edge].level == MACRO and index >= entered:
            needed = ahead.block
            height = _push_last_to_fit(trial, height, index)
        else:  # a following train stays a block behind
            needed = min(_block_to_clear(state, ahead), ahead.block + block - visit.block + 1)
        if ahead.train != number or needed != block:
            height = _push(trial, height, ahead.train, needed)
    return height


@routine
def _push_last_to_fit(trial: Trial, height: int, index: int) -> int:
    state, leader = trial.state, index
    for _ in range(state.visits[index].throughput):
        leader = state.queues[leader].ahead
        if leader == NONE:
            return height
    return _push(trial, height, state.visits[leader].train, _block_to_clear(state, state.visits[leader]))


@routine
def _block_to_clear(state: State, visit: Record) -> int:
    """A train runs far into a moving block before it is given all of it."""
    block, clear = visit.out_block, state.claims[visit.last_claim].clear - EPSILON
    while block > visit.block and (state.blocks[block].is_moving or state.blocks[block].start >= clear):
        block -= 1
    return block


@routine
def _push(trial: Trial, height: int, number: int, block: int) -> int:
    state, change = trial.state, trial.change[0]
    if height == _CIRCLE or trial.marks[block] == change.stamp:
        return _CIRCLE
    visit = state.blocks[block].first_visit
    is_past = visit < state.blocks[block + 1].first_visit and state.visits[visit].granted_at < change.first
    if is_past or trial.marks[block] > change.stamp:
        return height
    trial.stack[height, 0], trial.stack[height, 1] = number, block
    return height + 1
