import sys
from dataclasses import replace

import pytest
from random_networks import seeds
from random_problems import brute_force, random_problem

from multiscale.errors import InputError
from optimiser.graph.displib.files import read_problem, read_solution
from optimiser.graph.exact.solver import is_installed, solve_exactly
from optimiser.graph.model.operations import Event, Operation, OperationGraph, Outcome, Term, Use
from optimiser.graph.model.verdict import first_fault

exact_model = pytest.importorskip("optimiser.graph.exact.formulation", exc_type=ModuleNotFoundError)
NO_SCHEDULE = Outcome(None, None, is_proved=True)


def solve(graph, **options):
    return solve_exactly(graph, **({"seconds": None, "workers": 1, "seed": 0} | options))


def assert_optimal(graph, outcome, cost):
    assert first_fault(graph, outcome.events) is None
    assert (graph.cost(outcome.events), outcome.bound, outcome.is_proved) == (cost, cost, True)


def careless_schedule(graph):
    return solve(replace(graph, trains=[[op._replace(terms=()) for op in train] for train in graph.trains])).events


def queue(duration=10, rate=3):
    """Two trains for one line, and the schedule that lets the cheaper one go first."""
    trains = [[Operation(duration, (1,), (Use(0),)), Operation(0, (), terms=(Term(0, r),))] for r in (1, rate)]
    events = [Event(0, 0, 0), Event(duration, 0, 1), Event(duration, 1, 0), Event(2 * duration, 1, 1)]
    return OperationGraph(trains, ["line"]), events


@pytest.mark.parametrize("seed", range(48))
def test_equals_brute_force_cold_and_warm(seed):
    graph = random_problem(seed, precedences=bool(seed & 1), moving_block=bool(seed & 2), is_maximum=bool(seed & 4))
    cost, cold = brute_force(graph), solve(graph)
    if cost is None:
        assert cold == NO_SCHEDULE
        return
    assert_optimal(graph, cold, cost)
    for start in (careless_schedule(graph), cold.events):
        assert_optimal(graph, solve(graph, start=start), cost)


@pytest.mark.parametrize("seed", seeds(12))
def test_equals_brute_force_with_turning_times_least_waits_and_long_trains(seed):
    options = {"precedences": bool(seed & 1), "moving_block": seed % 8 == 2, "is_maximum": seed % 8 == 3}
    graph = random_problem(seed, **options, switches=seed % 3 == 1, aspects=seed % 5 < 3, has_tails=seed % 7 < 4)
    cost, cold = brute_force(graph), solve(graph)
    if cost is None:
        assert cold == NO_SCHEDULE
        return
    assert_optimal(graph, cold, cost)
    assert_optimal(graph, solve(graph, start=careless_schedule(graph)), cost)


def test_hint_is_a_complete_solution(monkeypatch):
    solve_freely, checked = exact_model._solve, []

    def solve_as_hinted(solver, sat, should_stop):
        solver.parameters.fix_variables_to_their_hinted_value = True
        status = solve_freely(solver, sat, should_stop)
        if hinted := len(sat.proto.solution_hint.vars):
            checked.append((len(sat.proto.variables) - hinted, solver.status_name(status)))
        return status

    monkeypatch.setattr(exact_model, "_solve", solve_as_hinted)
    for seed in range(20):
        options = {"moving_block": bool(seed & 1), "is_maximum": bool(seed & 2), "aspects": bool(seed & 4)}
        graph = random_problem(seed, precedences=True, switches=True, **options)
        solve(graph, start=careless_schedule(graph))
    assert set(checked) == {(0, "OPTIMAL")}


@pytest.mark.parametrize("name", ["headway1", "swapping1", "swapping2"])
def test_published_examples(name, shared_data):
    problem = shared_data / "displib" / "tiny" / f"{name}.json"
    graph = read_problem(problem)
    assert_optimal(graph, solve(graph), read_solution(problem.with_suffix(".solution.json"), graph)[1])


@pytest.mark.parametrize("name", ["infeasible1", "infeasible2"])
def test_infeasible_examples(name, shared_data):
    assert solve(read_problem(shared_data / "displib" / "tiny" / f"{name}.json")) == NO_SCHEDULE


@pytest.mark.parametrize(("name", "best_known"), [("smi_headway_4", 24797), ("nor1_critical_4", 1506)])
def test_proves_the_best_known_value(name, best_known, shared_data):
    graph = read_problem(shared_data / "displib" / "problems" / f"{name}.json")
    assert_optimal(graph, solve(graph), best_known)


@pytest.mark.parametrize("count", [2, 3, 4])
def test_trains_on_a_ring_move_only_if_a_place_is_free(count):
    def ring(places):
        trains = [
            [
                Operation(5, (1,), (Use(place),), latest=0),
                Operation(0, (2,), (Use((place + 1) % places),)),
                Operation(0, (), terms=(Term(0, 1),)),
            ]
            for place in range(count)
        ]
        return OperationGraph(trains, [str(place) for place in range(places)])

    assert solve(ring(count)) == NO_SCHEDULE
    assert_optimal(ring(count + 1), solve(ring(count + 1)), 5 * count)


def test_trains_do_not_dawdle():
    graph, _ = queue()
    graph.trains.append([Operation(4, (1,), earliest=2), Operation(0, ())])
    assert [event.time for event in solve(graph).events if event.train == 2] == [2, 6]


@pytest.mark.parametrize("options", [{"seconds": 0}, {"should_stop": lambda: True}])
def test_without_time_the_start_comes_back_with_the_bound_of_trains_alone(options):
    graph, start = queue()
    assert solve(graph, start=start, **options) == Outcome(start, 10 + 30)
    assert solve(graph, **options) == Outcome(None, 10 + 30)


def test_too_large_a_model_is_not_built(monkeypatch):
    graph, start = queue()
    assert_optimal(graph, solve(graph, start=start), 30 + 20)
    monkeypatch.setattr("optimiser.graph.exact.solver.MAX_SIZE", 3)
    assert solve(graph, start=start) == Outcome(start, 10 + 30)


def test_costs_beyond_the_solver_prove_nothing():
    graph, start = queue(duration=2**31, rate=2**31)
    assert solve(graph, start=start) == Outcome(start, 2**31 + 2**62)


def test_invalid_start_is_refused():
    graph, start = queue()
    with pytest.raises(InputError, match="train 1 stops at operation 0"):
        solve(graph, start=start[:-1])


def test_without_ortools(monkeypatch):
    assert is_installed()
    monkeypatch.setitem(sys.modules, "ortools", None)
    with pytest.raises(InputError, match=r'pip install "railscale\[exact\]"'):
        solve(queue()[0])
