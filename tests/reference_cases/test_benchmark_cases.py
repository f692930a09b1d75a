from collections import Counter

from multiscale import load, simulate
from reference_cases import load_case
from reference_cases.region import region_case


def test_the_corridor_has_120_trains_on_100_km_with_2_km_blocks():
    scenario = load_case("corridor")
    timetable = simulate(scenario).tables["timetable"]
    assert len(scenario.trains) == 120
    assert max(Counter(simulate(scenario, level="meso").tables["occupations"]["train"]).values()) in range(50, 56)
    first = timetable["arrival_s"][timetable["train"] == "express up/1"]
    assert 100 / 160 * 3600 < first[1] - first[0] < 100 / 160 * 3600 + 150


def test_the_region_has_its_size_and_grows_in_proportion():
    region, double = load_case("region"), load_case("region-200")
    assert len(region_case()["stations"]) >= 100
    assert len(region.trains) >= 1000
    assert len(double.trains) == 2 * len(region.trains)


def test_most_of_the_regions_knock_on_delay_comes_from_its_disturbance():
    disturbed = simulate(load_case("region")).summary["knock_on_s"]
    assert simulate(load(region_case() | {"disturbances": []})).summary["knock_on_s"] < disturbed / 3
