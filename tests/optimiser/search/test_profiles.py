"""Speed profiles as a decision, and the delay at every stop. The truth is a simulation of every choice."""

import json
from itertools import product

import numpy as np
import pytest
from price_audit import audit
from random_networks import random_scenario, seeds
from small_railways import Run, line, near, train

from multiscale import Plan, load
from multiscale.engine.model import Model
from multiscale.engine.simulator import IndexedPlan, Simulator
from multiscale.results.objectives import OBJECTIVES, Goal, Objective
from optimiser import optimise
from optimiser.graph.local_search.retiming import retimed
from optimiser.graph.model.operations import Event
from optimiser.graph.model.scenario_graph import RATE, ScenarioGraph
from optimiser.problems import export_problem, solve_problem

TWO_SPEEDS = [{"name": "scheduled", "speed_percent": 80}, {"name": "maximum", "penalty_s": 5}]
ATO_LEVELS = [
    {"name": "normal", "running_s": {"B": 320, "C": 330, "D": 340}},
    {"name": "brisk", "running_s": {"B": 300, "C": 305, "D": 315}, "penalty_s": 4},
    {"name": "fastest", "running_s": {"B": 285, "C": 290, "D": 295}, "penalty_s": 18},
]
ALL_STOPS = {"B": 30, "C": 30}


def late_train(profiles, stops, delay, **keys):
    late = train("T", "ABCD", speed_profiles=profiles, stops=stops, delay_s=delay)
    return line("ABCD", late, each_line={"block_m": 1500}, **keys)


def profiles_of(plan, name="T"):
    return [waypoint.profile for waypoint in plan.routes[name][1:]]


def every_choice(data, objective):
    """For each choice of profiles on the planned tracks: the simulator's objective, and the graph's."""
    simulator = Simulator(Model(load(data)))
    simulator.run_fcfs()
    objective, fcfs = Objective(Goal(objective), simulator), simulator.indexed_plan()
    compiled, route = ScenarioGraph(simulator, objective), simulator.scenario.trains[0].route
    for profiles in product(*(range(call.profiles) for call in route)):
        decisions = IndexedPlan(fcfs.choices + np.multiply(profiles, [call.tracks for call in route]), fcfs.orders)
        simulator.run_plan(decisions)
        events = retimed(compiled.graph, [Event(0, 0, operation) for operation in compiled.routes(decisions)[0]])
        assert compiled.indexed_plan(events).choices.tolist() == decisions.choices.tolist()
        yield objective.value(simulator), compiled.graph.cost(events) / RATE


@pytest.mark.parametrize("system", ["three-aspect", "moving-block"])
@pytest.mark.parametrize(("profiles", "stops"), [(TWO_SPEEDS, {}), (TWO_SPEEDS, {"B": 30}), (ATO_LEVELS, ALL_STOPS)])
@pytest.mark.parametrize(("objective", "tolerance"), [("total-delay", 2), ("stop-delay", 4)])
def test_the_graph_prices_every_choice_of_profiles_as_the_simulator_does(objective, tolerance, profiles, stops, system):
    simulated, modelled = zip(*every_choice(late_train(profiles, stops, 90, signalling=system), objective), strict=True)
    assert modelled == pytest.approx(simulated, abs=tolerance)


@pytest.mark.parametrize("solver", ["tabu", "exact"])
@pytest.mark.parametrize("objective", ["total-delay", "stop-delay"])
@pytest.mark.parametrize(("profiles", "stops"), [(TWO_SPEEDS, {}), (ATO_LEVELS, ALL_STOPS)])
def test_the_best_choice_of_profiles_is_found(profiles, stops, objective, solver):
    data = late_train(profiles, stops, 50)
    best = min(simulated for simulated, _ in every_choice(data, objective))
    result = optimise(load(data), solver=solver, objective=objective, iterations=30)
    assert result.objective == pytest.approx(best, abs=1)
    assert best < result.summary["objective_initial"] - 20


def test_an_ato_level_takes_its_running_time_and_survives_in_a_stored_plan(tmp_path):
    data = late_train(ATO_LEVELS, ALL_STOPS, 50)
    result = optimise(load(data), objective="stop-delay", iterations=30)
    result.write(tmp_path)
    run = Run(data, plan=Plan.read(tmp_path / "plan.json"), objective="stop-delay")
    assert (run.plan.routes, run.result.objective) == (result.plan.routes, result.objective)
    levels, chosen = {level["name"]: level["running_s"] for level in ATO_LEVELS}, profiles_of(run.plan)
    assert len(set(chosen)) > 1
    for before, station, level in zip("ABC", "BCD", chosen, strict=True):
        assert run.arrival("T", station) - run.departure("T", before) == near(levels[level][station], 0.5)


@pytest.mark.parametrize("solver", ["tabu", "exact"])
def test_a_profile_that_gains_nothing_is_given_back(solver):
    """One fast stretch makes up the delay. Without a penalty, only pruning keeps the others as scheduled."""
    free = [TWO_SPEEDS[0], {"name": "maximum"}]
    result = optimise(load(late_train(free, {}, 30)), solver=solver, objective="total-delay", iterations=30)
    assert (result.objective, sorted(profiles_of(result.plan))) == (0, ["maximum", "scheduled", "scheduled"])


def test_the_gain_of_a_train_is_stated_once_however_many_decisions_name_it():
    data = late_train(TWO_SPEEDS, {}, 0)
    data["trains"].append(train("First", "AB", -60, max_speed_kmh=50, weight=100))
    result = optimise(load(data), iterations=30)
    sheet = result.tables["decisions"]
    gains = sheet["gain_s"][(sheet["train"] == "T") & (sheet["for_train"] == "")]
    won = [
        result.tables[name]["knock_on_s"][result.tables[name]["train"] == "T"][0]
        for name in ("initial_trains", "trains")
    ]
    assert len(gains) > 1
    assert gains.sum() == near(won[0] - won[1]) != 0


def test_an_exported_problem_keeps_the_profiles_and_the_delay_at_stops(tmp_path):
    data = late_train(ATO_LEVELS, ALL_STOPS, 50)
    export_problem(load(data), tmp_path / "problem.json", "stop-delay")
    terms = json.loads((tmp_path / "problem.json").read_text())["objective"]
    assert len({(term["train"], term["operation"]) for term in terms}) == len(terms)
    solved = solve_problem(tmp_path / "problem.json", solver="exact", iterations=10).summary["objective"]
    assert solved / RATE == pytest.approx(min(simulated for simulated, _ in every_choice(data, "stop-delay")), abs=2)


@pytest.mark.parametrize("seed", seeds(4))
def test_changes_of_profile_are_priced_exactly_on_random_networks(seed):
    data = random_scenario(seed)
    for entry in data["trains"][::2]:
        entry["speed_profiles"] = TWO_SPEEDS
    assert audit(load(data), "micro", OBJECTIVES[seed % len(OBJECTIVES)], seed, 30) > 5
