"""The import on Caltrain's published feed."""

import csv
from itertools import pairwise

import pytest

import multiscale
import optimiser
from multiscale.clock import parse_clock
from multiscale.formats.gtfs.conversion import import_gtfs
from multiscale.results.checker import check


@pytest.fixture(scope="module")
def feed(shared_data):
    return shared_data / "gtfs-caltrain/feed"


@pytest.fixture(scope="module")
def weekday(feed):
    return import_gtfs(feed, "2026-09-16").scenario


def table(feed, name):
    with (feed / name).open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_the_line_is_one_chain_from_san_francisco_to_gilroy(feed, weekday):
    latitudes = {row["stop_name"]: float(row["stop_lat"]) for row in table(feed, "stops.txt")}
    chain = sorted((station["name"] for station in weekday["stations"]), key=latitudes.get)
    assert {(line["from"], line["to"]) for line in weekday["lines"]} == set(pairwise(chain))
    assert (len(weekday["trains"]), len(import_gtfs(feed, "2026-09-19").scenario["trains"])) == (112, 66)


def test_an_undisturbed_weekday_keeps_the_published_times(feed, weekday):
    scenario = multiscale.load(weekday)
    result = multiscale.simulate(scenario)
    run = result.tables["timetable"]
    times = dict(zip(zip(run["train"], run["station"], strict=True), run["departure_s"], strict=True))
    stops = {row["stop_id"]: row for row in table(feed, "stops.txt")}
    trips = {
        row["trip_id"]: row["trip_short_name"] for row in table(feed, "trips.txt") if row["service_id"].endswith("_31")
    }
    delays = [
        max(
            0,
            times[trips[row["trip_id"]], stops[stops[row["stop_id"]]["parent_station"]]["stop_name"]]
            - parse_clock(row["departure_time"]),
        )
        for row in table(feed, "stop_times.txt")
        if row["trip_id"] in trips
    ]
    assert len(delays) > 2000 and sum(delays) / len(delays) < 5 and max(delays) < 60
    assert check(scenario, result) == []


@pytest.mark.parametrize("solver", ["tabu", "greedy"])
def test_a_delayed_weekday_is_improved(weekday, solver):
    late = weekday | {"disturbances": [{"train": "506", "delay_s": 600}, {"train": "507", "delay_s": 600}]}
    scenario = multiscale.load(late)
    result = optimiser.optimise(scenario, solver=solver, iterations=30, jobs=1)
    assert result.objective < result.summary["objective_initial"] / 2
    assert check(scenario, result) == []
