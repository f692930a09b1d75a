"""The import on OSRD's own test networks, rolling stock and train schedules."""

import json
from itertools import permutations

import pytest

import optimiser
from multiscale import simulate
from multiscale.files.writing import write_scenario
from multiscale.formats.loading import load
from multiscale.formats.railjson.conversion import import_railjson
from multiscale.results.checker import check


@pytest.fixture(scope="module")
def small_infra(shared_data):
    return import_railjson([shared_data / "osrd/2025-01/infras/small_infra/infra.json"]).scenario


def planned_tracks(network, *pairs):
    trains = [{"name": f"{n:03}", "route": list(pair), "departure": "08:00"} for n, pair in enumerate(pairs)]
    scenario = load(network | {"trains": trains})
    tracks = scenario.network.station_tracks
    return [[tracks[call.berths[call.planned].track] for call in run.route] for run in scenario.trains]


def test_every_network_loads_with_all_its_tracks_and_signals(shared_data, tmp_path):
    paths = sorted((shared_data / "osrd").rglob("infra.json"))
    assert paths
    for path in paths:
        original, imported = json.loads(path.read_text()), import_railjson([path])
        write_scenario(tmp_path / "network.yaml", imported.scenario, imported.notes)
        network = load(tmp_path / "network.yaml").network
        assert set(network.pieces_of_track) == {track["id"] for track in original["track_sections"]}, path
        assert {signal.name for signal in network.signals.values()} == {each["id"] for each in original["signals"]}
        assert len(network.station_tracks) == sum(len(point["parts"]) for point in original["operational_points"])


def test_all_rolling_stock_runs_on_small_infra(shared_data, small_infra):
    paths = sorted((shared_data / "osrd").rglob("rolling_stocks/*.json"))
    assert paths
    for path in paths:
        original = json.loads(path.read_text())
        route = ["West_station", "North_station"]
        train = {"name": "T", "type": original["name"], "route": route, "departure": "08:00"}
        stock = load(small_infra | import_railjson([path]).scenario | {"trains": [train]}).trains[0].stock
        assert (stock.mass, stock.max_speed) == pytest.approx((original["mass"], original["max_speed"])), path


def test_every_station_of_small_infra_is_reached_from_every_other(small_infra):
    pairs = list(permutations(load(small_infra).network.stations, 2))
    assert len(pairs) == 8 * 7
    assert [(route[0].station, route[-1].station) for route in planned_tracks(small_infra, *pairs)] == pairs


def test_opposing_trains_take_different_tracks_of_the_double_line(small_infra):
    preferred = {track["name"]: track["preferred"] for track in small_infra["tracks"] if "preferred" in track}
    assert preferred == {"TA6": "up", "TA7": "down", "TD0": "up", "TD1": "down"}
    east, west = planned_tracks(small_infra, *permutations(["West_station", "North_East_station"]))
    assert [track.name for track in east[1:3]] in (["TC0", "TD0"], ["TC1", "TD0"])
    assert [track.name for track in west[1:3]] in (["TD1", "TC2"], ["TD1", "TC3"])


def test_the_etcs_variant_is_continuous_throughout(shared_data):
    network = load(import_railjson([shared_data / "osrd/2025-01/infras/etcs_infra/infra.json"]).scenario).network
    assert {item.system.protection for item in (*network.pieces, *network.signals.values())} == {"continuous"}


def test_the_e2e_scenario_runs_all_trains_that_name_rolling_stock(shared_data, tmp_path):
    folder = shared_data / "osrd/2025-01"
    paths = [*sorted((folder / "e2e").rglob("*.json")), folder / "rolling_stocks/electric_rolling_stock.json"]
    originals = json.loads((folder / "e2e/train_schedules.json").read_text())
    imported = import_railjson(paths)
    imported.save(tmp_path / "e2e.yaml", paths)
    scenario = load(tmp_path / "e2e.yaml")
    runs = {run.name: run for run in scenario.trains}
    assert (len(originals), len(runs)) == (21, 18)
    for original in originals:
        name, stock = original["train_name"], original["rolling_stock_name"]
        if stock:
            hours, minutes, seconds = map(int, original["start_time"][11:19].split(":"))
            assert runs[name].departure == 3600 * hours + 60 * minutes + seconds
            assert runs[name].stock.name.lower().startswith(stock.split("_")[0].lower())
        else:
            assert f"Train '{name}' is left out: it names no rolling stock." in imported.notes
    first_come, best = simulate(scenario), optimiser.optimise(scenario, solver="liang", iterations=2, jobs=1)
    assert check(scenario, first_come) == []
    assert best.summary["objective"] <= first_come.objective


def test_version_3_5_points_are_found_by_their_own_fields(shared_data, tmp_path):
    """All three points of this network have the same codes."""
    by_code = {"type": "domestic", "country_code": "FR", "main_code": "OP.", "secondary_code": "BV"}
    path = [
        {"id": "1", "location": {"operational_point": {"type": "id", "operational_point": "op.b"}}},
        {"id": "2", "location": {"operational_point": by_code, "local_track_name": "V1"}},
    ]
    train = {"train_name": "T", "rolling_stock_name": "fast_rolling_stock", "start_time": 0, "path": path}
    (tmp_path / "train.json").write_text(json.dumps(train))
    files = ["v3.5.3/y_infra/infra.json", "2025-01/rolling_stocks/fast_rolling_stock.json"]
    imported = import_railjson([*(shared_data / "osrd" / file for file in files), tmp_path / "train.json"])
    assert [call.station for call in load(imported.scenario).trains[0].route] == ["op.b", "op.c"]
