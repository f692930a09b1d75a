"""The replan move: take a few trains out around a knock-on delay, and put them back one by one."""

from __future__ import annotations

import math

from multiscale.engine.jit.compiler import kernel, routine
from multiscale.engine.tables import NONE, Record, Table
from optimiser.graph.local_search.kernels.choice import branch_near, neighbour, pick_wait, step_near
from optimiser.graph.local_search.kernels.edits import append_step, changing_step, commit, drop_last_step, undo
from optimiser.graph.local_search.kernels.heap import draw
from optimiser.graph.local_search.kernels.paths import plan_train
from optimiser.graph.local_search.kernels.tables import FOREVER, SECOND, Solution
from optimiser.graph.local_search.kernels.timing import mark_followers, retime, total_cost

TRY, BUILD = 0, 1
BUILT, LATE = NONE, -2


@kernel
def work(solution: Solution, task: int, order: Table) -> int:
    """TRY the moves until one is within the limit, and return it, or NONE. It stays in force until the next call.

    Or BUILD a schedule by planning the trains in this order, and return BUILT, LATE or the train that found no way.
    """
    work = solution.work[0]
    undo(solution)
    if task == BUILD:
        return _build(solution, order)
    for move in solution.moves:
        move.cost = math.inf
    for index in range(len(solution.moves)):
        move = solution.moves[index]
        work.evaluations += 1
        limit = work.cost if move.is_tabu else max(work.cost, work.limit)
        hopeless = math.inf if work.is_maximum else limit + solution.odds[0].hopeless * work.cost
        cost = total_cost(solution) if replan_trains(solution, move, limit) and retime(solution, hopeless) else math.inf
        if cost == work.cost:  # other tracks at the same cost are the way to many a gain
            commit(solution)
        elif cost <= limit:
            move.cost = cost
            return index
        else:
            undo(solution)
    return NONE


@routine
def replan_trains(solution: Solution, move: Record, limit: float) -> int:
    """Returns how many trains were `chosen`, or 0 if one found no way. The times are left as they were pretended."""
    work = solution.work[0]
    time = solution.steps[move.operation].start
    if time == NONE:
        return 0
    count = _choose_trains(solution, move, time)
    cut = NONE
    if draw(solution) < solution.odds[0].cuts:
        cut = solution.steps[
            step_near(solution, move.train, time, int(solution.odds[0].cut_reach * math.log(1 - draw(solution))) - 1)
        ].start
    work.barred = branch_near(solution, solution.chosen[0], time) if draw(solution) < solution.odds[0].bars else NONE
    keeps_place = draw(solution) < solution.odds[0].keeps_place
    for number in solution.chosen[:count]:
        _take_out(solution, solution.trains[number], cut, keeps_place)
    for number in solution.chosen[:count]:
        work.pace, work.early = 1.0, 0
        if draw(solution) < solution.odds[0].pretends:
            work.pace = 1.0 if draw(solution) > solution.odds[0].pretends_speed else 1 - 0.99 * draw(solution)
            work.early = int(solution.odds[0].earliest_s * SECOND * draw(solution) ** 2)
        most = (
            limit
            if work.is_maximum
            else limit - total_cost(solution) + solution.trains[number].cost + solution.odds[0].hopeless * work.cost
        )
        if not plan_train(solution, number, most):
            return 0
    return count


@routine
def _choose_trains(solution: Solution, move: Record, time: int) -> int:
    """The hindered train, mostly its hinderer, and a few that are linked to them. Mostly the first goes first."""
    chosen = solution.chosen
    chosen[0], chosen[1] = move.train, move.partner
    count = 2 if move.partner != NONE and draw(solution) < solution.odds[0].takes_hinderer else 1
    for _ in range(min(len(chosen) - 2, int(-solution.odds[0].more_trains * math.log(1 - draw(solution))))):
        known = chosen[int(draw(solution) * count)]
        other = (
            pick_wait(solution, known)[1]
            if draw(solution) < solution.odds[0].by_hindrance
            else neighbour(solution, known, time)
        )
        for index in range(count):
            other = NONE if chosen[index] == other else other
        chosen[count] = other
        count += other != NONE
    for index in range(1 if draw(solution) < solution.odds[0].hindered_first else 0, count - 1):
        drawn = index + int(draw(solution) * (count - index))
        chosen[index], chosen[drawn] = chosen[drawn], chosen[index]
    return count


@routine
def _take_out(solution: Solution, train: Record, cut: int, keeps_place: bool) -> None:
    """Drop what starts after the cut. A train that stands in the network keeps its place meanwhile, or a while."""
    kept = train.first if solution.operations[train.first].latest < FOREVER // 2 else NONE
    while train.last != kept and solution.steps[train.last].start > cut:
        drop_last_step(solution, train)
    if train.last != NONE and not keeps_place:
        step = changing_step(solution, train.last)
        step.end = min(step.end, step.start + solution.operations[train.last].duration)
        mark_followers(solution, train.last)


@routine
def _build(solution: Solution, order: Table) -> int:
    work = solution.work[0]
    _clear(solution)
    work.barred = NONE
    for entry in order:
        first = solution.trains[entry.train].first
        operation = solution.operations[first]
        if operation.latest - operation.earliest < SECOND:  # it has no choice, so the others must reckon with it
            append_step(solution, first, operation.earliest)
            solution.steps[first].end = min(FOREVER, solution.steps[first].end + entry.stay)
    for entry in order:
        work.pace, work.early = entry.pace, entry.early
        if not plan_train(solution, entry.train, math.inf):
            commit(solution)
            return int(entry.train)
    is_in_time = retime(solution, math.inf)
    accept(solution)
    return BUILT if is_in_time else LATE


@routine
def _clear(solution: Solution) -> None:
    for train in solution.trains:
        while train.last != NONE:
            drop_last_step(solution, train)


@kernel
def accept(solution: Solution) -> None:
    commit(solution)
    solution.work[0].cost = total_cost(solution)


@kernel
def discard(solution: Solution) -> None:
    undo(solution)


@kernel
def restore(solution: Solution, operations: Table, starts: Table) -> None:
    """Take over a schedule, whose operations are listed by time. It costs infinity if it misses a latest start."""
    undo(solution)
    _clear(solution)
    for index in range(len(operations)):
        append_step(solution, operations[index], starts[index])
    is_in_time = retime(solution, math.inf)
    accept(solution)
    if not is_in_time:
        solution.work[0].cost = math.inf
