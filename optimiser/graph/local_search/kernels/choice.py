"""Pick a knock-on delay, and the trains around it."""

from __future__ import annotations

import math

from multiscale.engine.jit.compiler import kernel, routine
from multiscale.engine.tables import NONE, Record
from optimiser.graph.local_search.kernels.edits import undo
from optimiser.graph.local_search.kernels.heap import draw
from optimiser.graph.local_search.kernels.tables import SECOND, Solution
from optimiser.graph.local_search.kernels.timing import free_from, start_after_wait


@kernel
def pick_moves(solution: Solution) -> None:
    """The dearer a train and the longer its wait, the likelier. Often the cause is followed back to the hinderer."""
    undo(solution)
    for move in solution.moves:
        move.train = _pick_train(solution)
        move.operation, move.partner = pick_wait(solution, move.train)
        while move.partner != NONE and draw(solution) < solution.odds[0].follow_back:
            operation, hinderer = pick_wait(solution, move.partner)
            if hinderer != NONE:
                move.train, move.operation, move.partner = move.partner, operation, hinderer


@kernel
def set_focus(solution: Solution, size: int) -> None:
    """On up to so many trains that meet around one knock-on delay; or on all."""
    undo(solution)
    for train in solution.trains:
        train.is_in_focus = True
    if size >= len(solution.trains):
        return
    number = first = _pick_train(solution)
    time = solution.steps[pick_wait(solution, number)[0]].start
    for train in solution.trains:
        train.is_in_focus = False
    for _ in range(20 * size):  # a random walk that often starts again
        size -= not solution.trains[number].is_in_focus
        solution.trains[number].is_in_focus = True
        number = neighbour(solution, number, time)
        number = first if number == NONE or draw(solution) < 0.1 else number
        if size == 0:
            return


@routine
def _pick_train(solution: Solution) -> int:
    is_any, is_dearest = (
        draw(solution) < solution.odds[0].any_train,
        solution.work[0].is_maximum and draw(solution) < 0.7,
    )
    total, greatest, dearest = 0.0, -1, 0
    for number in range(len(solution.trains)):
        train = solution.trains[number]
        total += _weight(train, is_any)
        if train.is_in_focus and train.cost > greatest:
            greatest, dearest = train.cost, number
    left = draw(solution) * total
    for number in range(0 if is_dearest and not is_any else len(solution.trains)):
        left -= _weight(solution.trains[number], is_any)
        if left < 0:
            return number
    return dearest


@routine
def _weight(train: Record, is_any: bool) -> float:
    return train.is_in_focus * (1.0 if is_any else math.sqrt(train.cost + 0.01))


@routine
def pick_wait(solution: Solution, number: int) -> tuple[int, int]:
    """An operation for which the train had to wait, and the train that it waited for; or else any, and NONE."""
    index, total = solution.trains[number].first, 0.0
    picked, hinderer = index, NONE
    while index != NONE:
        operation, step = solution.operations[index], solution.steps[index]
        ready = operation.earliest
        if step.previous != NONE:
            ready = max(ready, solution.steps[step.previous].start + solution.operations[step.previous].duration)
        weight = (step.start - ready) / SECOND + solution.odds[0].least_weight_s
        total += weight
        if draw(solution) * total < weight:
            picked, hinderer = index, _hinderer(solution, operation, ready, step.start) if step.start > ready else NONE
        index = step.next
    return picked, hinderer


@routine
def _hinderer(solution: Solution, operation: Record, ready: int, start: int) -> int:
    for use in solution.uses[operation.first_use : operation.end_use]:
        if start_after_wait(operation, ready, free_from(solution, use.ahead, use)) == start:
            return int(solution.uses[use.ahead].train)
    for link in solution.links[operation.first_link : operation.end_link]:
        if link.is_before and solution.steps[link.other].start != NONE:
            return int(solution.operations[link.other].train)
    return NONE


@routine
def step_near(solution: Solution, number: int, time: int, shift: int) -> int:
    """The operation that a train is in at this time, or the one `shift` after it."""
    index = solution.trains[number].first
    while solution.steps[index].end <= time and solution.steps[index].next != NONE:
        index = solution.steps[index].next
    for _ in range(abs(shift)):
        other = solution.steps[index].next if shift > 0 else solution.steps[index].previous
        index = index if other == NONE else other
    return index


@routine
def _step_around(solution: Solution, number: int, time: int) -> int:
    shift = solution.odds[0].neighbour_reach * (math.log(1 - draw(solution)) - math.log(1 - draw(solution)))
    return step_near(solution, number, time, int(shift))


@routine
def branch_near(solution: Solution, number: int, time: int) -> int:
    """An operation around that time to which the train had an alternative; or NONE."""
    index = _step_around(solution, number, time)
    while solution.steps[index].previous != NONE:
        before = solution.operations[solution.steps[index].previous]
        if before.end_successor - before.first_successor > 1:
            return index
        index = solution.steps[index].previous
    return NONE


@routine
def neighbour(solution: Solution, number: int, time: int) -> int:
    """A train that uses one of this train's resources just before or after it, around that time; or NONE."""
    operation = solution.operations[_step_around(solution, number, time)]
    if operation.first_use == operation.end_use:
        return NONE
    index = operation.first_use + int(draw(solution) * (operation.end_use - operation.first_use))
    looks_back = draw(solution) < 0.5
    while index != NONE and solution.uses[index].train == number:
        index = solution.uses[index].ahead if looks_back else solution.uses[index].behind
    return NONE if index == NONE else int(solution.uses[index].train)
