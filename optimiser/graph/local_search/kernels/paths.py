"""A train's cheapest path through the free intervals of the resources, by A* over operation and interval."""

from __future__ import annotations

from multiscale.engine.jit.compiler import routine
from multiscale.engine.tables import NONE, Record
from optimiser.graph.local_search.kernels.edits import append_step, locate, operation_cost
from optimiser.graph.local_search.kernels.heap import draw, pop, push
from optimiser.graph.local_search.kernels.tables import FOREVER, SECOND, Solution
from optimiser.graph.local_search.kernels.timing import free_from, mark_followers, start_after_wait

COST_WEIGHT = 1e4  # a label's key is its estimated cost, then its time of exit, then how far it has got


@routine
def plan_train(solution: Solution, number: int, most: float) -> bool:
    """Plan a train on from its last operation, as fast and as early as the state pretends, at no more than `most`."""
    train, work = solution.trains[number], solution.work[0]
    work.heap = work.labels = 0
    if train.last == NONE:
        _offer(solution, NONE, train.first, 0)
    else:
        start = solution.steps[train.last].start
        _add_label(solution, NONE, train.last, start, _stay_limit(solution, train.last), FOREVER, train.cost)
    while work.heap and solution.heap[0].key < COST_WEIGHT * (most + 1) + 2**23:
        index = pop(solution)
        label = solution.labels[index]
        operation = solution.operations[label.operation]
        if label.operation == train.end - 1:
            _follow(solution, train, index)
            return True
        _offer(solution, label.parent, label.operation, label.retry)
        for successor in range(operation.first_successor, operation.end_successor):
            _offer(solution, index, solution.successors[successor], label.start + int(work.pace * operation.duration))
    return False


@routine
def _stay_limit(solution: Solution, index: int) -> int:
    operation, limit = solution.operations[index], FOREVER
    for use in solution.uses[operation.first_use : operation.end_use]:
        if use.behind != NONE:
            limit = min(limit, solution.steps[solution.uses[use.behind].operation].start - use.release - 1)
    return limit


@routine
def _offer(solution: Solution, parent: int, index: int, start: int) -> None:
    """Make a label for the first free interval from `start` on. The next is offered when that one is taken up."""
    operation, work = solution.operations[index], solution.work[0]
    start, latest, cost = max(start, operation.earliest - work.early), operation.latest, 0
    if parent != NONE:
        latest, cost = min(latest, solution.labels[parent].limit), solution.labels[parent].cost
    for link in solution.links[operation.first_link : operation.end_link]:
        other = solution.steps[link.other].start
        if other != NONE and link.is_before:
            start = max(start, other + link.gap + 1)
        elif other != NONE:
            latest = min(latest, other - int(work.pace * link.gap) - 1)
    duration = FOREVER // 2 if operation.duration == FOREVER else int(work.pace * operation.duration)
    ready = _ready_time(solution, parent, operation) if operation.least_wait else 0
    start = start_after_wait(operation, ready, start)
    while start <= latest and index != work.barred and work.labels < len(solution.labels):
        free, limit, retry = start, FOREVER, FOREVER
        for use in solution.uses[operation.first_use : operation.end_use]:
            ahead, behind = locate(solution, use.resource, start)
            free = max(free, free_from(solution, ahead, use))
            taken = (
                FOREVER + use.release + 1 if behind == NONE else solution.steps[solution.uses[behind].operation].start
            )
            if taken - use.release - 1 < limit:
                limit, retry = taken - use.release - 1, taken
        if free == start and start + duration <= limit:
            total = cost + operation_cost(solution, operation, start)
            if not _is_dominated(solution, index, start, limit, total):
                _add_label(solution, parent, index, start, limit, retry, total)
                return
        start = start_after_wait(operation, ready, free if free > start else retry)


@routine
def _ready_time(solution: Solution, parent: int, operation: Record) -> int:
    work = solution.work[0]
    ready = max(0, operation.earliest - work.early)
    if parent != NONE:
        label = solution.labels[parent]
        ready = max(ready, label.start + int(work.pace * solution.operations[label.operation].duration))
    return int(ready)


@routine
def _first_rival(solution: Solution, index: int) -> int:
    label = solution.steps[index].label
    return label if label < solution.work[0].labels and solution.labels[label].operation == index else NONE


@routine
def _is_dominated(solution: Solution, index: int, start: int, limit: int, cost: int) -> bool:
    rival = _first_rival(solution, index)
    while rival != NONE:
        label = solution.labels[rival]
        if label.limit == limit and label.start <= start and label.cost <= cost:
            return True
        rival = label.rival
    return False


@routine
def _add_label(solution: Solution, parent: int, index: int, start: int, limit: int, retry: int, cost: int) -> None:
    operation, work = solution.operations[index], solution.work[0]
    label, tail = solution.labels[work.labels], work.pace * operation.tail
    label.rival = _first_rival(solution, index)
    label.parent, label.operation, label.start, label.limit, label.retry = parent, index, start, limit, retry
    label.cost, solution.steps[index].label = cost, work.labels
    leaves = max(start + int(tail), operation.floor - work.early if work.pace == 1 else 0)
    last = solution.trains[operation.train].end - 1
    if index != last:
        cost += operation_cost(solution, solution.operations[last], leaves)
    # The draw decides between tracks that are equally good.
    progress = 1e-4 * ((start + 1.5 * tail) / SECOND + 10 * draw(solution))
    push(solution, COST_WEIGHT * cost + leaves // SECOND + progress, work.labels)
    work.labels += 1


@routine
def _follow(solution: Solution, train: Record, index: int) -> None:
    """Turn the chain of parents round, and put its operations into the schedule."""
    first = NONE
    while index != NONE:
        label = solution.labels[index]
        label.rival, first, index = first, index, label.parent
    if train.last != NONE:
        mark_followers(solution, train.last)
        first = solution.labels[first].rival
    while first != NONE:
        append_step(solution, solution.labels[first].operation, solution.labels[first].start)
        first = solution.labels[first].rival
