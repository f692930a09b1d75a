"""A reconstruction of the Breda junction in section 6 of the COMBINE paper, which gives speeds but no lengths or times.

The lengths and departures were fitted on first come, first served alone, to Figures 16 and 17. They are frozen.
"""

from __future__ import annotations

import random
from typing import Any, NamedTuple

from multiscale.clock import format_clock
from multiscale.scenario.schema.file import FORMAT

START_S, HOUR_S = 6 * 3600, 3600
HOURS = 5  # of which the first only fills the network
CONTROL_LOOP_S = 20
MAIN_KMH, TUNNEL_KMH, MEDIUM_KMH, TURNOUT_KMH, THIN_KMH = 300, 280, 170, 140, 110
TURNOUT_M = 400

# Fitted. North is from Rotterdam to the northern junction, and south from the southern one to the mini-station.
NORTH_M, SOUTH_M = 17_000, 45_000
# Assumed.
BETWEEN_JUNCTIONS_M, LOOP_M, BORDER_M = 13_000, 2000, 5000
NORTH_LINK_M, SOUTH_LINK_M, BREDA_M, SECONDARY_M = 8000, 5000, 4000, 25_000
TUNNEL_M, TUNNEL_TO_JUNCTION_M = 2500, 5000
PLATFORM_M, SWITCH_M = 400, 50

_TYPES = [
    {
        "name": "TGV", "length_m": 200, "max_speed_kmh": MAIN_KMH, "mass_t": 420, "rotating_mass": 1.05,
        "braking_ms2": 0.5, "resistance": {"a_n": 2700, "b_n_per_kmh": 32, "c_n_per_kmh2": 0.53},
        "tractive_effort_kn": [[0, 220], [144, 220], [180, 176], [220, 144], [260, 122], [300, 106]],  # 8800 kW
    },
    {"name": "Shuttle", "based_on": "express", "max_speed_kmh": MEDIUM_KMH, "weight": 1},
]  # fmt: skip


class Service(NamedTuple):
    stock: str
    route: tuple[str, str]
    first_s: int  # past the hour
    running_s: float  # alone and at full speed, in AT1 and AT2
    every_min: dict[str, int]  # Table 1


# The departures of Bre-Rot, Bre-Bel and Bel-Bre are 30 s before the last at which the Shuttle would still go ahead of
# the TGV in AT1 or AT2. That of Rot-Bre is a minute before the late TGV of D3. Without delays, no trains conflict.
SERVICES = {
    "TGV Rot-Bel": Service("TGV", ("Rotterdam", "Belgium"), 0, 1165.9, {"NT": 30, "HT": 30, "ET": 30}),
    "TGV Bel-Rot": Service("TGV", ("Belgium", "Rotterdam"), 0, 1169.5, {"NT": 30, "HT": 30, "ET": 30}),
    "Shuttle Bre-Rot": Service("Shuttle", ("Breda", "Rotterdam"), 1042, 694.7, {"NT": 30, "HT": 15, "ET": 15}),
    "Shuttle Rot-Bre": Service("Shuttle", ("Rotterdam", "Breda"), 540, 694.7, {"NT": 30, "HT": 15, "ET": 15}),
    "Shuttle Bre-Bel": Service("Shuttle", ("Breda", "Belgium"), 1049, 1287.6, {"NT": 60, "HT": 30, "ET": 30}),
    "Shuttle Bel-Bre": Service("Shuttle", ("Belgium", "Breda"), 929, 1319.6, {"NT": 60, "HT": 30, "ET": 30}),
    "Secondary Bre-Rot": Service("Shuttle", ("Breda", "Rotterdam secondary"), 600, 973.5, {"ET": 15}),
    "Secondary Rot-Bre": Service("Shuttle", ("Rotterdam secondary", "Breda"), 690, 969.9, {"ET": 15}),
}
TRAFFIC = ("NT", "HT", "ET")
# The mean and the greatest entry delay, and that of the second TGV from Rotterdam, in seconds.
DISTURBANCES = {"D1": (45, 180, 0), "D2": (150, 600, 0), "D3": (45, 180, 600)}

