"""The tables that let a result be drawn without its scenario."""

import json
from itertools import combinations

import pytest
from random_networks import random_scenario
from report_pages import OVERTAKING, PROBLEM
from small_railways import START_S, Run, clock, junction, line, plain_track, train

from assess import significance
from multiscale import load, simulate
from multiscale.results.columns import rows_of
from optimiser import optimise
from optimiser.problems import solve_problem


def rows(result, table):
    return list(rows_of(result.tables[table]))


def test_the_timetable_is_kept_for_every_point_whatever_the_delay():
    result = Run(line("ABC", train("T", "AC", stops={"B": 30}, delay_s=100))).result
    times = [
        (point, arrival - START_S, departure - START_S) for _, point, arrival, departure in rows(result, "planned")
    ]
    assert times == [("A", 0, 0), ("B", 277.5, 307.5), ("C", 585, 585)]


def test_a_course_gives_where_the_head_stands_and_where_it_is_after_a_reversal():
    result = Run(line("AB", train("T", "ABA"))).result
    assert rows(result, "courses") == [
        (1, "A", 0, 750, 750, 750),
        (1, "B", 4750, 750, 750, 200),
        (1, "A", 4750 + 550 + 4750, 750, 750, 750),
    ]
    assert (1, "B track 1", 4000, 5300) in rows(result, "course_sections")


def test_a_limit_holds_until_the_tail_is_clear():
    track = {"speeds": [{"from_m": 1000, "to_m": 2000, "speed_kmh": 40}]}
    result = Run(plain_track(train("T"), track=track)).result
    assert rows(result, "speed_limits") == [(1, 1000, 72), (1, 2200, 40), (1, 9200, 72)]


def test_trains_share_a_course_unless_a_restriction_binds_one():
    slow = {"line": ["A", "B"], "speed_kmh": 30, "until": clock(600)}
    run = Run(line("AB", train("T", every_min=30, count=3), disturbances=[slow]))
    assert run.result.tables["trains"]["course"].tolist() == [1, 2, 2]
    assert [min(row.limit_kmh for row in run.rows("speed_limits", course=n)) for n in (1, 2)] == [30, 72]


@pytest.mark.parametrize("seed", range(8))
def test_a_train_keeps_below_its_courses_limits_and_holds_each_section_while_it_is_there(seed):
    run = Run(random_scenario(seed))
    for own in run.rows("trains"):
        limits, points = run.rows("speed_limits", course=own.course), run.rows("trajectories", train=own.train)
        sections, holds = run.rows("course_sections", course=own.course), run.rows("occupations", train=own.train)
        assert limits[-1].to_m == pytest.approx(points[-1].position_m, abs=0.01)
        for point in points:
            assert point.speed_kmh <= next(row for row in limits if row.to_m > point.position_m - 0.01).limit_kmh + 0.01
            held = {row.section for row in holds if row.start_s - 0.01 <= point.time_s <= row.end_s + 0.01}
            assert {row.section for row in sections if row.from_m + 0.1 < point.position_m < row.to_m - 0.1} <= held


def test_links_lead_from_left_to_right_and_places_name_their_station_tracks():
    run = Run(junction(["AJ", "BJ", "JC"], train("T", "AC")))
    expected = [("A", "A-J"), ("A-J", "J"), ("B", "B-J"), ("B-J", "J"), ("J", "J-C"), ("J-C", "C")]
    assert sorted(rows(run.result, "links")) == expected
    assert ("C track 2", "C", "C", "2", "C track 2") in rows(run.result, "places")
    assert ("A-J", "A-J", "", "", "") in rows(run.result, "places")


def test_a_search_keeps_the_fcfs_run_of_the_trains_that_it_changed_and_the_assessment():
    scenario = load(OVERTAKING)
    best, fcfs = optimise(scenario, solver="liang", iterations=10, jobs=1), simulate(scenario)
    for table in ("timetable", "occupations", "trajectories"):
        assert rows(best, f"initial_{table}") == [row for row in rows(fcfs, table) if row[0] != "Later"]
    assert rows(best, "initial_knock_on") == rows(fcfs, "knock_on")
    assessed = best.tables["significance"]
    assert list(assessed) == list(significance(scenario).summary["nodes"][0])
    assert {level: assessed["level"].tolist().count(level) for level in best.summary["levels"]} == best.summary[
        "levels"
    ]


def test_a_displib_schedule_tells_who_waited_for_whom(tmp_path):
    (tmp_path / "problem.json").write_text(json.dumps(PROBLEM))
    solution = solve_problem(tmp_path / "problem.json", iterations=50, jobs=1)
    assert rows(solution, "trains") == [("0", 115, 115), ("1", 0, 0)]
    assert rows(solution, "occupations") == [("0", "bridge", 115, 220), ("1", "bridge", 10, 115)]
    assert rows(solution, "knock_on") == [("0", "1", "bridge", 0, 115, 115)]
    assert solution.tables["initial_trains"]["cost"].sum() == solution.summary["objective_initial"]


@pytest.mark.parametrize("name", ["nor1_critical_0", "smi_headway_0"])
def test_in_a_public_problem_holds_never_overlap_and_each_wait_ends_with_its_hinderers_hold(name, shared_data):
    solution = solve_problem(shared_data / f"displib/problems/{name}.json", solver="greedy", iterations=0, jobs=1)
    holds, waits = rows(solution, "occupations"), rows(solution, "knock_on")
    for one, other in combinations(holds, 2):
        assert one[1] != other[1] or one[3] <= other[2] or other[3] <= one[2]
    assert waits
    ends = {(train, resource, end) for train, resource, _, end in holds}
    assert all((other, resource, end) in ends for _, other, resource, _, end, _ in waits)
    assert solution.tables["trains"]["cost"].sum() == solution.summary["objective"]
