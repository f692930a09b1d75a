"""The earliest times that the orders allow, recomputed only as far as a change reaches."""

from __future__ import annotations

from multiscale.engine.jit.compiler import routine
from multiscale.engine.tables import NONE
from optimiser.graph.local_search.kernels.edits import mark_dirty, move_step
from optimiser.graph.local_search.kernels.heap import pop, push
from optimiser.graph.local_search.kernels.tables import SECOND, Board

TIE_BREAK = 1e-3  # where the dearest train counts, the weight of all the costs beside it


@routine
def total_cost(board: Board) -> float:
    state, greatest = board.state[0], 0
    if not state.is_maximum:
        return float(state.total)
    for train in board.trains:
        greatest = max(greatest, train.cost)
    return greatest + TIE_BREAK * state.total


@routine
def free_from(board: Board, index: int, train: int) -> int:
    """When a resource is free for a train after this use, and after those that its train made just before."""
    free = 0
    holder = NONE if index == NONE else board.uses[index].train
    while index != NONE and holder != train and board.uses[index].train == holder:
        use = board.uses[index]
        free, index = max(free, board.steps[use.operation].end + use.release + 1), use.ahead
    return free


@routine
def retime(board: Board, most: float) -> bool:
    """Visit the operations by their old times. Gives up at a missed latest time, or at a total above `most`."""
    state = board.state[0]
    state.heap = taken = 0
    while True:
        for index in board.dirty[taken : state.dirty]:
            if board.steps[index].start != NONE:
                push(board, float(board.steps[index].start), index)
        taken = state.dirty
        if state.heap == 0:
            state.listing += 1
            state.dirty = 0
            return True
        index = pop(board)
        start = _earliest_start(board, index)
        if start > board.operations[index].latest or state.total > most:
            return False
        old = board.steps[index].start
        # A few ticks too late do no harm, and passing them on would cost more than all else.
        if start > old or start // SECOND < old // SECOND or old - start > SECOND // 8:
            _shift(board, index, start)


@routine
def _earliest_start(board: Board, index: int) -> int:
    operation, previous = board.operations[index], board.steps[index].previous
    start = operation.earliest
    if previous != NONE:
        start = max(start, board.steps[previous].start + board.operations[previous].duration)
    for use in range(operation.first_use, operation.end_use):
        start = max(start, free_from(board, board.uses[use].ahead, operation.train))
    for number in range(operation.first_link, operation.end_link):
        link = board.links[number]
        if link.is_before and board.steps[link.other].start != NONE:
            start = max(start, board.steps[link.other].start + link.gap + 1)
    return start


@routine
def _shift(board: Board, index: int, start: int) -> None:
    operation, step = board.operations[index], board.steps[index]
    move_step(board, index, start)
    if step.previous != NONE:
        mark_followers(board, step.previous)
    if step.next != NONE:
        mark_dirty(board, step.next)
    for link in range(operation.first_link, operation.end_link):
        if not board.links[link].is_before:
            mark_dirty(board, board.links[link].other)


@routine
def mark_followers(board: Board, index: int) -> None:
    """The operations of other trains that wait for this one to end."""
    operation = board.operations[index]
    for use in range(operation.first_use, operation.end_use):
        behind = board.uses[use].behind
        while behind != NONE and board.uses[behind].train == operation.train:
            behind = board.uses[behind].behind
        if behind != NONE:
            mark_dirty(board, board.uses[behind].operation)
