"""Solve an operation graph exactly: bound its times, hand the model to CP-SAT, and tidy the answer."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from importlib.util import find_spec

from multiscale.errors import InputError
from optimiser.graph.exact.conflicts import find_conflicts
from optimiser.graph.local_search.retiming import retimed
from optimiser.graph.model.operations import Event, Operation, OperationGraph, Outcome
from optimiser.graph.model.verdict import first_fault

MAX_SIZE = 140_000  # in conflicts, summed over the workers, as each has its own copy; meant to stay under 1 GB
OPERATION_SIZE = 3  # an operation needs about as many constraints as three conflicts


def is_installed() -> bool:
    return find_spec("ortools") is not None


def require_installed() -> None:
    if not is_installed():
        raise InputError('the exact solver needs OR-Tools; get it with: pip install "railscale[exact]"')


def solve_exactly(
    graph: OperationGraph,
    *,
    seconds: float | None,
    workers: int,
    seed: int,
    start: list[Event] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Outcome:
    """The best schedule found, never worse than `start`, and a bound. `seconds` includes building the model.

    If the model is too large for the time or the memory, that is `start` with the bound of each train running alone.
    In a graph with least waits, only those schedules count in which no train waits without cause.
    """
    deadline = time.monotonic() + (math.inf if seconds is None else seconds)
    require_installed()
    if start is not None and (fault := first_fault(graph, start)):
        raise InputError(f"the schedule to start from is not valid: {fault}")
    alone = [cost for train in graph.trains if (cost := _cost_alone(train)) is not None]
    if len(alone) < len(graph.trains):
        return Outcome(None, None, is_proved=True)
    bound = max(alone, default=0) if graph.is_maximum else sum(alone)
    if start is not None and graph.cost(start) == bound:
        return Outcome(start, bound, is_proved=True)
    found = _search(graph, start, alone, deadline, workers, seed, should_stop or (lambda: False))
    schedules = [] if start is None else [start]
    if found.events is not None:
        schedules.append(retimed(graph, found.events) or found.events)  # CP-SAT lets a train dawdle where that is free
    bound = max(bound, found.bound or 0)
    if not schedules:
        return found if found.is_proved else Outcome(None, bound)
    best = min(schedules, key=graph.cost)
    return Outcome(best, bound, is_proved=graph.cost(best) == bound)


def _search(
    graph: OperationGraph,
    start: list[Event] | None,
    alone: list[int],
    deadline: float,
    workers: int,
    seed: int,
    should_stop: Callable[[], bool],
) -> Outcome:
    halfway = (time.monotonic() + deadline) / 2  # CP-SAT needs longer to load a model than we need to build it

    def gives_up() -> bool:
        return time.monotonic() >= halfway or should_stop()

    room = MAX_SIZE / max(workers, 2) - OPERATION_SIZE * sum(map(len, graph.trains))
    if room < 0 or gives_up():
        return Outcome(None)
    windows = _windows(graph, start, alone)
    has_least_waits = graph.has_least_waits()
    conflicts = find_conflicts(graph, windows, room / 2 if has_least_waits else room, gives_up)
    if conflicts is None:
        return Outcome(None)

    from optimiser.graph.exact.formulation import GivenUpError, Model
    from optimiser.graph.exact.waits import add_waits

    began = time.monotonic()
    try:
        model = Model(graph, windows, conflicts, start, gives_up)
        if has_least_waits:
            add_waits(model, gives_up)
    except GivenUpError:
        return Outcome(None)
    now = time.monotonic()
    reserve = (now - began) / 2  # the larger the model, the slower CP-SAT is to stop
    return model.solve(max(0, deadline - now - reserve), workers, seed, should_stop)


def _earliest_starts(train: list[Operation]) -> dict[int, int]:
    """For the operations that the train, running alone, can reach in time."""
    arrivals, starts = {0: 0}, {}
    for index, operation in enumerate(train):
        if index not in arrivals:
            continue
        start = max(arrivals[index], operation.earliest)
        if operation.latest is None or start <= operation.latest:
            starts[index], end = start, start + operation.duration
            for successor in operation.successors:
                arrivals[successor] = min(arrivals.get(successor, end), end)
    return starts


def _cost_alone(train: list[Operation]) -> int | None:
    """The cheapest path with each operation at its earliest, or None if the train cannot finish."""
    onward: dict[int, int] = {}
    for index, start in reversed(_earliest_starts(train).items()):
        operation = train[index]
        ways = [onward[successor] for successor in operation.successors if successor in onward]
        if ways or not operation.successors:
            onward[index] = min(ways, default=0) + sum(term.cost(start) for term in operation.terms)
    return onward.get(0)


def _windows(graph: OperationGraph, start: list[Event] | None, alone: list[int]) -> list[list[range]]:
    """When each operation may start. Both `start` and an optimal schedule keep within these."""
    horizon = _horizon(graph)
    if not start:
        return [_train_windows(train, horizon, None) for train in graph.trains]
    horizon, cost, all_alone = max(horizon, start[-1].time), graph.cost(start), sum(alone)
    budgets = [cost if graph.is_maximum else cost - (all_alone - own) for own in alone]
    return [_train_windows(train, horizon, budget) for train, budget in zip(graph.trains, budgets, strict=True)]


def _horizon(graph: OperationGraph) -> int:
    """No event is later unless it waits for nothing, since a chain of waits passes each operation once at most."""
    operations = [operation for train in graph.trains for operation in train]
    return (
        max((operation.earliest for operation in operations), default=0)
        + sum(operation.duration + operation.least_wait for operation in operations)
        + sum(
            max(use.release + use.turning, 2 * (use.headway or 0)) for operation in operations for use in operation.uses
        )
        + sum(max(precedence.gap, 0) for precedence in graph.precedences)
    )


def _train_windows(train: list[Operation], horizon: int, budget: int | None) -> list[range]:
    """Empty for an operation on no path that the train can run in time and for at most `budget`."""
    windows = [range(0)] * len(train)
    for index, earliest in reversed(_earliest_starts(train).items()):
        operation = train[index]
        limits = [horizon if operation.latest is None else min(horizon, operation.latest)]
        if operation.successors:
            onward = (windows[successor][-1] for successor in operation.successors if windows[successor])
            limits.append(max(onward, default=-1) - operation.duration)
        for threshold, rate, step in operation.terms:
            if budget is not None and step > budget:
                limits.append(threshold - 1)
            elif budget is not None and rate:
                limits.append(threshold + (budget - step) // rate)
        windows[index] = range(earliest, min(limits) + 1)
    return windows
