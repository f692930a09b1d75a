"""The record of who hindered whom."""

import pytest
from small_railways import START_S, Run, at_every_level, line, near, plain_track, train


def record(run, name):
    rows = run.rows("knock_on", train=name)
    return [(row.hindered_by, row.place, row.start_s - START_S, row.end_s - START_S, row.knock_on_s) for row in rows]


@pytest.mark.parametrize(("level", "loss"), [("micro", 800 - 740 + 40), ("meso", 800 - 670), ("macro", 800 - 670)])
def test_a_hindrance_names_the_train_and_the_place_from_refusal_to_grant(level, loss):
    # Second asks at 670 and could stand at the signal at 740. Braking and starting again cost 40 s.
    run = Run(plain_track(train("First", stops={"B": 300}), train("Second", departure=300)), level)
    assert record(run, "Second") == [("First", "B track main", 670, 800, loss)]
    assert run.knock_on("Second") == loss
    assert record(run, "First") == []


@at_every_level
def test_waiting_outside_the_network_is_recorded(level):
    run = Run(plain_track(train("First"), train("Second", departure=10), signals=[]), level)
    assert {row[0] for row in record(run, "Second")} == {"First"}
    assert sum(row[-1] for row in record(run, "Second")) == run.knock_on("Second") == 490


def test_the_loss_at_one_signal_is_shared_by_how_long_each_train_was_in_the_way():
    ending = {"B": {"dwell_s": 300, "tracks": ["1"]}}
    trains = train("First", "AB", stops=ending), train("Second", "CB", 200, stops=ending), train("Third", "DB", 300)
    data = line("ABC", *trains, signalling="continuous")
    data["stations"].append({"name": "D"})
    data["lines"].append({"from": "D", "to": "B", "length_km": 4})
    run = Run(data)
    # First leaves at 578. Second then runs 1150 m in 97.5 s and stays for 300 s. Third asks at 480 and rests at 520.
    loss = 976 - 520 + 40
    first, second = record(run, "Third")
    assert first == ("First", "B track 1", 480, 578, near(loss * 98 / 496))
    assert second == ("Second", "B track 1", 578, 976, near(loss * 398 / 496))


@at_every_level
def test_time_lost_on_a_slower_track_has_a_row_of_its_own(level):
    on_track_2 = {"B": {"dwell_s": 30, "tracks": ["2"]}}
    station = {"B": {"tracks": 3, "side_speed_kmh": 36}}
    trains = train("Up", "AC", stops=on_track_2, weight=2), train("Down", "CA", stops={"B": {"tracks": ["2", "3"]}})
    run = Run(line("ABC", *trains, at=station), level)
    assert run.call("Down", "B").track == "3"
    assert sum(row[-1] for row in record(run, "Down")) == near(run.knock_on("Down"), 0.05)


@at_every_level
@pytest.mark.parametrize("signalling", ["intermittent", "continuous"])
@pytest.mark.parametrize("tracks", [1, 2])
def test_a_trains_hindrances_add_up_to_its_knock_on_delay(level, signalling, tracks):
    trains = (
        train("Goods", "AD", type="freight", every_min=9, count=3),
        train("Fast", "AD", 120, type="express", every_min=9, count=3),
        train(
            "Local", "DA", 60, type="regional", stops={"B": 40, "C": 40}, supplement_percent=10, every_min=7, count=4
        ),
    )
    run = Run(line("ABCD", *trains, each_line={"tracks": tracks, "block_m": 1400}, signalling=signalling), level)
    assert run.summary["knock_on_s"] > 100
    for row in run.rows("trains"):
        losses = [hindrance.knock_on_s for hindrance in run.rows("knock_on", train=row.train)]
        assert sum(losses) == near(row.knock_on_s, 0.01 * (len(losses) + 1))
    assert all(row.train != row.hindered_by for row in run.rows("knock_on"))
