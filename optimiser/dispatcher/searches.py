"""Let a solver work, on the simulator or on the operation graph, and put its plans forward for a replay."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from multiscale.engine.jit.compiler import working_time
from multiscale.engine.model import Model
from multiscale.engine.simulator import IndexedPlan, Simulator
from multiscale.results.plan import Plan, number_plan
from multiscale.scenario.network.resolution import Resolution
from optimiser.dispatcher.incumbent import Incumbent
from optimiser.graph.local_search.workspace import MOST_OPERATIONS
from optimiser.graph.model.scenario_graph import RATE, ScenarioGraph, seconds_to_compile
from optimiser.graph.solving import GraphSolver
from optimiser.level_choice import LevelChoice
from optimiser.search.history import History
from optimiser.search.pruning import prune
from optimiser.search.simulated import SimulatedPlans, loosen, relevant_places
from optimiser.search.tables import Replanner
from optimiser.search.workspace import new_replanner
from optimiser.solvers import STRATEGIES, Settings
from optimiser.stopping import DEFAULT_TIME_LIMIT_S, StopRule
from optimiser.tabu import Step, Strategy, TabuSearch

REPLAYS_AT = (0.05, 0.125, 0.25, 0.5, 0.75, 1.0)  # shares of the search
GRAPH_SHARE = 0.4  # of the time limit; if compiling the operation graph would take more, there are no replan moves
PRUNING_SHARE = 0.04  # of the time limit, which it may overrun by as much again


@dataclass
class SearchLog:
    history: History
    step: Step  # the last one
    resolution: Resolution  # at which it last searched
    summary: dict[str, Any]  # the keys that it adds to the result's


class Search:
    """Improves the incumbent."""

    def __init__(self, model: Model, best: Incumbent, settings: Settings, stop_rule: StopRule, pool: Executor) -> None:
        self._model, self._best, self._settings, self._stop_rule, self._pool = model, best, settings, stop_rule, pool
        self._network, self._replay, self._objective = model.scenario.network, best.replay, best.baseline.objective
        self.log = SearchLog(
            History(best.value),
            Step(0, 0, best.value, best.value),
            Resolution.uniform(self._network),
            {"search_s": 0.0, "searched": True},
        )

    def run(self, plan: Plan | None, progress: Callable[[float, float], None]) -> None:
        def watch(step: Step) -> None:
            self.log.step = step
            self.log.history.add(step, self._stop_rule.elapsed())
            progress(self._stop_rule.used(step.iteration), step.best)

        started, start = working_time(), self._best.baseline.plan
        if plan:
            self.log.summary["objective_given"] = self._best.confirm(number_plan(plan, self._replay), if_equal=True)
            self._replay.require_complete()
            start = self._replay.indexed_plan()
        if self._best.value > 0 and self._stop_rule.used(0) >= 1:
            self.log.summary["searched"] = False
        elif self._best.value > 0:
            if self._settings.solver in STRATEGIES:
                self._search_simulated(start, watch)
            else:
                self._solve_graph(start, watch)
            self.log.summary["search_s"] = round(working_time() - started, 3)
            self._prune()

    def _search_simulated(self, start: IndexedPlan, watch: Callable[[Step], None]) -> None:
        stop_rule, strategy = self._stop_rule, STRATEGIES[self._settings.solver]
        tabu = TabuSearch(strategy, self._settings.seed)
        levels = LevelChoice(self._replay, self._settings, stop_rule.time_limit)
        replanner = self._affordable_replanner() if strategy.replans else None
        plans = None
        for until in REPLAYS_AT:
            if plans is None:
                plans = self._begin(levels.resolution, start, strategy, replanner)
                self.log.resolution = plans.simulator.resolution
                tabu.start(plans)
            is_exhausted = not tabu.run(plans, lambda: stop_rule.used(tabu.iterations), until, watch)
            replay_started = working_time()
            replayed = self._best.confirm(plans.best_plan())
            self.log.history.add_replay(replayed)
            stop_rule.reserve_s = working_time() - replay_started + PRUNING_SHARE * (stop_rule.time_limit or 0)
            self.log.summary["searched"] = is_exhausted or tabu.iterations > 0
            if stop_rule.used(tabu.iterations) >= 1 or self._best.value == 0:
                break
            if levels.revise(self._replay, abs(replayed - tabu.best) / self._best.value):
                plans, start = None, self._best.plan
            elif is_exhausted:
                break

    def _affordable_replanner(self) -> Replanner | None:
        if seconds_to_compile(self._replay) > GRAPH_SHARE * max(DEFAULT_TIME_LIMIT_S, self._stop_rule.time_limit or 0):
            return None
        graph = ScenarioGraph(self._replay, self._objective, is_bare=True)
        return new_replanner(graph, self._replay) if sum(map(len, graph.graph.trains)) <= MOST_OPERATIONS else None

    def _solve_graph(self, start: IndexedPlan, watch: Callable[[Step], None]) -> None:
        settings, graph = self._settings, ScenarioGraph(self._replay, self._objective)
        self._stop_rule.reserve_s = PRUNING_SHARE * (self._stop_rule.time_limit or 0)
        solver = GraphSolver(graph.graph, self._stop_rule, settings.seed, settings.jobs, self._pool)
        solver.first_schedule()
        outcome = solver.improve(
            settings.solver,
            lambda step: watch(step._replace(cost=step.cost / RATE, best=step.best / RATE)),
            graph.routes(start),
        )
        plan = graph.indexed_plan(outcome.events or [])
        replayed = min(self._best.confirm(plan), self._best.confirm(plan.only_at(relevant_places(self._network))))
        self.log.summary |= {
            "model_objective": graph.graph.cost(outcome.events or []) / RATE,
            "model_replayed": replayed if replayed < np.inf else None,
            "bound": None if outcome.bound is None else outcome.bound / RATE,
            "optimal": outcome.is_proved,
        }

    def _begin(
        self, resolution: Resolution, plan: IndexedPlan, strategy: Strategy, replanner: Replanner | None = None
    ) -> SimulatedPlans:
        for levels in (resolution, Resolution.uniform(self._network)):
            simulator = Simulator(self._model, levels)
            loosen(simulator, self._objective, plan)
            if simulator.is_complete:
                break
        simulator.require_complete()
        return SimulatedPlans(simulator, self._objective, strategy, self._pool, self._settings.jobs, replanner)

    def _prune(self) -> None:
        limit = self._stop_rule.time_limit
        if not self._best.is_baseline:
            deadline = max(self._stop_rule.elapsed(), limit) + PRUNING_SHARE * max(5, limit) if limit else np.inf
            plans = self._begin(Resolution.uniform(self._network), self._best.plan, Strategy(candidates=1))
            prune(plans, self._best.baseline.plan, lambda: self._stop_rule.elapsed() > deadline)
            self._best.confirm(plans.best_plan(), if_equal=True)
