"""Check a schedule against the rules of the operation graph, in plain Python and apart from every solver."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from optimiser.graph.model.operations import Event, Operation, OperationGraph, Precedence, Use


def first_fault(graph: OperationGraph, events: list[Event]) -> str | None:
    """The first rule that the schedule breaks, or None. Events, trains and operations count from 0."""
    replay = _Replay(graph)
    for number, event in enumerate(events):
        if fault := next(replay.faults(event), None):
            return f"event {number} (train {event.train}, operation {event.operation}) {fault}"
        replay.advance(event)
    for train, operations in enumerate(graph.trains):
        if train not in replay.current:
            return f"train {train} has no events"
        if (reached := replay.current[train].operation) != len(operations) - 1:
            return f"train {train} stops at operation {reached}, short of its last operation {len(operations) - 1}"
    return None


@dataclass
class _Passage:
    """One operation's use of a resource."""

    train: int
    use: Use
    gap: int  # the release time, or under moving block the headway
    entered: int
    left: int | None = None

    def may_bind(self, time: int) -> bool:
        return self.left is None or self.left + self.gap + self.use.turning > time


class _Replay:
    """The railway after the events so far."""

    def __init__(self, graph: OperationGraph) -> None:
        self.graph = graph
        self.clock = 0
        self.current: dict[int, Event] = {}
        self.started: dict[tuple[int, int], int] = {}
        self.passages: dict[int, list[_Passage]] = defaultdict(list)  # by resource, in order of entry
        self.moving_blocks = graph.moving_blocks()
        self.precedences: dict[tuple[int, int], list[Precedence]] = defaultdict(list)
        for precedence in graph.precedences:
            self.precedences[precedence.first].append(precedence)
            self.precedences[precedence.second].append(precedence)

    def faults(self, event: Event) -> Iterator[str]:
        trains = self.graph.trains
        if not (0 <= event.train < len(trains) and 0 <= event.operation < len(trains[event.train])):
            yield "names an operation that does not exist"
            return
        yield from self._time_faults(event)
        yield from self._path_faults(event)
        yield from self._wait_faults(event)
        yield from self._exit_faults(event)
        yield from self._entry_faults(event)
        yield from self._precedence_faults(event)

    def advance(self, event: Event) -> None:
        self.clock = event.time
        for resource in self._held_by(event.train):
            for passage in self.passages[resource]:
                if passage.train == event.train and passage.left is None:
                    passage.left = event.time
        for use in self._operation(event).uses:
            binding = [old for old in self.passages[use.resource] if old.may_bind(event.time)]
            gap = (use.headway or 0) if use.resource in self.moving_blocks else use.release
            self.passages[use.resource] = [*binding, _Passage(event.train, use, gap, event.time)]
        self.current[event.train] = event
        self.started[event.train, event.operation] = event.time

    def _operation(self, event: Event) -> Operation:
        return self.graph.trains[event.train][event.operation]

    def _held_by(self, train: int) -> list[int]:
        return [use.resource for use in self._operation(self.current[train]).uses] if train in self.current else []

    def _time_faults(self, event: Event) -> Iterator[str]:
        operation = self._operation(event)
        if event.time < operation.earliest:
            yield f"starts at {event.time}, before its earliest start {operation.earliest}"
        if operation.latest is not None and event.time > operation.latest:
            yield f"starts at {event.time}, after its latest start {operation.latest}"
        if self.current and event.time < self.clock:
            yield f"starts at {event.time}, but is listed after an event at {self.clock}"

    def _path_faults(self, event: Event) -> Iterator[str]:
        previous = self.current.get(event.train)
        if previous is None:
            if event.operation != 0:
                yield "is the train's first event, which must be operation 0"
        elif event.operation not in self._operation(previous).successors:
            yield f"is not a successor of operation {previous.operation}"
        elif (lasted := event.time - previous.time) < (duration := self._operation(previous).duration):
            yield f"ends operation {previous.operation} after {lasted} s, but that takes {duration} s"

    def _wait_faults(self, event: Event) -> Iterator[str]:
        operation, previous = self._operation(event), self.current.get(event.train)
        if operation.least_wait:
            ready = max(operation.earliest, previous.time + self._operation(previous).duration if previous else 0)
            if 0 < event.time - ready < operation.least_wait:
                yield f"starts after a wait of {event.time - ready} s, but any wait takes {operation.least_wait} s"

    def _exit_faults(self, event: Event) -> Iterator[str]:
        for resource in self.moving_blocks.intersection(self._held_by(event.train)):
            name = self.graph.resources[resource]
            for leader in self.passages[resource]:
                if leader.train == event.train:
                    if leader.left is None:
                        break  # the rest entered later
                elif leader.left is None:
                    yield f"leaves '{name}' before train {leader.train}, which entered first"
                elif event.time < (free := leader.left + leader.gap):
                    yield f"leaves '{name}' at {event.time}, but may follow train {leader.train} only at {free}"

    def _entry_faults(self, event: Event) -> Iterator[str]:
        for use in self._operation(event).uses:
            name = self.graph.resources[use.resource]
            for other in self.passages[use.resource]:
                if other.train == event.train:
                    continue
                if use.resource in self.moving_blocks:
                    if event.time < (free := other.entered + other.gap):
                        yield f"enters '{name}' at {event.time}, but may follow train {other.train} only at {free}"
                elif other.left is None:
                    yield f"takes '{name}' while train {other.train} holds it"
                elif event.time < (free := other.left + other.gap):
                    yield f"takes '{name}' at {event.time}, but train {other.train} releases it only at {free}"
                elif event.time < (free := other.left + other.use.release_for(use)):
                    yield f"takes '{name}' at {event.time}, but it has turned behind train {other.train} only at {free}"

    def _precedence_faults(self, event: Event) -> Iterator[str]:
        here = (event.train, event.operation)
        for first, second, gap in self.precedences.get(here, ()):
            if first == here and (second in self.started or second == here):
                yield f"must come before operation {second[1]} of train {second[0]}"
            elif second == here and first in self.started and event.time < (due := self.started[first] + gap):
                yield f"starts at {event.time}, but must wait until {due} for operation {first[1]} of train {first[0]}"
