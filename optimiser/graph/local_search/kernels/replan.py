"""The replan move: take a few trains out around a knock-on delay, and put them back one by one."""

from __future__ import annotations

import math

from multiscale.engine.jit.compiler import kernel, routine
from multiscale.engine.tables import NONE, Record, Table
from optimiser.graph.local_search.kernels.choice import branch_near, neighbour, pick_wait, step_near
from optimiser.graph.local_search.kernels.edits import append_step, changing_step, commit, drop_last_step, undo
from optimiser.graph.local_search.kernels.heap import draw
from optimiser.graph.local_search.kernels.paths import plan_train
from optimiser.graph.local_search.kernels.tables import FOREVER, SECOND, Board
from optimiser.graph.local_search.kernels.timing import mark_followers, retime, total_cost

TRY, BUILD = 0, 1
BUILT, LATE = NONE, -2


@kernel
def work(board: Board, task: int, order: Table) -> int:
    """TRY the moves until one is within the limit, and return it, or NONE. It stays on the board until the next call.

    Or BUILD a schedule by planning the trains in this order, and return BUILT, LATE or the train that found no way.
    """
    state = board.state[0]
    undo(board)
    if task == BUILD:
        return _build(board, order)
    for move in board.moves:
        move.cost = math.inf
    for index in range(len(board.moves)):
        move = board.moves[index]
        state.evaluations += 1
        limit = state.cost if move.is_tabu else max(state.cost, state.limit)
        hopeless = math.inf if state.is_maximum else limit + board.odds[0].hopeless * state.cost
        cost = total_cost(board) if replan_trains(board, move, limit) and retime(board, hopeless) else math.inf
        if cost == state.cost:  # other tracks at the same cost are the way to many a gain
            commit(board)
        elif cost <= limit:
            move.cost = cost
            return index
        else:
            undo(board)
    return NONE


@routine
def replan_trains(board: Board, move: Record, limit: float) -> int:
    """Returns how many trains were `chosen`, or 0 if one found no way. The times are left as they were pretended."""
    state = board.state[0]
    time = board.steps[move.operation].start
    if time == NONE:
        return 0
    count = _choose_trains(board, move, time)
    cut = NONE
    if draw(board) < board.odds[0].cuts:
        cut = board.steps[
            step_near(board, move.train, time, int(board.odds[0].cut_reach * math.log(1 - draw(board))) - 1)
        ].start
    state.barred = branch_near(board, board.chosen[0], time) if draw(board) < board.odds[0].bars else NONE
    keeps_place = draw(board) < board.odds[0].keeps_place
    for number in board.chosen[:count]:
        _take_out(board, board.trains[number], cut, keeps_place)
    for number in board.chosen[:count]:
        state.pace, state.early = 1.0, 0
        if draw(board) < board.odds[0].pretends:
            state.pace = 1.0 if draw(board) > board.odds[0].pretends_speed else 1 - 0.99 * draw(board)
            state.early = int(board.odds[0].earliest_s * SECOND * draw(board) ** 2)
        most = (
            limit
            if state.is_maximum
            else limit - total_cost(board) + board.trains[number].cost + board.odds[0].hopeless * state.cost
        )
        if not plan_train(board, number, most):
            return 0
    return count


@routine
def _choose_trains(board: Board, move: Record, time: int) -> int:
    """The hindered train, mostly its hinderer, and a few that are linked to them. Mostly the first goes first."""
    chosen = board.chosen
    chosen[0], chosen[1] = move.train, move.partner
    count = 2 if move.partner != NONE and draw(board) < board.odds[0].takes_hinderer else 1
    for _ in range(min(len(chosen) - 2, int(-board.odds[0].more_trains * math.log(1 - draw(board))))):
        known = chosen[int(draw(board) * count)]
        other = (
            pick_wait(board, known)[1] if draw(board) < board.odds[0].by_hindrance else neighbour(board, known, time)
        )
        for index in range(count):
            other = NONE if chosen[index] == other else other
        chosen[count] = other
        count += other != NONE
    for index in range(1 if draw(board) < board.odds[0].hindered_first else 0, count - 1):
        drawn = index + int(draw(board) * (count - index))
        chosen[index], chosen[drawn] = chosen[drawn], chosen[index]
    return count


@routine
def _take_out(board: Board, train: Record, cut: int, keeps_place: bool) -> None:
    """Drop what starts after the cut. A train that stands in the network keeps its place meanwhile, or a while."""
    kept = train.first if board.operations[train.first].latest < FOREVER // 2 else NONE
    while train.last != kept and board.steps[train.last].start > cut:
        drop_last_step(board, train)
    if train.last != NONE and not keeps_place:
        step = changing_step(board, train.last)
        step.end = min(step.end, step.start + board.operations[train.last].duration)
        mark_followers(board, train.last)


@routine
def _build(board: Board, order: Table) -> int:
    state = board.state[0]
    _clear(board)
    state.barred = NONE
    for entry in order:
        first = board.trains[entry.train].first
        operation = board.operations[first]
        if operation.latest - operation.earliest < SECOND:  # it has no choice, so the others must reckon with it
            append_step(board, first, operation.earliest)
            board.steps[first].end = min(FOREVER, board.steps[first].end + entry.stay)
    for entry in order:
        state.pace, state.early = entry.pace, entry.early
        if not plan_train(board, entry.train, math.inf):
            commit(board)
            return int(entry.train)
    is_in_time = retime(board, math.inf)
    accept(board)
    return BUILT if is_in_time else LATE


@routine
def _clear(board: Board) -> None:
    for train in board.trains:
        while train.last != NONE:
            drop_last_step(board, train)


@kernel
def accept(board: Board) -> None:
    commit(board)
    board.state[0].cost = total_cost(board)


@kernel
def discard(board: Board) -> None:
    undo(board)


@kernel
def restore(board: Board, operations: Table, starts: Table) -> None:
    """Take over a schedule, whose operations are listed by time."""
    undo(board)
    _clear(board)
    for index in range(len(operations)):
        append_step(board, operations[index], starts[index])
    retime(board, math.inf)
    accept(board)
