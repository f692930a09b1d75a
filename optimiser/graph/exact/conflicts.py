"""Where the exact solver has to choose an order of two trains."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

from optimiser.graph.model.operations import Operation, OperationGraph, Use

Step = tuple[int, int]  # train and operation


class Conflict(NamedTuple):
    """Two trains' stays on a resource. A stay is a row of operations that are run all together or not at all."""

    trains: tuple[int, int]
    one: tuple[Step, ...]
    two: tuple[Step, ...]
    is_moving: bool


Gaps = dict[Step, int]  # if this operation's train leads, how long after its end the other's stay may begin


class _Stay(NamedTuple):
    earliest: int
    free_by: float
    steps: tuple[Step, ...]
    releases: Gaps  # without those that a later one outlasts
    switch: Use  # for the turning time alone


def find_conflicts(
    graph: OperationGraph, windows: list[list[range]], room: float, gives_up: Callable[[], bool]
) -> dict[Conflict, Gaps] | None:
    """All pairs of stays, unless their windows keep them apart. None if beyond `room`."""
    stays, moving_blocks = defaultdict(list), graph.moving_blocks()
    for train, operations in enumerate(graph.trains):
        if gives_up():
            return None
        for stay in _stays(train, operations, windows[train], moving_blocks):
            stays[stay.switch.resource].append(stay)
    conflicts: dict[Conflict, Gaps] = defaultdict(dict)
    for resource, rivals in stays.items():
        present: list[_Stay] = []
        for stay in sorted(rivals, key=lambda stay: stay.earliest):
            if len(conflicts) > room or gives_up():
                return None
            present = [other for other in present if other.free_by >= stay.earliest]
            for other in present:
                one, two = (stay, other) if stay.steps < other.steps else (other, stay)
                if (trains := (one.steps[0][0], two.steps[0][0]))[0] != trains[1]:
                    gaps = conflicts[Conflict(trains, one.steps, two.steps, resource in moving_blocks)]
                    for leader, follower in ((one, two), (two, one)):
                        turning = leader.switch.release_for(follower.switch)
                        for step, release in leader.releases.items():
                            gaps[step] = max(gaps.get(step, 0), release + turning)
            present.append(stay)
    return conflicts


def _stays(train: int, operations: list[Operation], windows: list[range], moving_blocks: set[int]) -> Iterator[_Stay]:
    """From the exit backwards, so that each operation can join the stays that begin with its successor."""
    onward = {
        n: [s for s in operation.successors if windows[s]] for n, operation in enumerate(operations) if windows[n]
    }
    entries = Counter(successor for successors in onward.values() for successor in successors)
    # By operation and resource: the stay that begins there, and how long after that it ends at the soonest.
    begun: dict[tuple[int, Use], tuple[_Stay, int]] = {}
    for index, successors in reversed(onward.items()):
        step, duration = (train, index), operations[index].duration
        latest_end = max((windows[successor][-1] for successor in successors), default=math.inf)
        is_tied = len(successors) == 1 and entries[successors[0]] == 1
        for switch, release in _releases(operations[index], moving_blocks).items():
            stay = _Stay(windows[index][0], latest_end + release + switch.turning, (step,), {step: release}, switch)
            lasts = release
            if is_tied and switch.resource not in moving_blocks and (successors[0], switch) in begun:
                rest, rest_lasts = begun.pop((successors[0], switch))
                releases = rest.releases | stay.releases if release > rest_lasts else rest.releases
                stay = _Stay(stay.earliest, max(stay.free_by, rest.free_by), (step, *rest.steps), releases, switch)
                lasts = max(release, rest_lasts)
            begun[index, switch] = stay, duration + lasts
    return (stay for stay, _ in begun.values())


def _releases(operation: Operation, moving_blocks: set[int]) -> dict[Use, int]:
    """Under moving block, the headway stands for the release time."""
    releases: dict[Use, int] = {}
    for use in operation.uses:
        is_moving = use.resource in moving_blocks
        switch, release = (Use(use.resource), use.headway or 0) if is_moving else (use._replace(release=0), use.release)
        releases[switch] = max(releases.get(switch, 0), release)
    return releases
