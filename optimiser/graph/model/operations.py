"""For each train a graph of alternative operations. All times are whole seconds.

This is the mesoscopic level without physics, COMBINE's alternative graph, Versluis's model and DISPLIB at once.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple


class Use(NamedTuple):
    """A resource is held alone from an operation's start until `release` after its end.

    With a `headway` it is moving block instead, for all its users: they may be in it together, but leave in the order
    in which they entered, each at least its leader's headway after that one, both on entry and on exit.
    A switch takes `turning` longer to get free for a train that needs another `switch_position`.
    """

    resource: int
    release: int = 0
    headway: int | None = None
    switch_position: int = 0  # 0 suits any
    turning: int = 0

    def release_for(self, follower: Use) -> int:
        return self.release + (
            self.turning if self.switch_position and follower.switch_position not in (0, self.switch_position) else 0
        )


class Term(NamedTuple):
    """An operation that starts at or after `threshold` costs `step`, and `rate` for each second beyond it."""

    threshold: int
    rate: int
    step: int = 0

    def cost(self, time: int) -> int:
        return self.rate * (time - self.threshold) + self.step if time >= self.threshold else 0


class Operation(NamedTuple):
    """It ends when the train's next one starts, at least `duration` later. A train's last one never ends.

    A train that cannot start it as soon as it is ready waits `least_wait` at least: it has met an aspect of caution.
    """

    duration: int
    successors: tuple[int, ...]  # alternatives, all later in the train's list
    uses: tuple[Use, ...] = ()
    earliest: int = 0
    latest: int | None = None
    terms: tuple[Term, ...] = ()
    least_wait: int = 0


class Precedence(NamedTuple):
    """If both operations are run, the second starts at least `gap` after the first, and later in the list of events."""

    first: tuple[int, int]  # train and operation
    second: tuple[int, int]
    gap: int = 0


@dataclass(frozen=True, eq=False)
class OperationGraph:
    """Each train runs one path from its first operation to its last, the only one without successors."""

    trains: list[list[Operation]]
    resources: list[str]
    precedences: list[Precedence] = field(default_factory=list)
    is_maximum: bool = False  # the cost is that of the dearest train, and not the sum

    def moving_blocks(self) -> set[int]:
        uses = (use for train in self.trains for operation in train for use in operation.uses)
        return {use.resource for use in uses if use.headway is not None}

    def has_least_waits(self) -> bool:
        return any(operation.least_wait for train in self.trains for operation in train)

    def cost(self, events: list[Event]) -> int:
        costs = [0] * len(self.trains)
        for time, train, operation in events:
            costs[train] += sum(term.cost(time) for term in self.trains[train][operation].terms)
        return max(costs, default=0) if self.is_maximum else sum(costs)


class Event(NamedTuple):
    """A schedule lists these by time. Among equal times, one that frees a resource comes before one that takes it."""

    time: int
    train: int
    operation: int


class Outcome(NamedTuple):
    """What a solver found."""

    events: list[Event] | None
    bound: int | None = None  # no schedule costs less
    is_proved: bool = False  # that the schedule is optimal; or, without one, that there is none
