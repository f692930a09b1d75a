"""The line on which the simulator's speed is compared with SUMO's."""

from __future__ import annotations

from typing import Any

from multiscale.scenario.schema.file import FORMAT


def corridor_case() -> dict[str, Any]:
    """In each direction a train every 6 minutes for 6 hours, alternately fast and slow. The fast ones catch up."""
    services = [
        {"name": f"{kind} {heading}", "type": kind, "route": route, "departure": departure}
        | {"length_m": 200, "max_speed_kmh": speed, "every_min": 12, "count": 30}
        for kind, speed, departure in (("express", 160, "00:00"), ("regional", 120, "00:06"))
        for heading, route in (("up", ["West", "East"]), ("down", ["East", "West"]))
    ]
    return {
        "format": FORMAT,
        "name": "corridor",
        "description": "100 km of level double track with 120 trains, as a benchmark",
        "signalling": "continuous",
        "stations": [{"name": "West"}, {"name": "East"}],
        "lines": [{"from": "West", "to": "East", "length_km": 100, "tracks": 2, "speed_kmh": 160, "block_m": 2000}],
        "trains": services,
    }
