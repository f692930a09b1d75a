"""Compression, against blocking times worked out by hand.

Under continuous protection the ideal train asks for a block 400 m before it, and clears it 200 m beyond its end. So it
holds the blocks of 2 km during 0-130, 100-230, 200-330 and 300-430 s. At half the speed, and 100 m of braking, that is
0-230, 200-430, 400-630 and 600-830 s.
The last block, with the only platform of B, is held during 400-500 s, or 800-940 s.
"""

import numpy as np
import pytest
from small_railways import closed, line, plain_track, train

from assess import compress
from multiscale import InputError, load, simulate

HOUR = "08:00-09:00"
SLOW = {"max_speed_kmh": 36}


def study(data, period=HOUR, **options):
    return compress(load(data, signalling="continuous"), period=period, **options).summary


def more(summary):
    return {row["like"]: row["trains"] for row in summary["more_trains"]}


def test_identical_trains_take_one_blocking_time_each():
    summary = study(plain_track(train("S", every_min=10, count=8)))
    assert summary["cases"][0]["sections"][0]["trains"] == 6
    assert summary["occupancy_percent"] == pytest.approx(100 * 6 * 130 / 3600, abs=0.01)
    assert summary["consumption_percent"] == pytest.approx(summary["occupancy_percent"] / 0.75, abs=0.01)
    assert summary["headways"] == {"trains": ["S/1"], "seconds": [[130]]}
    assert more(summary) == {"S/1": 2700 // 130 - 6}


def test_fast_and_slow_trains_in_turn_take_more_than_in_bundles():
    def trains(kinds):
        return [train(f"{kind}{n}", departure=600 * n, **(SLOW if kind == "S" else {})) for n, kind in enumerate(kinds)]

    in_turn, bundled = study(plain_track(*trains("FSFSFS"))), study(plain_track(*trains("FFFSSS")))
    assert in_turn["headways"] == {"trains": ["F0", "S1"], "seconds": [[130, 130], [540, 230]]}
    assert in_turn["occupancy_percent"] == pytest.approx(3 * (130 + 540) / 36, abs=0.01)
    assert bundled["occupancy_percent"] == pytest.approx((3 * 130 + 2 * 230 + 540) / 36, abs=0.01)
    assert [block["headway_s"] for block in in_turn["critical_blocks"]] == [3 * 540, 3 * 130]
    assert more(in_turn) == {"F0": (2700 - 2010) // 130, "S1": (2700 - 2010) // 230}


def test_opposing_trains_on_single_track_each_take_their_running_time():
    trains = train("Up", "AB", every_min=30, count=2), train("Down", "BA", 900, every_min=30, count=2)
    single, double = study(line("AB", *trains)), study(line("AB", *trains, each_line={"tracks": 2}))
    assert (single["section"], single["occupancy_percent"]) == ("A - B", pytest.approx(4 * 230 / 36, abs=0.01))
    assert {row["section"]: row["trains"] for row in double["cases"][0]["sections"]} == {"A > B": 2, "B > A": 2}


def test_a_section_ends_only_where_trains_can_pass():
    trains = train("Up", "AC"), train("Down", "CA", 1800)
    with_loop, without = study(line("ABC", *trains)), study(line("ABC", *trains, at={"B": {"tracks": 1}}))
    assert [row["section"] for row in with_loop["cases"][0]["sections"]] == ["A - B", "B - C"]
    assert (without["section"], without["occupancy_percent"]) == ("A - C", pytest.approx((2 * 468) / 36, abs=0.01))
    assert study(line("ABC", *trains), between=[("C", "A")])["section"] == "A - C"


def test_a_section_of_ones_own_counts_each_train_once_and_also_those_on_a_part_of_it():
    trains = train("Through", "AC"), train("Short", "AB", 900), train("Down", "CA", 60)
    case = study(line("ABC", *trains), between=[("A", "C"), ("C", "A")])["cases"][0]
    assert [(row["section"], row["trains"], row["passings"]) for row in case["sections"]] == [("A - C", 3, 1)]


def test_a_shuttle_needs_room_for_both_ways():
    summary = study(line("AB", train("Shuttle", "ABA")))
    assert summary["occupancy_percent"] > 2 * 220 / 36
    assert 0.4 < more(summary)["Shuttle"] / more(study(line("AB", train("Single", "AB"))))["Single"] <= 0.5


def test_a_turn_on_the_only_platform_counts_once():
    def occupancy(dwell):
        return study(line("AB", train("T", "ABA", stops={"B": dwell}), at={"B": {"tracks": 1}}))["occupancy_percent"]

    assert occupancy(960) == pytest.approx(occupancy(600) + 10)


def test_disturbances_have_no_effect_and_stops_do():
    def occupancy(stops, **keys):
        return study(line("ABC", train("T", "AC", stops=stops), at={"B": {"tracks": 1}}, **keys))["occupancy_percent"]

    disturbances = [{"train": "T", "station": "B", "extra_dwell_s": 500}, closed(900, line="A-B")]
    assert occupancy({"B": 300}, disturbances=disturbances) == occupancy({"B": 300})
    assert occupancy({"B": 660}) == pytest.approx(occupancy({"B": 300}) + 10)


def test_the_compressed_timetable_runs_unhindered_and_a_tighter_one_does_not():
    def knock_on(gaps):
        times = np.cumsum([0, *gaps]).tolist()
        trains = [train(f"T{n}", departure=time, **(SLOW if n % 2 else {})) for n, time in enumerate(times)]
        return simulate(load(plain_track(*trains), signalling="continuous")).summary["knock_on_s"]

    assert knock_on([130, 540, 130]) == 0 < knock_on([130, 537, 130])


@pytest.mark.parametrize(
    ("line_type", "period", "rate"),
    [("suburban", HOUR, 85), ("suburban", "00:00-24:00", 70), ("mixed", "05:00-23:00", 60), ("high-speed", HOUR, 75)],
)
def test_the_recommended_rates(line_type, period, rate):
    summary = study(plain_track(train("S", every_min=3, count=20)), period, line_type=line_type)
    assert summary["consumption_percent"] == pytest.approx(100 * summary["occupancy_percent"] / rate, abs=0.02)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"period": "8-9"}, "should look like 08:00-09:00"),
        ({"period": "09:00-08:00"}, "must end after it starts"),
        ({"period": "03:00-04:00"}, "no train enters"),
        ({"between": [("A", "Z")]}, "unknown station 'Z'"),
        ({"between": [("A", "C")]}, "no train runs between A and C"),
    ],
)
def test_a_wrong_argument_is_named(options, cause):
    with pytest.raises(InputError, match=cause):
        study(line("ABC", train("T")), **options)
