"""The earliest times that a schedule's routes and orders allow, with turning times and least waits."""

from __future__ import annotations

from collections import defaultdict

from optimiser.graph.model.operations import Event, Operation, OperationGraph, Use


def retimed(graph: OperationGraph, events: list[Event]) -> list[Event]:
    """No train waits without cause. One that has to wait longer than it did may miss a latest start."""
    moving_blocks = graph.moving_blocks()
    awaited = defaultdict(list)
    for first, second, gap in graph.precedences:
        awaited[second].append((first, max(gap, 0)))
    # For a resource's entry or exit: until when a train keeps the others from passing it, but for turning a switch.
    closed: dict[tuple[int, str], dict[tuple[int, Use], int]] = defaultdict(dict)
    running: dict[int, tuple[int, Operation]] = {}
    starts: dict[tuple[int, int], int] = {}
    for _, train, index in events:
        operation = graph.trains[train][index]
        since, ended = running.get(train, (0, Operation(0, ())))
        waits = [
            until + switch.release_for(use)
            for uses, side in ((operation.uses, "entry"), (ended.uses, "exit"))
            for use in uses
            for (other, switch), until in closed[use.resource, side].items()
            if other != train
        ]
        waits += [starts[first] + gap for first, gap in awaited[train, index] if first in starts]
        ready, free = max(operation.earliest, since + ended.duration), max(waits, default=0)
        now = starts[train, index] = max(free, ready + operation.least_wait) if free > ready else ready
        running[train] = (now, operation)
        for uses, side in ((operation.uses, "entry"), (ended.uses, "exit")):
            for use in uses:
                if use.resource in moving_blocks:
                    closing, key, gap = closed[use.resource, side], (train, Use(use.resource)), use.headway or 0
                elif side == "exit":
                    closing, key, gap = closed[use.resource, "entry"], (train, use._replace(release=0)), use.release
                else:
                    continue
                closing[key] = max(closing.get(key, 0), now + gap)
    return sorted((Event(now, *step) for step, now in starts.items()), key=lambda event: event.time)
