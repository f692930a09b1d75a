"""Compression of a section in which trains join, leave, turn, meet or are overtaken.

The ideal train holds a block of 2 km for 130 s, and a single track of 4 km against the other way for 230 s. One that
runs through B asks for its blocks only each second, which may add one.
"""

import numpy as np
import pytest
from small_railways import junction, line, train

from assess import compress
from assess.report.studies.wording import warnings_of
from multiscale import load, simulate

TWICE = {"every_min": 30, "count": 2}
THROUGH = train("T", "AC", **TWICE)


def railway(*trains, tracks=2):
    return line("ABC", *trains, each_line={"tracks": tracks}, at={"B": {"tracks": 4}})


def study(data, between="AC", period="08:00-09:00"):
    return compress(load(data, signalling="continuous"), period=period, between=[tuple(between)]).summary


def governing(*trains, tracks=2, **options):
    return study(railway(*trains, tracks=tracks), **options)["cases"][0]["sections"][0]


@pytest.mark.parametrize("departure", [0, 900, 1790])  # also ahead of a train that has entered the section before
@pytest.mark.parametrize(
    ("route", "tracks", "seconds"),
    [
        *((route, tracks, 130 + 130) for route in ("AB", "BC") for tracks in (1, 2)),
        *((route, 1, 230 + 230) for route in ("BA", "CB")),
        *((route, 2, 130) for route in ("BA", "CB")),
    ],
)
def test_a_train_on_a_part_of_the_section_takes_its_time_there_alone(route, tracks, seconds, departure):
    section = governing(THROUGH, train("S", route, departure, **TWICE), tracks=tracks)
    assert section["occupancy_s"] == pytest.approx(2 * seconds, abs=2)
    assert bool(section["passings"]) == (route == "BA" and tracks == 1 and departure != 900)  # head on


def test_trains_on_different_parts_run_at_the_same_time():
    section = governing(THROUGH, train("Ends", "AB", 600, **TWICE), train("Starts", "BC", 1200, **TWICE))
    assert (section["trains"], section["occupancy_s"]) == (6, pytest.approx(4 * 130, abs=2))


@pytest.mark.parametrize("route", ["XC", "AX"])
def test_a_train_from_or_to_a_branch_costs_its_own_headways(route):
    pairs = ["AJ", "JC", "XJ" if route == "XC" else "JX"]
    alone = study(junction(pairs, THROUGH, tracks=2))
    both = study(junction(pairs, THROUGH, train("S", route, 900, **TWICE), tracks=2))
    (own, ahead), (behind, _) = both["headways"]["seconds"]
    assert max(ahead, behind) < 1.2 * own == 1.2 * alone["headways"]["seconds"][0][0]
    assert both["occupancy_percent"] == pytest.approx(2 * (ahead + behind) / 36, abs=0.01)


@pytest.mark.parametrize(("tracks", "seconds"), [(2, 130 + 130), (1, 130 + 230 + 225)])
@pytest.mark.parametrize("dwell", [120, 900])
def test_a_turn_beside_the_line_does_not_hold_the_line(tracks, seconds, dwell):
    turning = train("S", "ABA", 300, stops={"B": dwell}, **TWICE)
    assert governing(THROUGH, turning, tracks=tracks)["occupancy_s"] == pytest.approx(2 * seconds, abs=2)


def test_a_through_train_that_reverses_on_the_way_frees_the_throat_meanwhile():
    def seconds(dwell):
        data = junction(["AJ", "CJ", "JB"], train("T", "ABC", stops={"B": dwell}))
        return study(data)["cases"][0]["sections"][0]["occupancy_s"]

    assert seconds(120) == seconds(1200) >= 2 * 230


@pytest.mark.parametrize("first", [0, 1700, 3500])  # the last passes across the end of the period
def test_overtakings_and_meets_stay_wherever_the_period_starts(first):
    def hourly(name, route, later, dwell=None):
        return train(name, route, first + later - 3600, stops={"B": dwell} if dwell else {}, every_min=60, count=3)

    slow, up, down = hourly("Slow", "AC", 0, 900), hourly("Up", "AC", 0, 200), hourly("Down", "CA", 120, 60)
    assert governing(slow, hourly("Fast", "AC", 400))["occupancy_s"] == governing(slow)["occupancy_s"]
    # The halves of the line are used at the same time: both runs from end to end, less the wait that they share.
    one_by_one = governing(up, hourly("Down", "CA", 1800, 60), tracks=1)["occupancy_s"]
    assert governing(up, down, tracks=1)["occupancy_s"] == pytest.approx(one_by_one / 2, abs=1)


def test_an_overtaking_for_which_there_is_no_room_is_undone_with_a_warning():
    def trains(later):
        return railway(train("Slow", "AC", max_speed_kmh=36), train("Fast", "AC", later))

    planned, apart = study(trains(60)), study(trains(1800))
    assert planned["occupancy_percent"] == apart["occupancy_percent"]
    assert "cannot meet or pass as planned within A > C" in warnings_of(planned)[0] and not warnings_of(apart)


def test_a_timetable_with_a_joining_train_can_repeat_at_the_compressed_period_and_at_no_shorter_one():
    def trains(joins, **repeats):
        beside = {"B": {"tracks": 3}, "C": {"tracks": 2}}  # compression does not assess the stations
        return train("T", "AC", **repeats), train("S", "BC", joins, stops=beside, **repeats)

    def least_knock_on(seconds):
        timetables = (railway(*trains(joins, every_min=seconds / 60, count=8)) for joins in range(345, 390, 3))
        return min(simulate(load(data, signalling="continuous")).summary["knock_on_s"] for data in timetables)

    period = governing(*trains(900))["occupancy_s"]
    assert least_knock_on(period + 3) == 0 < least_knock_on(period - 3)


def test_more_trains_fit_in_the_shadow_of_a_bottleneck_that_they_do_not_use():
    slow = train("T", "AC", every_min=15, count=4, stops={"B": 500})
    summary = study(railway(slow, train("S", "BC", 300)))
    (_, ahead), (behind, own) = summary["headways"]["seconds"]
    more = {row["like"]: row["trains"] for row in summary["more_trains"]}
    assert more["T/1"] == 0 and 12 <= more["S"] <= (2700 - 4 * (ahead + behind - own)) // own - 1


@pytest.mark.parametrize("seed", range(12))
def test_a_further_train_costs_no_more_than_its_own_headways(seed):
    random, tracks = np.random.default_rng(seed), 1 + seed % 2
    ends = [random.choice(list("ABCD"), 2, replace=False).tolist() for _ in range(5)]
    routes = ["AD", *(ends if tracks == 1 else map(sorted, ends))]
    trains = [
        train(f"T{n}", route, 1200 * slot, max_speed_kmh=50 + 4 * n)
        for n, (route, slot) in enumerate(zip(routes, random.permutation(6).tolist(), strict=True))
    ]
    before, after = (
        study(line("ABCD", *some, each_line={"tracks": tracks}), "AD", "08:00-10:00") for some in (trains[:-1], trains)
    )
    added, seconds = after["headways"]["trains"].index("T5"), np.array(after["headways"]["seconds"])
    cost = 72 * (after["occupancy_percent"] - before["occupancy_percent"])
    assert -1 <= cost <= seconds[added].max() + seconds[:, added].max() + 1
