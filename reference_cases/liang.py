"""A reconstruction of the reference example in Liang, section 6.4, whose network is published only as a figure.

The network was sized on first come, first served alone, until its totals lay in the range of Table 6-3. It is frozen.
"""

from __future__ import annotations

import random
from typing import Any

from multiscale.clock import format_clock
from multiscale.scenario.schema.file import FORMAT

CASES = 8
LOWEST_LOAD, HIGHEST_LOAD = 15.5, 22.0  # trains an hour
START_H, HOURS = 4, 6

_STATIONS = [
    {"name": "West", "tracks": 4},
    {"name": "AHX", "tracks": 4},
    {"name": "North", "tracks": 3},
    {"name": "EN", "tracks": 3},
    {"name": "BS", "tracks": 4},
    {"name": "LBC", "tracks": 4},
    {"name": "East", "tracks": 4},
]
_LINES = [
    {"from": "West", "to": "AHX", "length_km": 3, "tracks": 2, "speed_kmh": 160},
    {"from": "AHX", "to": "BS", "length_km": 5, "tracks": 2, "speed_kmh": 160},
    {"from": "North", "to": "EN", "length_km": 3, "tracks": 2, "speed_kmh": 100},
    {"from": "EN", "to": "BS", "length_km": 3.5, "tracks": 1, "speed_kmh": 100},
    {"from": "BS", "to": "LBC", "length_km": 5, "tracks": 2, "speed_kmh": 160},
    {"from": "LBC", "to": "East", "length_km": 3, "tracks": 2, "speed_kmh": 160},
]
_MAIN, _BRANCH = ("West", "AHX", "BS", "LBC", "East"), ("North", "EN", "BS", "LBC", "East")

# Table 6-1: class, way and trains an hour in each direction; then our type for it, and our dwells in seconds.
_PROGRAMME: tuple[tuple[str, tuple[str, ...], float, str, dict[str, int]], ...] = (
    ("FRZ", _MAIN, 1.0, "express", {}),
    ("NRZ", _MAIN, 2.0, "regional", {"AHX": 45, "BS": 45, "LBC": 45}),
    ("NRZ", _BRANCH, 1.0, "regional", {"EN": 45, "BS": 45, "LBC": 45}),
    ("GV", _BRANCH, 0.5, "freight", {"BS": 120}),
)


def load_of(number: int) -> float:
    return LOWEST_LOAD + (HIGHEST_LOAD - LOWEST_LOAD) * (number - 1) / (CASES - 1)


def liang_case(number: int) -> dict[str, Any]:
    """Each group of trains gets its share of the load, at times drawn evenly over six hours."""
    draws = random.Random(number)
    scale = load_of(number) / sum(2 * hourly for _, _, hourly, _, _ in _PROGRAMME)
    runs: list[tuple[int, str, str, tuple[str, ...], dict[str, int]]] = []
    wanted = 0.0
    for kind, way, hourly, stock, stops in _PROGRAMME:
        for route in (way, way[::-1]):
            wanted += hourly * scale * HOURS
            while len(runs) < round(wanted):
                runs.append((int(3600 * (START_H + HOURS * draws.random())), kind, stock, route, stops))
    trains = [
        {"name": f"{kind} {n + 1}", "type": stock, "route": [route[0], route[-1]], "departure": format_clock(time)}
        | ({"stops": dict(stops)} if stops else {})
        for n, (time, kind, stock, route, stops) in enumerate(sorted(runs, key=lambda run: run[0]))
    ]
    return {
        "format": FORMAT,
        "name": f"liang-{number}",
        "description": f"A reconstruction of Liang's reference example, at {load_of(number):.1f} trains an hour",
        "stations": _STATIONS,
        "lines": _LINES,
        "trains": trains,
        "scored": {"from": f"{START_H + 2:02}:00", "until": f"{START_H + 4:02}:00"},
    }
