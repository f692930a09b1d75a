"""Authority on plain track: blocking times, headways, overlaps, and the two kinds of protection.

The case numbers are from Liang, "Metaheuristic-based Dispatching Optimization Integrated in Multi-scale Simulation
Model of Railway Operation", section 3.1.2. Unhindered, the train passes x at 20 + x / 20 seconds.
"""

import pytest
from small_railways import PLATFORM_M, Run, closed, line, near, plain_track, train

CAB = {"signalling": "continuous"}


def lone_run(level="micro", **keys):
    return Run(plain_track(train("T"), **keys), level)


def held_at(run, x, name="T"):
    return run.holds(name, run.section_at(x))


def kept_out_of_b(until, level="micro", **keys):
    return lone_run(level, disturbances=[closed(until, station="B")], **keys)


def test_a_block_is_held_from_the_distant_signal_until_the_tail_is_clear():  # request case 1
    assert held_at(lone_run(), 5000) == [(20 + 3000 / 20, 20 + 6200 / 20)]


def test_under_continuous_protection_a_block_is_held_from_the_braking_distance():  # request case 5
    assert held_at(lone_run(**CAB), 5000) == [(20 + 3600 / 20, 20 + 6200 / 20)]


def test_a_train_that_needs_more_than_the_distant_signals_distance_asks_before_it():
    run = lone_run(stock={"braking_ms2": 0.125})  # 1600 m to stop
    assert held_at(run, 5000)[0][0] == 20 + 2400 / 20


def test_a_distant_signal_before_the_previous_main_signal_asks_for_the_block_after_next():  # request case 2
    run = lone_run(signals=[0, 4000, 4600, 8000])
    assert held_at(run, 6000)[0][0] == 20 + 3600 / 20


def test_a_starting_train_asks_at_once_for_every_block_whose_distant_signal_is_behind_it():  # request case 3
    run = lone_run(signals=[0, 900, 2000, 8000])
    assert [held_at(run, x)[0][0] for x in (500, 1500, 3000)] == [0, 0, 70]


def test_track_is_asked_for_in_the_second_before_and_released_in_the_second_after():
    run = lone_run(signals=[0, 4010, 6010, 8000])
    assert held_at(run, 5000) == [(170, 331)]


def test_the_overlap_is_held_with_the_block_before_it():
    assert held_at(lone_run(), 6100) == [(20 + 3000 / 20, 20 + 6400 / 20)]


def test_there_is_no_overlap_under_continuous_protection_or_on_the_mesoscopic_level():
    assert held_at(lone_run(**CAB), 6100)[0][0] == 20 + 5600 / 20
    run = lone_run("meso")
    (unit,) = run.rows("units", section=run.section_at(6100))
    assert run.holds("T", unit.unit) == [(20 + 5000 / 20, 20 + 8200 / 20)]


def test_each_section_of_a_block_is_released_as_soon_as_the_tail_is_clear_of_it():
    run = lone_run(detectors=[{"track": "main", "at_m": PLATFORM_M + x} for x in (4600, 5400)])
    assert [held_at(run, x) for x in (4500, 5000, 5900)] == [[(170, 260)], [(170, 300)], [(170, 330)]]


@pytest.mark.parametrize(
    ("level", "signalling", "approach", "overlap"),
    [
        ("micro", "intermittent", 1000, 200),
        ("micro", "continuous", 400, 0),
        ("meso", "intermittent", 1000, 0),
        ("meso", "continuous", 400, 0),
        ("macro", "intermittent", 1000, 200),
    ],
)
@pytest.mark.parametrize("length", [200, 400])
def test_the_minimum_headway_is_the_blocking_time(level, signalling, approach, overlap, length):
    headway = (approach + 2000 + overlap + length) // 20

    def knock_on(gap):
        trains = train("First", length_m=length), train("Second", departure=gap, length_m=length)
        return Run(plain_track(*trains, signalling=signalling), level).summary["knock_on_s"]

    assert knock_on(headway) == 0
    assert knock_on(headway - 1) > 0


def test_a_system_of_ones_own_sets_the_approach_and_the_overlap():
    system = {"name": "own", "protection": "intermittent", "distant_m": 700, "overlap_m": 100}
    run = lone_run(signalling="own", signalling_systems=[system])
    assert held_at(run, 6050) == [(20 + 3300 / 20, 20 + 6300 / 20)]


