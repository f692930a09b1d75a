"""A train's cheapest path through the free intervals of the resources, by A* over operation and interval."""

from __future__ import annotations

from multiscale.engine.jit.compiler import routine
from multiscale.engine.tables import NONE, Record
from optimiser.graph.local_search.kernels.edits import append_step, locate, operation_cost
from optimiser.graph.local_search.kernels.heap import draw, pop, push
from optimiser.graph.local_search.kernels.tables import FOREVER, SECOND, Board
from optimiser.graph.local_search.kernels.timing import free_from, mark_followers

COST_WEIGHT = 1e4  # a label's key is its estimated cost, then its time of exit, then how far it has got


@routine
def plan_train(board: Board, number: int, most: float) -> bool:
    """Plan a train on from its last operation, as fast and as early as the state pretends, at no more than `most`."""
    train, state = board.trains[number], board.state[0]
    state.heap = state.labels = 0
    if train.last == NONE:
        _offer(board, NONE, train.first, 0)
    else:
        start = board.steps[train.last].start
        _add_label(board, NONE, train.last, start, _stay_limit(board, train.last), FOREVER, train.cost)
    while state.heap and board.heap[0].key < COST_WEIGHT * (most + 1) + 2**23:
        index = pop(board)
        label = board.labels[index]
        operation = board.operations[label.operation]
        if label.operation == train.end - 1:
            _follow(board, train, index)
            return True
        _offer(board, label.parent, label.operation, label.retry)
        for successor in range(operation.first_successor, operation.end_successor):
            _offer(board, index, board.successors[successor], label.start + int(state.pace * operation.duration))
    return False


@routine
def _stay_limit(board: Board, index: int) -> int:
    operation, limit = board.operations[index], FOREVER
    for use in board.uses[operation.first_use : operation.end_use]:
        if use.behind != NONE:
            limit = min(limit, board.steps[board.uses[use.behind].operation].start - use.release - 1)
    return limit


@routine
def _offer(board: Board, parent: int, index: int, start: int) -> None:
    """Make a label for the first free interval from `start` on. The next is offered when that one is taken up."""
    operation, state = board.operations[index], board.state[0]
    start, latest, cost = max(start, operation.earliest - state.early), operation.latest, 0
    if parent != NONE:
        latest, cost = min(latest, board.labels[parent].limit), board.labels[parent].cost
    for link in board.links[operation.first_link : operation.end_link]:
        other = board.steps[link.other].start
        if other != NONE and link.is_before:
            start = max(start, other + link.gap + 1)
        elif other != NONE:
            latest = min(latest, other - int(state.pace * link.gap) - 1)
    duration = FOREVER // 2 if operation.duration == FOREVER else int(state.pace * operation.duration)
    while start <= latest and index != state.barred and state.labels < len(board.labels):
        free, limit, retry = start, FOREVER, FOREVER
        for use in board.uses[operation.first_use : operation.end_use]:
            ahead, behind = locate(board, use.resource, start)
            free = max(free, free_from(board, ahead, operation.train))
            taken = FOREVER + use.release + 1 if behind == NONE else board.steps[board.uses[behind].operation].start
            if taken - use.release - 1 < limit:
                limit, retry = taken - use.release - 1, taken
        if free == start and start + duration <= limit:
            total = cost + operation_cost(board, operation, start)
            if not _is_dominated(board, index, start, limit, total):
                _add_label(board, parent, index, start, limit, retry, total)
                return
        start = free if free > start else retry


@routine
def _first_rival(board: Board, index: int) -> int:
    label = board.steps[index].label
    return label if label < board.state[0].labels and board.labels[label].operation == index else NONE


@routine
def _is_dominated(board: Board, index: int, start: int, limit: int, cost: int) -> bool:
    rival = _first_rival(board, index)
    while rival != NONE:
        label = board.labels[rival]
        if label.limit == limit and label.start <= start and label.cost <= cost:
            return True
        rival = label.rival
    return False


@routine
def _add_label(board: Board, parent: int, index: int, start: int, limit: int, retry: int, cost: int) -> None:
    operation, state = board.operations[index], board.state[0]
    label, tail = board.labels[state.labels], state.pace * operation.tail
    label.rival = _first_rival(board, index)
    label.parent, label.operation, label.start, label.limit, label.retry = parent, index, start, limit, retry
    label.cost, board.steps[index].label = cost, state.labels
    leaves = max(start + int(tail), operation.floor - state.early if state.pace == 1 else 0)
    last = board.trains[operation.train].end - 1
    if index != last:
        cost += operation_cost(board, board.operations[last], leaves)
    # The draw decides between tracks that are equally good.
    progress = 1e-4 * ((start + 1.5 * tail) / SECOND + 10 * draw(board))
    push(board, COST_WEIGHT * cost + leaves // SECOND + progress, state.labels)
    state.labels += 1


@routine
def _follow(board: Board, train: Record, index: int) -> None:
    """Turn the chain of parents round, and put its operations into the schedule."""
    first = NONE
    while index != NONE:
        label = board.labels[index]
        label.rival, first, index = first, index, label.parent
    if train.last != NONE:
        mark_followers(board, train.last)
        first = board.labels[first].rival
    while first != NONE:
        append_step(board, board.labels[first].operation, board.labels[first].start)
        first = board.labels[first].rival
