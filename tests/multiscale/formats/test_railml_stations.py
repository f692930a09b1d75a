"""The import on two public stations."""

import pytest
from railml_files import both_ways, direct_pairs, run_soundly, rush

import multiscale
import optimiser
from multiscale.errors import InputError
from multiscale.formats.railml.conversion import import_railml
from multiscale.overview import validate
from multiscale.results.checker import check

# Read off the files' switches. Asker's SBin leads only into a stub.
WAYS = {
    "asker": [(west, east) for west in ("DBinV", "DBinH") for east in ("DBoutV", "DBoutH", "ABoutV")]
    + [("DBinH", "ABoutH")],
    "weert": [(west, east) for west in ("node2", "node4", "node5") for east in ("node1", "node3")],
}


@pytest.fixture(scope="module")
def networks(shared_data):
    return {name: import_railml(shared_data / f"railml/{name}.railml").scenario for name in WAYS}


def test_asker_keeps_its_tracks_switches_signals_and_detectors(networks):
    asker = networks["asker"]
    summary = validate(multiscale.load(asker))
    assert (round(summary["track_km"], 1), summary["signals"], len(asker["detectors"])) == (21.1, 17, 51)
    assert sum(len(switch["connects"]) == 2 for switch in asker["switches"]) == 19


def test_weert_keeps_its_tracks_and_switches(networks):
    assert len({track["line"] for track in networks["weert"]["tracks"]}) == 34
    assert sum(len(switch["connects"]) == 2 for switch in networks["weert"]["switches"]) == 33


@pytest.mark.parametrize("name", WAYS)
def test_trains_run_between_the_named_ends_and_are_optimised(networks, name):
    ways = both_ways(*WAYS[name])
    assert direct_pairs(networks[name], {end for way in ways for end in way}) == ways
    scenario = rush(networks[name], sorted(ways))
    before = run_soundly(scenario).summary["objective"]
    result = optimiser.optimise(scenario, iterations=20, jobs=1, solver="liang", objective="knock-on")
    assert check(scenario, result) == []
    assert result.summary["objective"] < before


def test_railml_3_is_not_supported(shared_data):
    with pytest.raises(InputError, match=r"railML 3\.1 is not supported"):
        import_railml(shared_data / "railml/osrd_tiny_infra_railml3.1.xml")
