"""Random timetables of a scenario's train mix, each with a warm-up and a cool-down."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from assess.studies.draws import run_seeds
from multiscale.engine.model import Model
from multiscale.engine.simulator import Simulator
from multiscale.engine.tables import Table
from multiscale.errors import InputError, StuckError
from multiscale.results.objectives import knock_on_delays
from multiscale.results.result import Result
from multiscale.scenario.model import Scenario

LEAST_MARGIN_S = 7200  # of warm-up and of cool-down; at least twice the longest journey
Dispatcher = Callable[[Scenario], Result]


class Counts(NamedTuple):
    """Of one run's measured period. Trains leave it by the time at which they would have entered but for waiting."""

    entering: int
    leaving: int
    waiting_ms: int  # of those that enter
    failure: str = ""


class Mix:
    """Each train of the scenario is equally likely."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._trains = sorted((train.undisturbed() for train in scenario.trains), key=lambda train: train.name)
        journeys = Model(scenario.with_trains(self._trains)).unhindered
        self.journey_s = float(journeys.mean())
        self.margin_s = max(LEAST_MARGIN_S, 2 * math.ceil(journeys.max()))

    def timetable(self, load: float, hours: float, margin_s: float, seed: int) -> Scenario:
        """A Poisson stream. At any load, a seed gives the same trains in the same order, only closer together."""
        end = 2 * margin_s + 3600 * hours
        expected = load * end / 3600
        gaps, kinds = np.random.default_rng(seed).random((int(expected + 8 * math.sqrt(expected) + 20), 2)).T
        times = (-np.log1p(-gaps)).cumsum() * 3600 / load
        chosen = [self._trains[int(kind * len(self._trains))] for kind in kinds[times < end]]
        trains = [
            train.shifted(f"{train.name} ({number + 1})", round(time) - train.departure)
            for number, (train, time) in enumerate(zip(chosen, times.tolist(), strict=False))
        ]
        return self._scenario.with_trains(sorted(trains, key=lambda train: train.rank))

    def run(self, load: float, hours: float, margin_s: float, seed: int, dispatcher: Dispatcher | None) -> Counts:
        scenario = self.timetable(load, hours, margin_s, seed)
        try:
            waiting = _waiting(scenario, dispatcher) if scenario.trains else np.zeros(0)
        except Exception as error:  # the dispatcher may be anyone's
            return Counts(0, 0, 0, str(error) if isinstance(error, StuckError | InputError) else repr(error))
        entries = np.array([train.departure for train in scenario.trains])
        enters, leaves = ((margin_s <= t) & (t < margin_s + 3600 * hours) for t in (entries, entries + waiting))
        return Counts(int(enters.sum()), int(leaves.sum()), round(1000 * waiting[enters].sum()))


def _waiting(scenario: Scenario, dispatcher: Dispatcher | None) -> Table:
    if dispatcher:
        result = dispatcher(scenario)
        if result.summary.get("interrupted"):  # a search takes Ctrl-C for its own end
            raise KeyboardInterrupt
        return result.tables["trains"]["knock_on_s"]
    simulator = Simulator(Model(scenario))
    simulator.run_fcfs()
    simulator.require_complete()
    return knock_on_delays(simulator)


class Case(NamedTuple):
    name: str
    mix: Mix
    dispatcher: Dispatcher | None


@dataclass
class RandomTimetables:
    """A batch is one seed at one load, in all cases."""

    cases: list[Case]
    loads: list[float]
    hours: float
    margin_s: float
    runs: list[int]  # at each load
    seed: int
    fingerprint: str
    needs_processes: bool = True

    def __post_init__(self) -> None:
        self._firsts = [0, *accumulate(self.runs)]
        self.batches = self._firsts[-1]

    def place_of(self, batch: int) -> tuple[int, int, int]:
        """The number of its load, that of its run there, and its seed."""
        load = bisect_right(self._firsts, batch) - 1
        run = batch - self._firsts[load]
        return load, run, run_seeds(self.seed, range(run, run + 1))[0]

    def run(self, batch: int) -> list[Counts]:
        load, _, seed = self.place_of(batch)
        return [mix.run(self.loads[load], self.hours, self.margin_s, seed, how) for _, mix, how in self.cases]
