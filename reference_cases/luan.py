"""A reconstruction of the case in Luan, De Schutter, Corman and Lodewijks, whose network is only a figure.

Two lines merge, and one direction is modelled. The departures were set so that no punctual train meets a caution
under first come, first served. It is frozen.
"""

from __future__ import annotations

import random
from typing import Any

from multiscale.clock import format_clock
from multiscale.scenario.schema.file import FORMAT

START_S = 8 * 3600
CYCLES, CYCLE_S = 4, 1350  # an hour and a half
SPEED_KMH, DWELL_S, SUPPLEMENT_PERCENT = 140, 40, 5

_TRACKS = {"North": 2, "Alder": 1, "South": 2, "Birch": 1, "Merge": 3, "Cedar": 2, "Elm": 1, "Terminus": 2}
# From, to, and blocks of 1.5 km. With the station tracks they make the published 53.
_LINES = (
    ("North", "Alder", 5), ("Alder", "Merge", 5), ("South", "Birch", 5), ("Birch", "Merge", 5),
    ("Merge", "Cedar", 7), ("Cedar", "Elm", 6), ("Elm", "Terminus", 6),
)  # fmt: skip
_BLOCK_M = 1500

# Class, origin, stops on the way, and the departure within each cycle in seconds.
_PATTERN: tuple[tuple[str, str, tuple[str, ...], int], ...] = (
    ("Intercity", "North", (), 120),
    ("Intercity", "South", (), 300),
    ("Sprinter", "North", ("Alder", "Merge", "Cedar", "Elm"), 360),
    ("Sprinter", "South", ("Birch", "Merge", "Cedar", "Elm"), 600),
    ("Freight", "North", (), 810),
)
_TYPES = {"Intercity": "express", "Sprinter": "regional", "Freight": "freight"}
# Scale, shape and shift of each class's Weibull distribution. The paper gives none.
WEIBULL = {"Intercity": (240, 1.5, -60), "Sprinter": (180, 1.5, -60), "Freight": (480, 1.5, -120)}


def luan_case(number: int = 1) -> dict[str, Any]:
    """`number` is that of the delay case; 0 has no delays."""
    draws = random.Random(number)
    trains: list[dict[str, Any]] = []
    for cycle in range(CYCLES):
        for kind, origin, stops, offset in _PATTERN:
            scale, shape, shift = WEIBULL[kind]
            trains.append(
                {
                    "name": f"{kind} {len(trains) + 1}",
                    "type": _TYPES[kind],
                    "route": [origin, "Terminus"],
                    "departure": format_clock(START_S + cycle * CYCLE_S + offset),
                    "stops": dict.fromkeys(stops, DWELL_S),
                    "supplement_percent": SUPPLEMENT_PERCENT,
                    "delay_s": max(0, round(draws.weibullvariate(scale, shape) + shift)) if number else 0,
                }
            )
    return {
        "format": FORMAT,
        "name": "luan",
        "description": "A reconstruction of Luan's two merging lines with three-aspect signals, with 20 trains",
        "signalling": "three-aspect",
        "stations": [{"name": name, "tracks": tracks} for name, tracks in _TRACKS.items()],
        "lines": [
            {"from": start, "to": end, "length_km": blocks * _BLOCK_M / 1000}
            | {"speed_kmh": SPEED_KMH, "block_m": _BLOCK_M}
            for start, end, blocks in _LINES
        ],
        "train_types": [{"name": name, "weight": 1} for name in _TYPES.values()],
        "trains": trains,
    }
