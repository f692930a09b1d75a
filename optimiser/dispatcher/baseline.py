"""The run that an optimisation must beat: first come, first served."""

from __future__ import annotations

from concurrent.futures import Executor
from typing import NamedTuple

from multiscale.engine.holding import long_dwells
from multiscale.engine.simulator import IndexedPlan, Simulator
from multiscale.errors import StuckError
from multiscale.results.objectives import Goal, Objective
from optimiser.graph.model.scenario_graph import ScenarioGraph
from optimiser.graph.solving import GraphSolver
from optimiser.solvers import Settings
from optimiser.stopping import StopRule


class Baseline(NamedTuple):
    plan: IndexedPlan
    objective: Objective
    value: float
    long_dwells: int  # how many stays exceed their greatest dwell
    is_stand_in: bool  # for first come, first served, which got stuck

    def run_on(self, simulator: Simulator) -> None:
        if self.is_stand_in:
            simulator.run_plan(self.plan)
        else:
            simulator.run_fcfs()


def find_baseline(simulator: Simulator, settings: Settings, stop_rule: StopRule, pool: Executor) -> Baseline:
    """Leaves its run in the simulator. Raises `StuckError` if there is none."""
    simulator.run_fcfs()
    is_stuck, objective = not simulator.is_complete, Objective(settings.goal, simulator)
    if is_stuck:
        _keep_decisions(simulator, settings.seed, stop_rule, pool)
    value = objective.value(simulator)
    return Baseline(simulator.indexed_plan(), objective, value, len(long_dwells(simulator)), is_stuck)


def _keep_decisions(simulator: Simulator, seed: int, stop_rule: StopRule, pool: Executor) -> None:
    """FCFS may find no way to keep a dispatcher's own decisions. Any plan that keeps them stands in for it."""
    try:
        simulator.require_complete()
    except StuckError as error:
        if not (simulator.scenario.orders or simulator.scenario.connections):
            raise
        graph = ScenarioGraph(simulator, Objective(Goal(), simulator), is_bare=True)
        solver = GraphSolver(graph.graph, stop_rule, seed, 1, pool)
        try:
            simulator.run_plan(graph.indexed_plan(solver.first_schedule()))
        except StuckError as verdict:
            raise StuckError(f"{verdict}. Under first come, first served, {error}") from None
        simulator.require_complete()
