"""The physical lines behind the trips.

A hop joins two stations at which a trip calls in a row. Longest first, each hop is either found to run over other hops,
as an express does, or is a line of its own.
"""

from __future__ import annotations

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

import networkx as nx

from multiscale.formats.gtfs.stations import Station
from multiscale.formats.gtfs.trips import Trip

UNITS_M = (0.3048, 1.0, 1000.0, 1609.344)  # GTFS leaves the unit of shape_dist_traveled open
LEAST_WINDING, MOST_WINDING = 0.98, 2.5  # a route's length over the straight lines; below 1 for the earth's shape
PLATFORM_OFFSET_M = 300  # by which a station's position and a train's stopping point may differ
MEASURED_DETOUR = 1.03  # the most that a way may be longer than the hop's length on its shape
STRAIGHT_DETOUR = 1.25  # the same against the straight line, for a hop without a shape
SERVED_DETOUR = 1.5  # and where a stopping train takes that way
EXPRESS_TIME_SHARE = 0.6  # of a stopping train's time, above which an express needs no short cut
ON_THE_WAY_DEGREES = 20

Pair = tuple[Station, Station]
Way = Sequence[Station]


def pair(first: Station, second: Station) -> Pair:
    return (first, second) if first < second else (second, first)


@dataclass
class Hop:
    length: float
    measured: bool  # on a shape; otherwise the length is the straight line's
    seconds: float | None = None
    inferred: bool = False  # no trip calls at its two ends in a row


class Lines:
    def __init__(self, trips: Sequence[Trip]) -> None:
        self.hops = _measure(trips)
        self._over: dict[Pair, Way] = {}
        self._patterns: dict[Station, list[Way]] = defaultdict(list)
        for pattern in sorted({tuple(call.station for call in trip.calls) for trip in trips}):
            for station in set(pattern):
                self._patterns[station].append(pattern)
        self._graph = nx.Graph()
        self._queue: list[tuple[float, Pair]] = []
        for ends in sorted(self.hops):
            self._add(ends)
        while self._queue:
            _, ends = heapq.heappop(self._queue)
            if ends in self._over:
                continue
            self._graph.remove_edge(*ends)
            if way := self._served_way(ends) or self._shortest_way(ends) or self._way_past_a_neighbour(ends):
                self._over[ends] = way
            else:
                self._graph.add_edge(*ends, weight=self.hops[ends].length)

    def way(self, start: Station, end: Station) -> list[Station]:
        """Every station from one call of a trip to its next."""
        way: list[Station] = []
        for station in self._expanded([start, end]):
            way = [*way[: way.index(station)], station] if station in way else [*way, station]
        return way

    def length(self, way: Way) -> float:
        return sum(self.hops[pair(*ends)].length for ends in pairwise(way))

    def _add(self, ends: Pair) -> None:
        self._graph.add_edge(*ends, weight=self.hops[ends].length)
        heapq.heappush(self._queue, (-self.hops[ends].length, ends))

    def _expanded(self, way: Way) -> list[Station]:
        done, ahead = [way[0]], list(way[:0:-1])
        while ahead:
            if over := self._over.get(pair(done[-1], ahead[-1])):
                ahead += over[-2:0:-1] if over[0] is done[-1] else over[1:-1]
            else:
                done.append(ahead.pop())
        return done

    def _reach(self, ends: Pair, detour: float) -> float:
        hop = self.hops[ends]
        return hop.length * MEASURED_DETOUR + PLATFORM_OFFSET_M if hop.measured else hop.length * detour

    def _served_way(self, ends: Pair) -> Way | None:
        """The way of a train that calls at both ends and between them."""
        hop = self.hops[ends]
        for way in sorted(set(self._stopping_ways(ends)), key=lambda way: (self.length(way), way)):
            slower = sum(self.hops[pair(*step)].seconds or math.inf for step in pairwise(way))
            as_slow = not hop.measured and (hop.seconds or 0) >= EXPRESS_TIME_SHARE * slower
            if as_slow or self.length(way) <= self._reach(ends, SERVED_DETOUR):
                stations = self._expanded(way)
                if len(set(stations)) == len(stations) > 2:
                    return way
        return None

    def _stopping_ways(self, ends: Pair) -> Iterator[Way]:
        """Not those of a trip that makes the hop too: it may be going round a ring."""
        for pattern in self._patterns[ends[0]]:
            if ends[1] in pattern:
                visits = list(pairwise(number for number, station in enumerate(pattern) if station in ends))
                if all(last > first + 1 for first, last in visits):
                    yield from (pattern[a : b + 1] for a, b in visits if pattern[a] is not pattern[b])

    def _shortest_way(self, ends: Pair) -> Way | None:
        length = self.hops[ends].length
        try:
            _, way = nx.single_source_dijkstra(
                self._graph, *ends, cutoff=self._reach(ends, STRAIGHT_DETOUR),
                weight=lambda _a, _b, edge: edge["weight"] if edge["weight"] < length else None,
            )  # fmt: skip
        except nx.NetworkXNoPath:
            return None
        return list(way)

    def _way_past_a_neighbour(self, ends: Pair) -> Way | None:
        """Where trains skip stations in turn, or the junction before a branch, no trip shows all of the line."""
        hop = self.hops[ends]
        for start, end in (ends, ends[::-1]):
            for station in sorted(self._graph[start], key=start.distance):
                rest, straight = pair(station, end), station.distance(end)
                if rest in self.hops or station.estimated or station.turn(start, end) > ON_THE_WAY_DEGREES:
                    continue
                left = hop.length - self.length([start, station])
                if hop.measured and left < straight - PLATFORM_OFFSET_M:
                    continue
                measured = hop.measured and self.hops[pair(start, station)].measured
                self.hops[rest] = Hop(max(left, straight) if measured else straight, measured, inferred=True)
                for touching in [rest, *self._graph.edges(rest)]:  # the new line may be the way of a hop that was kept
                    self._add(pair(*touching))
                return [start, station, end]
        return None


