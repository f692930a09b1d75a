"""How `max_dwell_s` is read, and how the checker counts the dwells that exceed it."""

import math
from dataclasses import replace

import pytest
from small_railways import Run, clock, line, train

import multiscale
from multiscale.results.checker import check


def test_it_is_unlimited_unless_given_and_at_the_origin():
    stops = {"A": {"max_dwell_s": 5}, "B": {"dwell_s": 20, "max_dwell_s": 45}, "C": 20}
    scenario = multiscale.load(line("ABCD", train("T", "AD", stops=stops)))
    assert [timing.max_dwell for timing in scenario.trains[0].timings] == [math.inf, 45, math.inf, math.inf]


@pytest.mark.parametrize(
    ("route", "stop", "cause"),
    [
        ("AC", {"dwell_s": 50}, "max_dwell_s 45 at B is less than its least dwell of 50 s"),
        ("AC", {"arrival": clock(300), "departure": clock(360)}, "least dwell of 60 s"),
        ("ABA", {}, "least dwell of 120 s"),
        ("AC", {"passes": True}, "not for one that passes"),
    ],
)
def test_one_that_cannot_be_kept_is_refused(route, stop, cause):
    with pytest.raises(multiscale.InputError, match=cause):
        multiscale.load(line("ABC", train("T", route, stops={"B": stop | {"max_dwell_s": 45}})))


def awaiting_a_feeder(**stop):
    trains = train("Feeder", "CB", max_speed_kmh=18), train("T", "AC", stops={"B": {"dwell_s": 20} | stop})
    return line("ABC", *trains, decisions=[{"train": "T", "waits_for": "Feeder", "station": "B"}])


@pytest.mark.parametrize(("spare", "is_long"), [(0.1, False), (-0.1, True)])
def test_the_checker_finds_a_long_dwell_that_the_summary_does_not_count(spare, is_long):
    free = Run(awaiting_a_feeder())
    dwell = free.departure("T", "B") - free.arrival("T", "B")
    limited = multiscale.load(awaiting_a_feeder(max_dwell_s=dwell + spare))
    findings = check(limited, free.result)
    assert [f"T stays {dwell:.1f} s at B" in finding for finding in findings] == [True] * is_long
    counted = replace(free.result, summary=free.summary | {"long_dwells": 1})
    assert bool(check(limited, counted)) != is_long


def test_a_train_that_comes_early_dwells_from_its_timetabled_arrival():
    stop = {"arrival": clock(600), "departure": clock(630), "max_dwell_s": 40}
    run = Run(line("ABC", train("T", "AC", stops={"B": stop})))
    assert run.departure("T", "B") - run.arrival("T", "B") > 300
    assert run.summary["long_dwells"] == 0


def test_the_checker_agrees_with_the_count_of_a_dwell_that_cannot_be_kept():
    trains = train("T", "AC", stops={"B": {"max_dwell_s": 60}}), train("Feeder", "AB", 400, stops={"B": {"tracks": 2}})
    decisions = [{"train": "T", "waits_for": "Feeder", "station": "B"}]  # and the feeder can only follow it
    assert Run(line("ABC", *trains, decisions=decisions)).summary["long_dwells"] == 1


def test_a_timetabled_stay_that_is_itself_too_long_is_refused():
    stop = {"departure": clock(1500), "max_dwell_s": 60}
    with pytest.raises(multiscale.InputError, match=r"train 'T': max_dwell_s at B is 60, but it is due there from"):
        Run(line("ABC", train("T", "AC", stops={"B": stop})))
