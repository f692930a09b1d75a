"""Reconstructions of the two control areas in Versluis, sections 3.5.1 and 4.4.1, whose layouts are only figures.

The lines were sized to the numbers of sections in Table 4.4, and the departures so that no punctual train is hindered
under first come, first served with either system. Both are frozen.
"""

from __future__ import annotations

import random
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

from multiscale.clock import format_clock
from multiscale.scenario.network.line_ends import THROAT_M
from multiscale.scenario.network.short_form import ENTRY_SIGNAL_M
from multiscale.scenario.network.signalling import BUILT_IN_SYSTEMS
from multiscale.scenario.schema.file import FORMAT

START_S = 18 * 3600
LATE_SHARE, LEAST_DELAY_S, GREATEST_DELAY_S = 0.2, 300, 900
DWELL_S, DWELL_SUPPLEMENT_S = 40, 20
STATION_TRACK_M, SIDE_SPEED_KMH = 600, 100
PENALTY_S = 1
PROFILES = [{"name": "scheduled", "speed_percent": 80}, {"name": "maximum", "penalty_s": PENALTY_S}]
ETCS, FIXED_BLOCK = "etcs-l2", "four-aspect"


class _Line(NamedTuple):
    start: str
    end: str
    length_km: float
    blocks: int
    speed_kmh: int = 160
    has_half_blocks: bool = False  # two detection sections to a block


class _Service(NamedTuple):
    name: str
    stock: str
    stops: tuple[str, ...]  # with the first and the last point
    running_s: tuple[int, ...]  # from stop to stop, at the scheduled speed
    outward: tuple[float, ...]  # departures, in minutes after 18:00
    back: tuple[float, ...]


class _Area(NamedTuple):
    place: str
    tracks: dict[str, int]  # by station
    lines: tuple[_Line, ...]
    services: tuple[_Service, ...]


_HIGH_SPEED_OUT, _HIGH_SPEED_BACK = (0, 3, 20, 23, 40, 43), (8, 12.5, 28, 32.5, 48, 52.5)
_CONVENTIONAL_OUT, _CONVENTIONAL_BACK = (6, 9, 26, 29, 46), (14.5, 17.5, 34.5, 37.5, 54.5)
# The junction has no platforms. Its stations are the area's borders, and stretches with four tracks to choose from.
AREAS = {
    "junction": _Area(
        "Gonesse junction",
        {"Paris": 4, "Ceinture": 2, "A": 4, "B": 4, "C": 4, "Chantilly": 3, "Lille": 2},
        (
            _Line("Paris", "A", 3.3, 2, has_half_blocks=True),
            _Line("A", "B", 3.7, 2, has_half_blocks=True),
            _Line("B", "C", 3.5, 3),
            _Line("C", "Chantilly", 3.5, 3),
            _Line("Ceinture", "A", 1.3, 1, speed_kmh=100),
            _Line("C", "Lille", 1.3, 1),
        ),
        (
            _Service("High-speed", "express", ("Paris", "Lille"), (463,), _HIGH_SPEED_OUT, _HIGH_SPEED_BACK),
            _Service("Conventional", "regional", ("Paris", "Chantilly"), (512,), _CONVENTIONAL_OUT, _CONVENTIONAL_BACK),
            _Service("Freight", "freight", ("Ceinture", "Chantilly"), (736,), (14, 34, 49.5), (20, 40, 57)),
        ),
    ),
    "corridor": _Area(
        "Rosny-StEtienne corridor",
        {"Rosny": 5, "A": 4, "B": 4, "C": 4, "D": 4, "E": 4, "F": 4, "StEtienne": 4, "East": 3, "West": 3},
        (
            _Line("Rosny", "A", 10.5, 14),
            _Line("A", "B", 8.3, 5),
            _Line("B", "C", 11.3, 7),
            _Line("C", "D", 10.0, 7),
            _Line("D", "E", 6.7, 7),
            _Line("E", "F", 9.1, 8),
            _Line("F", "StEtienne", 7.3, 5),
            _Line("East", "B", 9.6, 12, speed_kmh=100),
            _Line("E", "West", 8.6, 9, speed_kmh=100),
        ),
        (
            _Service("Fast", "express", ("Rosny", "StEtienne"), (1959,), (0, 30), (0, 30)),
            _Service("Semi-fast", "regional", ("Rosny", "C", "StEtienne"), (948, 1050), (3.5, 33.5), (3.5, 37)),
            _Service("Local east", "regional", ("Rosny", "A", "B", "C"), (363, 301, 386), (38,), (30,)),
            _Service("Local west", "regional", ("D", "E", "F", "StEtienne"), (256, 324, 273), (34,), (41.5,)),
            _Service("Freight", "freight", ("East", "West"), (2302,), (12, 48), (14,)),
            _Service("Empty", "regional", ("Rosny", "West"), (1777,), (25.5, 59.5), (28, 58)),
        ),
    ),
}


