"""One optimisation. A solver works on a cheaper model; only what a microscopic replay confirms is kept."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

import numpy as np

from multiscale.engine.holding import HoldingSimulator, long_dwells
from multiscale.engine.jit.compiler import working_time
from multiscale.engine.model import Model
from multiscale.engine.simulator import IndexedPlan, Simulator
from multiscale.errors import StuckError
from multiscale.results.objectives import Goal, Objective, knock_on_delays
from multiscale.results.plan import Plan, number_plan
from multiscale.results.result import Result, delay_figures, record, total_energy
from multiscale.scenario.network.resolution import Resolution
from optimiser.explanation import explain_decisions
from optimiser.graph.local_search.workspace import MOST_OPERATIONS
from optimiser.graph.model.scenario_graph import RATE, ScenarioGraph, seconds_to_compile
from optimiser.graph.solving import GraphSolver
from optimiser.level_choice import LevelChoice, significance_sheets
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


class Dispatcher:
    def __init__(self, model: Model, settings: Settings, stop_rule: StopRule, pool: Executor) -> None:
        self._model, self._settings, self._stop_rule, self._pool = model, settings, stop_rule, pool
        self._network = model.scenario.network
        self._replay = HoldingSimulator(model, green_wave=settings.goal.green_wave)
        self._replay.run_fcfs()
        self._is_fcfs_stuck = not self._replay.is_complete
        self._objective = Objective(settings.goal, self._replay)
        if self._is_fcfs_stuck:
            self._keep_decisions()
        self._initial = self._best_value = self._objective.value(self._replay)
        self._long_dwells = len(long_dwells(self._replay))
        self._best = self._fcfs = self._replay.indexed_plan()
        self._resolution = Resolution.uniform(self._network)
        self._history, self._step = History(self._initial), Step(0, 0, self._initial, self._initial)
        self._found: dict[str, Any] = {"search_s": 0.0, "searched": True}

    def _keep_decisions(self) -> None:
        """FCFS may find no way to keep a dispatcher's own decisions. Any plan that keeps them stands in for it."""
        try:
            self._replay.require_complete()
        except StuckError as error:
            if not (self._model.scenario.orders or self._model.scenario.connections):
                raise
            graph = ScenarioGraph(self._replay, Objective(Goal(), self._replay))
            solver = GraphSolver(graph.graph, self._stop_rule, self._settings.seed, 1, self._pool)
            try:
                self._replay.run_plan(graph.indexed_plan(solver.first_schedule()))
            except StuckError as verdict:
                raise StuckError(f"{verdict}. Under first come, first served, {error}") from None
            self._replay.require_complete()

    def search(self, plan: Plan | None, progress: Callable[[float, float], None]) -> None:
        def watch(step: Step) -> None:
            self._step = step
            self._history.add(step, self._stop_rule.elapsed())
            progress(self._stop_rule.used(step.iteration), step.best)

        started, start = working_time(), self._fcfs
        if plan:
            self._found["objective_given"] = self._confirm(number_plan(plan, self._replay), if_equal=True)
            self._replay.require_complete()
            start = self._replay.indexed_plan()
        if self._best_value > 0 and self._stop_rule.used(0) >= 1:
            self._found["searched"] = False
        elif self._best_value > 0:
            if self._settings.solver in STRATEGIES:
                self._search_simulated(start, watch)
            else:
                self._solve_graph(start, watch)
            self._found["search_s"] = round(working_time() - started, 3)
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
                self._resolution = plans.simulator.resolution
                tabu.start(plans)
            is_exhausted = not tabu.run(plans, lambda: stop_rule.used(tabu.iterations), until, watch)
            replay_started = working_time()
            replayed = self._confirm(plans.best_plan())
            self._history.add_replay(replayed)
            stop_rule.reserve_s = working_time() - replay_started + PRUNING_SHARE * (stop_rule.time_limit or 0)
            self._found["searched"] = is_exhausted or tabu.iterations > 0
            if stop_rule.used(tabu.iterations) >= 1 or self._best_value == 0:
                break
            if levels.revise(self._replay, abs(replayed - tabu.best) / self._best_value):
                plans, start = None, self._best
            elif is_exhausted:
                break

    def _affordable_replanner(self) -> Replanner | None:
        if seconds_to_compile(self._replay) > GRAPH_SHARE * max(DEFAULT_TIME_LIMIT_S, self._stop_rule.time_limit or 0):
            return None
        graph = ScenarioGraph(self._replay, self._objective)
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
        replayed = min(self._confirm(plan), self._confirm(plan.only_at(relevant_places(self._network))))
        self._found |= {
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
        if self._best is not self._fcfs:
            deadline = max(self._stop_rule.elapsed(), limit) + PRUNING_SHARE * max(5, limit) if limit else np.inf
            plans = self._begin(Resolution.uniform(self._network), self._best, Strategy(candidates=1))
            prune(plans, self._fcfs, lambda: self._stop_rule.elapsed() > deadline)
            self._confirm(plans.best_plan(), if_equal=True)

    def _confirm(self, plan: IndexedPlan, if_equal: bool = False) -> float:
        """Replay twice, because a saved plan also fixes the orders that the first replay left open."""
        self._replay.run_plan(plan)
        if self._objective.value(self._replay) <= self._best_value:
            plan = self._replay.indexed_plan()
            self._replay.run_plan(plan)
        value = self._objective.value(self._replay)
        is_better = value < self._best_value or (if_equal and value == self._best_value)
        if is_better and len(long_dwells(self._replay)) <= self._long_dwells:
            self._best, self._best_value = plan, value
        return value

    def result(self, advise: bool) -> Result:
        settings, stop_rule, final = self._settings, self._stop_rule, self._replay
        fcfs = HoldingSimulator(self._model, green_wave=settings.goal.green_wave)
        fcfs.run_plan(self._fcfs) if self._is_fcfs_stuck else fcfs.run_fcfs()
        seconds = final.time_run(self._best)
        if not self._objective.value(final) <= self._initial:
            final = fcfs
        shown = {"solver": settings.solver, "level": settings.level, "seed": settings.seed, "jobs": settings.jobs}
        shown |= {"time_limit": stop_rule.time_limit, "iterations": stop_rule.iterations}
        shown["warm_start"] = "objective_given" in self._found
        shown |= {"micro_budget": settings.budget.micro, "meso_budget": settings.budget.meso}
        shown["advise"] = advise
        if advise:
            from optimiser.advice.advised_result import advised_result  # its kernels are seldom needed

            result = advised_result(final, self._objective, shown, seconds, fcfs)
        else:
            result = record(final, self._objective, shown, seconds, fcfs)
        result.tables.update(significance_sheets(self._model.scenario, self._resolution))
        result.tables["search"] = self._history.sheet()
        result.tables["decisions"] = explain_decisions(fcfs, final)
        result.summary.update(
            levels=self._resolution.counts(),
            objective_initial=self._initial,
            knock_on_initial_s=round(float(knock_on_delays(fcfs)[self._objective.scored].sum()), 3),
            **delay_figures(fcfs, "initial_s"),
            energy_initial_kwh=total_energy(result.tables["initial_trains"]),
            reduction_percent=round(100 * (1 - result.objective / self._initial), 2) if self._initial else 0.0,
            fcfs_stuck=self._is_fcfs_stuck,
            iterations=self._step.iteration,
            evaluations=self._step.evaluations,
            interrupted=stop_rule.is_interrupted,
            **self._found,
        )
        return result
