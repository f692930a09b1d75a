from itertools import pairwise

import numpy as np
import pytest

from assess import significance
from assess.levels import experiments
from assess.levels.aggregation import Aggregator
from multiscale import InputError, load, simulate
from multiscale.engine.model import Model
from multiscale.engine.simulator import Simulator
from multiscale.scenario.network.resolution import Level, Unit
from reference_cases import load_case

STATIONS = "ABCDEF"


def line_with(*trains):
    return load(
        {
            "format": "railscale/1",
            "stations": [{"name": name} for name in STATIONS],
            "lines": [{"from": a, "to": b, "length_km": 6} for a, b in pairwise(STATIONS)],
            "trains": list(trains),
        }
    )


def meeting_on_b_c(**stops):
    """'up' has to wait in B until 'down' has come in from C."""
    return (
        {"name": "up", "route": ["B", "F"], "departure": "08:01", "stops": stops},
        {"name": "down", "route": ["C", "B"], "departure": "08:00"},
    )


def scope(scenario, **settings):
    return {node["node"] for node in significance(scenario, **settings).summary["nodes"] if node["in_scope"]}


def test_a_hindered_train_carries_its_delay_to_the_end():
    assert scope(line_with(*meeting_on_b_c())) == {"B", "B-C", "C", "C-D", "D", "D-E", "E", "E-F", "F"}


def test_the_scope_ends_where_the_delay_is_recovered():
    assert scope(line_with(*meeting_on_b_c(D={"dwell_s": 30, "departure": "08:20"}))) == {"B", "B-C", "C", "C-D", "D"}


def test_the_scope_ends_with_the_prediction_period():
    assert scope(line_with(*meeting_on_b_c()), horizon_min=4) == {"B", "B-C"}


def test_without_conflicts_nothing_is_microscopic():
    summary = significance(line_with(meeting_on_b_c()[0])).summary
    assert summary["levels"]["micro"] == 0
    assert not any(node["in_scope"] for node in summary["nodes"])


def test_the_error_is_the_change_in_knock_on_delay_when_one_node_is_mesoscopic():
    scenario = load_case("starter")
    errors = experiments.aggregation_errors(Model(scenario), seconds=0, seed=0)  # one run, without deviations
    controlled = simulate(scenario).summary["knock_on_s"]
    changes = [simulate(scenario, level={node.name: "meso"}).summary["knock_on_s"] - controlled
               for node in scenario.network.nodes]  # fmt: skip
    assert errors == pytest.approx(np.abs(changes), abs=0.01)
    assert errors.max() > 1


def test_nodes_far_apart_share_an_experiment_and_keep_their_errors(monkeypatch):
    second_meeting = (
        {"name": "east", "route": ["E", "F"], "departure": "08:00"},
        {"name": "follower", "route": ["E", "F"], "departure": "08:00:50", "type": "express"},
    )
    first_meeting = ({**train, "name": f"{train['name']} 2", "route": ["A", "B"]} for train in second_meeting)
    model = Model(line_with(*second_meeting, *first_meeting))
    alone = experiments.aggregation_errors(model, 0, 0)
    monkeypatch.setattr(experiments, "MOST_LONE_NODES", 0)
    assert experiments.aggregation_errors(model, 0, 0) == pytest.approx(alone, abs=0.01)
    assert np.count_nonzero(alone) >= 2


@pytest.mark.parametrize(("micro", "meso"), [(0, 0), (20, 20), (50, 10), (100, 0)])
def test_levels_follow_significance_within_the_budget(micro, meso):
    scenario = load_case("liang-1")
    network = scenario.network
    assessment = significance(scenario, micro_budget=micro, meso_budget=meso)
    levels = [Level.named(node["level"]) for node in assessment.summary["nodes"]]
    assert levels == sorted(levels)
    unit_levels = [
        assessment.resolution.levels[network.places[network.sections[unit.sections[0]].place].node]
        for unit in assessment.resolution.units(network)
    ]
    for level, percent in ((Level.MICRO, micro), (Level.MESO, meso)):
        allowed = percent / 100 * len(network.sections)
        assert allowed - 20 < unit_levels.count(level) <= allowed
    assert simulate(scenario, level=assessment.resolution).summary["levels"] == assessment.summary["levels"]


def test_merging_makes_room_for_more_mesoscopic_nodes():
    scenario = load_case("liang-1")
    plain = sum(len(scenario.network.sections_of_node(node)) for node in range(len(scenario.network.nodes)))
    summaries = [significance(scenario, micro_budget=0, meso_budget=percent).summary for percent in (100, 78)]
    assert plain == len(scenario.network.sections)
    assert [summary["levels"]["macro"] for summary in summaries] == [0, 0]
    assert [bool(summary["merged"]) for summary in summaries] == [False, True]


def test_the_representative_throughput_is_two_for_parallel_lanes_and_one_in_a_row():
    trains = [
        {"name": "".join(route), "route": route, "departure": "08:00", "every_min": 4, "count": 6}
        for route in (["A", "B", "C"], ["C", "B", "A"])
    ]
    lines = [{"from": a, "to": b, "length_km": 4, "tracks": 2} for a, b in ("AB", "BC")]
    scenario = load(
        {"format": "railscale/1", "stations": [{"name": n} for n in "ABC"], "lines": lines, "trains": trains}
    )
    prediction = Simulator(Model(scenario))
    prediction.run_fcfs()
    unit = {section.name: Unit((number,)) for number, section in enumerate(scenario.network.sections)}
    merge = Aggregator(prediction).merge
    assert merge([unit["B near throat 1"], unit["B near throat 2"]])[0].throughput == 2
    assert merge([unit["B near throat 1"], unit["B track 1"]])[0].throughput == 1


def test_a_budget_is_a_percentage():
    with pytest.raises(InputError, match="percentage"):
        significance(load_case("starter"), micro_budget=140)
