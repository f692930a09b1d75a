"""The search prices a move by a partial run. Here each price is audited by a whole run of the changed plan."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from multiscale.engine.model import Model
from multiscale.engine.simulator import Simulator
from multiscale.results.objectives import Goal, Objective
from multiscale.scenario.network.model import PlaceKind
from multiscale.scenario.network.resolution import resolve_level
from optimiser.graph.model.scenario_graph import ScenarioGraph
from optimiser.search.evaluation.prices import TIE_BREAK
from optimiser.search.simulated import SimulatedPlans
from optimiser.search.workspace import new_replanner
from optimiser.solvers import STRATEGIES


def audit(scenario, level, objective, seed, steps):
    """A random walk. Returns how many moves it took."""
    model, random = Model(scenario), np.random.default_rng(seed)
    simulator, auditor = (Simulator(model, resolve_level(scenario.network, level)) for _ in range(2))
    simulator.run_fcfs()
    objective, fcfs = Objective(Goal(objective), simulator), simulator.indexed_plan()
    simulator.run_plan(fcfs.only_at(np.array([p.kind != PlaceKind.SWITCH_AREA for p in scenario.network.places])))
    if not simulator.is_complete:
        simulator.run_plan(fcfs)
    taken, replanner = 0, new_replanner(ScenarioGraph(Simulator(model), objective, is_bare=True), simulator)
    with ThreadPoolExecutor(1) as pool:
        strategy = replace(STRATEGIES["tabu"], is_impatient=False, replans=2, profile_changes=1)
        plans = SimulatedPlans(simulator, objective, strategy, pool, 2, replanner)
        for step in range(steps):
            count = len(plans.propose(2, 4, random))
            costs = plans.evaluate([True] * count, math.inf)
            bounded = plans.evaluate([False] * count, plans.cost)
            if min(costs, default=math.inf) < plans.cost - 1e-6:
                assert min(bounded) == pytest.approx(min(costs)), "a bound cut off the best candidate"
            feasible = [index for index in range(count) if costs[index] < math.inf]
            if not feasible:
                continue
            chosen = min(random.choice(feasible, 2), key=costs.__getitem__)
            plans.accept(chosen)
            plans.keep_as_best()
            auditor.run_plan(plans.best_plan())
            assert auditor.is_complete
            assert plans.state.trains["course"].tolist() == auditor.state.trains["course"].tolist()
            whole = objective.costs(auditor)
            expected = whole.max() + TIE_BREAK * whole.sum() if objective.is_maximum else whole.sum()
            assert (costs[chosen], plans.cost) == pytest.approx((expected, expected), abs=1e-5)
            if step % 17 == 16:
                plans.return_to_best()
            taken += 1
    return taken
