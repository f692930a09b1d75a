"""What sets the signalling systems apart: aspects, switch times, virtual sections, moving block and their mixing.

Unhindered, the train passes x at 20 + x / 20 seconds.
"""

import pytest
from random_networks import random_scenario
from small_railways import LEVELS, Run, closed, junction, line, near, plain_track, train

from multiscale import load
from multiscale.scenario.network.model import PlaceKind
from multiscale.scenario.network.signalling import BUILT_IN_SYSTEMS


def kept_out_of_b(system, until, **keys):
    own = [{"name": system, "yellow_kmh": 36} | keys]
    return Run(
        plain_track(train("T"), signalling=system, signalling_systems=own, disturbances=[closed(until, station="B")])
    )


def test_a_yellow_aspect_is_read_at_sight_distance_and_its_speed_holds_up_to_the_red_one():
    run = kept_out_of_b("three-aspect", 900)
    assert run.passing("T", 5700) == near((305, 20))
    assert run.passing("T", 6000) == near((325, 10))
    assert run.standstills("T") == {8000: near((325 + 1900 / 10 + 20, 900))}
    assert run.summary["aspects"] == {"double_yellow": 0, "yellow": 1, "red": 1}


def test_an_approach_speed_holds_until_the_next_signal_is_in_sight():  # Luan's scenario C1
    run = kept_out_of_b("three-aspect", 330)
    assert run.passing("T", 7700) == near((495, 10))
    assert run.passing("T", 8000) == near((515, 20))
    assert run.summary["aspects"] == {"double_yellow": 0, "yellow": 1, "red": 0}


def test_four_aspects_slow_a_train_in_two_steps():
    run = kept_out_of_b("four-aspect", 900, double_yellow_kmh=54)
    assert [run.passing("T", x)[1] for x in (3700, 5000, 7000)] == near([20, 15, 10])
    assert run.summary["aspects"] == {"double_yellow": 1, "yellow": 1, "red": 1}


@pytest.mark.parametrize("system", ["three-aspect", "etcs-l2", "virtual-block", "moving-block"])
def test_a_switch_takes_its_turning_time_only_when_it_lies_the_other_way(system):
    def blocked_from(first_route, **keys):
        data = junction(["AJ", "JX", "JY"], train("First", first_route), train("Second", "AX", 1000))
        run = Run(data | {"signalling": system, "signalling_systems": [{"name": system} | keys]})
        return run.holds("Second", "J far throat entry")[0][0]

    at_once = blocked_from("AY", switch_evaluation_s=0, switch_turning_s=0)
    assert (blocked_from("AX"), blocked_from("AY")) == (at_once - 1, at_once - 1 - 6)


def test_a_train_waits_for_the_switch_to_turn_behind_the_one_before():
    def start(track, turning_s):
        trains = train("First", stops={"A": {"tracks": ["1"]}}), train("Second", stops={"A": {"tracks": [track]}})
        system = {"name": "virtual-block", "switch_turning_s": turning_s, "section_m": 10}
        return Run(line("AB", *trains, signalling="virtual-block", signalling_systems=[system])).start("Second")

    assert start("2", 40) - start("2", 20) == 20
    assert start("1", 40) == start("1", 20)


def sections_of(network):
    """By whether they are on open track: their lengths by name."""
    found = {True: {}, False: {}}
    for section in network.sections:
        is_open = network.places[section.place].kind == PlaceKind.OPEN_TRACK
        found[is_open][section.name] = sum(network.pieces[piece].length for piece in section.pieces)
    return found


def test_a_section_is_divided_into_equal_parts():  # Figure 4.3 of Versluis
    def parts(metres):
        own = [{"name": "virtual-block", "section_m": metres}]
        data = plain_track(length=1600, signals=[0], signalling="virtual-block", signalling_systems=own)
        return list(sections_of(load(data).network)[True].values())

    assert (parts(400), parts(200), parts(600)) == ([300] * 2, [200] * 3, [600])


@pytest.mark.parametrize("seed", range(10))
def test_virtual_sections_never_divide_a_switch(seed):
    data = random_scenario(seed, ["etcs-l2"]) | {"signalling_systems": [{"name": "virtual-block", "section_m": 20}]}
    whole, divided = (sections_of(load(data, signalling=name).network) for name in ("etcs-l2", "virtual-block"))
    assert divided[False] == pytest.approx(whole[False])
    assert max(divided[True].values()) <= 20.01 < max(whole[True].values())


@pytest.mark.parametrize("level", LEVELS)
def test_under_moving_block_trains_queue_a_margin_apart(level):
    trains = [train(name, departure=100 * number) for number, name in enumerate("123")]
    run = Run(plain_track(*trains, signalling="moving-block", disturbances=[closed(1500, station="B")]), level)
    assert [min(run.standstills(name)) for name in "123"] == near([8200, 7950, 7700], 0.1)


def test_under_moving_block_a_faster_train_settles_at_the_slower_ones_headway():
    trains = train("Slow", max_speed_kmh=36), train("Fast", departure=100)
    run = Run(plain_track(*trains, signalling="moving-block"))
    (ahead, _), (behind, speed) = (run.passing(name, 7000) for name in ("Slow", "Fast"))
    assert (behind - ahead, speed) == near((17 + (100 + 50 + 200) / 10, 10), 0.1)


def test_under_moving_block_a_switch_is_given_to_one_train_at_a_time():
    trains = train("First", "AX"), train("Second", "AX")
    run = Run(junction(["AJ", "JX", "JY"], *trains) | {"signalling": "moving-block"})
    (first,), (second,) = (run.holds(name, "J far throat entry") for name in ("First", "Second"))
    assert first[1] <= second[0]
    (first,), (second,) = (run.holds(name, "A-J") for name in ("First", "Second"))
    assert second[0] < first[1]


@pytest.mark.parametrize("system", [name for name in BUILT_IN_SYSTEMS if name != "two-aspect"])
def test_a_lone_train_takes_the_same_time_under_every_system_and_at_every_level(system):
    data = line("ABC", train("T", "AC", stops={"B": 30}))
    data["lines"][0]["signalling"] = data["stations"][1]["signalling"] = system
    arrivals = [Run(data, level).arrival("T", "C") for level in LEVELS]
    assert arrivals == near([(4750 + 4750) / 20 + 2 * 40 + 30] * 3)