# One hour of normal traffic: each train's service, and the minutes after that service's first departure.
_NUMBERED = {
    "TGV 101": ("TGV Rot-Bel", 0),
    "TGV 102": ("TGV Bel-Rot", 0),
    "TGV 103": ("TGV Rot-Bel", 30),
    "TGV 104": ("TGV Bel-Rot", 30),
    "Shuttle 138601": ("Shuttle Bre-Rot", 0),
    "Shuttle 138602": ("Shuttle Bre-Bel", 0),
    "Shuttle 138603": ("Shuttle Rot-Bre", 15),
    "Shuttle 138604": ("Shuttle Bel-Bre", 0),
    "Shuttle 138605": ("Shuttle Bre-Rot", 30),
    "Shuttle 138606": ("Shuttle Rot-Bre", 45),
}
TRAINS = tuple(_NUMBERED)
# In the order of TRAINS. A margin is what the paper shows the train to recover at full speed. Where it shows none,
# TGV 104 has that of TGV 102, and a train in AT2 has its own of AT1.
ENTRY_DELAYS_S = {"AT1": (1, 1, 0, 0, 1, 1, 0, 835, 0, 0), "AT2": (817, 0, 897, 0, 0, 0, 355, 0, 0, 314)}
MARGINS_S = {
    "AT1": (92, 83, 90, 83, 91, 23, 81, 572, 90, 75),
    "AT2": (233, 83, 234, 83, 91, 23, 274, 572, 90, 274),
}


def flexible_case(test: str) -> dict[str, Any]:
    """AT1 or AT2: a few long delays in a timetable with margins."""
    trains = []
    for name, delay, margin in zip(TRAINS, ENTRY_DELAYS_S[test], MARGINS_S[test], strict=True):
        service, minutes = SERVICES[_NUMBERED[name][0]], _NUMBERED[name][1]
        train = _train(name, service, service.first_s + 60 * minutes, delay)
        if name == "Shuttle 138604":
            train["stops"] = {"Mini-station": {"passes": True, "tracks": ["north loop", "north"]}}
        trains.append(train | {"supplement_percent": round(100 * margin / service.running_s, 3)})
    return _case(test, f"test {test}", trains)


def full_speed_case(traffic: str, disturbance: str, seed: int) -> dict[str, Any]:
    """Random entry delays in a timetable without margins."""
    draws, (mean, greatest, long_delay) = random.Random(seed), DISTURBANCES[disturbance]
    trains = []
    for name, service in SERVICES.items():
        if traffic not in service.every_min:
            continue
        interval = 60 * service.every_min[traffic]
        for run, time in enumerate(range(service.first_s % interval, HOURS * HOUR_S, interval)):
            delay = round(min(greatest, draws.expovariate(1 / mean)))
            if name == "TGV Rot-Bel" and run == HOUR_S // interval + 1:  # the second that counts
                delay += long_delay
            trains.append(_train(f"{name} {run + 1}", service, time, delay))
    scored = {"from": format_clock(START_S + HOUR_S), "until": format_clock(START_S + HOURS * HOUR_S)}
    what = f"traffic {traffic} and disturbances {disturbance}"
    return _case(f"{traffic}-{disturbance}", what, trains) | {"scored": scored}


def _train(name: str, service: Service, time: int, delay: int) -> dict[str, Any]:
    departure = format_clock(START_S + time)
    return {"name": name, "type": service.stock, "route": list(service.route), "departure": departure, "delay_s": delay}


def _case(name: str, what: str, trains: list[dict[str, Any]]) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "name": f"breda-{name.lower()}",
        "description": f"A reconstruction of COMBINE's Breda junction under moving block, with {what}",
        "signalling": "moving-block",
        "signalling_systems": [{"name": "moving-block", "setup_s": CONTROL_LOOP_S}],
        **_network(),
        "train_types": _TYPES,
        "trains": trains,
    }


def _network() -> dict[str, list[dict[str, Any]]]:
    """Every track is used one way, from its start to its end."""
    tracks = {track["name"]: track for track in _tracks()}
    switches = {
        "North junction, to Breda": _fork("Rotterdam-North", "North-South", "North-crossing"),
        "North junction, from Breda": _merge("South-North", "Breda fork-North", "North-Rotterdam"),
        "South junction, to Breda": _fork("Mini-station-South", "South-North", "South-Breda"),
        "South junction, from Breda": _merge("North-South", "Breda-South", "South-Mini-station"),
        "Mini-station, southbound entry": _fork("South-Mini-station", "south", "south loop"),
        "Mini-station, southbound exit": _merge("south", "south loop", "Mini-station-Belgium"),
        "Mini-station, northbound entry": _fork("Belgium-Mini-station", "north", "north loop"),
        "Mini-station, northbound exit": _merge("north", "north loop", "Mini-station-South"),
        "Breda fork": _fork("Breda-fork", "Breda fork-North", "Breda fork-crossing"),
        "Breda merge": _merge("crossing-Breda merge", "Rotterdam secondary-Breda merge", "merge-Breda"),
        "Crossing": [
            ["North-crossing.end", "crossing-Breda merge.start"],
            ["Breda fork-crossing.end", "crossing-Rotterdam secondary.start"],
        ],
    }
    detectors = []
    for end in dict.fromkeys(end for pairs in switches.values() for pair in pairs for end in pair):
        name, _, side = end.rpartition(".")
        detectors.append({"track": name, "at_m": SWITCH_M if side == "start" else tracks[name]["length_m"] - SWITCH_M})
    return {
        "tracks": list(tracks.values()),
        "switches": [{"name": name, "connects": pairs} for name, pairs in switches.items()],
        "detectors": detectors,
        "platforms": _platforms(tracks),
    }


