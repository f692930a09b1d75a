import math
from statistics import fmean

import pytest

from multiscale import load, simulate
from multiscale.results.checker import check
from reference_cases import breda, load_case


def exit_delays(result):
    sheet = result.tables["timetable"]
    last = dict(zip(sheet["train"], sheet["delay_s"], strict=True))
    return [last[name] for name in breda.TRAINS]


def hindrances(result):
    return set(zip(result.tables["knock_on"]["train"], result.tables["knock_on"]["hindered_by"], strict=True))


def test_at1_under_fcfs_is_figure_16():
    scenario = load_case("breda-at1")
    result = simulate(scenario)
    assert exit_delays(result) == pytest.approx([-91, -82, -90, 584, -90, -22, -81, 263, -90, -75], abs=5)
    assert hindrances(result) == {("TGV 104", "Shuttle 138604"), ("TGV 104", "Shuttle 138605")}
    assert result.plan.routes["Shuttle 138604"][1].track == "north loop"
    assert check(scenario, result) == []


def test_at2_under_fcfs_is_as_the_text_tells_it():
    scenario = load_case("breda-at2")
    result = simulate(scenario)
    delays = dict(zip(breda.TRAINS, exit_delays(result), strict=True))
    late = {name: delay for name, delay in delays.items() if delay > 0}
    # The paper's TGV 103 has 690 s under FIFO, and 663 s when nothing is in its way.
    assert late == pytest.approx({"TGV 101": 1051, "TGV 103": 663, "Shuttle 138603": 81, "Shuttle 138606": 40}, abs=5)
    assert hindrances(result) == {("TGV 101", "Shuttle 138602")}
    assert check(scenario, result) == []


@pytest.mark.parametrize(("traffic", "hourly"), [("NT", 10), ("HT", 16), ("ET", 24)])
def test_the_timetables_follow_table_1_and_have_no_conflict(traffic, hourly):
    case = breda.full_speed_case(traffic, "D1", 1)
    case["trains"] = [train | {"delay_s": 0} for train in case["trains"]]
    summary = simulate(load(case), objective="total-delay").summary
    assert (summary["trains"], summary["trains_scored"]) == (5 * hourly, 4 * hourly)
    assert summary["knock_on_s"] == summary["objective"] == 0


@pytest.mark.parametrize(("disturbance", "mean", "greatest"), [("D1", 45, 180), ("D2", 150, 600)])
def test_entry_delays_are_exponential_up_to_their_limit(disturbance, mean, greatest):
    cases = (breda.full_speed_case("ET", disturbance, seed) for seed in range(50))
    delays = [train["delay_s"] for case in cases for train in case["trains"]]
    assert max(delays) == greatest
    assert fmean(delays) == pytest.approx(mean * (1 - math.exp(-greatest / mean)), rel=0.04)


def test_d3_is_d1_with_one_tgv_ten_minutes_later():
    small, large = (breda.full_speed_case("NT", disturbance, 1)["trains"] for disturbance in ("D1", "D3"))
    added = {one["name"]: other["delay_s"] - one["delay_s"] for one, other in zip(small, large, strict=True)}
    assert {name: seconds for name, seconds in added.items() if seconds} == {"TGV Rot-Bel 4": 600}
