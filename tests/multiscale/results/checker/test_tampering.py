"""Each rule of the checker notices a sound result that was tampered with, or one from a laxer railway."""

import re
from dataclasses import replace

import numpy as np
import pytest
from small_railways import LEVELS, Run, at_every_level, clock, closed, junction, line, plain_track, railway, train

from multiscale import load
from multiscale.results.checker import check
from multiscale.results.plan import Waypoint


def assert_found(data, result, pattern):
    findings = check(load(data), result)
    assert any(re.search(pattern, finding) for finding in findings), findings


def edited(result, table, column, change, **where):
    sheet = {key: values.copy() for key, values in result.tables[table].items()}
    rows = np.logical_and.reduce([sheet[key] == value for key, value in where.items()])
    assert rows.any()
    sheet[column][rows] = change(sheet[column][rows])
    return replace(result, tables=result.tables | {table: sheet})


def without(result, table, **where):
    sheet = result.tables[table]
    rows = np.logical_and.reduce([sheet[key] == value for key, value in where.items()])
    assert rows.any()
    return replace(result, tables=result.tables | {table: {key: values[~rows] for key, values in sheet.items()}})


def with_plan(result, routes=None, orders=None):
    plan = replace(result.plan, routes=result.plan.routes | (routes or {}), orders=result.plan.orders | (orders or {}))
    return replace(result, plan=plan)


def each_alone(data, level="micro"):
    """One result in which every train runs as if there were no other."""
    results = [Run(data | {"trains": [entry]}, level).result for entry in data["trains"]]
    tables = dict(results[0].tables)
    for name in ("trajectories", "timetable", "occupations"):
        tables[name] = {key: np.concatenate([result.tables[name][key] for result in results]) for key in tables[name]}
    orders = {}
    for result in results:
        for place, order in result.plan.orders.items():
            orders[place] = orders.get(place, []) + order
    routes = {name: route for result in results for name, route in result.plan.routes.items()}
    return with_plan(replace(results[0], tables=tables), routes, orders)


@pytest.mark.parametrize(("level", "headway"), [("micro", 170), ("meso", 160)])
def test_a_section_held_twice_is_found_to_the_second(level, headway):
    def following(gap):
        return plain_track(train("First"), train("Second", departure=gap))

    assert check(load(following(headway)), each_alone(following(headway), level)) == []
    too_close = following(headway - 1)
    assert_found(too_close, each_alone(too_close, level), "Second takes main.* while it is held by First")


@pytest.mark.parametrize("level", LEVELS)
def test_two_trains_on_one_station_track_are_found(level):
    data = line("AB", train("First", stops={"B": 900}), train("Second", departure=600))
    assert_found(data, each_alone(data, level), "Second takes B track 1 .* while it is held by First")


def test_opposing_trains_on_macroscopic_open_track_are_found():
    data = line("AB", train("Up"), train("Down", "BA", 100))
    assert_found(data, each_alone(data, "macro"), "Down enters A-B .* against Up")


def test_overtaking_on_macroscopic_open_track_is_found():
    data = line("AB", train("Slow", max_speed_kmh=18), train("Fast", departure=300))
    assert_found(data, each_alone(data, "macro"), "Fast enters A-B .* behind Slow, but does not leave after it")


def on_track(number):
    return {name: {"tracks": [number]} for name in "AB"}


def test_two_trains_that_enter_macroscopic_open_track_at_once_are_found():
    data = line("AB", train("First"), train("Second", stops=on_track("2")))
    assert_found(data, each_alone(data, "macro"), "Second enters A-B .* with no headway behind First")


def test_a_headway_on_macroscopic_open_track_that_is_less_than_the_trains_own_length_is_found():
    # Second enters the line 2 s, that is 28 m, behind the head of First, which is 200 m long.
    data = line("AB", train("First"), train("Second", departure=2, stops=on_track("2")))
    assert_found(data, each_alone(data, "macro"), "Second enters A-B .*First")


def test_more_trains_than_macroscopic_open_track_has_room_for_are_found():
    data = plain_track(train("1"), train("2", departure=80), train("3", departure=160), signals=[0, 8000])
    assert_found(data, each_alone(data, "macro"), "3 takes main #2 .* while it is held by 1 and 2")