def _tracks() -> list[dict[str, Any]]:
    def track(name: str, length_m: int, kmh: int, *slower: tuple[int, int, int]) -> dict[str, Any]:
        speeds = [{"from_m": start, "to_m": end, "speed_kmh": limit} for start, end, limit in slower]
        keys = {"name": name, "length_m": length_m, "speed_kmh": kmh, "one_way": "up"}
        return keys | ({"speeds": speeds} if speeds else {})

    near, far = TUNNEL_TO_JUNCTION_M, TUNNEL_TO_JUNCTION_M + TUNNEL_M
    thin = (TURNOUT_M, LOOP_M - TURNOUT_M, THIN_KMH)
    return [
        track("Rotterdam-North", NORTH_M, MAIN_KMH, (NORTH_M - far, NORTH_M - near, TUNNEL_KMH)),
        track("North-Rotterdam", NORTH_M, MAIN_KMH, (near, far, TUNNEL_KMH)),
        *(track(name, BETWEEN_JUNCTIONS_M, MAIN_KMH) for name in ("North-South", "South-North")),
        *(track(name, SOUTH_M, MAIN_KMH) for name in ("South-Mini-station", "Mini-station-South")),
        *(track(name, LOOP_M, MAIN_KMH) for name in ("south", "north")),
        *(track(name, LOOP_M, TURNOUT_KMH, thin) for name in ("south loop", "north loop")),
        *(track(name, BORDER_M, MAIN_KMH) for name in ("Mini-station-Belgium", "Belgium-Mini-station")),
        *(track(name, SOUTH_LINK_M, MEDIUM_KMH) for name in ("South-Breda", "Breda-South")),
        *(track(name, BREDA_M, MEDIUM_KMH) for name in ("merge-Breda", "Breda-fork")),
        track("Breda fork-North", NORTH_LINK_M, MEDIUM_KMH),
        track("North-crossing", NORTH_LINK_M - 4 * SWITCH_M, MEDIUM_KMH),
        track("crossing-Breda merge", 4 * SWITCH_M, MEDIUM_KMH),
        track("Breda fork-crossing", 4 * SWITCH_M, THIN_KMH),
        track("crossing-Rotterdam secondary", SECONDARY_M - 4 * SWITCH_M, THIN_KMH),
        track("Rotterdam secondary-Breda merge", SECONDARY_M, THIN_KMH),
    ]


def _platforms(tracks: dict[str, dict[str, Any]]) -> list[dict[str, Any]]:
    starts = {
        "Rotterdam-North": "Rotterdam",
        "Rotterdam secondary-Breda merge": "Rotterdam secondary",
        "Breda-fork": "Breda",
        "Breda-South": "Breda",
        "Belgium-Mini-station": "Belgium",
    }
    ends = {
        "North-Rotterdam": "Rotterdam",
        "crossing-Rotterdam secondary": "Rotterdam secondary",
        "merge-Breda": "Breda",
        "South-Breda": "Breda",
        "Mini-station-Belgium": "Belgium",
    }
    passing = {"station": "Mini-station", "from_m": SWITCH_M, "to_m": LOOP_M - SWITCH_M}
    return [
        *({"station": station, "track": name, "to_m": PLATFORM_M} for name, station in starts.items()),
        *(
            {"station": station, "track": name, "from_m": tracks[name]["length_m"] - PLATFORM_M}
            for name, station in ends.items()
        ),
        *(passing | {"track": name, "preferred": "up"} for name in ("south", "north")),
        *(passing | {"track": name} for name in ("south loop", "north loop")),
    ]


def _fork(track: str, one: str, other: str) -> list[list[str]]:
    return [[f"{track}.end", f"{branch}.start"] for branch in (one, other)]


def _merge(one: str, other: str, track: str) -> list[list[str]]:
    return [[f"{branch}.end", f"{track}.start"] for branch in (one, other)]
