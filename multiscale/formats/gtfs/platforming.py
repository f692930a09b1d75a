"""Station tracks for the timetable: a train gets its direction's track, or another where that one is taken."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

from multiscale.formats.gtfs.lines import Pair, pair
from multiscale.formats.gtfs.stations import Station
from multiscale.formats.gtfs.trips import Trip

CLEARANCE_S = 30  # between two trains on one station track
START_OR_STOP_S = 20  # lost against running at line speed
MAX_TRACKS = 100
PERIOD_S = 900  # a visit is compared only with those that touch the same periods of the day


@dataclass
class Visit:
    """A call with the times that are expected in an undisturbed run."""

    train: str
    station: Station
    arrival: float
    departure: float
    stops: bool
    usual_track: int
    reverses: bool
    track: int = 0


def visits_of(train: Trip, running_s: Mapping[Pair, float], directed: set[Pair]) -> list[Visit]:
    """Trains run as fast as they may. So one time at a stop can hide a long stay, in which the train is overtaken."""
    steps = list(pairwise(call.station for call in train.calls))
    latest = list(accumulate((math.inf if c.arrival is None else c.arrival for c in reversed(train.calls)), min))[::-1]
    times = [(train.departure, train.departure)]
    for (before, call), step, limit in zip(pairwise(train.calls), steps, latest[1:], strict=True):
        arrival = min(limit, times[-1][1] + running_s[pair(*step)] + START_OR_STOP_S * (before.stops + call.stops))
        times.append((arrival, call.departure if call.stops and call.departure is not None else arrival))
    up = [step in directed for step in (steps[0], *steps, steps[-1])]
    return [
        Visit(train.name, call.station, *times[n], call.stops, 1 if up[n] else 2, up[n] != up[n + 1])
        for n, call in enumerate(train.calls)
    ]


def assign_tracks(runs: Sequence[list[Visit]], tracks: int | None) -> dict[Station, int]:
    """Set each visit's track, and give each station's number of tracks: `tracks`, or else as many as it needs."""
    stations: dict[Station, list[Visit]] = defaultdict(list)
    for visits in runs:
        for visit in visits:
            stations[visit.station].append(visit)
    for visits in stations.values():
        taken: dict[tuple[int, int], list[Visit]] = defaultdict(list)  # by track and period
        # Passing trains and short stays go first, so that a train that is overtaken takes the loop.
        for visit in sorted(visits, key=lambda visit: (visit.stops, visit.departure - visit.arrival, visit.arrival)):
            choice, periods = _tracks_for(visit, tracks or MAX_TRACKS), _periods(visit)
            free = (n for n in choice if not any(_clash(visit, other) for at in periods for other in taken[n, at]))
            visit.track = next(free, choice[0])
            for period in periods:
                taken[visit.track, period].append(visit)
    return {station: tracks or max(2, *(visit.track for visit in visits)) for station, visits in stations.items()}


def _tracks_for(visit: Visit, tracks: int) -> list[int]:
    """Odd tracks lie on the side of track 1 and even ones on that of track 2, so a train keeps to its side."""
    if not visit.stops or tracks < 3:
        return [min(visit.usual_track, tracks)]
    return [visit.usual_track, 3] if tracks == 3 else list(range(visit.usual_track, tracks + 1, 2))


def _periods(visit: Visit) -> range:
    return range(int(visit.arrival // PERIOD_S), int((visit.departure + CLEARANCE_S) // PERIOD_S) + 1)


def _clash(visit: Visit, other: Visit) -> bool:
    overlap = min(visit.departure, other.departure) - max(visit.arrival, other.arrival)
    return overlap > -CLEARANCE_S and visit.train != other.train


def crowded_lines(runs: Sequence[list[Visit]], line_tracks: int) -> list[Pair]:
    """The lines on which the timetable has trains overtake, or meet on a single track."""
    uses: dict[Pair, list[tuple[float, float, Station]]] = defaultdict(list)
    for visits in runs:
        for visit, following in pairwise(visits):
            uses[pair(visit.station, following.station)].append((visit.departure, following.arrival, visit.station))
    crowded = []
    for line, passages in uses.items():
        cleared = dict.fromkeys(line, 0.0)  # by the station that the trains come from
        for enters, leaves, start in sorted(passages):
            opposing = cleared[line[line[0] is start]]
            if leaves < cleared[start] or (line_tracks == 1 and enters < opposing):
                crowded.append(line)
                break
            cleared[start] = leaves
    return crowded
