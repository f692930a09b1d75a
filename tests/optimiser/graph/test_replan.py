"""The tabu search on the operation graph, against brute force and DISPLIB's own values."""

import csv
import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from random_problems import brute_force, random_problem

from multiscale import StuckError
from optimiser.graph.model.verdict import first_fault
from optimiser.graph.solving import GraphSolver
from optimiser.problems import solve_problem
from optimiser.stopping import StopRule


def search(graph, iterations):
    solver = GraphSolver(graph, StopRule(None, iterations), 0, 1, ThreadPoolExecutor(1))
    solver.first_schedule()
    events = solver.improve("tabu", lambda step: None).events
    assert first_fault(graph, events) is None
    assert int(solver.step.best + 1e-9) >= graph.cost(events)
    assert graph.is_maximum or solver.step.best == graph.cost(events)
    return graph.cost(events)


@pytest.mark.parametrize("features", [{}, {"precedences": True}, {"is_maximum": True}], ids=str)
def test_the_optimum_of_small_problems_is_reached_in_95_per_cent(features):
    reached = []
    for seed in range(100):
        graph = random_problem(seed, **features)
        if (optimum := brute_force(graph)) is not None:
            cost = search(graph, iterations=300)
            assert cost >= optimum
            reached.append(cost == optimum)
    assert len(reached) > 50
    assert sum(reached) >= 0.95 * len(reached)


def test_no_schedule_is_found_where_there_is_none():
    infeasible = [graph for graph in map(random_problem, range(40)) if brute_force(graph) is None]
    assert infeasible
    for graph in infeasible:
        with pytest.raises(StuckError, match="proved infeasible"):
            search(graph, iterations=1)


@pytest.mark.parametrize("name", ["nor1_critical_4", "nor1_critical_2", "smi_close_0", "smi_headway_4", "swi_1"])
def test_small_real_problems_reach_their_best_known_value(name, shared_data, tmp_path):
    with (shared_data / "displib/best_known.csv").open() as file:
        best = next(int(row["best_known"]) for row in csv.DictReader(file) if name in row.values())
    problem = shared_data / f"displib/problems/{name}.json"
    solve_problem(problem, iterations=2000).write(tmp_path)
    checker = shared_data.parent / "tools/check_displib.py"
    checked = subprocess.run([sys.executable, checker, problem, tmp_path / "solution.json"], capture_output=True)
    assert int(checked.stdout) == json.loads((tmp_path / "summary.json").read_text())["objective"] == best


def test_a_seed_gives_the_same_solution_on_any_number_of_threads(shared_data):
    problem = shared_data / "displib/problems/nor2_4.json"
    one, two = (solve_problem(problem, iterations=100, jobs=jobs).files["solution.json"] for jobs in (1, 2))
    assert one == two
