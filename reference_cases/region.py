"""A made-up regional network of any size, with a clock-face timetable and a disturbance in one area.

It is a chain of districts. Each has a hub, a double line over three stations to the next hub, and two single-track
branches of three stations that join it at junctions. So ten stations and about a hundred trains a day come with each.
"""

from __future__ import annotations

import random
from collections.abc import Iterator
from itertools import pairwise

from multiscale.scenario.schema.file import FORMAT
from reference_cases.clock_face import Entry, Planner, Service, train_entry

STATIONS_PER_DISTRICT = 10
FIRST_HOUR = 5
_TRACKS = {"Hub": 6, "Main": 4, "Hill": 2, "Coast": 2}

# Name, type, districts crossed (none: over the branches), stations stopped at, minutes apart, trains a day each way;
# and the eastbound track at each kind of station, where that is not track 1. Westbound trains take the next.
_PROGRAMME: tuple[tuple[str, str, int, tuple[str, ...], int, int, dict[str, int]], ...] = (
    ("IC", "express", 3, ("Hub",), 120, 9, {}),
    ("Freight", "freight", 2, (), 120, 7, {}),
    ("RB", "regional", 0, ("Hub", "Hill", "Coast"), 60, 18, {"Hub": 5}),
    ("S", "regional", 1, ("Main",), 60, 18, {"Hub": 3, "Main": 3}),
)


def region_case(stations: int = 100, disturbance: int = 1) -> Entry:
    """At least that many stations. `disturbance` is a seed; the network and the timetable do not depend on it."""
    districts = -(-stations // STATIONS_PER_DISTRICT)
    network = _network(districts)
    planner, sizes = Planner(network["lines"]), {station["name"]: station["tracks"] for station in network["stations"]}
    trains = [train_entry(service, planner.departures(service), FIRST_HOUR, sizes) for service in _services(districts)]
    return {
        "format": FORMAT,
        "name": "region" if stations == 100 else f"region-{stations}",
        "description": f"A made-up network of {len(sizes)} stations for a day, disturbed in one area",
        **network,
        "trains": trains,
        "disturbances": _disturbances(random.Random(disturbance), districts, trains),
    }


def _kind(point: str) -> str:
    return point.split()[0]


def _main_line(district: int) -> list[str]:
    """From the district's hub to the next."""
    names = ["Hub {0}", "Fork {0}", "Main {0}a", "Main {0}b", "Main {0}c", "Join {0}", "Hub {1}"]
    return [name.format(district + 1, district + 2) for name in names]


def _branches(district: int) -> tuple[list[str], list[str]]:
    """The hill line leaves the main line after the hub, and the coast line joins it before the next."""
    hill, coast = ([f"{line} {district + 1}{letter}" for letter in "abc"] for line in ("Hill", "Coast"))
    return [f"Fork {district + 1}", *hill], [*coast, f"Join {district + 1}"]


def _network(districts: int) -> Entry:
    lines: list[Entry] = []
    for district in range(districts):
        draws = random.Random(district)
        for way, tracks, speed in ((_main_line(district), 2, 160), *((way, 1, 100) for way in _branches(district))):
            for start, end in pairwise(way):
                is_short = "Hub" in (_kind(start), _kind(end))
                line = {"from": start, "to": end, "length_km": 2 if is_short else round(draws.uniform(4, 7), 1)}
                lines.append(line | {"tracks": tracks, "speed_kmh": speed, "gradient_permille": draws.randint(-5, 5)})
    points = dict.fromkeys(line[end] for line in lines for end in ("from", "to"))
    return {
        "stations": [{"name": name, "tracks": _TRACKS[_kind(name)]} for name in points if _kind(name) in _TRACKS],
        "junctions": [{"name": name} for name in points if _kind(name) not in _TRACKS],
        "lines": lines,
    }


def _services(districts: int) -> Iterator[Service]:
    for name, stock, reach, calls, every_min, count, eastbound in _PROGRAMME:
        for district in range(districts):
            points = _way(district, reach, districts)
            for side, way in enumerate((points, points[::-1])):
                stops = [point for point in way if _kind(point) in calls or point in (way[0], way[-1])]
                tracks = [eastbound.get(_kind(point), 1) + side if _kind(point) in _TRACKS else 0 for point in way]
                yield Service(f"{name} {district + 1}{'EW'[side]}", stock, way, stops, tracks, every_min, count)


def _way(district: int, reach: int, districts: int) -> list[str]:
    """A branch train runs from the coast through a hub into the hills. Runs are cut short at the end of the chain."""
    if not reach:
        onward = _branches(district + 1)[0] if district + 1 < districts else []
        return [*_branches(district)[1], f"Hub {district + 2}", *onward]
    ways = [_main_line(crossed) for crossed in range(district, min(districts, district + reach))]
    return [ways[0][0], *(point for way in ways for point in way[1:])]


def _disturbances(draws: random.Random, districts: int, trains: list[Entry]) -> list[Entry]:
    """For four hours, a part of one district's main line is slow, and the local trains that start there are late."""
    district, hour = draws.randrange(districts), draws.randrange(7, 16)
    line = draws.choice(list(pairwise(_main_line(district)[1:-1])))
    found: list[Entry] = [{"line": list(line), "speed_kmh": 40, "from": f"{hour}:00", "until": f"{hour + 4}:00"}]
    for train in trains:
        if train["name"][:-1] in (f"S {district + 1}", f"RB {district + 1}"):
            late = range(hour - FIRST_HOUR + 1, hour - FIRST_HOUR + 5)
            found += [{"train": f"{train['name']}/{n}", "delay_s": draws.randrange(300, 2100)} for n in late]
    return found
