"""Sleeping between events, lazy releases and shifted times must give what stepping every second gives."""

import pytest
from plain_comparison import assert_same_as_plain
from random_networks import random_scenario, seeds
from small_railways import plain_track, train

from multiscale import InputError, load, simulate
from multiscale.results.checker import check
from optimiser import optimise
from reference_cases import load_case


@pytest.mark.parametrize("seed", seeds(24))
def test_on_random_networks(seed):
    scenario = load(random_scenario(seed))
    assert check(scenario, assert_same_as_plain(scenario)) == []


@pytest.mark.parametrize("case", ["liang-8", "corridor", "region-20"])
def test_on_the_built_in_cases(case):
    assert assert_same_as_plain(load_case(case)).objective > 0


def test_under_a_plan_that_was_found_with_checkpoints_and_early_stops():
    scenario = load_case("liang-3")
    best = optimise(scenario, iterations=100, level="micro")
    searched = best.tables["search"]["best"][-1]
    assert assert_same_as_plain(scenario, best.plan).objective == pytest.approx(searched, abs=0.002)


def test_a_plain_run_has_no_coarse_levels():
    with pytest.raises(InputError, match="microscopic"):
        simulate(load_case("starter"), plain=True, level="meso")


@pytest.mark.parametrize("seed", seeds(8))
def test_under_moving_block_throughout(seed):
    scenario = load(random_scenario(seed, ["moving-block"]))
    assert check(scenario, assert_same_as_plain(scenario)) == []


def test_where_trains_follow_each_other_for_long():
    trains = [train(f"T{n}", departure=60 * n, max_speed_kmh=kmh) for n, kmh in enumerate([40, 72, 55, 72])]
    slopes = {"gradients": [{"from_m": 6000, "to_m": 9000, "permille": 20}]}
    track = slopes | {"speeds": [{"from_m": 12_000, "to_m": 12_500, "speed_kmh": 30}]}
    scenario = load(plain_track(*trains, length=20_000, track=track, signalling="moving-block"))
    assert check(scenario, assert_same_as_plain(scenario)) == []
