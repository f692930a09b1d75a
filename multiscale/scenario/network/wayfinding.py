"""The shortest way through the points that a route names."""

from __future__ import annotations

import heapq
from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

from multiscale.scenario.network.legs import Berth, Legs
from multiscale.scenario.network.model import DOWN, UP, Network

# Costs are in metres.
UNNAMED_REVERSAL = 50_000
REVERSAL = 500
# Estimates fall short by more than any rounding error, so all equally short ways to a berth are known before it is
# left. Ties then fall as they would without estimates: to the lowest numbers.
ESTIMATE_SHARE = 0.9999

_State = tuple[int, Berth]  # the number of named points reached, and where the train is
_Origin = tuple[_State, bool] | None  # the state before, and whether the train reversed there


class NoRouteError(Exception):
    def __init__(self, cause: str, station: str | None = None) -> None:
        super().__init__(cause)
        self.station = station


class NoWayError(NoRouteError):
    """No track leads from one named point to the next."""


class _Approach(NamedTuple):
    """The least cost to a named point from the stations that are no further from it than the point before."""

    nearer: dict[str, float]
    radius: float  # for all other stations


class Wayfinder:
    """A* over named points and berths. Its estimates ignore directions and tracks, and keep it close to the way."""

    def __init__(self, network: Network, legs: Legs) -> None:
        self._network, self._legs = network, legs
        self._approaches: dict[tuple[str, str], _Approach] = {}

    def shortest(self, points: Sequence[str], length: float, barred: frozenset[int]) -> list[tuple[str, bool]]:
        """Each station on the way, and whether the train reverses there. It uses none of the `barred` tracks."""
        tracks = self._network.station_tracks
        approaches = [*(self._approach(*ends) for ends in pairwise(points)), _Approach({}, 0.0)]
        beyond = [*accumulate((approach.radius for approach in approaches[:0:-1]), initial=0.0)][::-1]
        starts = (track for track in self._network.stations[points[0]] if track not in barred)
        frontier: list[tuple[float, float, _State, _Origin, bool]] = [
            (0.0, 0.0, (1, Berth(track, direction)), None, False) for track in starts for direction in (UP, DOWN)
        ]
        came_from: dict[_State, _Origin] = {}
        least: dict[_State, float] = {}
        while frontier:
            bound, cost, state, origin, reverses = heapq.heappop(frontier)
            passed, berth = state
            if not reverses:
                if state in came_from:
                    continue
                came_from[state] = origin
                if passed == len(points):
                    return self._way_to(state, came_from)
                if origin and not tracks[berth.track].passing_only:  # a reversal waits its turn, which seldom comes
                    turning = self._reversal_cost(berth, points[passed - 1], length)
                    heapq.heappush(frontier, (bound + turning, cost + turning, state, origin, True))
            for following, leg in self._legs.leaving(berth.reversed() if reverses else berth).items():
                station, total = tracks[following.track].station, cost + leg.cost
                reached = passed + (station == points[passed])
                if following.track not in barred and total <= least.get(ahead := (reached, following), total):
                    least[ahead] = total
                    nearer, radius = approaches[reached - 1]
                    estimate = ESTIMATE_SHARE * (nearer.get(station, radius) + beyond[reached - 1])
                    heapq.heappush(frontier, (total + estimate, total, ahead, (state, reverses), False))
        reached = max((passed for passed, _ in came_from), default=1)
        raise NoWayError(f"no route from {points[reached - 1]} to {points[reached]}")

    def _way_to(self, state: _State, came_from: dict[_State, _Origin]) -> list[tuple[str, bool]]:
        steps = [(state, False)]
        while origin := came_from[steps[-1][0]]:
            steps.append(origin)
        return [(self._network.station_tracks[berth.track].station, reverses) for (_, berth), reverses in steps[::-1]]

    def _reversal_cost(self, berth: Berth, last_named: str, length: float) -> float:
        track = self._network.station_tracks[berth.track]
        if track.station == last_named:
            return REVERSAL
        return UNNAMED_REVERSAL * (1 if track.length > length else 1000)

    def _approach(self, start: str, end: str) -> _Approach:
        """Dijkstra backwards over stations, until it comes to the start."""
        if (start, end) not in self._approaches:
            nearer: dict[str, float] = {}
            frontier, radius = [(0.0, end)], 0.0
            while frontier and start not in nearer:
                cost, station = heapq.heappop(frontier)
                if station not in nearer:
                    nearer[station] = radius = cost
                    for before, least in self._least_legs[station].items():
                        heapq.heappush(frontier, (cost + least, before))
            self._approaches[start, end] = _Approach(nearer, radius)
        return self._approaches[start, end]

    @cached_property
    def _least_legs(self) -> dict[str, dict[str, float]]:
        """For each station, the cost of the cheapest leg to it from each neighbour."""
        tracks = self._network.station_tracks
        least: dict[str, dict[str, float]] = {station: {} for station in self._network.stations}
        for number, track in enumerate(tracks):
            for direction in (UP, DOWN):
                for following, leg in self._legs.leaving(Berth(number, direction)).items():
                    known = least[tracks[following.track].station]
                    known[track.station] = min(leg.cost, known.get(track.station, leg.cost))
        return least
