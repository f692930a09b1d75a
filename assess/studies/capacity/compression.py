"""Push blocking-time stairs together, after UIC 406. Trains are rows, and blocks columns.

Each block keeps its order of trains, and each train its stairs. The shortest period at which all this can repeat is
that of the critical circuit: the chain of headways that leads back to its first train, and takes longest per period.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from assess.studies.capacity.train_order import TOUCH_S, TrainOrder
from multiscale.engine.tables import Table


class _Headway(NamedTuple):
    leader: int
    follower: int
    seconds: float  # negative if the follower enters further back, and so may start first
    laps: int  # by how many periods the follower is later
    column: int


class Compressed(NamedTuple):
    times: list[float]  # of each train
    duration: float
    critical: Counter[int]  # by column: the seconds of headway that it decides, along the critical circuit


@dataclass(frozen=True)
class Stairways:
    since: Table
    until: Table

    def headways(self, leaders: Sequence[int], followers: Sequence[int]) -> Table:
        """[leader, follower]: the least time between their entries. Minus infinity if they share no block."""
        return (self.until[list(leaders), None] - self.since[None, list(followers)]).max(axis=2)

    def compress(self, order: TrainOrder) -> Compressed:
        """The period grows until no circuit needs more."""
        headways, period = self._binding(order), 0.0
        critical: list[_Headway] = []
        while True:
            times, circuit = _push(len(order.rows), headways, period)
            if not circuit:
                return Compressed(times, period, _by_column(critical))
            period, critical = _period_of(circuit), circuit

    def alone(self, row: int) -> TrainOrder:
        """As a group of its own."""
        return TrainOrder([row], np.where(np.isfinite(self.since[[row]]), 0.5, np.nan))

    def _binding(self, order: TrainOrder) -> list[_Headway]:
        """For each two trains that follow each other directly somewhere, the longest of their headways."""
        rows, (leaders, followers, columns, laps) = np.array(order.rows), order.successions()
        seconds = self.until[rows[leaders], columns] - self.since[rows[followers], columns]
        pairs = (leaders * len(rows) + followers) * (np.ptp(laps) + 1) + laps - laps.min()
        by_pair = np.lexsort((-seconds.round(6), pairs))
        kept = by_pair[np.diff(pairs[by_pair], prepend=-1) != 0]
        parts = (part[kept].tolist() for part in (leaders, followers, seconds, laps, columns))
        return list(map(_Headway, *parts))


class Room:
    """For more trains, which go between the groups of an order and so pass no train."""

    def __init__(self, stairways: Stairways, groups: Sequence[TrainOrder], seconds: float) -> None:
        self._stairways, self._groups, self._seconds = stairways, groups, seconds
        # [gap, block]: when the block is free after each group, and when it is needed again.
        self._free, self._needed = np.full((1, 1), -np.inf), np.full((1, 1), np.inf)
        self._duration = 0.0
        if groups:
            order = TrainOrder.in_turn(groups)
            times, self._duration, _ = stairways.compress(order)
            since, until = (part[list(order.rows)] + np.c_[times] for part in (stairways.since, stairways.until))
            ends = np.cumsum([len(group.rows) for group in groups])
            self._free = np.maximum.accumulate(np.vstack([until.max(axis=0) - self._duration, until]))[ends]
            needed = np.vstack([since, since.min(axis=0) + self._duration])
            self._needed = np.minimum.accumulate(needed[::-1])[::-1][ends]

    def count(self, rows: Sequence[int]) -> int:
        """How many more trains fit, if each adds all these rows, where they add least."""
        own = {row: max(1.0, float(self._stairways.headways([row], [row])[0, 0])) for row in rows}
        added = [(self._stairways.alone(row), self._cheap_gaps(row, own[row])) for row in rows]

        def fits(count: int) -> bool:
            """They take the cheap gaps, and the others follow the first."""
            slots = [[group] for group in self._groups] or [[]]
            for train, cheap in added:
                for gap in cheap[:count] + cheap[:1] * (count - len(cheap)):
                    slots[gap].append(train)
            order = TrainOrder.in_turn([group for slot in slots for group in slot])
            return self._stairways.compress(order).duration <= self._seconds + TOUCH_S

        spare, longest = self._seconds - self._duration, max(own.values())
        most = max(len(cheap) for _, cheap in added) + int(spare // longest)
        low, high = 0, int(self._seconds // longest) + 1 if spare >= 0 else 0
        guesses = [most + 1, most - len(self._groups)]
        while high - low > 1:
            middle = guesses.pop(0) if guesses else (low + high) // 2
            if low < middle < high:
                low, high = (middle, high) if fits(middle) else (low, middle)
        return low

    def _cheap_gaps(self, row: int, own: float) -> list[int]:
        """The cheapest gap; and each gap as often as such a train adds less there than behind its like."""
        since, until = self._stairways.since[row], self._stairways.until[row]
        extra = (self._free - since).max(axis=1) + (until - self._needed).max(axis=1)
        extra = np.maximum(extra, -self._seconds)  # no other train may use its blocks
        costs = [(cost, gap) for gap, first in enumerate(extra) for cost in np.arange(first, own - TOUCH_S, own)]
        return [gap for _, gap in sorted(costs)] or [int(extra.argmin())]


def _push(trains: int, headways: list[_Headway], period: float) -> tuple[list[float], list[_Headway]]:
    """The earliest times, by Bellman and Ford; or a circuit for which the period is too short."""
    times, causes, has_moved = [0.0] * trains, {}, True
    while has_moved:
        has_moved = False
        for headway in headways:
            leader, follower, seconds, laps, _ = headway
            if (time := times[leader] + seconds - laps * period) > times[follower] + 10 * TOUCH_S:
                times[follower], causes[follower], has_moved = time, headway, True
        if has_moved and (circuit := _circuit(causes)):
            return times, circuit
    return times, []


def _circuit(causes: dict[int, _Headway]) -> list[_Headway]:
    reached_from: dict[int, int] = {}
    for start in causes:
        train, chain = start, []
        while train in causes and train not in reached_from:
            reached_from[train] = start
            chain.append(causes[train])
            train = causes[train].leader
        if chain and reached_from.get(train) == start:
            return chain[chain.index(causes[train]) :][::-1]
    return []


def _period_of(circuit: list[_Headway]) -> float:
    return sum(headway.seconds for headway in circuit) / sum(headway.laps for headway in circuit)


def _by_column(circuit: list[_Headway]) -> Counter[int]:
    """A negative headway is set off against those before it, so that each block decides a part of the period."""
    twice_round = np.cumsum([0, *(headway.seconds for headway in circuit * 2)])
    shares = np.diff(np.minimum.accumulate(twice_round[::-1])[::-1])[: len(circuit)]
    critical: Counter[int] = Counter()
    laps = sum(headway.laps for headway in circuit)
    for headway, seconds in zip(circuit, shares.tolist(), strict=True):
        critical[headway.column] += round(seconds / laps)
    return +critical