def test_more_trains_than_a_junctions_throughput_are_found():
    trains = train("1", "AX"), train("2", "BY", 1), train("3", "CZ", 2)
    data = junction(["AJ", "BJ", "CJ", "JX", "JY", "JZ"], *trains, tracks=2)
    assert_found(data, each_alone(data, "macro"), "3 takes .*J.* while it is held by 1 and 2")


@pytest.fixture(scope="module")
def lone():
    return Run(plain_track(train("T")))


@pytest.mark.parametrize(
    ("column", "seconds", "finding"),
    [
        ("end_s", -1, "T releases main.* at 08:05:29, but is on it until 08:05:30"),
        ("start_s", 42, "T cannot stop before main.* at 08:03:30, but holds it only from 08:03:32"),
        ("start_s", 61, "T enters main.* at 08:03:50 without holding it"),
    ],
)
def test_a_section_that_is_released_too_early_or_taken_too_late_is_found(lone, column, seconds, finding):
    result = edited(lone.result, "occupations", column, lambda time: time + seconds, section=lone.section_at(5000))
    assert_found(plain_track(train("T")), result, finding)


def test_a_missing_or_unknown_occupation_is_found(lone):
    data, section = plain_track(train("T")), lone.section_at(5000)
    assert_found(data, without(lone.result, "occupations", section=section), f"T enters {section} .* without holding")
    result = edited(lone.result, "occupations", "section", lambda _: "siding", section=section)
    assert_found(data, result, "T holds siding, which is no resource")


@at_every_level
@pytest.mark.parametrize(
    "stricter",
    [
        plain_track(train("T", max_speed_kmh=71)),
        plain_track(train("T"), track={"speeds": [{"from_m": 3000, "to_m": 3010, "speed_kmh": 71}]}),
        plain_track(train("T"), disturbances=[{"track": "main", "from_m": 3000, "to_m": 3010, "speed_kmh": 71}]),
    ],
    ids=["top speed", "line speed", "restriction"],
)
def test_speeding_is_found(level, stricter):
    assert_found(stricter, Run(plain_track(train("T")), level).result, "T runs at 72.0 km/h where 71.0 km/h is its")


def test_accelerating_before_the_tail_has_left_a_limit_is_found():
    limit = {"speeds": [{"from_m": 3000, "to_m": 3500, "speed_kmh": 36}]}
    result = Run(plain_track(train("T"), track=limit)).result
    assert_found(plain_track(train("T", length_m=220), track=limit), result, "T runs at 39.4 km/h where 36.0 km/h")


@pytest.mark.parametrize(
    ("keys", "finding"),
    [
        ({"stock": {"braking_ms2": 0.48}}, "T slows down faster than its brakes allow"),
        ({"stock": {"mass_t": 104}}, "T runs faster than its tractive effort allows"),
        ({"track": {"gradients": [{"permille": 2}]}}, "T runs faster than its tractive effort allows"),
        ({"track": {"gradients": [{"from_m": 3000, "to_m": 3500, "permille": 60}]}}, "T runs faster than its tractive"),
    ],
)
def test_braking_or_pulling_harder_than_the_train_can_is_found(lone, keys, finding):
    assert_found(plain_track(train("T"), **keys), lone.result, finding)


@pytest.mark.parametrize(
    ("column", "change", "position", "finding"),
    [
        ("time_s", lambda time: time - 5, 8800, "T moves 8400.00 m in 415.00 s, which does not match its speed"),
        ("speed_kmh", lambda speed: speed + 5, 0, "T does not start from rest"),
        ("speed_kmh", lambda speed: speed + 5, 9200, "T does not come to rest at the end of its route"),
        ("position_m", lambda x: x - 50, 9200, "T does not come to rest at the end of its route"),
        ("time_s", lambda _: np.nan, 400, "T has a trajectory with gaps"),
    ],
)
def test_a_trajectory_that_is_no_run_from_rest_to_rest_is_found(lone, column, change, position, finding):
    result = edited(lone.result, "trajectories", column, change, position_m=position)
    assert_found(plain_track(train("T")), result, finding)


