"""Let the search's timing kernel time a schedule that another solver has found."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np

from optimiser.graph.local_search.schedules import Schedules, events_of, schedule_of
from optimiser.graph.local_search.workspace import new_solution
from optimiser.graph.model.operations import Event, OperationGraph, Precedence

_Passing = tuple[int, int, int]  # a train, the operation with whose start it passes, and its headway


def retimed(graph: OperationGraph, events: list[Event]) -> list[Event] | None:
    """The earliest times that its routes and orders allow. None if a train then misses a latest start."""
    solution = new_solution(_with_moving_blocks_settled(graph, events), 1)
    schedules = Schedules(solution, np.random.default_rng(0))
    schedules.take_over(schedule_of(solution, events))
    if schedules.cost == math.inf:
        return None
    times = {(train, operation): time for time, train, operation in events_of(solution, schedules.snapshot())}
    return sorted((Event(times[event[1:]], *event[1:]) for event in events), key=lambda event: event.time)


def _with_moving_blocks_settled(graph: OperationGraph, events: list[Event]) -> OperationGraph:
    """The kernel knows only resources that one train holds at a time. In a known order, headways are precedences."""
    if not (moving := graph.moving_blocks()):
        return graph
    gates: dict[tuple[int, str], list[_Passing]] = defaultdict(list)  # by resource and end
    running: dict[int, int] = {}
    for _, train, index in events:
        for side, operation in (("exit", running.get(train)), ("entry", index)):
            for use in () if operation is None else graph.trains[train][operation].uses:
                if use.resource in moving:
                    gates[use.resource, side].append((train, index, use.headway or 0))
        running[train] = index
    trains = [
        [op._replace(uses=tuple(use for use in op.uses if use.resource not in moving)) for op in train]
        for train in graph.trains
    ]
    headways = [precedence for passings in gates.values() for precedence in _headways(passings)]
    return replace(graph, trains=trains, precedences=graph.precedences + headways)


def _headways(passings: list[_Passing]) -> Iterator[Precedence]:
    ahead: list[_Passing] = []
    for _, group in groupby(passings, key=lambda passing: passing[0]):
        behind = list(group)
        yield from (Precedence(leader[:2], behind[0][:2], leader[2]) for leader in ahead)
        ahead = behind
