"""A reconstruction of the line in Kawazoe et al., whose appendix C gives all but the timetable and the fixed blocks."""

from __future__ import annotations

from itertools import accumulate, pairwise, product
from typing import Any, NamedTuple

from multiscale.clock import format_clock
from multiscale.scenario.schema.file import FORMAT
from multiscale.scenario.schema.trains import ONWARDS


class Delay(NamedTuple):
    """A late departure. Stations and trains are numbered as in the paper."""

    station: int
    train: int
    seconds: int


DELAYS = tuple(Delay(station, train, seconds) for seconds, train, station in product((200, 400), (1, 3), (1, 2)))

STATIONS = ("S1", "S2", "S3", "S4")
DISTANCES_M = (839, 1564, 1649)  # Table 4
RUNNING_S = {1: (63, 105, 123), 2: (73, 115, 133), 3: (83, 125, 143), 4: (93, 135, 153), 5: (118, 160, 178)}  # Table 3
DWELLS_S = {"S1": (40, 105), "S2": (25, 90), "S3": (25, 90), "S4": (40, 100)}  # least and greatest, Table 5
TRAIN_M = MARGIN_M = CROSSOVER_M = 120
TRAINS, HEADWAY_S, PLANNED_LEVEL = 10, 155, 2
RETURNS = {1: 8, 3: 10, 2: 7, 4: 9}

# These are ours.
START_S, PLANNED_DWELL_S = 8 * 3600, 30
TERMINAL_M = TRAIN_M + 0.1  # a train reverses only on a track that is longer than itself

FIXED_BLOCK, MOVING_BLOCK = "fixed-block", "moving-block"
_NO_DELAYS = dict.fromkeys(("setup_s", "reaction_s", "release_s", "switch_evaluation_s", "switch_turning_s"), 0)
_SYSTEMS = [{"name": FIXED_BLOCK, "overlap_m": MARGIN_M}, {"name": MOVING_BLOCK, "margin_m": MARGIN_M} | _NO_DELAYS]
_DIRECTIONS = ("up", "down")


def metro_case(delay: Delay | None = DELAYS[0]) -> dict[str, Any]:
    stock = {"name": "ato", "length_m": TRAIN_M, "max_speed_kmh": 80, "mass_t": 200, "rotating_mass": 1}
    stock |= {"tractive_effort_kn": [[0, 200]], "braking_ms2": 1, "speed_profiles": _levels()}
    case: dict[str, Any] = {
        "format": FORMAT,
        "name": "metro",
        "description": "A reconstruction of Kawazoe et al.'s metro line, with moving block, ATO and turning trains",
        "signalling": MOVING_BLOCK,
        "signalling_systems": _SYSTEMS,
        **_network(),
        "train_types": [stock],
        "trains": [_train(number) for number in range(1, TRAINS + 1)],
        "decisions": [  # constraints 25 and 26
            {"train": _name(number), "before": _name(number + 2), "station": _way(number)[0]}
            for number in range(1, TRAINS - 1)
        ],
    }
    if delay:
        _add_delay(case, delay)
    return case


def _name(train: int) -> str:
    return f"M {train}"


def _way(train: int) -> tuple[str, ...]:
    return STATIONS if train % 2 else STATIONS[::-1]


def _running_s(level: int, start: str, end: str) -> int:
    return RUNNING_S[level][min(STATIONS.index(start), STATIONS.index(end))]


def _levels(already_run: tuple[str, ...] = ()) -> list[dict[str, Any]]:
    """The ATO levels, the timetable's first. A stretch that has already been run keeps its planned time."""
    stretches = [*pairwise(STATIONS), *pairwise(STATIONS[::-1])]
    return [
        {
            "name": f"level {level}",
            "running_s": {
                ONWARDS.join(ends): _running_s(PLANNED_LEVEL if ends == already_run else level, *ends)
                for ends in stretches
            },
        }
        for level in sorted(RUNNING_S, key=lambda level: level != PLANNED_LEVEL)
    ]