def calling(**keys):
    return line("ABC", train("T", "AC", **keys))


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize(
    ("ran", "required", "finding"),
    [
        ({}, {"stops": {"B": 30}}, "T does not stop at B"),
        ({"stops": {"B": 29}}, {"stops": {"B": 30}}, "T leaves B .* after 29.0 s of its 30 s dwell"),
        ({"stops": {"B": 30}}, {"stops": {"B": {"departure": clock(309)}}}, "T leaves B .* its timetabled 08:05:09"),
        ({}, {"delay_s": 1}, "T enters at A at 08:00(:00)?, before it is due at 08:00:01"),
        ({}, {"stops": {"B": {"passes": True, "tracks": ["2"]}}}, "T uses track 1 at B, which is not permitted"),
        ({}, {"stops": {"C": {"arrival": clock(500)}}}, "T is 15.0 s late at C, but the timetable says 0.0 s"),
    ],
)
def test_a_call_that_is_not_served_as_required_is_found(level, ran, required, finding):
    assert_found(calling(**required), Run(calling(**ran), level).result, finding)


def test_a_departure_before_the_time_that_a_supplement_gives_is_found():
    # What a simulator that forgot to wait would write: the supplement is a fifth of 277.5 s.
    result = edited(Run(calling(stops={"B": 30})).result, "timetable", "delay_s", lambda _: -55.5, station="B")
    assert_found(calling(stops={"B": 30}, supplement_percent=20), result, "T leaves B .* before its timetabled")


def test_a_longer_dwell_or_a_turnaround_that_is_cut_short_is_found():
    data = calling(stops={"B": 30})
    longer = data | {"disturbances": [{"train": "T", "station": "B", "extra_dwell_s": 10}]}
    assert_found(longer, Run(data).result, "T leaves B .* after 30.0 s of its 40 s dwell")
    slower = line("AB", train("T", "ABA"), stock={"turnaround_s": 125})
    assert_found(slower, Run(line("AB", train("T", "ABA"))).result, "T leaves B .* after 120.0 s of its 125 s dwell")


def test_a_stop_on_a_track_that_is_too_short_is_found():
    def stopping(length):
        return line("ABC", train("T", "AC", stops={"B": 30}, length_m=length), at={"B": {"track_length_m": [300, 750]}})

    assert_found(stopping(301), Run(stopping(300)).result, "T stops on track 1 at B, which is too short")


@pytest.mark.parametrize(
    ("column", "change", "finding"),
    [
        ("arrival_s", lambda time: time - 1, "T is at B from .* by the timetable, but .* by its trajectory"),
        ("departure_s", lambda time: time + 1, "T is at B from .* by the timetable, but .* by its trajectory"),
        ("track", lambda _: "2", "T has other stations or tracks in the timetable than in the plan"),
    ],
)
def test_a_timetable_that_is_not_from_the_same_run_is_found(column, change, finding):
    data = calling(stops={"B": 30})
    assert_found(data, edited(Run(data).result, "timetable", column, change, station="B"), finding)


MEETING = line("ABC", train("Up", "AC"), train("Down", "CA"))


@pytest.mark.parametrize("table", ["trajectories", "timetable", "occupations"])
def test_a_train_that_is_missing_from_a_table_is_found(table):
    assert_found(MEETING, without(Run(MEETING).result, table, train="Down"), "Down is missing from the result")


def test_a_train_that_the_scenario_does_not_have_is_found():
    assert_found(line("ABC", train("Up", "AC")), Run(MEETING).result, "Down is not a train of this scenario")


