"""Stops, timetabled times, supplements and turnarounds."""

import pytest
from small_railways import START_S, Run, at_every_level, clock, line, near, train

LEG_S = 4750 / 20 + 40  # from rest to rest: 4 km of line and 750 m of station track


def run_of(level, **keys):
    return Run(line("ABC", train("T", "AC", **keys)), level)


def times(run):
    rows = run.rows("timetable", train="T")
    return [time - START_S for row in rows for time in (row.arrival_s, row.departure_s)]


def delays(run):
    return [row.delay_s for row in run.rows("timetable", train="T")]


@at_every_level
def test_a_passing_train_is_listed_at_each_station_with_its_passing_time(level):
    run = run_of(level)
    assert times(run) == near([0, 0, LEG_S - 20, LEG_S - 20, 2 * LEG_S - 40, 2 * LEG_S - 40])
    assert delays(run) == [0, 0, 0]


@at_every_level
def test_a_stop_costs_its_dwell_and_the_braking_and_starting(level):
    assert times(run_of(level, stops={"B": 45.5})) == near([0, 0, LEG_S, LEG_S + 45.5, *[2 * LEG_S + 45.5] * 2])


@at_every_level
def test_an_early_train_waits_for_its_timetabled_departure_without_knock_on_delay(level):
    run = run_of(level, stops={"B": {"dwell_s": 30, "departure": clock(600)}})
    assert times(run)[2:5] == near([LEG_S, 600, 600 + LEG_S])
    assert run.knock_on("T") == 0


@at_every_level
@pytest.mark.parametrize(("late", "leaves"), [(200, 600), (400, 400 + LEG_S + 30)])
def test_a_late_train_cuts_its_stay_down_to_the_least_dwell(level, late, leaves):
    run = run_of(level, delay_s=late, stops={"B": {"dwell_s": 30, "departure": clock(600)}})
    assert run.departure("T", "B") == near(leaves)
    assert delays(run) == near([late, leaves - 600, leaves - 600])


def test_without_a_dwell_the_whole_timetabled_stay_is_served():
    run = run_of("micro", delay_s=100, stops={"B": {"arrival": clock(300), "departure": clock(420)}})
    assert run.departure("T", "B") == near(100 + LEG_S + 120)


def test_a_timetable_that_is_too_tight_shows_as_delay_but_not_as_knock_on_delay():
    run = run_of("micro", stops={"C": {"arrival": clock(400)}})
    assert delays(run)[-1] == near(2 * LEG_S - 40 - 400)
    assert run.knock_on("T") == 0


def test_a_passing_time_does_not_hold_a_train_back():
    run = run_of("micro", stops={"B": {"passes": True, "departure": clock(400)}})
    assert run.standstills("T") == {}
    assert run.call("T", "B").delay_s == near(LEG_S - 20 - 400)


@at_every_level
def test_a_punctual_train_waits_out_its_supplement_at_the_next_stop(level):
    run = run_of(level, supplement_percent=20, stops={"B": 30})
    assert times(run)[2:5] == near([LEG_S, 1.2 * LEG_S + 30, 2.2 * LEG_S + 30])


@at_every_level
def test_a_supplement_lets_a_late_train_catch_up(level):
    run = run_of(level, supplement_percent=20, stops={"B": 30}, delay_s=150)
    assert delays(run) == near([150, 150 - 0.2 * LEG_S, 150 - 0.4 * LEG_S])


@at_every_level
@pytest.mark.parametrize(("stops", "turnaround"), [({}, 120), ({"B": 45}, 45)])
def test_a_train_reverses_after_its_turnaround_with_its_tail_as_the_new_head(level, stops, turnaround):
    run = Run(line("AB", train("T", "ABA", stops=stops)), level)
    way_back = (750 - 200 + 4000 + 750) / 20 + 40
    assert times(run)[2:5] == near([LEG_S, LEG_S + turnaround, LEG_S + turnaround + way_back])


@at_every_level
def test_a_train_holds_its_last_track_for_the_dwell_there_and_no_longer(level):
    run = Run(line("AB", train("T", stops={"B": 100})), level)
    assert run.holds("T", "B track 1")[-1][1] == 378  # the second after LEG_S + 100


def test_repeats_run_at_their_interval_with_their_timetabled_times():
    stops = {"B": {"departure": clock(400)}}
    run = Run(line("ABC", train("T", "AC", stops=stops, every_min=20, count=3)))
    assert [run.departure(f"T/{number}", "B") for number in (1, 2, 3)] == near([400, 1600, 2800])