def _measure(trips: Sequence[Trip]) -> dict[Pair, Hop]:
    seconds: dict[Pair, list[float]] = defaultdict(list)
    on_shapes: dict[str, dict[Pair, set[float]]] = defaultdict(lambda: defaultdict(set))
    for trip in trips:
        for call, following in pairwise(trip.calls):
            ends = pair(call.station, following.station)
            times = seconds[ends]
            if call.departure is not None and following.arrival is not None:
                times.append(following.arrival - call.departure)
            if call.along is not None and following.along is not None and following.along > call.along:
                on_shapes[trip.route_id][ends].add(following.along - call.along)
    lengths: dict[Pair, list[float]] = defaultdict(list)
    routes = [{ends: median(values) for ends, values in route.items()} for route in on_shapes.values()]
    for route, unit in zip(routes, _units(routes), strict=True):
        for ends, length in route.items():
            straight = Station.distance(*ends)
            if unit and 0.85 * straight - PLATFORM_OFFSET_M <= unit * length <= 10 * straight + PLATFORM_OFFSET_M:
                lengths[ends].append(max(unit * length, straight))
    return {
        ends: Hop(median(lengths[ends] or [Station.distance(*ends)]), bool(lengths[ends]), median(times or [0]) or None)
        for ends, times in seconds.items()
    }


def _units(routes: list[dict[Pair, float]]) -> list[float | None]:
    """For each route the feed's usual unit if that fits, or else the least that does: merged feeds mix units."""
    fitting = [_fitting_units(route) for route in routes]
    votes: Counter[float] = Counter()
    for route, units in zip(routes, fitting, strict=True):
        votes.update(dict.fromkeys(units[:1], len(route)))
    usual = max(UNITS_M, key=lambda unit: (votes[unit], unit))
    return [usual if usual in units else min(units, default=None) for units in fitting]


def _fitting_units(route: dict[Pair, float]) -> list[float]:
    """Those that make the track no shorter than the straight line.

    The median stands a wrong hop, and the sum evens out where trains stop within their stations.
    """
    hops = [(length, max(1, Station.distance(*ends))) for ends, length in route.items()]
    typical = median(length / straight for length, straight in hops)
    alike = [(length, straight) for length, straight in hops if 1 / 1.5 < length / straight / typical < 1.5] or hops
    length, straight = map(sum, zip(*alike, strict=True))
    least = LEAST_WINDING - min(0.15, PLATFORM_OFFSET_M / 2 / straight)
    return [
        unit for unit in UNITS_M if least <= unit * max(typical, length / straight) and unit * typical <= MOST_WINDING
    ]
