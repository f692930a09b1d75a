"""Situations at entry, at signals and on the line in which simulators are known to go wrong."""

import re
from itertools import permutations

import pytest
from small_railways import LEVELS, START_S, Run, at_every_level, closed, line, near, plain_track, railway, train

from multiscale import InputError

LEG_S = 4750 / 20 + 40


@at_every_level
def test_a_train_does_not_enter_inside_the_authority_of_an_approaching_one(level):
    # Through is given the track at B after 150 s, 1200 m before it gets there, and has cleared it after 267.5 s.
    trains = train("Through", "AC"), train("Entrant", "BC", 160, weight=9)
    run = Run(line("ABC", *trains, at={"B": {"tracks": 1}}), level)
    assert run.knock_on("Through") == 0
    assert run.holds("Entrant", "B track 1")[0][0] in (268, 278)  # the later time with the throat as its overlap
    assert run.knock_on("Entrant") >= run.start("Entrant") - 160


@at_every_level
def test_a_train_enters_ahead_of_one_that_has_no_authority_there_yet(level):
    run = Run(line("ABC", train("Through", "AC"), train("Entrant", "BC", 100), at={"B": {"tracks": 1}}), level)
    assert run.start("Entrant") == 100


@at_every_level
@pytest.mark.parametrize(("length", "waits"), [(250, False), (700, True)])
def test_a_train_whose_tail_would_stand_on_other_track_waits_until_that_is_free(level, length, waits):
    trains = train("Leaving", "BA"), train("Entrant", "BC", 100, length_m=length)
    run = Run(line("ABC", *trains, at={"B": {"track_length_m": 300}}), level)
    assert run.knock_on("Leaving") == 0
    assert run.start("Entrant") == (220 if waits else 100)  # Leaving is off the line after 220 s


@at_every_level
def test_trains_that_are_not_yet_in_or_are_gone_hold_nothing(level):
    one_track = {name: {"tracks": 1} for name in "AB"}
    trains = train("First"), train("Back", "BA", 278, weight=9), train("Late", delay_s=556)
    run = Run(line("AB", *trains, at=one_track), level)
    assert run.summary["knock_on_s"] == 0
    for name, enters in (("First", 0), ("Back", 278), ("Late", 556)):
        rows = run.rows("occupations", train=name)
        assert (min(row.start_s for row in rows), max(row.end_s for row in rows)) == (
            START_S + enters,
            START_S + enters + 278,
        )


@pytest.mark.parametrize("signalling", ["intermittent", "continuous"])
def test_authority_covers_a_braking_distance_of_many_short_blocks(signalling):
    data = plain_track(train("T"), signals=range(0, 8001, 100), signalling=signalling, stock={"braking_ms2": 0.125})
    run = Run(data)
    assert run.arrival("T", "B") == near(9200 / 20 + 20 + 80)
    for signal in (3000, 5500, 7900):
        assert run.holds("T", run.section_at(signal + 50))[0][0] <= run.passing("T", signal - 1600)[0] + 0.01


@at_every_level
@pytest.mark.parametrize("signalling", ["intermittent", "continuous"])
def test_a_granted_route_is_not_withdrawn_for_a_weightier_train(level, signalling):
    trains = train("Light", "AB", weight=0.1), train("Weighty", "BA", 1, weight=100)
    run = Run(line("AB", *trains, each_line={"block_m": 150}, signalling=signalling), level)
    assert run.arrival("Light", "B") == near(LEG_S)
    assert run.start("Weighty") >= 220


@pytest.mark.parametrize("signalling", ["intermittent", "continuous"])
def test_a_fast_train_behind_a_slow_one_in_short_blocks_keeps_its_braking_distance(signalling):
    trains = train("Slow", max_speed_kmh=18), train("Fast", departure=400)
    run = Run(plain_track(*trains, signals=range(0, 8001, 100), signalling=signalling))
    assert run.knock_on("Fast") > 500
    for time, x, speed in run.points("Fast"):
        tail_of_slow = 5 * (time - 5) - 200
        assert x + speed**2 / (2 * 0.5) <= tail_of_slow + 0.1 or time > run.arrival("Slow", "B")


@pytest.mark.parametrize("level", ["micro", "fine lines"])
@pytest.mark.parametrize("clears", [371, 399, 430])
def test_a_train_past_the_distant_signal_at_caution_learns_of_clear_only_at_the_main_signal(level, clears):
    run = Run(plain_track(train("T"), disturbances=[closed(clears, station="B")]), level)
    assert run.standstills("T") == {8000: near((440, 440))}
    assert run.arrival("T", "B") == near(540)


@at_every_level
def test_a_signal_that_clears_as_the_train_reaches_the_distant_signal_costs_nothing(level):
    run = Run(plain_track(train("T"), disturbances=[closed(370, station="B")]), level)
    assert run.arrival("T", "B") == near(500)


