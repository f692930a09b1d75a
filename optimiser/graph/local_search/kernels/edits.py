"""Put operations into a schedule and take them out, with a journal by which all of it can be undone."""

from __future__ import annotations

from multiscale.engine.jit.compiler import routine
from multiscale.engine.tables import NONE, Record
from optimiser.graph.local_search.kernels.tables import FOREVER, SECOND, Board


@routine
def commit(board: Board) -> None:
    state = board.state[0]
    state.stamp += 1
    state.listing += 1
    state.saved_steps = state.saved_uses = state.dirty = 0


@routine
def undo(board: Board) -> None:
    state = board.state[0]
    for old in board.old_steps[: state.saved_steps]:
        step = board.steps[old.saved]
        _set_start(board, old.saved, old.start)
        step.end, step.previous, step.next = old.end, old.previous, old.next
        if old.start != NONE and old.next == NONE:
            board.trains[board.operations[old.saved].train].last = old.saved
    for old in board.old_uses[: state.saved_uses]:
        use = board.uses[old.saved]
        use.ahead, use.behind, use.is_queued = old.ahead, old.behind, old.is_queued
        if use.is_queued or board.fingers[use.resource] == old.saved:
            board.fingers[use.resource] = old.saved if use.is_queued else NONE
    commit(board)


@routine
def changing_step(board: Board, index: int) -> Record:
    step, state = board.steps[index], board.state[0]
    if step.saved != state.stamp:
        old = board.old_steps[state.saved_steps]
        old.start, old.end, old.previous, old.next, old.saved = step.start, step.end, step.previous, step.next, index
        step.saved = state.stamp
        state.saved_steps += 1
    return step


@routine
def _changing_use(board: Board, index: int) -> Record:
    use, state = board.uses[index], board.state[0]
    if use.saved != state.stamp:
        old = board.old_uses[state.saved_uses]
        old.ahead, old.behind, old.is_queued, old.saved = use.ahead, use.behind, use.is_queued, index
        use.saved = state.stamp
        state.saved_uses += 1
    return use


@routine
def operation_cost(board: Board, operation: Record, start: int) -> int:
    cost = 0
    for index in range(operation.first_term, operation.end_term if start != NONE else 0):
        term = board.terms[index]
        if start // SECOND >= term.threshold:
            cost += term.rate * (start // SECOND - term.threshold) + term.step
    return cost


@routine
def _set_start(board: Board, index: int, start: int) -> None:
    operation, step = board.operations[index], board.steps[index]
    if operation.first_term < operation.end_term:
        change = operation_cost(board, operation, start) - operation_cost(board, operation, step.start)
        board.trains[operation.train].cost += change
        board.state[0].total += change
    step.start = start


@routine
def move_step(board: Board, index: int, start: int) -> None:
    step = changing_step(board, index)
    _set_start(board, index, start)
    if step.previous != NONE:
        changing_step(board, step.previous).end = start


@routine
def mark_dirty(board: Board, index: int) -> None:
    step, state = board.steps[index], board.state[0]
    if step.listed != state.listing:
        step.listed, board.dirty[state.dirty] = state.listing, index
        state.dirty += 1


@routine
def locate(board: Board, resource: int, time: int) -> tuple[int, int]:
    """The last use of a resource that starts by this time, and the one after it."""
    index = board.fingers[resource]
    if index == NONE:
        return NONE, NONE
    use = board.uses[index]
    while board.steps[use.operation].start > time:
        if use.ahead == NONE:
            return NONE, index
        index, use = use.ahead, board.uses[use.ahead]
    while use.behind != NONE and board.steps[board.uses[use.behind].operation].start <= time:
        index, use = use.behind, board.uses[use.behind]
    board.fingers[resource] = index
    return index, use.behind


@routine
def append_step(board: Board, index: int, start: int) -> None:
    """Let a train go on with this operation. Until it goes further, it stays for the operation's duration."""
    operation, step = board.operations[index], changing_step(board, index)
    train = board.trains[operation.train]
    step.previous, step.next, train.last = train.last, NONE, index
    if step.previous != NONE:
        changing_step(board, step.previous).next = index
    move_step(board, index, start)
    step.end = min(FOREVER, start + operation.duration)
    mark_dirty(board, index)
    for number in range(operation.first_use, operation.end_use):
        use = _changing_use(board, number)
        use.ahead, use.behind = locate(board, use.resource, start)
        use.is_queued, board.fingers[use.resource] = True, number
        if use.ahead != NONE:
            _changing_use(board, use.ahead).behind = number
        if use.behind != NONE:
            _changing_use(board, use.behind).ahead = number


@routine
def drop_last_step(board: Board, train: Record) -> None:
    index = train.last
    operation, step = board.operations[index], changing_step(board, index)
    _set_start(board, index, NONE)
    train.last = step.previous
    if step.previous != NONE:
        changing_step(board, step.previous).next = NONE
    for link in range(operation.first_link, operation.end_link):
        mark_dirty(board, board.links[link].other)
    for number in range(operation.first_use, operation.end_use):
        use = _changing_use(board, number)
        use.is_queued, board.fingers[use.resource] = False, max(use.ahead, use.behind)
        if use.ahead != NONE:
            _changing_use(board, use.ahead).behind = use.behind
        if use.behind != NONE:
            _changing_use(board, use.behind).ahead = use.ahead
            mark_dirty(board, board.uses[use.behind].operation)
