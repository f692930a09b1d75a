"""A scenario as an operation graph, and the solvers that work on it."""

import numpy as np
import pytest
from random_networks import random_scenario, seeds
from small_railways import clock, closed, line, train

from multiscale import StuckError, load, simulate
from multiscale.results.checker import check
from optimiser import optimise


def single_line(**keys):
    """The express is worth waiting for. Both wait at rest, so the fixed-time model is exact."""
    return line("AB", train("Goods", "AB", max_speed_kmh=36), train("IC", "BA", 10, weight=3), **keys)


@pytest.mark.parametrize("objective", ["knock-on", "total-delay", "max-delay"])
@pytest.mark.parametrize("solver", ["tabu", "greedy", "exact"])
def test_every_solver_lets_the_express_go_first_under_every_objective(solver, objective):
    result = optimise(load(single_line()), solver=solver, objective=objective, iterations=20)
    assert result.plan.orders["A-B"] == ["IC", "Goods"]
    if solver != "tabu":
        assert result.summary["model_objective"] == pytest.approx(result.objective, abs=2)
        assert result.summary["optimal"] == (solver == "exact")


@pytest.mark.parametrize("solver", ["tabu", "liang", "greedy", "exact"])
def test_every_solver_keeps_a_dispatchers_decisions(solver):
    decisions = [{"train": "Goods", "before": "IC", "line": "A-B"}, {"train": "IC", "station": "A", "track": 2}]
    scenario = load(single_line(decisions=decisions))
    result = optimise(scenario, solver=solver, iterations=20)
    assert (result.plan.orders["A-B"], result.plan.routes["IC"][-1].track) == (["Goods", "IC"], "2")
    assert check(scenario, result) == []


@pytest.mark.parametrize("goal", [{"objective": "liang"}, {"horizon_min": 1}])
def test_where_fcfs_finds_no_way_a_plan_is_found_and_gives_the_same_objective_again(goal, monkeypatch):
    monkeypatch.setattr("multiscale.engine.model.meeting_choices", lambda alone: alone.calls["planned"].copy())
    monkeypatch.setattr("multiscale.engine.decision_tables._awaited_first", lambda graph, due: np.zeros(0, np.int64))
    trains = train("Slow", "AC", max_speed_kmh=36), train("Fast", "AC", 200, weight=5), train("Back", "CA", 300)
    decisions = [{"train": "Slow", "before": "Fast", "line": "A-B"}, {"train": "Fast", "before": "Slow", "line": "B-C"}]
    scenario = load(line("ABC", *trains, decisions=decisions))
    with pytest.raises(StuckError):
        simulate(scenario)
    result = optimise(scenario, iterations=20, **goal)
    assert (result.summary["fcfs_stuck"], check(scenario, result)) == (True, [])
    assert simulate(scenario, plan=result.plan).objective == result.objective > 0


def test_decisions_that_the_tracks_do_not_allow_together_are_named():
    trains = train("Slow", "AC", max_speed_kmh=36), train("Fast", "AC", 200)
    decisions = [{"train": "Slow", "before": "Fast", "line": "A-B"}, {"train": "Fast", "before": "Slow", "line": "B-C"}]
    with pytest.raises(StuckError, match=r"(?s)proved infeasible.*Fast before Slow on B-C"):
        optimise(load(line("ABC", *trains, at={"B": {"tracks": 1}}, decisions=decisions)), iterations=20)


def test_a_closure_is_part_of_the_graph():
    result = optimise(load(single_line(disturbances=[closed(600, line="A-B")])), solver="exact", iterations=20)
    assert result.summary["model_objective"] == pytest.approx(result.objective, abs=4)


@pytest.mark.parametrize("objective", ["knock-on", "total-delay", "stop-delay"])
def test_a_train_keeps_its_last_track_until_it_is_due_to_leave(objective):
    trains = train("Stays", stops={"B": {"departure": clock(2000)}}), train("Next", departure=400)
    result = optimise(load(line("AB", *trains)), solver="exact", objective=objective, iterations=20)
    assert result.plan.routes["Stays"][-1].track != result.plan.routes["Next"][-1].track
    assert result.summary["model_objective"] == pytest.approx(result.objective, abs=4)


def test_the_tabu_search_goes_on_if_the_exact_model_is_too_large(monkeypatch):
    monkeypatch.setattr("optimiser.graph.exact.solver.MAX_SIZE", 3)
    result = optimise(load(single_line()), solver="exact", iterations=50)
    assert (result.summary["iterations"], result.summary["optimal"]) == (50, False)
    assert result.plan.orders["A-B"] == ["IC", "Goods"]


def test_changes_that_gain_nothing_are_undone():
    """On four tracks, the search is free to move every train about."""
    data = single_line(at={station: {"tracks": 4, "side_speed_kmh": 120} for station in "AB"})
    decisions = optimise(load(data), iterations=50).tables["decisions"]
    assert decisions["for_train"].tolist() == ["IC"]


@pytest.mark.parametrize("seed", seeds(8))
def test_the_greedy_solvers_plan_is_sound_on_random_networks(seed):
    scenario = load(random_scenario(seed))
    result = optimise(scenario, solver="greedy", iterations=1)
    assert check(scenario, result) == []
    assert simulate(scenario, plan=result.plan).objective == result.objective <= result.summary["objective_initial"]
