"""What a control centre knows at a given time. A disturbance becomes known, with its duration, when it begins."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from multiscale.engine.simulator import Simulator
from multiscale.engine.tables import Table
from multiscale.scenario.model import Scenario


class News:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        trains = scenario.trains
        self._late = [number for number, train in enumerate(trains) if train.delay]
        self._longer = np.flatnonzero([timing.extra_dwell for train in trains for timing in train.timings])
        self._fixed_times = [trains[number].departure for number in self._late]
        self._fixed_times += [item.start for item in scenario.closures] + [item.start for item in scenario.restrictions]
        self._is_known = np.zeros(len(self._fixed_times) + len(self._longer), bool)

    def next_time(self, expected: Simulator) -> float:
        """When the next disturbance begins in this run; infinity if none is left."""
        return float(self._times(expected)[~self._is_known].min(initial=np.inf))

    def learn(self, expected: Simulator, now: int) -> None:
        self._is_known |= self._times(expected) <= now

    def _times(self, expected: Simulator) -> Table:
        return np.concatenate([self._fixed_times, expected.state.calls["arrival"][self._longer]])

    def known_scenario(self) -> Scenario:
        scenario, is_known, trains = self._scenario, iter(self._is_known.tolist()), list(self._scenario.trains)
        for number in self._late:
            trains[number] = trains[number] if next(is_known) else replace(trains[number], delay=0.0)
        closures = [closure for closure in scenario.closures if next(is_known)]
        restrictions = [restriction for restriction in scenario.restrictions if next(is_known)]
        for number, train in enumerate(trains):
            if any(timing.extra_dwell for timing in train.timings):
                timings = (
                    timing if not timing.extra_dwell or next(is_known) else replace(timing, extra_dwell=0.0)
                    for timing in train.timings
                )
                trains[number] = replace(train, timings=tuple(timings))
        return replace(scenario, trains=trains, closures=closures, restrictions=restrictions)
