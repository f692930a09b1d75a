"""The operation graph against the simulator, under each signalling system."""

import pytest
from small_railways import START_S, Run, junction, line, plain_track, train

from multiscale import load, simulate
from multiscale.engine.model import Model
from multiscale.engine.simulator import Simulator
from multiscale.results.checker import check
from multiscale.results.objectives import Goal, Objective
from multiscale.scenario.network.signalling import BUILT_IN_SYSTEMS
from optimiser import optimise
from optimiser.graph.displib.sheets import schedule_sheets
from optimiser.graph.greedy.resolution import resolve_conflicts
from optimiser.graph.model.scenario_graph import RATE, ScenarioGraph
from optimiser.problems import export_problem, solve_problem

FIXED_BLOCK = [system for system in BUILT_IN_SYSTEMS if system != "moving-block"]


def planned_schedule(data):
    """The graph of a scenario, and a schedule on its planned tracks."""
    simulator = Simulator(Model(load(data)))
    simulator.run_fcfs()
    plan = simulator.indexed_plan()
    compiled = ScenarioGraph(simulator, Objective(Goal(), simulator))
    return compiled.graph, resolve_conflicts(compiled.graph, compiled.routes(plan), lambda: False).events


def least_gap(data):
    """Between two departures, for a run without hindrance."""
    low, high = 0, 600
    while high - low > 1:
        simulator = Simulator(Model(load(data(middle := (low + high) // 2))))
        simulator.run_fcfs()
        low, high = (middle, high) if len(simulator.hindrances()) else (low, middle)
    return high


def meeting(system):
    """The express is worth waiting for."""
    trains = train("Goods", "AC", max_speed_kmh=20), train("IC", "CA", 10, weight=9)
    data = line("ABC", *trains, each_line={"block_m": 1500}, signalling="etcs-l2" if system == "mixed" else system)
    if system == "mixed":
        data["lines"][0]["signalling"], data["lines"][1]["signalling"] = "three-aspect", "moving-block"
    return data


@pytest.mark.parametrize("system", FIXED_BLOCK)
def test_a_lone_train_blocks_each_section_as_in_the_simulator(system):
    """The graph has the setup and the evaluation of switches at the end, where they delay the same follower."""
    data = line("ABC", train("T", "AC", stops={"B": 60}), signalling=system, each_line={"block_m": 1500})
    run, keys = Run(data), BUILT_IN_SYSTEMS[system]
    sheet = schedule_sheets(*planned_schedule(data))["occupations"]
    holds = {section: (start, end) for _, section, start, end in zip(*sheet.values(), strict=True)}
    sections = {section.name: section for section in run.scenario.network.sections}
    assert set(holds) == {row.section for row in run.rows("occupations")}
    for name, (start, end) in holds.items():
        ahead = keys.get("setup_s", 0) + keys.get("reaction_s", 0)
        ahead += keys.get("switch_evaluation_s", 0) * sections[name].has_switch
        simulated = run.holds("T", name)[-1]
        assert (start - START_S - ahead, end - START_S - ahead) == pytest.approx(simulated, abs=1), name


@pytest.mark.parametrize("speeds", [(36, 72), (72, 36)], ids=str)
@pytest.mark.parametrize("system", BUILT_IN_SYSTEMS)
def test_the_minimum_headway_is_the_simulators(system, speeds):
    def data(gap):
        trains = train("One", max_speed_kmh=speeds[0], weight=99), train("Two", departure=gap, max_speed_kmh=speeds[1])
        return plain_track(*trains, length=5200, signals=(0, 1000, 2000, 3000, 4000), signalling=system)

    graph, events = planned_schedule(data(0))
    first, second = (max(time for time, train, _ in events if train == number) - START_S for number in (0, 1))
    alone = sum(operation.duration for operation in graph.trains[1])
    assert first < second
    assert second - alone == pytest.approx(least_gap(data), abs=3 if system == "moving-block" else 1)


@pytest.mark.parametrize("solver", ["tabu", "liang", "greedy", "exact"])
@pytest.mark.parametrize("system", [*sorted(BUILT_IN_SYSTEMS.keys() - {"intermittent", "continuous"}), "mixed"])
def test_every_solver_lets_the_express_go_first_under_every_system(system, solver):
    scenario = load(meeting(system))
    result = optimise(scenario, solver=solver, objective="knock-on", iterations=10)
    assert result.objective < result.summary["objective_initial"]
    assert check(scenario, result) == []


@pytest.mark.parametrize("system", ["three-aspect", "four-aspect"])
def test_a_train_that_is_a_little_too_close_loses_the_time_of_a_whole_aspect_of_caution(system):
    """Only the long block is in the way, and only for two seconds."""

    def data(gap):
        trains = train("One", weight=99), train("Two", departure=gap)
        signals = 0, 1000, 2000, 3000, 4000, 7000, 8000, 9000
        systems = [{"name": system, "double_yellow_kmh": 50}]
        return plain_track(*trains, length=10_200, signals=signals, signalling=system, signalling_systems=systems)

    scenario = load(data(least_gap(data) - 2))
    summary = optimise(scenario, solver="exact", iterations=5).summary
    assert summary["optimal"]
    assert summary["model_objective"] == pytest.approx(simulate(scenario).objective, abs=2)
    assert summary["model_objective"] > 10


@pytest.mark.parametrize("solver", ["greedy", "exact"])
def test_a_switch_is_turned_only_for_a_train_that_takes_another_way(solver):
    def cost(turning, second_route):
        trains = train("One", "AB", weight=9), train("Two", second_route, 1)
        data = junction(["AJ", "JB", "JC"], *trains)
        data |= {"signalling": "etcs-l2", "signalling_systems": [{"name": "etcs-l2", "switch_turning_s": turning}]}
        for entry in data["lines"]:
            entry["block_m"] = 500
        data["stations"] = [station | {"tracks": 1} for station in data["stations"]]
        return optimise(load(data), solver=solver, iterations=5).summary["model_objective"]

    assert cost(200, "AB") == cost(210, "AB") == cost(0, "AB")
    assert cost(210, "AC") - cost(200, "AC") == 10


@pytest.mark.parametrize("system", ["four-aspect", "virtual-block", "moving-block", "mixed"])
def test_an_exported_problem_has_the_optimum_of_its_scenario(system, tmp_path):
    """But for the turning of the switches, which DISPLIB cannot state."""
    scenario = load(meeting(system))
    export_problem(scenario, tmp_path / "problem.json", "knock-on")
    exported = solve_problem(tmp_path / "problem.json", solver="exact", iterations=10).summary
    own = optimise(scenario, solver="exact", iterations=10).summary
    assert exported["optimal"] and own["optimal"]
    assert exported["objective"] / RATE == pytest.approx(own["model_objective"], abs=6)
