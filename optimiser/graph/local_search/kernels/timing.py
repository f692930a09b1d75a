"""The earliest times that the orders allow, with turning times and least waits, as far as a change reaches."""

from __future__ import annotations

from multiscale.engine.jit.compiler import routine
from multiscale.engine.tables import NONE, Record
from optimiser.graph.local_search.kernels.edits import mark_awaiting_switch, mark_dirty, move_step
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
def free_from(solution: Solution, ahead: int, use: Record) -> int:
    """When its resource is free for a use that comes after the one `ahead`."""
    free, index = 0, ahead
    holder = NONE if index == NONE else solution.uses[index].train
    while index != NONE and holder != use.train and solution.uses[index].train == holder:
        leader = solution.uses[index]
        free, index = max(free, solution.steps[leader.operation].end + leader.release + 1), leader.ahead
    return max(free, _turned_from(solution, ahead, use)) if use.switch_position else free


@routine
def _turned_from(solution: Solution, index: int, use: Record) -> int:
    """When a switch lies right for this use. The train just ahead may not have set it, as in an overlap.

    A third train that sets the switch between two others has itself waited for the first, or keeps the second waiting
    longer. So there is no need to look beyond two trains that set it.
    """
    turned, setter = 0, NONE
    while index != NONE:
        leader = solution.uses[index]
        if leader.switch_position and leader.train != use.train:
            if leader.sets_switch and setter != NONE and leader.train != setter:
                break
            if leader.switch_position != use.switch_position:
                turned = max(turned, solution.steps[leader.operation].end + leader.release + leader.turning + 1)
            setter = leader.train if leader.sets_switch else setter
        index = leader.ahead
    return turned


@routine
def start_after_wait(operation: Record, ready: int, free: int) -> int:
    """When a train starts an operation for which it is `ready`, and which the others leave `free`, at these times."""
    if operation.least_wait and free // SECOND > ready // SECOND:
        ready += operation.least_wait
    return max(ready, free)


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
    ready, free = operation.earliest, 0
    if previous != NONE:
        ready = max(ready, solution.steps[previous].start + solution.operations[previous].duration)
    for use in range(operation.first_use, operation.end_use):
        free = max(free, free_from(solution, solution.uses[use].ahead, solution.uses[use]))
    for number in range(operation.first_link, operation.end_link):
        link = solution.links[number]
        if link.is_before and solution.steps[link.other].start != NONE:
            free = max(free, solution.steps[link.other].start + link.gap + 1)
    return start_after_wait(operation, ready, free)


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
        if solution.uses[use].turning:
            mark_awaiting_switch(solution, solution.uses[use])
