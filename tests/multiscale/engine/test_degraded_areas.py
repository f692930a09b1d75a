"""Degraded positioning and radio. The ideal train runs 20 m/s, so 60 m take it 3 s."""

import pytest
from plain_comparison import assert_same_as_plain
from price_audit import audit
from random_networks import degraded_at_random, random_levels, seeds
from small_railways import Run, at_every_level, clock, line, train

from multiscale import InputError, load, simulate
from multiscale.results.checker import check

BAD = {"line": ["A", "B"], "position_error_m": 60, "radio_delay_s": 5}
SECTION = "A-B #2 / 5"


def railway(*areas, trains=None, signalling="virtual-block", **keys):
    trains = trains or [train("one"), train("two", departure=600)]
    return line("AB", *trains, signalling=signalling, degraded_areas=list(areas), **keys)


def growth(*areas, name="one", section=SECTION, **keys):
    """How much earlier the blocking time starts, and how much later it ends."""
    (before,), (after,) = (Run(railway(*given, **keys)).holds(name, section) for given in ((), areas))
    return before[0] - after[0], after[1] - before[1]


def test_the_delay_lengthens_setup_and_release_and_the_error_the_clearing():
    assert growth(BAD) == (5, 5 + 3)
    assert growth(BAD | {"radio_delay_s": 0}) == (0, 3)
    assert growth(BAD | {"position_error_m": 0, "radio_delay_s": 1.2}) == (2, 2)


def test_only_in_the_area_and_its_period():
    assert growth(BAD | {"from_m": 3000}) == (0, 0)
    for period, expected in (({"from": clock(500)}, [(0, 0), (5, 8)]), ({"until": clock(500)}, [(5, 8), (0, 0)])):
        assert [growth(BAD | period, name=name) for name in ("one", "two")] == expected


def test_a_trains_own_value_replaces_the_general_one_and_else_the_worst_holds():
    own = {"line": ["A", "B"], "train": "two", "position_error_m": 20}
    assert [growth(BAD, own, name=name) for name in ("one", "two")] == [(5, 8), (5, 6)]
    assert growth(BAD, BAD | {"position_error_m": 100, "radio_delay_s": 1}) == (5, 10)


def test_lineside_signalling_does_not_depend_on_radio():
    assert growth(BAD, signalling="three-aspect", section="A-B") == (0, 0)


def test_a_station_includes_its_switches():
    assert growth({"station": "B", "radio_delay_s": 5}, section="B near throat") == (5, 5)


def test_a_train_that_seems_longer_than_its_loop_fouls_the_switch_while_it_stands():
    def released(*areas):
        stopping = train("one", "ABC", stops={"B": 300})
        data = line("ABC", stopping, at={"B": {"track_length_m": 230}}, signalling="etcs-l2", degraded_areas=[*areas])
        run = Run(data)
        return run.holds("one", "B near throat")[0][1] > run.departure("one", "B")

    assert not released()
    assert released({"station": "B", "position_error_m": 50})


@at_every_level
def test_an_opposing_train_waits_for_both_radio_messages(level):
    trains = [train("one"), train("two", "BA", departure=30)]
    area = {"line": ["A", "B"], "radio_delay_s": 20}
    before, after = (Run(railway(*areas, trains=trains), level).knock_on("two") for areas in ([], [area]))
    assert 20 <= after - before <= 40.01


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"line": [], "track": "nowhere"}, "track 'nowhere'"),
        ({"line": ["A", "C"]}, "line 'A-C'"),
        ({"from_m": 9000}, "cover nothing"),
        ({"train": "three"}, "train 'three'"),
        ({"from": "09:00", "until": "08:00"}, "must be later"),
        ({"position_error_m": None, "radio_delay_s": None}, "needs position_error_m"),
        ({"line": []}, "names a station"),
    ],
)
def test_a_wrong_area_is_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        load(railway(BAD | keys))


@pytest.mark.parametrize("seed", seeds(8))
def test_on_random_networks_the_plain_run_and_the_checker_agree(seed):
    scenario = degraded_at_random(seed)
    assert check(scenario, assert_same_as_plain(scenario)) == []
    assert check(scenario, simulate(scenario, level=random_levels(scenario, seed))) == []


@pytest.mark.parametrize("seed", seeds(4))
def test_on_random_networks_runs_from_checkpoints_agree_with_whole_ones(seed):
    scenario = degraded_at_random(seed)
    audit(scenario, random_levels(scenario, seed) if seed % 2 else "micro", "knock-on", seed, 15)
