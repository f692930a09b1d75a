"""Situations on single track that end in deadlock, or in needless waiting, if a simulator gets them wrong."""

from itertools import pairwise, product

import pytest
from small_railways import Run, at_every_level, line, near, train

from multiscale import InputError, Plan, StuckError, load

SHORT_LOOP = {"B": {"track_length_m": 300}}
ONE_TRACK = {"tracks": 1}


def never_overlap(spans):
    return all(one[1] <= other[0] for one, other in pairwise(sorted(spans)))


@at_every_level
def test_opposing_trains_meet_at_the_loop(level):
    run = Run(line("ABC", train("Up", "AC"), train("Down", "CA")), level)
    assert (run.start("Up"), run.start("Down")) == (0, 0)
    assert (run.call("Up", "B").track, run.call("Down", "B").track) == ("1", "2")
    assert not never_overlap([run.holds("Up", "B track 1")[-1], run.holds("Down", "B track 2")[-1]])


@at_every_level
def test_one_waits_before_the_single_line_if_the_loop_is_too_short_for_both(level):
    trains = train("Up", "AC", length_m=700, weight=2), train("Down", "CA", length_m=700)
    run = Run(line("ABC", *trains, at=SHORT_LOOP), level)
    assert run.knock_on("Up") == 0
    assert run.start("Down") >= run.passing("Up", 8300 - 200 + 700)[0]  # the tail has left the line


@at_every_level
@pytest.mark.parametrize("weight", [0.5, 2])
def test_the_one_train_that_fits_takes_the_loop(level, weight):
    trains = train("Long", "AC", length_m=700, weight=weight), train("Short", "CA")
    run = Run(line("ABC", *trains, at=SHORT_LOOP), level)
    assert (run.start("Long"), run.start("Short")) == (0, 0)
    enters, leaves = run.holds("Short", "B track 2")[-1]
    assert enters < run.departure("Long", "B") < leaves
    assert run.departure("Short", "B") > run.departure("Long", "B")


@at_every_level
def test_one_waits_before_the_single_line_if_the_loop_is_taken(level):
    parked = train("Parked", "CB", -600, stops={"B": 3600})
    on_track_1 = {"B": {"passes": True, "tracks": ["1"]}}
    trains = train("Up", "AC", stops=on_track_1, weight=2), train("Down", "CA", stops=on_track_1)
    run = Run(line("ABC", parked, *trains), level)
    assert run.knock_on("Up") == 0
    assert run.passing("Up", 8750)[0] <= run.start("Down") < run.departure("Parked", "B")


@at_every_level
def test_a_train_gives_up_its_planned_track_only_to_avoid_deadlock(level):
    def track_of_down(departure):
        up = train("Up", "AC", stops={"B": {"dwell_s": 30, "tracks": ["2"]}}, weight=2)
        run = Run(line("ABC", up, train("Down", "CA", departure)), level)
        assert run.start("Down") == departure
        return run.call("Down", "B").track

    assert track_of_down(0) == "1"
    assert track_of_down(1000) == "2"


@at_every_level
def test_a_train_waits_for_its_planned_track_though_another_is_free(level):
    run = Run(line("ABC", train("Slow", "AC", stops={"B": 600}), train("Next", "AC", 300)), level)
    assert run.call("Next", "B").track == "1"
    assert run.arrival("Next", "B") > run.departure("Slow", "B")


@at_every_level
def test_a_loop_track_is_promised_once_to_the_trains_that_head_for_it(level):
    routes = {"From A": "AC", "From D": "DC", "To A": "CA", "To D": "CD"}
    data = line("ABC", *(train(name, route, stops={"B": 60}) for name, route in routes.items()))
    data["stations"].append({"name": "D"})
    data["lines"].append({"from": "D", "to": "B", "length_km": 4})
    run = Run(data, level)
    for track in ("1", "2"):
        stays = [(row.arrival_s, row.departure_s) for row in run.rows("timetable", station="B", track=track)]
        assert stays
        assert never_overlap(stays)
    assert [run.rows("timetable", train=name)[-1].station for name in routes] == ["C", "C", "A", "D"]
    assert sum(run.start(name) == 0 for name in routes) >= 2