@pytest.mark.parametrize("keys", [{}, CAB])
def test_a_refused_train_stops_at_the_signal_and_starts_when_it_clears(keys):  # request cases 3 and 7
    run = kept_out_of_b(600, **keys)
    assert run.passing("T", 7600) == near((400, 20))
    assert run.standstills("T") == {8000: near((440, 600))}
    assert run.arrival("T", "B") == near(600 + 40 + 400 / 20 + 40)


@pytest.mark.parametrize("braked", [0, 1, 10, 20, 39])
def test_under_continuous_protection_a_braking_train_accelerates_as_soon_as_it_may(braked):  # proceed case 9
    run = kept_out_of_b(400 + braked, **CAB)
    lost_speed = 0.5 * braked
    assert run.standstills("T") == {}
    assert run.arrival("T", "B") == near(500 + lost_speed**2 / (0.5 * 20))


def test_an_overlap_is_given_back_when_the_train_has_stopped():  # proceed case 6
    assert held_at(kept_out_of_b(600), 8100) == [(270, 440), (600, 640)]


def test_a_train_in_the_overlap_keeps_the_next_one_a_signal_further_back():
    def stops_at(overlap):
        trains = train("First", stops={"B": 300}), train("Second", departure=300)
        signals = [0, 2000, 4000, 6000, (8000, {"overlap_m": overlap})]
        return list(Run(plain_track(*trains, signals=signals)).standstills("Second"))

    assert stops_at(200) == [8000]
    assert stops_at(300) == [6000]


def test_the_overlap_is_waived_between_two_standing_trains():
    trains = train("First"), train("Second", departure=400)
    run = Run(plain_track(*trains, signals=[0, 2000, 4000, 4300], disturbances=[closed(2000, station="B")]))
    assert run.standstills("First") == {4300: near((255, 2000))}  # its tail is 100 m beyond the signal at 4000
    stops = run.standstills("Second")
    assert [x for x, (since, _) in stops.items() if since < 2000] == [2000, 4000]
    assert stops[4000][0] == near(400 + 140 + 140, 1.01)


def test_each_signal_is_approached_by_its_own_system():  # request case 6, proceed cases 10 and 14
    run = lone_run(signals=[0, 2000, (4000, CAB), (6000, CAB), 8000])
    asked_at = [20 * (held_at(run, x + 500)[0][0] - 20) for x in (2000, 4000, 6000, 8000)]
    assert asked_at == [1000, 3600, 5600, 7000]
    assert run.arrival("T", "B") == near(500)


def test_a_train_that_leaves_continuous_protection_is_bound_to_the_information_points_again():
    into_intermittent = kept_out_of_b(420, signals=[(0, CAB), (6000, CAB), 8000])
    into_continuous = kept_out_of_b(420, signals=[0, 6000, (8000, CAB)])
    assert into_intermittent.arrival("T", "B") == near(540)
    assert into_continuous.arrival("T", "B") == near(510)


@pytest.mark.parametrize("signalling", ["intermittent", "continuous"])
def test_a_train_asks_for_the_track_beyond_a_stop_only_when_it_is_ready_to_leave(signalling):  # proceed cases 5, 13
    run = Run(line("ABC", train("T", "AC", stops={"B": 90}), signalling=signalling))
    assert run.holds("T", "B-C #2")[0][0] == int(run.departure("T", "B"))


@pytest.mark.parametrize("signalling", ["intermittent", "continuous"])
def test_a_train_that_reverses_asks_for_its_way_back_after_its_turnaround(signalling):  # request cases 4 and 8
    run = Run(line("AB", train("T", "ABA"), signalling=signalling))
    arrival = 4750 / 20 + 40
    way_in, way_out = run.holds("T", "B near throat")
    assert way_in[1] < arrival
    # The new head is 550 m from the exit signal: beyond the distant signal, but outside the braking distance.
    assert way_out[0] == int(arrival + 120 + (0 if signalling == "intermittent" else (2 * 275 / 0.5) ** 0.5))


def test_an_overlap_stays_on_record_if_the_train_goes_on_in_the_second_in_which_it_stops():
    signals = (0, (2000, {"overlap_m": 200}), (4000, {"overlap_m": 200}), 6000, 8000)
    run = Run(plain_track(train("First"), train("Second", departure=150), signals=signals))
    assert run.standstills("Second")[2000][1] - run.standstills("Second")[2000][0] < 1
    assert run.holds("Second", run.section_at(2100))[0][0] == run.holds("Second", run.section_at(1000))[0][0]
