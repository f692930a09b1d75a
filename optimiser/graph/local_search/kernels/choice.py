"""Pick a knock-on delay, and the trains around it."""

from __future__ import annotations

import math

from multiscale.engine.jit.compiler import kernel, routine
from multiscale.engine.tables import NONE, Record
from optimiser.graph.local_search.kernels.edits import undo
from optimiser.graph.local_search.kernels.heap import draw
from optimiser.graph.local_search.kernels.tables import SECOND, Board
from optimiser.graph.local_search.kernels.timing import free_from


@kernel
def pick_moves(board: Board) -> None:
    """The dearer a train and the longer its wait, the likelier. Often the cause is followed back to the hinderer."""
    undo(board)
    for move in board.moves:
        move.train = _pick_train(board)
        move.operation, move.partner = pick_wait(board, move.train)
        while move.partner != NONE and draw(board) < board.odds[0].follow_back:
            operation, hinderer = pick_wait(board, move.partner)
            if hinderer != NONE:
                move.train, move.operation, move.partner = move.partner, operation, hinderer


@kernel
def set_focus(board: Board, size: int) -> None:
    """On up to so many trains that meet around one knock-on delay; or on all."""
    undo(board)
    for train in board.trains:
        train.is_in_focus = True
    if size >= len(board.trains):
        return
    number = first = _pick_train(board)
    time = board.steps[pick_wait(board, number)[0]].start
    for train in board.trains:
        train.is_in_focus = False
    for _ in range(20 * size):  # a random walk that often starts again
        size -= not board.trains[number].is_in_focus
        board.trains[number].is_in_focus = True
        number = neighbour(board, number, time)
        number = first if number == NONE or draw(board) < 0.1 else number
        if size == 0:
            return


@routine
def _pick_train(board: Board) -> int:
    is_any, is_dearest = draw(board) < board.odds[0].any_train, board.state[0].is_maximum and draw(board) < 0.7
    total, greatest, dearest = 0.0, -1, 0
    for number in range(len(board.trains)):
        train = board.trains[number]
        total += _weight(train, is_any)
        if train.is_in_focus and train.cost > greatest:
            greatest, dearest = train.cost, number
    left = draw(board) * total
    for number in range(0 if is_dearest and not is_any else len(board.trains)):
        left -= _weight(board.trains[number], is_any)
        if left < 0:
            return number
    return dearest


@routine
def _weight(train: Record, is_any: bool) -> float:
    return train.is_in_focus * (1.0 if is_any else math.sqrt(train.cost + 0.01))


@routine
def pick_wait(board: Board, number: int) -> tuple[int, int]:
    """An operation for which the train had to wait, and the train that it waited for; or else any, and NONE."""
    index, total = board.trains[number].first, 0.0
    picked, hinderer = index, NONE
    while index != NONE:
        operation, step = board.operations[index], board.steps[index]
        ready = operation.earliest
        if step.previous != NONE:
            ready = max(ready, board.steps[step.previous].start + board.operations[step.previous].duration)
        weight = (step.start - ready) / SECOND + board.odds[0].least_weight_s
        total += weight
        if draw(board) * total < weight:
            picked, hinderer = index, _hinderer(board, operation, step.start) if step.start > ready else NONE
        index = step.next
    return picked, hinderer


@routine
def _hinderer(board: Board, operation: Record, start: int) -> int:
    for use in board.uses[operation.first_use : operation.end_use]:
        if free_from(board, use.ahead, operation.train) == start:
            return int(board.uses[use.ahead].train)
    for link in board.links[operation.first_link : operation.end_link]:
        if link.is_before and board.steps[link.other].start != NONE:
            return int(board.operations[link.other].train)
    return NONE


@routine
def step_near(board: Board, number: int, time: int, shift: int) -> int:
    """The operation that a train is in at this time, or the one `shift` after it."""
    index = board.trains[number].first
    while board.steps[index].end <= time and board.steps[index].next != NONE:
        index = board.steps[index].next
    for _ in range(abs(shift)):
        other = board.steps[index].next if shift > 0 else board.steps[index].previous
        index = index if other == NONE else other
    return index


@routine
def _step_around(board: Board, number: int, time: int) -> int:
    shift = board.odds[0].neighbour_reach * (math.log(1 - draw(board)) - math.log(1 - draw(board)))
    return step_near(board, number, time, int(shift))


@routine
def branch_near(board: Board, number: int, time: int) -> int:
    """An operation around that time to which the train had an alternative; or NONE."""
    index = _step_around(board, number, time)
    while board.steps[index].previous != NONE:
        before = board.operations[board.steps[index].previous]
        if before.end_successor - before.first_successor > 1:
            return index
        index = board.steps[index].previous
    return NONE


@routine
def neighbour(board: Board, number: int, time: int) -> int:
    """A train that uses one of this train's resources just before or after it, around that time; or NONE."""
    operation = board.operations[_step_around(board, number, time)]
    if operation.first_use == operation.end_use:
        return NONE
    index = operation.first_use + int(draw(board) * (operation.end_use - operation.first_use))
    looks_back = draw(board) < 0.5
    while index != NONE and board.uses[index].train == number:
        index = board.uses[index].ahead if looks_back else board.uses[index].behind
    return NONE if index == NONE else int(board.uses[index].train)
