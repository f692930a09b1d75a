import os
import signal
from itertools import permutations

import pytest
from small_railways import line, train

from assess.report.terminal import describe_search
from multiscale import InputError, Plan, StuckError, load, simulate
from multiscale.formats.railjson.conversion import import_railjson
from multiscale.results.checker import check
from optimiser import optimise
from reference_cases import load_case


def test_the_best_order_on_a_single_line_is_found():
    """Each train has a station track of its own, so the order on the line is all that there is to decide."""
    names = ["Goods", "Express", "Local", "Mail"]
    trains = [
        train(name, route, departure, weight=weight, max_speed_kmh=speed, stops={s: {"tracks": [n + 1]} for s in "AB"})
        for n, (name, route, departure, weight, speed) in enumerate(
            zip(names, ("AB", "BA", "AB", "BA"), (0, 20, 40, 60), (0.5, 3, 1, 2), (30, 72, 60, 72), strict=True)
        )
    ]
    scenario = load(line("AB", *trains, at={station: {"tracks": 4} for station in "AB"}))
    least = min(simulate(scenario, plan=Plan({}, {"A-B": list(order)})).objective for order in permutations(names))
    result = optimise(scenario, iterations=100)
    assert result.objective == least < result.summary["objective_initial"]


@pytest.mark.parametrize("solver", ["tabu", "liang"])
def test_a_seed_gives_the_same_search_on_any_number_of_threads(solver):
    scenario = load_case("liang-6")
    one, three, other = (
        optimise(scenario, iterations=30, seed=seed, jobs=jobs, solver=solver)
        for seed, jobs in ((5, 1), (5, 3), (6, 1))
    )
    assert one.plan == three.plan != other.plan
    assert one.tables["search"]["current"].tolist() == three.tables["search"]["current"].tolist()


@pytest.mark.parametrize("trains", [[], [train("Lone")], [train("Early"), train("Late", departure=3600)]])
def test_without_knock_on_delay_it_returns_at_once(trains):
    summary = optimise(load(line("AB", *trains)), time_limit=600).summary
    assert (summary["objective"], summary["evaluations"], summary["search_s"]) == (0, 0, 0)


@pytest.mark.parametrize("level", ["auto", "meso", "macro"])
def test_only_a_microscopic_replay_is_reported(level):
    scenario = load_case("liang-1")
    result = optimise(scenario, iterations=40, level=level)
    assert set(result.tables["levels"]["level"]) == {"micro"}
    assert result.objective == simulate(scenario, plan=result.plan).objective < result.summary["objective_initial"]
    assert level == "auto" or result.summary["levels"][level] == len(scenario.network.nodes)


def test_a_warm_start_keeps_what_the_plan_has_gained():
    scenario = load_case("liang-1")
    first = optimise(scenario, iterations=60)
    second = optimise(scenario, iterations=1, plan=first.plan, seed=1)
    assert second.objective <= first.objective < second.summary["objective_initial"]


def test_a_warm_start_keeps_the_goal_of_its_plan_unless_told_otherwise(tmp_path):
    scenario = load_case("starter")
    first = optimise(scenario, iterations=5, objective="total-delay", horizon_min=90, green_wave=True)
    first.write(tmp_path)
    again = optimise(scenario, iterations=0, plan=tmp_path / "plan.json")
    other = optimise(scenario, iterations=0, plan=first.plan, objective="max-delay")
    goals = [
        [run.summary["settings"][key] for key in ("objective", "horizon_min", "green_wave")] for run in (again, other)
    ]
    assert goals == [["total-delay", 90, True], ["max-delay", 90, True]]
    assert again.objective == again.summary["objective_given"] == first.objective
    assert "replaces" not in "".join(describe_search(again))


def test_it_is_said_when_first_come_first_served_replaces_the_given_plan():
    scenario = load(line("AB", train("Up", "AB"), train("Down", "BA", 900)))
    result = optimise(scenario, iterations=0, plan=Plan({}, {"A-B": ["Down", "Up"]}))
    assert result.objective == 0 < 900 < result.summary["objective_given"]
    assert "first come, first served replaces it" in "".join(describe_search(result))


def test_a_warm_start_that_cannot_be_run_is_refused():
    scenario = load(line("ABC", train("Up", "AC"), train("Down", "CA")))
    with pytest.raises(StuckError, match="Up"):
        optimise(scenario, iterations=1, plan=Plan({}, {"A-B": ["Down", "Up"], "B-C": ["Up", "Down"]}))


def test_ctrl_c_ends_the_search_with_the_best_plan_so_far():
    calls = []

    def interrupt(done, best):
        calls.append(done)
        if len(calls) == 20:
            os.kill(os.getpid(), signal.SIGINT)

    result = optimise(load_case("liang-1"), time_limit=600, progress=interrupt)
    assert (result.summary["interrupted"], result.summary["iterations"]) == (True, 20)
    assert result.objective < result.summary["objective_initial"]


def test_a_decision_is_given_in_a_dispatchers_words():
    scenario = load(line("AB", train("Goods", "AB", max_speed_kmh=36), train("IC", "BA", 10, weight=3)))
    assert any(
        words.startswith("Goods waits at A, track 1, for IC: ") and words.endswith("less delay")
        for words in optimise(scenario, iterations=5, solver="descent").tables["decisions"]["decision"]
    )


@pytest.mark.parametrize(
    "wrong", [{"solver": "tabou"}, {"level": "fine"}, {"objective": "delay"}, {"jobs": 0}, {"time_limit": -1}]
)
def test_wrong_arguments_are_refused(wrong):
    with pytest.raises(InputError):
        optimise(load_case("starter"), **wrong)


def test_twenty_late_trains_on_an_imported_network_are_improved(shared_data):
    network = import_railjson([shared_data / "osrd/2025-01/infras/small_infra/infra.json"]).scenario
    ends = [("West", "North_East"), ("South_East", "West"), ("South_West", "South"), ("North", "South_West")]
    trains = [
        {
            "name": f"T{n}",
            "type": ("regional", "express", "regional")[n % 3],
            "route": [f"{end}_station" for end in ends[n % 4]],
            "departure": f"08:{2 * n:02}",
            "delay_s": 60 * (1 + 7 * n % 9),
            "stops": {"Mid_East_station": 60} if n % 3 != 1 else {},
        }
        for n in range(20)
    ]
    scenario = load(network | {"trains": trains})
    result = optimise(scenario, iterations=100)
    assert result.objective < result.summary["objective_initial"]
    assert check(scenario, result) == []
