"""The order of trains in each block, in a timetable that repeats. Trains are rows, and blocks columns."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import networkx as nx
import numpy as np

from multiscale.engine.tables import Table

TOUCH_S = 1e-6  # stairs that overlap by no more only touch


class Successions(NamedTuple):
    """Who follows whom directly in a block. The follower belongs to a period that is `laps` later."""

    leaders: Table
    followers: Table
    columns: Table
    laps: Table


@dataclass(frozen=True)
class TrainOrder:
    """`rows` are those of the stairways. In each block they come by their `phases`, in periods; NaN if they do not."""

    rows: Sequence[int]
    phases: Table

    @classmethod
    def in_turn(cls, groups: Sequence[TrainOrder]) -> TrainOrder:
        """One group after the other. The phases of each lie between 0 and 1."""
        sizes = [len(group.rows) for group in groups]
        phases = np.concatenate([group.phases for group in groups]) + np.repeat(range(len(groups)), sizes)[:, None]
        return cls([row for group in groups for row in group.rows], phases / len(groups))

    def successions(self) -> Successions:
        columns, trains = np.nonzero(~np.isnan(self.phases.T))
        laps, within = np.divmod(self.phases[trains, columns], 1)
        by_time = np.lexsort((within, columns))
        trains, laps, following = trains[by_time], laps[by_time].astype(int), np.arange(1, len(trains) + 1)
        is_last = np.diff(columns, append=-1) != 0
        following[is_last] = np.flatnonzero(np.diff(columns, prepend=-1))
        return Successions(trains, trains[following], columns, laps - laps[following] + is_last)

    def groups(self) -> list[TrainOrder]:
        """In turn, the smallest sets of trains that pass only each other. Empty if passings form an endless chain."""
        leaders, followers, _, laps = (part.tolist() for part in self.successions())
        ahead: dict[int, set[tuple[int, int]]] = defaultdict(set)
        for leader, follower, later in zip(leaders, followers, laps, strict=True):
            ahead[follower].add((leader, later))
        gone = np.full(len(self.rows), -np.inf)  # by train, the latest period in which it has run
        most = np.nanmax(self.phases, initial=0) - np.nanmin(self.phases, initial=0) + 3

        def run(train: int, lap: float) -> bool:
            """Let it run, and all that is ahead of it anywhere."""
            waiting = [(train, lap)]
            while waiting:
                train, lap = waiting.pop(0)
                if lap > most:
                    return False
                if lap > gone[train]:
                    gone[train] = lap
                    waiting += [(leader, lap - later) for leader, later in ahead[train]]
            return True

        if not all(run(train, 0) for train in reversed(range(len(self.rows)))):
            return []
        next_laps, groups = gone + 1, []
        for members in _in_turn(len(self.rows), ahead, next_laps):
            phases = self.phases[members] + next_laps[members, None]
            phases -= np.nanmin(phases)
            groups.append(TrainOrder([self.rows[n] for n in members], (phases + 1) / (np.nanmax(phases) + 2)))
        return groups


def _in_turn(trains: int, ahead: dict[int, set[tuple[int, int]]], laps: Table) -> list[list[int]]:
    """Each train runs in its period of `laps`. Where the order is open, it is that of the trains' numbers."""
    graph = nx.DiGraph()
    graph.add_nodes_from(range(trains))
    graph.add_edges_from((one, n) for n in ahead for one, later in ahead[n] if laps[n] - laps[one] == later)
    merged = nx.condensation(graph)
    members = {node: sorted(found) for node, found in merged.nodes(data="members")}
    turns = nx.lexicographical_topological_sort(merged, lambda node: (laps[members[node][0]], members[node][0]))
    return [members[node] for node in turns]


class Settled(NamedTuple):
    phases: Table
    passings: int  # pairs of trains whose planned order differs between blocks
    undone: int  # those of them for which the stairs leave no room


def settle(since: Table, until: Table, planned: Table, period: float) -> Settled:
    """The order of a timetable whose trains enter at these rising times, once it is free of conflicts.

    A train in conflict with earlier ones moves to the nearest free time, but not ahead of one that it was to follow
    where their common track begins.
    """
    times, passings, undone = planned.astype(float), 0, 0
    starts, ends = since.min(axis=1), until.max(axis=1)
    reach = (ends - starts).max()  # no train moves further forward
    for train in range(1, len(times)):
        near = np.flatnonzero(np.maximum(times, planned)[:train] + ends[:train] > times[train] + starts[train] - reach)
        is_shared = np.isfinite(since[near]) & np.isfinite(since[train])
        near, is_shared = near[is_shared.any(axis=1)], is_shared[is_shared.any(axis=1)]
        theirs, own = np.where(is_shared, since[near], np.inf), np.where(is_shared, since[train], np.inf)
        is_behind = is_shared & (planned[near, None] + theirs <= planned[train] + own)
        # Between these two times, the train would be in a block together with another.
        low, high = (times[near, None] + since[near] - until[train]), (times[near, None] + until[near] - since[train])
        is_entry = (theirs == theirs.min(axis=1)[:, None]) | (own == own.min(axis=1)[:, None])
        is_kept = is_behind & is_entry | _is_common_start(theirs, own)
        earliest = high[is_kept].max(initial=planned[train] - reach)
        times[train] = _nearest_free(planned[train], earliest, low[is_shared], high[is_shared])
        is_passing = _is_mixed(is_behind, is_shared)
        passings += int(is_passing.sum())
        undone += int((is_passing & ~_is_mixed(is_shared & (high <= times[train] + TOUCH_S), is_shared)).sum())
    since, until = since + (times - times[0])[:, None], until + (times - times[0])[:, None]
    middles = np.where(np.isfinite(since), since, np.nan) / 2 + np.where(np.isfinite(until), until, np.nan) / 2
    return Settled(middles / _free_period(since, until, middles, max(period, np.ptp(times))), passings, undone)


def _is_common_start(theirs: Table, own: Table) -> Table:
    """A train that leaves a common first point later follows, even if it asks for its first block sooner."""
    is_first = np.isfinite(own) & (theirs == theirs.min(axis=1)[:, None]) & (own == own.min(axis=1)[:, None])
    return is_first & (theirs <= 0) & (own <= 0)


def _is_mixed(is_behind: Table, is_shared: Table) -> Table:
    return np.logical_and(is_behind.any(axis=1), (is_shared & ~is_behind).any(axis=1))


def _nearest_free(wanted: float, earliest: float, low: Table, high: Table) -> float:
    """From `earliest` on, and in none of the intervals."""
    by_start = np.argsort(low)
    opens = np.maximum.accumulate(np.append(earliest, high[by_start]))
    closes = np.append(low[by_start], np.inf)
    free = np.minimum(np.maximum(wanted, opens), closes)[opens <= closes + TOUCH_S / 2]
    return float(free[np.abs(free - wanted).argmin()])


def _free_period(since: Table, until: Table, middles: Table, period: float) -> float:
    """The shortest one, from `period` on, at which no train is in conflict with the repeat of any."""
    while True:
        one, other, columns, laps = TrainOrder((), middles / period).successions()
        is_hit = (laps != 0) & (until[one, columns] - since[other, columns] > laps * period + TOUCH_S)
        if not is_hit.any():
            return period
        gaps = np.where(
            laps > 0, until[one, columns] - since[other, columns], until[other, columns] - since[one, columns]
        )
        period = max(period + TOUCH_S, float((gaps[is_hit] / np.abs(laps[is_hit])).max()))
