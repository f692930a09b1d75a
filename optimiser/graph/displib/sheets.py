"""A schedule of an operation graph as tables. Trains are named by their numbers, which count from 0."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from multiscale.results.columns import Sheet, sheet_of
from optimiser.graph.model.operations import Event, OperationGraph


@dataclass
class _Hold:
    train: int
    resource: int
    start: int
    end: int  # with the release time


def schedule_sheets(graph: OperationGraph, events: list[Event]) -> dict[str, Sheet]:
    holds: list[_Hold] = []
    waits = list(_replay(graph, events, holds))
    costs, waited = [0] * len(graph.trains), [0] * len(graph.trains)
    for time, train, operation in events:
        costs[train] += sum(term.cost(time) for term in graph.trains[train][operation].terms)
    for train, _, _, start, end in waits:
        waited[train] += end - start
    holds.sort(key=lambda hold: hold.train)
    return {
        "trains": sheet_of(
            ("train", "knock_on_s", "cost"), [(str(train), waited[train], cost) for train, cost in enumerate(costs)]
        ),
        "occupations": sheet_of(
            ("train", "section", "start_s", "end_s"),
            [(str(hold.train), graph.resources[hold.resource], hold.start, hold.end) for hold in holds],
        ),
        "knock_on": sheet_of(
            ("train", "hindered_by", "place", "start_s", "end_s", "knock_on_s"),
            [
                (str(train), str(other), graph.resources[resource], start, end, end - start)
                for train, other, resource, start, end in sorted(waits, key=lambda wait: wait[3])
            ],
        ),
    }


def _replay(graph: OperationGraph, events: list[Event], holds: list[_Hold]) -> Iterator[tuple[int, int, int, int, int]]:
    """Fills `holds`, and yields each wait: the train, for whom, for which resource, from when and until when.

    A train waits if it is ready for an operation of which a resource is not yet free. The last to be freed is blamed.
    """
    current: dict[int, Event] = {}
    latest: dict[int, _Hold] = {}  # by resource
    for event in events:
        time, train, number = event
        operation = graph.trains[train][number]
        ready = operation.earliest
        if previous := current.get(train):
            ended = graph.trains[train][previous.operation]
            ready = max(ready, previous.time + ended.duration)
            for use in ended.uses:
                latest[use.resource].end = max(latest[use.resource].end, time + use.release)
        ahead = [hold for use in operation.uses if (hold := latest.get(use.resource)) and hold.train != train]
        if (last := max(ahead, key=lambda hold: hold.end, default=None)) and last.end > ready:
            yield train, last.train, last.resource, ready, last.end
        for use in operation.uses:
            own = latest.get(use.resource)
            if not (own and own.train == train and own.end >= time):
                latest[use.resource] = _Hold(train, use.resource, time, time)
                holds.append(latest[use.resource])
        current[train] = event
