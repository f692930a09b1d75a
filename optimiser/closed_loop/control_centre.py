"""Dispatch without foresight: watch the goals, and solve the conflicts ahead again when one cannot be met.

Every run starts from the beginning and is bound to repeat what has happened. That gives the present state under any
plan, and between two pieces of news one run answers all the checks.
"""

from __future__ import annotations

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from multiscale.arguments import Count, Horizon, Progress, checked
from multiscale.engine import records
from multiscale.engine.jit.compiler import working_time
from multiscale.engine.model import Model
from multiscale.engine.past import waits_at, with_grants, with_waits
from multiscale.engine.simulator import IndexedPlan, Simulator
from multiscale.engine.tables import NEVER, Table
from multiscale.errors import InputError
from multiscale.results.columns import sheet_of
from multiscale.results.objectives import Goal, Objective, ObjectiveName
from multiscale.results.plan import Plan, PlanOrFile, as_plan, goal_of, number_plan
from multiscale.results.result import Result, made_from, record
from multiscale.scenario.model import Scenario
from optimiser.closed_loop.news import News
from optimiser.search.simulated import SimulatedPlans, loosen
from optimiser.solvers import STRATEGIES
from optimiser.tabu import LEAST_GAIN, TabuSearch

CHECK_S = 20  # COMBINE's control loop delay
MARGIN_S = 30  # by which an arrival may miss its goal


class _Replan(NamedTuple):
    time_s: int
    train: str  # whose goal was to be missed first
    station: str
    late_s: float
    changed: int
    expected_before: float  # the objective, as far as could be known
    expected_after: float


@checked
def control(
    scenario: Scenario,
    *,
    plan: PlanOrFile = None,
    objective: ObjectiveName | None = None,
    horizon_min: Horizon = 30,
    iterations: Count = 30,
    seed: Count = 0,
    progress: Progress = None,
) -> Result:
    """Run a scenario in a closed loop, in which disturbances become known only as they occur.

    The goals are at first the times of the `plan`, or else of the timetable. Each search looks `horizon_min` ahead and
    makes `iterations` steps. Raises `InputError`, or `StuckError` if trains cannot finish.
    """
    plan = as_plan(plan)
    goal = goal_of(plan, objective)
    if goal.green_wave:
        raise InputError("a plan with a green wave cannot be run in a closed loop")
    baseline = _first_come(Model(scenario))
    started, centre = working_time(), _ControlCentre(scenario, plan, goal, 60 * horizon_min, iterations, seed)
    first, last = baseline.state.trains["due"].min(initial=NEVER), baseline.state.calls["arrival"].max(initial=0)
    while centre.check():
        if progress:
            progress(min(1.0, max(0.0, (centre.now - first) / (last - first))))
    settings = {"level": "micro", "dispatching": "control", "planning_horizon_min": horizon_min}
    measure = Objective(goal, baseline)
    result = record(
        centre.expected, measure, settings | {"iterations": iterations, "seed": seed}, working_time() - started
    )
    result.tables["replans"] = sheet_of(_Replan._fields, centre.replans)
    result.summary.update(
        objective_fcfs=measure.value(baseline),
        replans=len(centre.replans),
        plan_changes=sum(replan.changed for replan in centre.replans),
    )
    return made_from(result, plan)


def _first_come(model: Model) -> Simulator:
    simulator = Simulator(model)
    simulator.run_fcfs()
    simulator.require_complete()
    return simulator


