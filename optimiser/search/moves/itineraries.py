"""Find new ways for the trains of a replan move: on the operation graph, around the others' simulated times."""

from __future__ import annotations

import math

from multiscale.engine.jit.compiler import routine
from multiscale.engine.tables import NONE, Record, Run
from optimiser.graph.local_search.kernels.choice import step_near
from optimiser.graph.local_search.kernels.edits import append_step, commit, drop_last_step, undo
from optimiser.graph.local_search.kernels.replan import replan_trains
from optimiser.graph.local_search.kernels.tables import FOREVER, SECOND
from optimiser.search.tables import Guide


@routine
def find_itinerary(guide: Guide, run: Run, move: Record) -> int:
    """Returns how many rows it has; none if a train found no way. Any thread finds the same one."""
    board = guide.board
    for number in range(len(board.trains)):
        fingerprint = run.trains[number].fingerprint if number < len(run.trains) else 1
        if guide.fingerprints[number] != fingerprint:
            guide.fingerprints[number] = fingerprint
            _copy_run(guide, run, number)
            commit(board)
    wait, board.state[0].random = board.moves[0], move.other
    wait.train, wait.partner = move.train, move.partner
    wait.operation = step_near(board, move.train, SECOND * move.visit, 1)
    rows = _list_itinerary(guide, replan_trains(board, wait, math.inf), len(run.trains))
    undo(board)
    return rows


@routine
def _copy_run(guide: Guide, run: Run, number: int) -> None:
    """The run gives the times at loop tracks and open track. In between, the train is taken to run unhindered."""
    board, path = guide.board, guide.path
    train, is_closure = board.trains[number], number >= len(run.trains)
    running = run.trains[0 if is_closure else number]
    while train.last != NONE:
        drop_last_step(board, train)
    _count_misses(guide, run, running, train)
    index, count, visit = train.first, 0, running.first_visit
    while index != NONE:
        path[count, 0], path[count, 1] = index, FOREVER
        for fact in guide.facts[guide.first_fact[index] : guide.first_fact[index + 1]]:
            for later in range(visit, running.end_visit if fact.place != NONE else 0):
                if run.visits[later].place == fact.place:
                    path[count, 1], visit = SECOND * run.visits[later].granted_at, later + 1
                    break
        index, count = _taken_successor(guide, train, index), count + 1
    time = 0
    for step in range(count):
        operation = board.operations[path[step, 0]]
        time = path[step, 1] = max(time, operation.earliest) if path[step, 1] == FOREVER else path[step, 1]
        time += operation.duration
    for step in range(count - 2, -1, -1):
        path[step, 1] = min(path[step, 1], path[step + 1, 1])
    for step in range(count):
        append_step(board, path[step, 0], path[step, 1] + number)  # no two trains tie


@routine
def _count_misses(guide: Guide, run: Run, running: Record, train: Record) -> None:
    """From the exit backwards, since a speed profile is taken long before the call whose option it is part of."""
    for index in range(train.end - 1, train.first - 1, -1):
        taken = _taken_successor(guide, train, index)
        misses = 0 if taken == NONE else guide.misses[taken - train.first]
        for fact in guide.facts[guide.first_fact[index] : guide.first_fact[index + 1]]:
            misses += fact.call != NONE and run.calls[running.first_call + fact.call].choice != fact.option
        guide.misses[index - train.first] = misses


@routine
def _taken_successor(guide: Guide, train: Record, index: int) -> int:
    operation, taken = guide.board.operations[index], NONE
    for successor in guide.board.successors[operation.first_successor : operation.end_successor]:
        if taken == NONE or guide.misses[successor - train.first] < guide.misses[taken - train.first]:
            taken = successor
    return taken


@routine
def _list_itinerary(guide: Guide, chosen: int, trains: int) -> int:
    board, count = guide.board, 0
    for number in board.chosen[:chosen]:
        index = board.trains[number].first if number < trains else NONE
        while index != NONE:
            for fact in guide.facts[guide.first_fact[index] : guide.first_fact[index + 1]]:
                row = guide.itinerary[count]
                row.train, row.time = number, board.steps[index].start // SECOND
                row.place, row.call, row.option = fact.place, fact.call, fact.option
                count += 1
            index = board.steps[index].next
    return count
