"""Random networks and timetables: nothing deadlocks, and the checker finds nothing, before or after optimising."""

import pytest
from random_networks import random_layout, random_levels, random_scenario, seeds

from multiscale import load, simulate
from multiscale.results.checker import check
from optimiser import optimise


@pytest.mark.parametrize("seed", seeds(20))
def test_first_come_first_served_gets_every_train_through_at_every_level(seed):
    scenario = load(random_scenario(seed))
    for level in ("meso", "macro", random_levels(scenario, seed), "micro"):
        result = simulate(scenario, level=level)
        assert check(scenario, result) == []
    assert simulate(scenario, plan=result.plan).objective == pytest.approx(result.objective, rel=0.01)


@pytest.mark.parametrize("seed", seeds(20))
def test_an_optimised_plan_is_sound_and_replays_exactly(seed):
    scenario = load(random_scenario(seed))
    level, solver = ("auto", "micro", "meso", "macro")[seed % 4], ("tabu", "liang", "tabu")[seed % 3]
    objective = ("knock-on", "liang", "total-delay", "max-delay")[seed // 4 % 4]
    result = optimise(scenario, iterations=30, seed=seed, level=level, solver=solver, objective=objective)
    assert check(scenario, result) == []
    assert result.objective <= result.summary["objective_initial"] == simulate(scenario, objective=objective).objective
    assert simulate(scenario, plan=result.plan).objective == result.objective


# In 9 a train waits for its own tail, and in 244 one comes back to a merged switch area.
@pytest.mark.parametrize("seed", dict.fromkeys([*seeds(5), 9, 244]))
def test_triangles_loops_bays_and_slow_lines_work_at_every_level_and_with_every_solver(seed):
    scenario = load(random_layout(seed))
    for level in ("meso", "macro", random_levels(scenario, seed), "micro"):
        assert check(scenario, simulate(scenario, level=level)) == []
    level, solver = ("auto", "micro", "meso", "macro")[seed % 4], ("tabu", "liang", "tabu")[seed % 3]
    result = optimise(scenario, iterations=10, seed=seed, level=level, solver=solver)
    assert check(scenario, result) == []
    assert simulate(scenario, plan=result.plan).objective == result.objective <= result.summary["objective_initial"]