class _ControlCentre:
    """`expected` is the run that the centre foresees. Once there is no news left, that is what happens."""

    def __init__(
        self, scenario: Scenario, plan: Plan | None, goal: Goal, horizon: float, iterations: int, seed: int
    ) -> None:
        self._news, self._goal, self._horizon = News(scenario), goal, horizon
        self._iterations, self._seed = iterations, seed
        self.expected = _first_come(Model(self._news.known_scenario()))
        self._objective, self._past = (
            Objective(goal, self.expected),
            np.zeros(len(self.expected.state.blocks), records.PAST),
        )
        self._plan = self.expected.indexed_plan()
        if plan:
            self._follow(number_plan(plan, self.expected))
        calls = self.expected.state.calls
        self._goals = np.where(calls["stops"], calls["arrival" if plan else "timetabled"], math.inf)
        self.now = -NEVER
        self.replans: list[_Replan] = []

    def check(self) -> bool:
        """Go on to the next check that finds anything. Returns whether there was one."""
        due = min(self._news.next_time(self.expected), self._watched_from().min(initial=math.inf))
        if due == math.inf:
            return False
        self.now = max(self.now + CHECK_S, CHECK_S * math.ceil(due / CHECK_S))
        while self._news.next_time(self.expected) <= self.now:
            self._news.learn(self.expected, self.now)
            self.expected = _first_come(Model(self._news.known_scenario()))
            self._objective = Objective(self._goal, self.expected)
            self._follow(self._plan)
        if (watched := self._watched_from()).min(initial=math.inf) <= self.now:
            self._replan(int(watched.argmin()))
        return True

    def _watched_from(self) -> Table:
        """When each goal that will be missed comes within half the horizon. Infinity for the others."""
        is_missed = self.expected.state.calls["arrival"] > self._goals + MARGIN_S
        return np.where(is_missed, self._goals - self._horizon / 2, math.inf)

    def _follow(self, plan: IndexedPlan) -> None:
        self.expected.state = replace(self.expected.state, past=self._past)
        self.expected.run_plan(plan)
        self.expected.require_complete()
        self._plan = self.expected.indexed_plan()

    def _replan(self, call: int) -> None:
        state, before, plan = self.expected.state, self._objective.value(self.expected), self._plan
        number, index = self.expected.locate_call(call)
        train, late = self.expected.scenario.trains[number], float(state.calls["arrival"][call] - self._goals[call])
        waits = with_waits(self._past, waits_at(self.expected, self.now), self.now)
        better = self._search(with_grants(waits, self.expected, self.now), before)
        if better:
            self._past = waits
        self._follow(better or plan)
        arrivals = self.expected.state.calls["arrival"]
        is_renewed = (np.minimum(self._goals, arrivals) <= self.now + self._horizon) & (self._goals < math.inf)
        self._goals[is_renewed] = arrivals[is_renewed]
        station, after = train.route[index].station, self._objective.value(self.expected)
        self.replans.append(_Replan(self.now, train.name, station, round(late, 1), int(bool(better)), before, after))

    def _search(self, past: Table, least: float) -> IndexedPlan | None:
        """Start from the plan, or from first come, first served from now on if that is better."""
        simulator, objective = self.expected, self._objective
        has_begun = _has_begun(simulator, self.now)
        profiles = simulator.chosen_options("profile")
        best = None

        def consider(plan: IndexedPlan) -> None:
            nonlocal best, least
            simulator.run_plan(plan)
            changed = simulator.chosen_options("profile", plan.choices) != profiles
            if objective.value(simulator) < least - LEAST_GAIN and not (changed & has_begun).any():
                best, least = simulator.indexed_plan(), objective.value(simulator)

        simulator.state = replace(simulator.state, past=past)
        simulator.run_plan_until(self._plan, self.now)
        if simulator.is_complete:
            consider(simulator.indexed_plan())
        loosen(simulator, objective, best or self._plan)
        strategy = STRATEGIES["tabu"]
        with ThreadPoolExecutor(1) as pool:
            plans = SimulatedPlans(simulator, objective, strategy, pool, 1)
            plans.focus(self.now, self.now + self._horizon)
            tabu = TabuSearch(strategy, self._seed + len(self.replans))
            tabu.start(plans)
            tabu.run(plans, lambda: tabu.iterations / self._iterations if self._iterations else 1.0, 1.0)
        consider(plans.best_plan())
        return best


def _has_begun(simulator: Simulator, now: int) -> Table:
    """By call: has the train left the stop before it?"""
    calls = simulator.state.calls
    last_stop = np.maximum.accumulate(np.where(calls["stops"], np.arange(len(calls)), 0))
    return np.roll(calls["departure"][last_stop], 1) < now
