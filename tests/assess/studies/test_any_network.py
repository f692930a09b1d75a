"""The studies on networks that nobody chose."""

import pytest
from random_networks import random_scenario, seeds

from assess import compress, robustness
from multiscale import load, simulate


@pytest.mark.parametrize("seed", seeds(6))
def test_without_further_delays_a_run_is_the_scenarios_own(seed):
    scenario = load(random_scenario(seed))
    summary = robustness(scenario, runs=2, entry_delay="none", dwell_delay="none", jobs=1).summary
    trains = simulate(scenario).tables["trains"]
    assert summary["mean_knock_on_s"] == pytest.approx(trains["knock_on_s"][trains["scored"] > 0].mean(), abs=0.01)


@pytest.mark.parametrize("seed", seeds(6))
def test_a_section_is_occupied_for_the_headways_along_its_critical_path(seed, tmp_path):
    study = compress(load(random_scenario(seed)), period="00:00-24:00")
    study.write(tmp_path)
    governing = study.summary["cases"][0]["sections"][0]
    critical = sum(block["headway_s"] for block in study.summary["critical_blocks"])
    assert 0 < critical == pytest.approx(governing["occupancy_s"], abs=governing["trains"])
