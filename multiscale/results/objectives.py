"""The objectives. Each is a weight and an allowance for every train."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from multiscale.arguments import OneOf
from multiscale.engine import records
from multiscale.engine.holding import GreenWave
from multiscale.engine.kernels.replay.score import train_costs
from multiscale.engine.simulator import Simulator
from multiscale.engine.tables import EPSILON, Table
from multiscale.scenario.model import Scenario

OBJECTIVES = ("knock-on", "liang", "total-delay", "max-delay", "stop-delay")
ObjectiveName = Annotated[str, OneOf(OBJECTIVES)]


@dataclass(frozen=True)
class Goal:
    """An objective's name, the prediction period in minutes from the first departure, and how trains are to run."""

    name: str = "knock-on"
    horizon_min: float | None = None
    green_wave: GreenWave = False

    def period_end(self, scenario: Scenario) -> float:
        if self.horizon_min is None:
            return math.inf
        first = min((train.departure for train in scenario.trains), default=0.0)
        return max(first, scenario.scored[0]) + 60 * self.horizon_min

    def scored_trains(self, scenario: Scenario) -> Table:
        entries = np.array([train.departure for train in scenario.trains])
        return (entries >= scenario.scored[0]) & (entries < min(scenario.scored[1], self.period_end(scenario)))

    def needs_fcfs(self, scenario: Scenario) -> bool:
        return self.name == "liang" or not self.scored_trains(scenario).all()


class Objective:
    """A goal in numbers. `fcfs` holds a run; where the goal needs one, it is first come, first served.

    If that is stuck, the trains' lone runs stand in for it, so that the goal does not depend on who asks.
    """

    def __init__(self, goal: Goal, fcfs: Simulator) -> None:
        if not fcfs.is_complete and goal.needs_fcfs(fcfs.scenario):
            fcfs = Simulator(fcfs.model)
            fcfs.run_alone()
        self.goal = goal
        self.is_maximum = goal.name == "max-delay"
        self.scored = goal.scored_trains(fcfs.scenario)
        model, trains = fcfs.model, fcfs.scenario.trains
        self.terms = np.zeros(len(trains), records.TERM)
        self.terms["weight"] = 1 if self.is_maximum else [train.weight for train in trains]
        if goal.name == "liang":  # 6-9 and 6-10
            viscosity = knock_on_delays(fcfs)[self.scored].sum() / max(1, len(fcfs.scenario.network.sections))
            self.terms["weight"] = (self.terms["weight"] + viscosity) / (1 + viscosity)
        if goal.name in ("total-delay", "max-delay"):
            self.terms["counts_arrival"] = True
            allowance, under_fcfs = model.timetable[fcfs.last_calls(), 0], final_delays(fcfs)
        elif goal.name == "stop-delay":
            self.terms["counts_stops"] = True
            allowance, under_fcfs = np.zeros(len(trains)), stop_delays(fcfs)
        else:
            allowance, under_fcfs = model.unhindered, knock_on_delays(fcfs)
        # The other trains are charged only for what a plan adds, so that no delay can be hidden with them.
        self.terms["allowance"] = allowance + np.where(self.scored, 0, under_fcfs)

    def costs(self, simulator: Simulator) -> Table:
        costs = np.zeros(len(self.terms))
        train_costs(simulator.state, self.terms, costs)
        return costs

    def value(self, simulator: Simulator) -> float:
        if not simulator.is_complete:
            return math.inf
        costs = self.costs(simulator)
        return round(float(costs.max(initial=0) if self.is_maximum else costs.sum()), 3)

    def uncounted_delay(self, simulator: Simulator) -> dict[str, float]:
        """What the objective leaves out of the delays at the last stations, by its kind."""
        delays, counts = final_delays(simulator), self.scored & (self.terms["weight"] > 0)
        own = 0 * delays if self.goal.name.endswith("delay") else _positive(delays - knock_on_delays(simulator))
        return {"own": round(float(own[counts].sum()), 3), "unscored": round(float(delays[~counts].sum()), 3)}


def knock_on_delays(simulator: Simulator) -> Table:
    """What each train lost against its unhindered run, whether or not a supplement let it catch up."""
    trains = simulator.state.trains
    under_way = simulator.final_departures() - trains["due"] - trains["slack"]
    return _positive(under_way - simulator.model.unhindered)


def final_delays(simulator: Simulator) -> Table:
    return _positive(simulator.final_arrivals() - simulator.model.timetable[simulator.last_calls(), 0])


def stop_delays(simulator: Simulator) -> Table:
    """Each train's delays of arrival and departure, added up over its stops."""
    terms, delays = np.zeros(len(simulator.state.trains), records.TERM), np.zeros(len(simulator.state.trains))
    terms["weight"], terms["counts_stops"] = 1, True
    train_costs(simulator.state, terms, delays)
    return delays - simulator.state.trains["penalty"]


def _positive(seconds: Table) -> Table:
    return np.where(seconds > EPSILON, seconds, 0.0)
