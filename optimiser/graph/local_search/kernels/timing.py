"""The earliest times that the orders allow, recomputed only as far as a change reaches."""

from __future__ import annotations

from multiscale.engine.jit.compiler import routine
from multiscale.engine.tables import NONE
from optimiser.graph.local_search.kernels.edits import mark_dirty, move_step
from optimiser.graph.local_search.kernels.heap import pop, push
from optimiser.graph.local_search.kernels.tables import SECOND, Solution

TIE_BREAK = 1e-3  # where the dearest train counts, the weight of all the costs beside it


@routine
def total_cost(solution: Solution) -> float:
    work, greatest = solution.work[0], 0
    if not work.is_maximum:
        return float(work.total)
    for train in solution.trains:
        greatest = max(greatest, train.cost)
    return greatest + TIE_BREAK * work.total


@routine
def free_from(solution: Solution, index: int, train: int) -> int:
    """When a resource is free for a train after this use, and after those that its train made just before."""
    free = 0
    holder = NONE if index == NONE else solution.uses[index].train
    while index != NONE and holder != train and solution.uses[index].train == holder:
        use = solution.uses[index]
        free, index = max(free, solution.steps[use.operation].end + use.release + 1), use.ahead
    return free


@routine
def retime(solution: Solution, most: float) -> bool:
    """Visit the operations by their old times. Gives up at a missed latest time, or at a total above `most`."""
    work = solution.work[0]
    work.heap = taken = 0
    while True:
        for index in solution.dirty[taken : work.dirty]:
            if solution.steps[index].start != NONE:
                push(solution, float(solution.steps[index].start), index)
        taken = work.dirty
        if work.heap == 0:
            work.listing += 1
            work.dirty = 0
            return True
        index = pop(solution)
        start = _earliest_start(solution, index)
        if start > solution.operations[index].latest or work.total > most:
            return False
        old = solution.steps[index].start
        # A few ticks too late do no harm, and passing them on would cost more than all else.
        if start > old or start // SECOND < old // SECOND or old - start > SECOND // 8:
            _shift(solution, index, start)


@routine
def _earliest_start(solution: Solution, index: int) -> int:
    operation, previous = solution.operations[index], solution.steps[index].previous
    start = operation.earliest
    if previous != NONE:
        start = max(start, solution.steps[previous].start + solution.operations[previous].duration)
    for use in range(operation.first_use, operation.end_use):
        start = max(start, free_from(solution, solution.uses[use].ahead, operation.train))
    for number in range(operation.first_link, operation.end_link):
        link = solution.links[number]
        if link.is_before and solution.steps[link.other].start != NONE:
            start = max(start, solution.steps[link.other].start + link.gap + 1)
    return start


@routine
def _shift(solution: Solution, index: int, start: int) -> None:
    operation, step = solution.operations[index], solution.steps[index]
    move_step(solution, index, start)
    if step.previous != NONE:
        mark_followers(solution, step.previous)
    if step.next != NONE:
        mark_dirty(solution, step.next)
    for link in range(operation.first_link, operation.end_link):
        if not solution.links[link].is_before:
            mark_dirty(solution, solution.links[link].other)


@routine
def mark_followers(solution: Solution, index: int) -> None:
    """The operations of other trains that wait for this one to end."""
    operation = solution.operations[index]
    for use in range(operation.first_use, operation.end_use):
        behind = solution.uses[use].behind
        while behind != NONE and solution.uses[behind].train == operation.train:
            behind = solution.uses[behind].behind
        if behind != NONE:
            mark_dirty(solution, solution.uses[behind].operation)
