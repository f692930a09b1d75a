"""Late starts, longer dwells, closures and speed restrictions."""

import pytest
from small_railways import PLATFORM_M, Run, at_every_level, clock, closed, line, near, plain_track, train

LEG_S = 4750 / 20 + 40


def restricted(level, *trains, **period):
    restriction = {"track": "main", "speed_kmh": 36, "from_m": PLATFORM_M + 4500, "to_m": PLATFORM_M + 5000}
    period = {key.replace("since", "from"): clock(time) for key, time in period.items()}
    return Run(plain_track(*trains, disturbances=[restriction | period]), level)


@at_every_level
def test_a_late_start_is_delay_but_not_knock_on_delay(level):
    run = Run(line("AB", train("T", delay_s=100), disturbances=[{"train": "T", "delay_s": 20.5}]), level)
    assert run.arrival("T", "B") == near(120.5 + LEG_S)
    assert run.call("T", "B").delay_s == near(120.5)
    assert run.knock_on("T") == 0


@at_every_level
def test_a_longer_dwell_delays_its_train_and_is_knock_on_delay_only_for_the_next(level):
    trains = train("First", "AC", stops={"B": 30}), train("Second", "AC", 400)
    assert Run(line("ABC", *trains), level).summary["knock_on_s"] == 0
    run = Run(line("ABC", *trains, disturbances=[{"train": "First", "station": "B", "extra_dwell_s": 600}]), level)
    assert run.departure("First", "B") == near(LEG_S + 630)
    assert run.call("First", "C").delay_s == near(600)
    assert run.knock_on("First") == 0
    assert run.arrival("Second", "B") > LEG_S + 630
    assert {row.hindered_by for row in run.rows("knock_on", train="Second")} == {"First"}


@at_every_level
def test_a_train_waits_in_the_station_before_a_closed_line(level):
    run = Run(line("ABC", train("T", "AC", stops={"B": 30}), disturbances=[closed(900, line=["B", "C"])]), level)
    assert run.departure("T", "B") == near(900, 1)
    assert run.arrival("T", "C") == near(900 + LEG_S, 1)
    assert run.knock_on("T") == near(0, 1)


@at_every_level
@pytest.mark.parametrize(("closes", "starts"), [(230, 0), (210, 900)])
def test_a_closure_keeps_out_a_train_that_could_not_be_through_in_time(level, closes, starts):
    # The tail leaves the line when the head has run 200 + 3600 + 200 m, after 220 s.
    run = Run(line("AB", train("T"), disturbances=[closed(900, since=closes, line="A-B")]), level)
    assert run.start("T") == starts


@at_every_level
def test_a_train_takes_another_track_when_its_own_is_closed(level):
    run = Run(line("ABC", train("T", "AC"), disturbances=[closed(900, station="B", track="1")]), level)
    assert run.call("T", "B").track == "2"
    assert run.arrival("T", "C") == near(2 * LEG_S - 40)


@at_every_level
def test_a_train_waits_for_a_closed_track_if_no_other_is_permitted(level):
    only_track_1 = train("T", "AC", stops={"B": {"dwell_s": 30, "tracks": ["1"]}})
    run = Run(line("ABC", only_track_1, disturbances=[closed(900, station="B", track="1")]), level)
    assert run.call("T", "B").track == "1"
    assert run.holds("T", "B track 1")[0][0] == 900


@at_every_level
def test_a_lone_train_that_is_stopped_by_a_closure_has_no_knock_on_delay(level):
    assert Run(plain_track(train("T"), disturbances=[closed(600, station="B")]), level).knock_on("T") == 0


@at_every_level
def test_closing_one_track_of_a_double_line_leaves_the_other_open(level):
    trains = train("Up", "AB"), train("Down", "BA")
    closure = closed(900, line="A-B", track="1")
    run = Run(line("AB", *trains, each_line={"tracks": 2}, disturbances=[closure]), level)
    assert (run.start("Up"), run.start("Down")) == (900, 0)


@at_every_level
def test_a_speed_restriction_costs_what_a_permanent_limit_would_and_is_no_knock_on_delay(level):
    run = restricted(level, train("T"))
    assert run.call("T", "B").delay_s == near(5 + (500 + 200) / 20 + 5)
    assert run.knock_on("T") == 0


@at_every_level
def test_a_speed_restriction_binds_only_the_trains_of_its_period(level):
    run = restricted(level, *(train(f"T{n}", departure=1000 * n) for n in range(3)), since=900, until=1900)
    assert [run.call(f"T{n}", "B").delay_s for n in range(3)] == near([0, 45, 0])


@pytest.mark.parametrize(("period", "delay"), [({"since": 170}, 45), ({"since": 171}, 0), ({"until": 171}, 45)])
def test_a_restriction_counts_at_the_moment_when_the_authority_is_given(period, delay):
    assert restricted("micro", train("T"), **period).call("T", "B").delay_s == near(delay)


def test_positions_on_a_line_count_from_the_station_with_its_throat():
    restriction = {"line": "A-B", "speed_kmh": 36, "from_m": 2500, "to_m": 3000}
    run = Run(line("AB", train("T"), disturbances=[restriction]))
    assert [run.passing("T", x)[1] for x in (2200, 2500, 3200, 3500)] == near([20, 10, 10, 20])
