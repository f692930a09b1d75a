"""The metro line against the paper's own tables, and its reproduction."""

from itertools import pairwise

import numpy as np
import pytest
from small_railways import Run, near

from reference_cases import metro
from reference_cases.experiments.metro import reproduce, total_delay

SYSTEMS = [metro.FIXED_BLOCK, metro.MOVING_BLOCK]
TOP_SPEEDS_MS = {1: (19.12, 17.97, 15.31), 2: (14.29, 15.75, 13.83), 5: (7.60, 10.46, 9.80)}  # Table 4


@pytest.mark.parametrize("level", TOP_SPEEDS_MS)
def test_the_ato_levels_have_the_published_speeds_in_both_directions(level):
    case = metro.metro_case(None)
    (stock,) = case["train_types"]
    stock["speed_profiles"] = [item for item in stock["speed_profiles"] if item["name"] == f"level {level}"]
    run = Run(case | {"trains": [case["trains"][0], case["trains"][7]], "decisions": []})
    times, _, speeds = np.array(run.points("M 1")).T
    times += metro.START_S
    stretches = pairwise(run.rows("timetable"))
    tops = [speeds[(one.departure_s < times) & (times < other.arrival_s)].max() for one, other in stretches]
    assert tops == near([*TOP_SPEEDS_MS[level], *TOP_SPEEDS_MS[level][::-1]], 0.015)


@pytest.mark.parametrize("system", SYSTEMS)
def test_six_units_run_the_ten_services_on_time(system):
    run = Run(metro.metro_case(None) | {"signalling": system})
    assert (run.summary["trains"], len({row.service for row in run.rows("timetable")})) == (6, 10)
    assert total_delay(run.scenario, run.result) == near(0, 0.1)


@pytest.mark.parametrize("system", SYSTEMS)
@pytest.mark.parametrize("delay", metro.DELAYS[4:])
def test_the_late_train_leaves_that_late_and_none_overtakes(delay, system):
    run = Run(metro.metro_case(delay) | {"signalling": system})
    assert run.rows("timetable", service=f"M {delay.train}")[delay.station - 1].delay_s == near(delay.seconds)
    rows = sorted(run.rows("timetable", station="S3"), key=lambda row: (row.track, row.departure_s))
    assert [int(row.service[2:]) for row in rows] == [1, 3, 5, 7, 9, 2, 4, 6, 8, 10]


def test_the_total_counts_both_events_at_all_four_stations_of_each_service():
    case = metro.metro_case(metro.DELAYS[0])
    run = Run(case | {"trains": [case["trains"][0], case["trains"][7]], "decisions": []})
    # Each stop on the way makes up 5 s, and the turn 44 s.
    out, back = [0, 200, 200, 195, 195, 190, 190, 146], [190, 146, 146, 141, 141, 136, 136, 136]
    assert total_delay(run.scenario, run.result) == near(sum(out + back), 0.1)


def test_the_reproduction_has_the_published_reductions_and_sound_runs(tmp_path):
    comparison = reproduce(lambda done: None, iterations=2, jobs=1, level="micro")
    cases = comparison.summary["cases"]
    assert [case["published_reduction_percent"] for case in cases] == [19.9, 24.0, 28.1, 28.7, 29.1, 32.3, None, None]
    assert all(case["moving_block_s"] < case["fixed_block_s"] for case in cases)
    assert not any(case["fixed_block_checker_findings"] + case["moving_block_checker_findings"] for case in cases)
    comparison.write(tmp_path)
    assert len((tmp_path / "comparison.csv").read_text().splitlines()) == 9
