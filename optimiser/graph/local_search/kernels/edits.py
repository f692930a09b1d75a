"""Put operations into a schedule and take them out, with a journal by which all of it can be undone."""

from __future__ import annotations

from multiscale.engine.jit.compiler import routine
from multiscale.engine.tables import NONE, Record
from optimiser.graph.local_search.kernels.tables import FOREVER, SECOND, Solution


@routine
def commit(solution: Solution) -> None:
    work = solution.work[0]
    work.stamp += 1
    work.listing += 1
    work.saved_steps = work.saved_uses = work.dirty = 0


@routine
def undo(solution: Solution) -> None:
    work = solution.work[0]
    for old in solution.old_steps[: work.saved_steps]:
        step = solution.steps[old.saved]
        _set_start(solution, old.saved, old.start)
        step.end, step.previous, step.next = old.end, old.previous, old.next
        if old.start != NONE and old.next == NONE:
            solution.trains[solution.operations[old.saved].train].last = old.saved
    for old in solution.old_uses[: work.saved_uses]:
        use = solution.uses[old.saved]
        use.ahead, use.behind, use.is_queued = old.ahead, old.behind, old.is_queued
        if use.is_queued or solution.fingers[use.resource] == old.saved:
            solution.fingers[use.resource] = old.saved if use.is_queued else NONE
    commit(solution)


@routine
def changing_step(solution: Solution, index: int) -> Record:
    step, work = solution.steps[index], solution.work[0]
    if step.saved != work.stamp:
        old = solution.old_steps[work.saved_steps]
        old.start, old.end, old.previous, old.next, old.saved = step.start, step.end, step.previous, step.next, index
        step.saved = work.stamp
        work.saved_steps += 1
    return step


@routine
def _changing_use(solution: Solution, index: int) -> Record:
    use, work = solution.uses[index], solution.work[0]
    if use.saved != work.stamp:
        old = solution.old_uses[work.saved_uses]
        old.ahead, old.behind, old.is_queued, old.saved = use.ahead, use.behind, use.is_queued, index
        use.saved = work.stamp
        work.saved_uses += 1
    return use


@routine
def operation_cost(solution: Solution, operation: Record, start: int) -> int:
    cost = 0
    for index in range(operation.first_term, operation.end_term if start != NONE else 0):
        term = solution.terms[index]
        if start // SECOND >= term.threshold:
            cost += term.rate * (start // SECOND - term.threshold) + term.step
    return cost


@routine
def _set_start(solution: Solution, index: int, start: int) -> None:
    operation, step = solution.operations[index], solution.steps[index]
    if operation.first_term < operation.end_term:
        change = operation_cost(solution, operation, start) - operation_cost(solution, operation, step.start)
        solution.trains[operation.train].cost += change
        solution.work[0].total += change
    step.start = start


@routine
def move_step(solution: Solution, index: int, start: int) -> None:
    step = changing_step(solution, index)
    _set_start(solution, index, start)
    if step.previous != NONE:
        changing_step(solution, step.previous).end = start


@routine
def mark_dirty(solution: Solution, index: int) -> None:
    step, work = solution.steps[index], solution.work[0]
    if step.listed != work.listing:
        step.listed, solution.dirty[work.dirty] = work.listing, index
        work.dirty += 1


@routine
def mark_awaiting_switch(solution: Solution, use: Record) -> None:
    """The operations that may wait for a switch to turn after this use: `_turned_from` in timing.py, looking back."""
    index, setter = use.behind, NONE
    while index != NONE:
        follower = solution.uses[index]
        if follower.switch_position and follower.train != use.train:
            if follower.sets_switch and setter != NONE and follower.train != setter:
                return
            mark_dirty(solution, follower.operation)
            setter = follower.train if follower.sets_switch else setter
        index = follower.behind


@routine
def locate(solution: Solution, resource: int, time: int) -> tuple[int, int]:
    """The last use of a resource that starts by this time, and the one after it."""
    index = solution.fingers[resource]
    if index == NONE:
        return NONE, NONE
    use = solution.uses[index]
    while solution.steps[use.operation].start > time:
        if use.ahead == NONE:
            return NONE, index
        index, use = use.ahead, solution.uses[use.ahead]
    while use.behind != NONE and solution.steps[solution.uses[use.behind].operation].start <= time:
        index, use = use.behind, solution.uses[use.behind]
    solution.fingers[resource] = index
    return index, use.behind


@routine
def append_step(solution: Solution, index: int, start: int) -> None:
    """Let a train go on with this operation. Until it goes further, it stays for the operation's duration."""
    operation, step = solution.operations[index], changing_step(solution, index)
    train = solution.trains[operation.train]
    step.previous, step.next, train.last = train.last, NONE, index
    if step.previous != NONE:
        changing_step(solution, step.previous).next = index
    move_step(solution, index, start)
    step.end = min(FOREVER, start + operation.duration)
    mark_dirty(solution, index)
    for number in range(operation.first_use, operation.end_use):
        use = _changing_use(solution, number)
        use.ahead, use.behind = locate(solution, use.resource, start)
        use.is_queued, solution.fingers[use.resource] = True, number
        if use.ahead != NONE:
            _changing_use(solution, use.ahead).behind = number
        if use.behind != NONE:
            _changing_use(solution, use.behind).ahead = number
        if use.turning:
            mark_awaiting_switch(solution, use)


@routine
def drop_last_step(solution: Solution, train: Record) -> None:
    index = train.last
    operation, step = solution.operations[index], changing_step(solution, index)
    _set_start(solution, index, NONE)
    train.last = step.previous
    if step.previous != NONE:
        changing_step(solution, step.previous).next = NONE
    for link in range(operation.first_link, operation.end_link):
        mark_dirty(solution, solution.links[link].other)
    for number in range(operation.first_use, operation.end_use):
        use = _changing_use(solution, number)
        use.is_queued, solution.fingers[use.resource] = False, max(use.ahead, use.behind)
        if use.ahead != NONE:
            _changing_use(solution, use.ahead).behind = use.behind
        if use.behind != NONE:
            _changing_use(solution, use.behind).ahead = use.ahead
            mark_dirty(solution, solution.uses[use.behind].operation)
        if use.turning:
            mark_awaiting_switch(solution, use)