@at_every_level
@pytest.mark.parametrize("each_way", [2, 20])
def test_many_trains_get_through_two_loops_without_meeting_on_the_line(level, each_way):
    repeats = {"every_min": 1, "count": each_way}
    run = Run(line("ABCD", train("Up", "AD", **repeats), train("Down", "DA", **repeats)), level)
    ups, downs = ([f"{name}/{n + 1}" for n in range(each_way)] for name in ("Up", "Down"))

    def on_line(name, lines_passed):
        return tuple(run.passing(name, 4750 * lines_passed + x)[0] for x in (200, 3800 + 200))

    for number in range(3):
        spans = [on_line(name, number) for name in ups], [on_line(name, 2 - number) for name in downs]
        assert all(map(never_overlap, product(*spans)))
    assert max(run.start("Up/1"), run.start("Down/1")) == 0


@at_every_level
@pytest.mark.parametrize("opposing_route", ["CA", "CB"])
def test_a_train_that_ends_inside_a_two_way_section_is_let_in(level, opposing_route):
    trains = train("Opposing", opposing_route, weight=2), train("Ending", "AB", 10)
    run = Run(line("ABC", *trains, at={"B": ONE_TRACK}), level)
    assert (run.start("Opposing"), run.start("Ending")) == (0, 10)


@at_every_level
@pytest.mark.parametrize("second_route", ["ABA", "AB"])
def test_no_second_train_is_let_into_a_dead_end_behind_one_that_must_reverse(level, second_route):
    run = Run(line("AB", train("First", "ABA"), train("Second", second_route, 150), at={"B": ONE_TRACK}), level)
    assert run.knock_on("First") == 0
    assert run.start("Second") >= run.passing("First", 4750 + 550 + 3800 + 200)[0]


@pytest.mark.parametrize("length", [300, 450])
def test_a_reversing_track_no_longer_than_the_train_is_refused_before_the_run(length):
    with pytest.raises(InputError, match=rf"train 'T'.* {length} m long .*reverse at B.*track 1, is 300 m"):
        load(line("AB", train("T", "ABA", length_m=length), at=SHORT_LOOP))


def test_a_track_just_longer_than_the_train_will_do_for_reversing():
    run = Run(line("AB", train("T", "ABA", length_m=299), at=SHORT_LOOP))
    assert run.arrival("T", "A") == near((4300 + 1 + 4750) / 20 + 80 + 120)


def stuck(data, level, orders):
    with pytest.raises(StuckError) as caught:
        Run(data, level, plan=Plan({}, orders))
    return str(caught.value)


@at_every_level
def test_an_order_that_ends_in_deadlock_names_the_trains_and_what_each_waits_for(level):
    data = line("ABC", train("Up", "AC"), train("Down", "CA"), at={"B": ONE_TRACK})
    message = stuck(data, level, {"A-B": ["Up", "Down"], "B track 1": ["Up", "Down"], "B-C": ["Down", "Up"]})
    assert "Up waits at B" in message
    assert "for Down to clear B-C" in message
    assert "Down waits after C" in message
    assert "for Up to clear B" in message


@at_every_level
def test_an_order_that_cannot_be_run_because_of_a_train_yet_to_enter_is_reported(level):
    data = line("AB", train("Early"), train("Late", departure=7200))
    message = stuck(data, level, {"A track 1": ["Early", "Late"], "A-B": ["Late", "Early"]})
    assert "Early waits at A since 08:00" in message
    assert "for Late to clear A-B" in message
    assert "Late waits to enter at A since 10:00" in message
    assert "for Early to clear A track 1" in message


@at_every_level
def test_an_order_that_only_means_a_long_wait_for_a_train_yet_to_enter_is_run(level):
    data = line("AB", train("Early"), train("Late", "BA", 7200))
    run = Run(data, level, plan=Plan({}, {"A-B": ["Late", "Early"]}))
    assert 7200 + 220 <= run.start("Early") <= 7200 + 230