def versluis_case(area: str, number: int = 1) -> dict[str, Any]:
    """`number` is that of the delay scenario; 0 has no delays."""
    place, tracks, lines, services = AREAS[area]
    trains = [train for service in services for train in _trains(service)]
    draws = random.Random(number)
    for train in trains:
        if number and draws.random() < LATE_SHARE:
            train["delay_s"] = round(draws.uniform(LEAST_DELAY_S, GREATEST_DELAY_S))
    return {
        "format": FORMAT,
        "name": f"versluis-{area}",
        "description": f"A reconstruction of Versluis's {place} in the peak hour, with {len(trains)} trains",
        "signalling": ETCS,
        # 3.5.2: both systems have the same formation and release times.
        "signalling_systems": [{"name": FIXED_BLOCK, "release_s": BUILT_IN_SYSTEMS[ETCS]["release_s"]}],
        "stations": [
            {"name": name, "tracks": count, "track_length_m": STATION_TRACK_M, "side_speed_kmh": SIDE_SPEED_KMH}
            for name, count in tracks.items()
        ],
        "lines": [
            {"from": line.start, "to": line.end, "length_km": line.length_km, "tracks": 2}
            | {"speed_kmh": line.speed_kmh, "block_m": round(1000 * line.length_km / line.blocks) + 1}
            for line in lines
        ],
        "detectors": [detector for line in lines if line.has_half_blocks for detector in _mid_block_detectors(line)],
        "train_types": [
            {"name": name, "weight": 1, "speed_profiles": PROFILES} for name in ("express", "regional", "freight")
        ],
        "trains": trains,
    }


def _mid_block_detectors(line: _Line) -> Iterator[dict[str, Any]]:
    block_m, track_m = 1000 * line.length_km / line.blocks, 1000 * line.length_km - 2 * THROAT_M
    signals = [0, *(block_m * number - THROAT_M for number in range(1, line.blocks)), track_m - ENTRY_SIGNAL_M]
    for one, following in pairwise(signals):
        middle = (one + following) / 2
        yield {"track": f"{line.start}-{line.end} 1", "at_m": middle}
        yield {"track": f"{line.start}-{line.end} 2", "at_m": track_m - middle}


def _trains(service: _Service) -> Iterator[dict[str, Any]]:
    """Times are given, for the sake of the dwell supplement. Odd numbers run outward."""
    for first, departures, step in ((1, service.outward, 1), (2, service.back, -1)):
        origin, *stations = service.stops[::step]
        for count, minute in enumerate(departures):
            time, stops = START_S + 60 * minute, {}
            train = {"name": f"{service.name} {first + 2 * count}", "type": service.stock}
            train |= {"departure": format_clock(time)}
            for station, running_s in zip(stations, service.running_s[::step], strict=True):
                arrival, time = time + running_s, time + running_s + DWELL_S + DWELL_SUPPLEMENT_S
                stay = {} if station == stations[-1] else {"dwell_s": DWELL_S, "departure": format_clock(time)}
                stops[station] = {"arrival": format_clock(arrival)} | stay
            yield train | {"route": [origin, stations[-1]], "stops": stops}
