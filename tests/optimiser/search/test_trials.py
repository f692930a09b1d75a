"""The prices of the search's partial runs are those of whole runs."""

import pytest
from price_audit import audit
from random_networks import random_levels, random_scenario, seeds

from multiscale import load
from multiscale.results.objectives import OBJECTIVES
from reference_cases import load_case


@pytest.mark.parametrize("level", ["micro", "meso", "macro"])
def test_prices_are_exact_on_a_long_timetable(level):
    assert audit(load_case("liang-4"), level, "liang", seed=1, steps=250) > 200


@pytest.mark.parametrize("seed", seeds(16))
def test_prices_are_exact_on_random_networks(seed):
    scenario = load(random_scenario(seed))
    audit(scenario, random_levels(scenario, seed) if seed % 2 else "micro", OBJECTIVES[seed // 2 % 4], seed, 40)
