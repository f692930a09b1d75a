"""The rules for a train's calls: tracks, stops, dwells, departure times, and the timetable's rows."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from multiscale.clock import format_clock
from multiscale.results.checker.journey import Journey
from multiscale.results.checker.trajectory import TIME_S, Column
from multiscale.scenario.network.model import Network

LONG_BY_S = 0.01  # a dwell counts as long from this excess on


class GreatestDwells:
    """A run may fail to keep a greatest dwell, but then its summary must count it."""

    def __init__(self) -> None:
        self._long: list[str] = []
        self._doubtful = 0  # too near the limit to tell from the rounded tables

    def add(self, journey: Journey, planned: dict[str, list[Column]]) -> None:
        """A train that comes early dwells from its timetabled arrival."""
        train = journey.train
        for number, (call, timing, standing) in enumerate(zip(train.route, train.timings, journey.stays, strict=True)):
            if timing.max_dwell < math.inf and standing:
                due = planned[train.name][0][number] if timing.arrival is None else timing.arrival
                dwell, most = standing[1] - max(standing[0], due), timing.max_dwell + timing.extra_dwell
                if abs(dwell - most - LONG_BY_S) <= TIME_S:
                    self._doubtful += 1
                elif dwell > most:
                    self._long.append(f"{train.name} stays {dwell:.1f} s at {call.station}, where it may {most:g} s")

    def check(self, counted: int) -> Iterator[str]:
        if not len(self._long) <= counted <= len(self._long) + self._doubtful:
            first = f"; {self._long[0]}" if self._long else ""
            yield f"the summary has long_dwells {counted}, but the trajectories show {len(self._long)}{first}"


def check_calls(journey: Journey, network: Network, rows: list[Column]) -> Iterator[str]:
    train, trajectory = journey.train, journey.trajectory
    passing = trajectory.reaching(np.array(journey.path.stops))[0].tolist()
    times = []
    for number, (call, timing, standing) in enumerate(zip(train.route, train.timings, journey.stays, strict=True)):
        times.append(standing or (passing[number], passing[number]))
        yield from _check_track(journey, network, number)
        if timing.stops and standing:
            yield from _check_stop(journey, number, *standing)
        elif timing.stops:
            yield f"{train.name} does not stop at {call.station}; it passes at {format_clock(passing[number])}"
    yield from _check_rows(journey, network, times, rows)


def _check_track(journey: Journey, network: Network, number: int) -> Iterator[str]:
    train, call = journey.train, journey.train.route[number]
    track = network.station_tracks[journey.path.berths[number].track]
    permitted = train.timings[number].tracks
    if permitted and track.name not in permitted:
        yield f"{train.name} uses track {track.name} at {call.station}, which is not permitted for it"
    if train.timings[number].stops and track.length < train.length:
        others = (network.station_tracks[other] for other in network.stations[call.station])
        has_room = any(other.length >= train.length and other.name in (permitted or [other.name]) for other in others)
        if has_room or 0 < number < len(train.route) - 1:  # at its two ends a train may overhang if it has to
            yield f"{train.name} stops on track {track.name} at {call.station}, which is too short for it"


def _check_stop(journey: Journey, number: int, arrival: float, departure: float) -> Iterator[str]:
    train, timing = journey.train, journey.train.timings[number]
    if number == 0 and arrival < train.departure + train.delay - TIME_S:
        due = format_clock(train.departure + train.delay)
        yield f"{train.name} enters at {train.route[0].station} at {format_clock(arrival)}, before it is due at {due}"
    dwell, faults = timing.dwell + timing.extra_dwell, []
    if departure - arrival < dwell - TIME_S:
        faults.append(f" after {departure - arrival:.1f} s of its {dwell:g} s dwell")
    if timing.departure is not None and departure < timing.departure - TIME_S:
        faults.append(f", before its timetabled {format_clock(timing.departure)}")
    for fault in faults:
        yield f"{train.name} leaves {train.route[number].station} at {format_clock(departure)}{fault}"


def _check_rows(
    journey: Journey, network: Network, times: list[tuple[float, float]], columns: list[Column]
) -> Iterator[str]:
    train, last = journey.train, len(times) - 1
    tracks = [network.station_tracks[berth.track] for berth in journey.path.berths]
    listed = [number for number, track in enumerate(tracks) if not track.passing_only or number in (0, last)]
    rows = list(zip(*(column.tolist() for column in columns), strict=True))
    if [row[:2] for row in rows] != [(tracks[number].station, tracks[number].name) for number in listed]:
        yield f"{train.name} has other stations or tracks in the timetable than in the plan"
        return
    for number, (station, _, arrival, departure, delay) in zip(listed, rows, strict=True):
        if not (abs(arrival - times[number][0]) <= 2 * TIME_S and abs(departure - times[number][1]) <= 2 * TIME_S):
            listed_times, run = (" to ".join(map(format_clock, pair)) for pair in ((arrival, departure), times[number]))
            yield f"{train.name} is at {station} from {listed_times} by the timetable, but {run} by its trajectory"
        timing = train.timings[number]
        if timing.stops and number < last and delay < -2 * TIME_S:
            yield f"{train.name} leaves {station} {-delay:.1f} s before its timetabled departure"
        actual, given = (arrival, timing.arrival) if number == last else (departure, timing.departure)
        if given is not None and not abs(actual - given - delay) <= TIME_S:
            yield f"{train.name} is {actual - given:.1f} s late at {station}, but the timetable says {delay:.1f} s"
