"""Find new ways for the trains of a replan move: on the operation graph, around the others' simulated times."""

from __future__ import annotations

import math

from multiscale.engine.jit.compiler import routine
from multiscale.engine.tables import NONE, Record, State
from optimiser.graph.local_search.kernels.choice import step_near
from optimiser.graph.local_search.kernels.edits import append_step, commit, drop_last_step, undo
from optimiser.graph.local_search.kernels.replan import replan_trains
from optimiser.graph.local_search.kernels.tables import FOREVER, SECOND
from optimiser.search.tables import Replanner


@routine
def find_itinerary(replanner: Replanner, state: State, move: Record) -> int:
    """Returns how many rows it has; none if a train found no way. Any thread finds the same one."""
    solution = replanner.solution
    for number in range(len(solution.trains)):
        fingerprint = state.trains[number].fingerprint if number < len(state.trains) else 1
        if replanner.fingerprints[number] != fingerprint:
            replanner.fingerprints[number] = fingerprint
            _copy_run(replanner, state, number)
            commit(solution)
    wait, solution.work[0].random = solution.moves[0], move.other
    wait.train = move.train
    wait.partner = NONE if move.partner == move.train else move.partner  # in a turning loop it waits for itself
    wait.operation = step_near(solution, move.train, SECOND * move.visit, 1)
    rows = _list_itinerary(replanner, replan_trains(solution, wait, math.inf), len(state.trains))
    undo(solution)
    return rows


@routine
def _copy_run(replanner: Replanner, state: State, number: int) -> None:
    """The run gives the times at loop tracks and open track. In between, the train is taken to run unhindered."""
    solution, path = replanner.solution, replanner.path
    train, is_closure = solution.trains[number], number >= len(state.trains)
    running = state.trains[0 if is_closure else number]
    while train.last != NONE:
        drop_last_step(solution, train)
    _count_misses(replanner, state, running, train)
    index, count, visit = train.first, 0, running.first_visit
    while index != NONE:
        path[count, 0], path[count, 1] = index, FOREVER
        for passage in replanner.passages[replanner.first_passage[index] : replanner.first_passage[index + 1]]:
            for later in range(visit, running.end_visit if passage.place != NONE else 0):
                if state.visits[later].place == passage.place:
                    path[count, 1], visit = SECOND * state.visits[later].granted_at, later + 1
                    break
        index, count = _taken_successor(replanner, train, index), count + 1
    time = 0
    for step in range(count):
        operation = solution.operations[path[step, 0]]
        time = path[step, 1] = max(time, operation.earliest) if path[step, 1] == FOREVER else path[step, 1]
        time += operation.duration
    for step in range(count - 2, -1, -1):
        path[step, 1] = min(path[step, 1], path[step + 1, 1])
    for step in range(count):
        append_step(solution, path[step, 0], path[step, 1] + number)  # no two trains tie


@routine
def _count_misses(replanner: Replanner, state: State, running: Record, train: Record) -> None:
    """From the exit backwards, since a speed profile is taken long before the call whose option it is part of."""
    for index in range(train.end - 1, train.first - 1, -1):
        taken = _taken_successor(replanner, train, index)
        misses = 0 if taken == NONE else replanner.misses[taken - train.first]
        for passage in replanner.passages[replanner.first_passage[index] : replanner.first_passage[index + 1]]:
            misses += passage.call != NONE and state.calls[running.first_call + passage.call].choice != passage.option
        replanner.misses[index - train.first] = misses


@routine
def _taken_successor(replanner: Replanner, train: Record, index: int) -> int:
    operation, taken = replanner.solution.operations[index], NONE
    for successor in replanner.solution.successors[operation.first_successor : operation.end_successor]:
        if taken == NONE or replanner.misses[successor - train.first] < replanner.misses[taken - train.first]:
            taken = successor
    return taken


@routine
def _list_itinerary(replanner: Replanner, chosen: int, trains: int) -> int:
    solution, count = replanner.solution, 0
    for number in solution.chosen[:chosen]:
        index = solution.trains[number].first if number < trains else NONE
        while index != NONE:
            for passage in replanner.passages[replanner.first_passage[index] : replanner.first_passage[index + 1]]:
                row = replanner.itinerary[count]
                row.train, row.time = number, solution.steps[index].start // SECOND
                row.place, row.call, row.option = passage.place, passage.call, passage.option
                count += 1
            index = solution.steps[index].next
    return count
