"""Hold trains at stops so that they need not wait further on: for a green wave, and to keep greatest dwell times.

The order of the trains is settled first. Then the run is repeated, each time with the holds that the last one called
for, until they no longer change.
"""

from __future__ import annotations

import math
from collections import Counter

import numpy as np

from multiscale.engine.fields import ROW, SECONDS, record
from multiscale.engine.model import Model
from multiscale.engine.precedences import precedences
from multiscale.engine.simulator import IndexedPlan, Simulator
from multiscale.engine.tables import FREE, NEVER, NONE, Table
from multiscale.scenario.network.resolution import Resolution

MOST_CHASES = 6  # a hold that is put off this often, while all before it stand, is holding up the train it waits for
TOLERANCE_S = 0.01

GreenWave = bool | tuple[str, ...]  # for all trains, or for those named

# To leave a stop later
_WISH = record(
    until=SECONDS,
    call=ROW,
    waits_for=ROW,  # a train
    cause=ROW,  # a block, or -1 less the row of a call
)


def greatest_dwells(simulator: Simulator) -> Table:
    """By call, with the train's own disturbance. At its first one a train may wait for any time."""
    most = np.array(
        [call.max_dwell + call.extra_dwell for train in simulator.scenario.trains for call in train.timings]
    )
    most[simulator.state.trains["first_call"]] = math.inf
    return most


def long_dwells(simulator: Simulator) -> Table:
    """The calls at which a train stayed too long, counted from the timetabled arrival if it came earlier."""
    calls = simulator.state.calls
    stayed = np.maximum(calls["start"], calls["departure"]) - np.maximum(calls["arrival"], calls["timetabled"])
    return np.flatnonzero(calls["stops"] & (stayed > greatest_dwells(simulator) + TOLERANCE_S))


class HoldingSimulator(Simulator):
    """With no greatest dwell and no green wave it holds no train. A green wave needs the microscopic level."""

    def __init__(
        self,
        model: Model,
        resolution: Resolution | None = None,
        *,
        is_plain: bool = False,
        green_wave: GreenWave = False,
    ) -> None:
        super().__init__(model, resolution, is_plain=is_plain)
        self._green_wave = green_wave
        self._most = greatest_dwells(self)
        self._holds = green_wave or bool((self._most < math.inf).any())
        self._stops = np.flatnonzero(self.state.calls["stops"])
        self._opens_at = np.full(len(self.state.blocks), -NEVER)

    def run_fcfs(self) -> None:
        self.state.calls["held_until"] = -math.inf
        super().run_fcfs()
        if self._holds and self.is_complete:
            self.run_plan(self.indexed_plan())

    def run_plan(self, plan: IndexedPlan) -> None:
        hopeless: list[int] = []
        while (cause := self._settle(plan, hopeless)) is not None:
            hopeless.append(cause)

    def _settle(self, plan: IndexedPlan, hopeless: list[int]) -> int | None:
        """Returns None, or the cause of a hold that must be given up."""
        self.state.calls["held_until"], self._opens_at[:] = -math.inf, -NEVER
        super().run_plan(plan)
        chases: Counter[int] = Counter()
        while self._holds and self.is_complete:
            wishes, calls = self._wishes(hopeless), self.state.calls
            until = np.full(len(calls), -math.inf)
            until[wishes["call"]] = wishes["until"]
            ready = self._ready_times()
            changes = np.flatnonzero(
                abs(np.maximum(until, ready) - np.maximum(calls["held_until"], ready)) > TOLERANCE_S
            )
            if not len(changes):
                break
            first = changes[np.argmin(ready[changes])]
            for cause in wishes["cause"][wishes["call"] == first].tolist():
                chases[cause] += 1
                if chases[cause] > MOST_CHASES:
                    return int(cause)
            calls["held_until"], calls["held_for"][wishes["call"]] = until, wishes["waits_for"]
            super().run_plan(plan)
        return None

    def _ready_times(self) -> Table:
        calls = self.state.calls
        return np.where(calls["stops"], np.maximum(calls["arrival"] + calls["dwell"], calls["earliest"]), 0.0)

    def _wishes(self, hopeless: list[int]) -> Table:
        """The latest for each stop."""
        wishes = self._for_dwells()
        if self._green_wave:
            wishes = np.concatenate([wishes, self._for_signals()])
        wishes = wishes[~np.isin(wishes["cause"], hopeless)]
        wishes = wishes[np.lexsort((wishes["until"], wishes["call"]))]
        return wishes[np.diff(wishes["call"], append=NONE) != 0]

    def _for_dwells(self) -> Table:
        calls, before, stops = self.state.calls, self._stops[:-1], self._stops[1:]
        leaves_by = np.maximum(calls["start"], calls["departure"])[stops] - self._most[stops]
        is_needed = leaves_by > calls["timetabled"][stops] + TOLERANCE_S
        is_needed &= leaves_by > calls["arrival"][stops] - TOLERANCE_S  # else something on the way has done it
        is_needed |= (calls["held_until"][before] > -math.inf) & (leaves_by > calls["timetabled"][stops] + TOLERANCE_S)
        before, stops = before[is_needed], stops[is_needed]
        wishes, rows = np.zeros(len(stops), _WISH), self.hindrances()
        running = calls["free_arrival"][stops] - calls["free_arrival"][before] - calls["dwell"][before]
        wishes["until"], wishes["call"], wishes["cause"] = leaves_by[is_needed] - running, before, -1 - stops
        hinderers = np.full(len(self.state.blocks), NONE)
        hinderers[rows["block"]] = rows["hinderer"]
        ahead = calls["end_block"][stops]
        wishes["waits_for"] = np.where(hinderers[ahead] == NONE, hinderers[ahead - 1], hinderers[ahead])
        return wishes

    def _for_signals(self) -> Table:
        """Leave so late that the unhindered run asks for each block when it is free."""
        state, rows, hindrances = self.state, precedences(self), self.hindrances()
        closed = hindrances[hindrances["hinderer"] == NONE]
        self._opens_at[closed["block"]] = closed["until"]
        rows, opening = rows[rows["block"] != NONE], np.flatnonzero(self._opens_at > -NEVER)
        blocks = np.concatenate([rows["block"], opening])
        wishes = np.zeros(len(blocks), _WISH)
        wishes["cause"], wishes["waits_for"] = blocks, np.concatenate([rows["leader"], np.full(len(opening), NONE)])
        wishes["call"] = self._stops[np.searchsorted(state.calls["end_block"][self._stops], blocks, "right") - 1]
        calls, approaches = state.calls[wishes["call"]], state.approaches[blocks, FREE]
        asks = np.minimum(approaches["distant_time"], approaches["brake_time"]) - calls["free_arrival"] - calls["dwell"]
        wishes["until"] = np.concatenate([rows["free_at"], self._opens_at[opening]]) - asks
        wishes = wishes[state.blocks["start"][blocks] > calls["x"]]
        if isinstance(self._green_wave, tuple):
            is_named = np.array([train.name in self._green_wave for train in self.scenario.trains])
            return wishes[is_named[np.searchsorted(state.trains["first_call"], wishes["call"], "right") - 1]]
        return wishes
