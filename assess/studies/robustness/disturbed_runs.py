"""One timetable under random entry and dwell delays, run again and again on the same simulator."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from threading import get_ident
from typing import Any

import numpy as np

from assess.studies.draws import Delays, keys_of, run_seeds, uniform_draws
from assess.studies.robustness.kernels.tally import add_blame, note_ends
from multiscale.engine.model import Model
from multiscale.engine.simulator import IndexedPlan, Simulator
from multiscale.engine.tables import Table
from multiscale.errors import StuckError

CALLS_IN_A_BATCH = 12_000  # some hundredths of a second


class Case:
    """A scenario under first come, first served, or under a plan. `is_counted` is by train."""

    def __init__(self, name: str, model: Model, is_counted: Table, plan: IndexedPlan | None = None) -> None:
        self.name, self.scenario, self.is_counted = name, model.scenario, is_counted
        self._model, self._plan = model, plan
        self._simulators: dict[int, tuple[Simulator, Simulator | None]] = {}  # by thread

    def _own_simulators(self) -> tuple[Simulator, Simulator | None]:
        """The second runs each train alone, if its lone run depends on the time of day."""
        if get_ident() not in self._simulators:
            is_timed = self.scenario.closures or self.scenario.restrictions
            self._simulators[get_ident()] = Simulator(self._model), Simulator(self._model) if is_timed else None
        return self._simulators[get_ident()]

    @cached_property
    def _keys(self) -> tuple[Table, Table, Table]:
        """Of the entries, and of the stops on the way with their calls."""
        purposes: dict[int, str] = {}
        first = 0
        for train in self.scenario.trains:
            laps: Counter[str] = Counter()
            for number, (call, timing) in enumerate(zip(train.route[1:-1], train.timings[1:-1], strict=True), start=1):
                if timing.stops:
                    laps[call.station] += 1
                    purposes[first + number] = f"{train.name}\n{call.station}\n{laps[call.station]}"
            first += len(train.route)
        entries = keys_of(train.name for train in self.scenario.trains)
        return entries, keys_of(purposes.values()), np.array(list(purposes), int)

    def run(self, seeds: list[int], entry: Delays, dwell: Delays) -> dict[str, Any]:
        """The counted trains' delays in each run that got through, in milliseconds; the blame; and the failures."""
        (simulator, alone), (entries, stops, calls) = self._own_simulators(), self._keys
        model, trains = simulator.model, len(self.scenario.trains)
        dwells = np.zeros((len(seeds), len(model.traffic.calls)))
        dwells[:, calls] = dwell.at(uniform_draws(seeds, stops))
        ends, lone_ends = np.zeros((2, len(seeds), trains, 2))
        lone_ends[:, :, 0] = model.unhindered + np.add.reduceat(dwells, model.traffic.trains["first_call"], axis=1)
        by_place, by_train = np.zeros(len(self.scenario.network.places), np.int64), np.zeros(trains, np.int64)
        failures = {}
        for run, delays in enumerate(entry.at(uniform_draws(seeds, entries))):
            try:
                self._simulate(delays, dwells[run])
            except StuckError as error:
                failures[run] = str(error)
                continue
            note_ends(simulator.state, ends[run])
            add_blame(simulator.state, self.is_counted, by_place, by_train)
            if alone:
                note_ends(alone.state, lone_ends[run])
        due = model.timetable[model.traffic.trains["end_call"] - 1, 0]
        knock_on, final = (
            np.maximum(0, 1000 * seconds[:, self.is_counted]).round().astype(np.int64)
            for seconds in (ends[:, :, 0] - lone_ends[:, :, 0], ends[:, :, 1] - due)
        )
        return {
            "knock_on": knock_on.tolist(),
            "final": final.tolist(),
            "places": by_place.tolist(),
            "trains": by_train.tolist(),
            "failures": list(failures.items()),
        }

    def _simulate(self, delays: Table, dwells: Table) -> None:
        simulator, alone = self._own_simulators()
        simulator.disturb(delays, dwells)
        simulator.run_plan(self._plan) if self._plan else simulator.run_fcfs()
        simulator.require_complete()
        if alone:
            alone.disturb(delays, dwells)
            alone.run_alone()
            alone.require_complete()


@dataclass
class DisturbedRuns:
    cases: list[Case]
    entry: Delays
    dwell: Delays
    runs: int
    seed: int
    fingerprint: str
    needs_processes: bool = False

    def __post_init__(self) -> None:
        calls = sum(len(train.route) for case in self.cases for train in case.scenario.trains)
        self._size = max(1, min(250, CALLS_IN_A_BATCH // calls))
        self.batches = -(-self.runs // self._size)

    def runs_of(self, batch: int) -> range:
        return range(self.runs)[batch * self._size : (batch + 1) * self._size]

    def run(self, batch: int) -> list[dict[str, Any]]:
        return [case.run(run_seeds(self.seed, self.runs_of(batch)), self.entry, self.dwell) for case in self.cases]