@pytest.mark.parametrize(
    ("middle", "finding"),
    [
        ([], "Up should run A - B - C, but the plan differs"),
        ([Waypoint("B", "7", "up")], r"Up uses track 7 \(up\) at B, which does not exist"),
        ([Waypoint("B", "1", "down")], "Up has no way from track 1 at A to its next track"),
        ([Waypoint("B", "2", "up")], "Up enters B track 2 .* without holding it"),
    ],
)
def test_a_route_that_the_train_did_not_run_is_found(middle, finding):
    result = Run(MEETING).result
    first, _, last = result.plan.routes["Up"]
    assert_found(MEETING, with_plan(result, routes={"Up": [first, *middle, last]}), finding)


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize(
    ("orders", "finding"),
    [
        ({"A-B": ["Down", "Up"]}, "Up uses A-B .* before Down, against the plan's order"),
        ({"A-B": ["Up"]}, "the plan's order at A-B does not list the trains that use it"),
        ({"A-Z": ["Up"]}, "the plan has an order for A-Z, which is no place"),
    ],
)
def test_an_order_that_the_trains_did_not_keep_is_found(level, orders, finding):
    assert_found(MEETING, with_plan(Run(MEETING, level).result, orders=orders), finding)


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize(
    ("closure", "place"),
    [
        (closed(600, line="B-C"), "B-C"),
        (closed(600, since=300, line="B-C"), "B-C"),
        (closed(600, station="B", track="1"), "B track 1"),
    ],
)
def test_a_train_on_closed_track_is_found(level, closure, place):
    result = Run(calling(), level).result
    assert_found(calling() | {"disturbances": [closure]}, result, f"T enters {place} .* though it is closed")


@pytest.mark.parametrize("closure", [closed(200, line="B-C"), closed(900, since=500, line="B-C")])
def test_a_closure_before_or_after_the_train_is_no_finding(closure):
    assert check(load(calling() | {"disturbances": [closure]}), Run(calling()).result) == []


def radio(system, *trains, **keys):
    return plain_track(*trains, signalling=system, signalling_systems=[{"name": system} | keys])


def test_a_train_too_close_under_moving_block_is_found_to_the_second():
    def following(gap):  # 400 m to stop, a margin of 60 m and a train of 200 m take 33 s
        trains = train("First"), train("Second", "AH", gap)
        data = radio("moving-block", *trains, margin_m=60, setup_s=0, reaction_s=0, release_s=0)
        data["platforms"].append({"station": "H", "track": "main", "from_m": 5000, "to_m": 5400})
        return data

    assert check(load(following(33)), each_alone(following(33))) == []
    assert_found(following(32), each_alone(following(32)), "Second could stop only 40.. m behind First, and not 60 m")


@pytest.mark.parametrize("level", LEVELS)
def test_a_train_that_closes_up_to_less_than_the_margin_is_found(level):
    def queue(margin):
        data = radio("moving-block", train("First"), train("Second", departure=100), margin_m=margin)
        return data | {"disturbances": [closed(900, station="B")]}

    assert_found(queue(51), Run(queue(50), level).result, r"Second could stop only 50\.. m behind First, and not 51 m")


def test_running_through_the_train_ahead_under_moving_block_is_found():
    data = radio("moving-block", train("Slow", max_speed_kmh=18), train("Fast", departure=600))
    assert_found(data, each_alone(data), "Fast could stop only .* behind Slow")


def test_opposing_trains_under_moving_block_are_found():
    data = line("AB", train("Up"), train("Down", "BA", 100), signalling="moving-block")
    assert_found(data, each_alone(data), "Down is given A-B .* against Up")


def test_a_release_time_that_was_cut_short_is_found():
    result = Run(radio("etcs-l2", train("T"))).result
    assert_found(radio("etcs-l2", train("T"), release_s=3), result, "T releases main.* before its release time")


def test_a_virtual_section_released_without_integrity_monitoring_is_found():
    result = Run(radio("virtual-block", train("T"))).result
    data = radio("virtual-block", train("T", equipment="radio"))
    assert_found(data, result, "T releases main.* without integrity monitoring")


def test_a_train_on_a_track_that_it_is_not_equipped_for_is_found():
    def loop(**keys):
        tracks = [{"name": name, "length_m": 1000} for name in ("A", "old", "new", "C")]
        tracks[2]["signalling"] = "etcs-l2"
        ways = (
            [("A.end", f"{name}.start") for name in ("old", "new")],
            [(f"{n}.end", "C.start") for n in ("old", "new")],
        )
        return railway(
            train("T", "ABC", **keys),
            tracks=tracks,
            switches=[{"name": f"W{number}", "connects": connects} for number, connects in enumerate(ways)],
            platforms=[
                {"station": station, "track": track["name"], "from_m": 100, "to_m": 900}
                for station, track in zip("ABBC", tracks, strict=True)
            ],
        )

    result = Run(loop(stops={"B": {"tracks": ["new"]}})).result
    assert_found(loop(equipment="lineside"), result, "T runs under etcs-l2 in .* without radio")