def _train(number: int) -> dict[str, Any]:
    way, time = _way(number), START_S + HEADWAY_S * ((number - 1) // 2)
    train: dict[str, Any] = {"name": _name(number), "type": "ato", "route": [way[0], way[-1]]}
    train |= {"departure": format_clock(time), "stops": {}}
    for before, station in pairwise(way):
        least, greatest = DWELLS_S[station]
        time += _running_s(PLANNED_LEVEL, before, station)
        stop = train["stops"][station] = {"arrival": format_clock(time), "dwell_s": least, "max_dwell_s": greatest}
        if station != way[-1]:
            time += PLANNED_DWELL_S
            stop["departure"] = format_clock(time)
    return train | ({"turns_into": _name(RETURNS[number])} if number in RETURNS else {})


def _add_delay(case: dict[str, Any], delay: Delay) -> None:
    name, station = _name(delay.train), STATIONS[delay.station - 1]
    if station == STATIONS[0]:
        case["disturbances"] = [{"train": name, "delay_s": delay.seconds}]
        return
    spare = PLANNED_DWELL_S - DWELLS_S[station][0]
    case["disturbances"] = [{"train": name, "station": station, "extra_dwell_s": delay.seconds + spare}]
    for number in (delay.train, RETURNS[delay.train]):  # or it could arrive early, and so leave less late
        case["trains"][number - 1]["speed_profiles"] = _levels(already_run=STATIONS[:2])


def _network() -> dict[str, list[dict[str, Any]]]:
    """A track for each direction from crossover to crossover, and two platforms beyond each."""
    network: dict[str, list[dict[str, Any]]] = {"tracks": [], "switches": [], "signals": [], "detectors": []}
    network["platforms"] = []
    length = sum(DISTANCES_M) - TRAIN_M - 2 * CROSSOVER_M
    starts = [distance - TRAIN_M - CROSSOVER_M for distance in accumulate(DISTANCES_M[:-1])]
    for name, direction in enumerate(_DIRECTIONS, start=1):
        network["tracks"].append({"name": direction, "length_m": length, "one_way": direction})
        network["detectors"] += [{"track": direction, "at_m": at} for at in (0, length)]
        signals = [length - MARGIN_M if direction == "up" else MARGIN_M]
        for station, start in zip(STATIONS[1:-1], starts, strict=True):
            end = start + TRAIN_M
            platform = {"station": station, "name": str(name), "track": direction, "from_m": start, "to_m": end}
            network["platforms"].append(platform)
            signals += [start - MARGIN_M, end] if direction == "up" else [end + MARGIN_M, start]
        network["signals"] += [{"track": direction, "at_m": at, "direction": direction} for at in sorted(signals)]
    _add_terminal(network, STATIONS[0], "start")
    _add_terminal(network, STATIONS[-1], "end")
    return network


def _add_terminal(network: dict[str, list[dict[str, Any]]], station: str, end: str) -> None:
    """A scissors crossover at that `end` of the line. Trains on its two straight lanes do not hinder each other."""
    inner, leaving = ("end", "up") if end == "start" else ("start", "down")  # towards the line
    lanes = {(line, track): f"{station} {line} to {track}" for line, track in product(_DIRECTIONS, "12")}
    network["tracks"] += [{"name": lane, "length_m": CROSSOVER_M} for lane in lanes.values()]
    network["detectors"] += [{"track": lanes[key], "at_m": CROSSOVER_M / 2} for key in (("up", "2"), ("down", "1"))]
    for direction, name in zip(_DIRECTIONS, "12", strict=True):
        track = f"{station} track {name}"
        network["tracks"].append({"name": track, "length_m": TERMINAL_M})
        network["platforms"].append({"station": station, "name": name, "track": track, "preferred": direction})
        network["signals"].append({"track": track, "at_m": TERMINAL_M if inner == "end" else 0, "direction": leaving})
        to_line = [[f"{direction}.{end}", f"{lanes[direction, other]}.{inner}"] for other in "12"]
        to_track = [[f"{track}.{inner}", f"{lanes[other, name]}.{end}"] for other in _DIRECTIONS]
        network["switches"] += [
            {"name": f"{station} {direction} switch", "connects": to_line},
            {"name": f"{station} switch {name}", "connects": to_track},
        ]
