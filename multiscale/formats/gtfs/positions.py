"""Stations whose position is missing or cannot be right are placed by their trains."""

from __future__ import annotations

import math
from bisect import bisect
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from multiscale.formats.gtfs.stations import EARTH_RADIUS_M, Station

FASTEST_M_S = 100
MISPLACED_M = 100_000  # beyond a train's reach; a smaller excess is more likely a fault of the times
ASIDE_M = 10_000  # the same where the train could neither come nor go on, which no one wrong time explains
USUAL_M_S = 17
DAY_S = 86_400
LEAST_HOP_S = 30  # for calls in the same minute


class Run(NamedTuple):
    """A trip's stations. Its first and last call have a time."""

    stations: Sequence[Station]
    arrivals: Sequence[float | None]
    departures: Sequence[float | None]
    along: Sequence[float | None]

    def most_seconds(self, first: int, last: int) -> float:
        """That the train can take from one call to a later one. Times that run backwards say nothing."""
        departure = next(time for time in self.departures[first::-1] if time is not None)
        arrival = next(time for time in self.arrivals[last:] if time is not None)
        return arrival - departure if arrival >= departure else math.inf

    def beyond_reach(self, first: int, last: int) -> float:
        """By how many metres two calls lie further apart than any train could run."""
        first, last = sorted((first, last))
        return self.stations[first].distance(self.stations[last]) - FASTEST_M_S * self.most_seconds(first, last)

    def seconds(self) -> list[float]:
        """The running time from the first call to each. Calls without a time are spread evenly."""
        seconds = [0.0]
        for first, last in pairwise(number for number, time in enumerate(self.arrivals) if time is not None):
            running = ((self.arrivals[last] or 0) - (self.departures[first] or 0)) % DAY_S
            for _ in range(first, last):
                seconds.append(seconds[-1] + max(LEAST_HOP_S, running / (last - first)))
        return seconds

    def progress(self) -> list[float]:
        """How far each call is along the trip, in any unit."""
        along = [value for value in self.along if value is not None]
        return along if len(set(along)) == len(self.along) and along == sorted(along) else self.seconds()


def forget_misplaced(runs: Sequence[Run]) -> None:
    """Take the position from stations that most of their trains could not reach, as with swapped coordinates."""
    seen = Counter(station for run in runs for station in set(run.stations) if station.is_placed)
    if seen:
        centre = _centre(seen)
        for station, count in Counter(station for run in runs for station in _out_of_reach(run, centre)).items():
            if 2 * count > seen[station]:
                station.latitude = station.longitude = math.nan


def _centre(stations: Iterable[Station]) -> Station:
    latitudes, longitudes = zip(*((station.latitude, station.longitude) for station in stations), strict=True)
    return Station("", "", "", median(latitudes), median(longitudes))


def _out_of_reach(run: Run, centre: Station) -> set[Station]:
    """Going both ways from the station that is most likely right: the one in the midst of the others."""
    placed = [number for number, station in enumerate(run.stations) if station.is_placed]
    if len(placed) < 2:
        return set()
    midst = _centre([centre, *(run.stations[number] for number in placed)])
    start = min(range(len(placed)), key=lambda index: midst.distance(run.stations[placed[index]]))
    found = set()
    for last, *onward in (placed[start:], placed[start::-1]):
        for number in onward:
            if run.beyond_reach(last, number) > MISPLACED_M:
                found.add(run.stations[number])
            else:
                last = number
    rest = [number for number in placed if run.stations[number] not in found]
    for before, number, after in zip(rest, rest[1:], rest[2:], strict=False):
        cut_off = run.beyond_reach(before, number) > ASIDE_M and run.beyond_reach(number, after) > ASIDE_M
        if cut_off and run.beyond_reach(before, after) <= 0:
            found.add(run.stations[number])
    return found


def estimate_positions(runs: Sequence[Run]) -> None:
    """Between two stations where a trip allows it, else beyond two, else near one."""
    open_runs = sorted(runs, key=lambda run: -len(run.stations))
    while open_runs := [run for run in open_runs if not all(station.is_placed for station in run.stations)]:
        if not any(sum(map(place, open_runs)) for place in (_place_between, _place_beyond, _place_near)):
            return


def _place_between(run: Run) -> bool:
    return _place_in_line(run, beyond=False)


def _place_beyond(run: Run) -> bool:
    return _place_in_line(run, beyond=True)


def _place_in_line(run: Run, beyond: bool) -> bool:
    placed = [number for number, station in enumerate(run.stations) if station.is_placed]
    progress, changed = run.progress(), False
    for number, station in enumerate(run.stations if len(placed) > 1 else ()):
        if station.is_placed or not (beyond or placed[0] < number < placed[-1]):
            continue
        index = min(max(bisect(placed, number), 1), len(placed) - 1)
        first, last = placed[index - 1], placed[index]
        start, end = run.stations[first], run.stations[last]
        if start is not end:
            share = (progress[number] - progress[first]) / (progress[last] - progress[first])
            station.latitude = start.latitude + share * (end.latitude - start.latitude)
            station.longitude = start.longitude + share * math.remainder(end.longitude - start.longitude, math.tau)
            station.estimated = changed = True
    return changed


def _place_near(run: Run) -> bool:
    """One station gives no heading, so any will do."""
    seconds = run.seconds()
    for number, station in enumerate(run.stations):
        for known in (number - 1, number + 1):
            if not station.is_placed and 0 <= known < len(seconds) and run.stations[known].is_placed:
                north = USUAL_M_S * (seconds[number] - seconds[known]) / EARTH_RADIUS_M
                station.latitude = run.stations[known].latitude + north
                station.longitude = run.stations[known].longitude
                station.estimated = True
                return True
    return False