@at_every_level
@pytest.mark.parametrize(
    ("winner", "loser"),
    [
        (train("Z", "AB", 60, weight=2), train("Y", "BA", 0, delay_s=60)),
        (train("Z", "AB", 0, delay_s=60), train("Y", "BA", 60)),
        (train("Y", "AB", 60), train("Z", "BA", 60)),
        (train("Y", "BA", 60), train("Z", "AB", 60)),
    ],
    ids=["weight", "departure", "name up", "name down"],
)
def test_a_tie_goes_by_weight_then_departure_then_name_whatever_the_order_in_the_file(level, winner, loser):
    for trains in permutations([winner, loser]):
        run = Run(line("AB", *trains), level)
        assert run.start(winner["name"]) == 60
        assert run.start(loser["name"]) >= 60 + 220


@at_every_level
def test_of_two_waiting_trains_the_one_that_asked_first_goes_first(level):
    trains = train("Patient", "AB", 0, weight=0.1), train("Weighty", "BA", 100, weight=100)
    run = Run(line("AB", *trains, disturbances=[closed(500, line="A-B")]), level)
    assert run.start("Patient") == 500
    assert run.plan.orders["A-B"] == ["Patient", "Weighty"]


@at_every_level
def test_a_train_that_cannot_start_on_a_gradient_is_named_with_position_and_gradient(level):
    with pytest.raises(InputError, match=r"train 'T'.* stalls 0 m after A, in main #2.* 55 per mille"):
        Run(plain_track(train("T"), track={"gradients": [{"permille": 55}]}), level)


@at_every_level
def test_a_train_that_cannot_climb_is_named_with_the_position_at_which_it_stalls(level):
    with pytest.raises(InputError, match=r"train 'T'.* 60 per mille") as caught:
        Run(plain_track(train("T"), track={"gradients": [{"from_m": 3000, "permille": 60}]}), level)
    position = int(re.search(r"(\d+) m after A", str(caught.value))[1])
    assert position == near(3000 + 20**2 / (2 * (0.06 * 9.80665 - 0.5)), 1)


@at_every_level
@pytest.mark.parametrize("length", [200, 700])
def test_a_speed_limit_holds_until_the_tail_is_clear(level, length):
    limit = {"from_m": 3000, "to_m": 3500, "speed_kmh": 36}
    run = Run(plain_track(train("T", length_m=length), track={"speeds": [limit]}), level)
    assert [run.passing("T", 3500 + length + x)[1] for x in (-1, 0, 300)] == near([10, 10, 20])
    assert run.arrival("T", "B") == near(500 + 5 + (500 + length) / 20 + 5)


@at_every_level
def test_time_runs_on_through_midnight(level):
    midnight = 24 * 3600 - START_S
    stopping = train("Stopping", "AC", midnight - 300, stops={"B": {"arrival": "23:59:40", "departure": "24:03"}})
    run = Run(line("ABC", stopping, train("Running", "CA", midnight - 200)), level)
    assert run.arrival("Stopping", "B") < midnight < run.departure("Stopping", "B")
    assert run.start("Running") < midnight < run.arrival("Running", "A")
    assert all(row.end_s > row.start_s for row in run.rows("occupations"))
    daytime = train("Stopping", "AC", -300, stops={"B": {"arrival": "07:59:40", "departure": "08:03"}})
    by_day = Run(line("ABC", daytime, train("Running", "CA", -200)), level)
    assert run.arrival("Stopping", "C") - midnight == near(by_day.arrival("Stopping", "C"))
    assert run.arrival("Running", "A") - midnight == near(by_day.arrival("Running", "A"))


@at_every_level
def test_a_line_without_signals_takes_one_train_at_a_time(level):
    run = Run(plain_track(train("First"), train("Second", departure=60), signals=[]), level)
    assert (run.arrival("First", "B"), run.start("Second"), run.arrival("Second", "B")) == near((500, 500, 1000))


@at_every_level
def test_a_timetable_without_trains_gives_an_empty_result(level):
    run = Run(line("AB"), level)
    assert [run.summary[key] for key in ("trains", "objective", "knock_on_s", "train_seconds")] == [0, 0, 0, 0]
    assert run.rows("timetable") == run.rows("occupations") == []


@pytest.mark.parametrize("level", LEVELS)
def test_a_station_without_lines_or_trains_is_valid(level):
    assert Run(railway(stations=[{"name": "A"}]), level).summary["levels"][level] == 1


@at_every_level
@pytest.mark.parametrize("count", [1, 3])
def test_one_train_or_trains_far_apart_have_no_knock_on_delay(level, count):
    run = Run(line("ABC", train("T", "AC", every_min=30, count=count)), level)
    assert [run.summary[key] for key in ("trains", "objective", "knock_on_s")] == [count, 0, 0]
    assert run.rows("knock_on") == []
