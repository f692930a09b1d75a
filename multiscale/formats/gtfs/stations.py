"""From a feed's platforms to stations."""

from __future__ import annotations

import cmath
import math
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass

import networkx as nx

from multiscale.errors import InputError
from multiscale.formats.gtfs.feed import Feed, Row, by_id

EARTH_RADIUS_M = 6_371_000
SAME_NAME_M = 400
SAME_PLACE_M = 60


@dataclass(eq=False)
class Station:
    name: str
    key: str
    mode: str
    latitude: float  # in radians; NaN while it is not known
    longitude: float
    merged: bool = False  # from stops that have no common parent
    estimated: bool = False  # its position is not the feed's

    @property
    def is_placed(self) -> bool:
        return not math.isnan(self.latitude)

    def __lt__(self, other: Station) -> bool:
        return (self.key, self.mode) < (other.key, other.mode)

    def distance(self, other: Station) -> float:
        """On the great circle, by the haversine formula."""
        across = math.cos(self.latitude) * math.cos(other.latitude)
        haversine = math.sin((other.latitude - self.latitude) / 2) ** 2
        haversine += across * math.sin((other.longitude - self.longitude) / 2) ** 2
        return 2 * EARTH_RADIUS_M * math.asin(min(1, math.sqrt(haversine)))

    def turn(self, before: Station, after: Station) -> float:
        """The change of heading here, in degrees: 0 is straight on and 180 straight back."""
        return math.degrees(abs(cmath.phase(-self._towards(after) * self._towards(before).conjugate())))

    def _towards(self, other: Station) -> complex:
        east = math.remainder(other.longitude - self.longitude, math.tau) * math.cos(self.latitude)
        return complex(east, other.latitude - self.latitude)


def read_stops(feed: Feed) -> dict[str, Row]:
    rows = feed.rows("stops.txt", ("stop_id", "stop_lat", "stop_lon"), ("stop_name", "parent_station"))
    return by_id(rows, "stop_id")


def parent_stations(stops: dict[str, Row], used: Iterable[str], mode: str) -> dict[str, Station]:
    """The station that the feed gives for each stop that trains of this mode use."""
    parents = {key: _parent(stops[key], stops) for key in sorted(used)}
    stations: dict[str, Station] = {}
    for key, parent in parents.items():
        if parent["stop_id"] not in stations:
            name = parent.name("stop_name") or stops[key].name("stop_name", "stop_id") or "Stop"
            stations[parent["stop_id"]] = Station(name, parent.name("stop_id"), mode, *_position(parent))
        if not (station := stations[parent["stop_id"]]).is_placed:
            station.latitude, station.longitude = _position(stops[key])
    return {key: stations[parent["stop_id"]] for key, parent in parents.items()}


def merge_neighbours(stations: dict[str, Station]) -> dict[str, Station]:
    """The same stops, with one station for those that lie together."""
    groups = _neighbours(dict.fromkeys(stations.values()))
    heads = [min(group, key=lambda station: (not station.is_placed, station)) for group in groups]
    first = {station: head for group, head in zip(groups, heads, strict=True) for station in group}
    for station in heads:
        station.merged = True
    return {key: first.get(station, station) for key, station in stations.items()}


def _parent(stop: Row, stops: dict[str, Row]) -> Row:
    """At most two steps up: from a boarding area over its platform. Extracts of feeds often lack the parents."""
    for _ in range(2):
        stop = stops.get(stop["parent_station"], stop)
    return stop


def _position(stop: Row) -> tuple[float, float]:
    """Feeds write an unknown position in many ways: empty, as 0, 0, as a word or as a number off the globe."""
    try:
        latitude, longitude = stop.number("stop_lat", 90), stop.number("stop_lon", 180)
    except InputError:
        return math.nan, math.nan
    if latitude is None or longitude is None or latitude == longitude == 0:
        return math.nan, math.nan
    return math.radians(latitude), math.radians(longitude)


def _neighbours(stations: Collection[Station]) -> list[set[Station]]:
    """Groups that are one station, such as the two platforms of a halt in a feed without parent stations."""
    graph = nx.Graph()
    within_reach: list[Station] = []
    for station in sorted((station for station in stations if station.is_placed), key=lambda station: station.latitude):
        southmost = station.latitude - SAME_NAME_M / EARTH_RADIUS_M
        within_reach = [other for other in within_reach if other.latitude >= southmost]
        for other in within_reach:
            if station.distance(other) <= (SAME_NAME_M if station.name == other.name else SAME_PLACE_M):
                graph.add_edge(station, other)
        within_reach.append(station)
    namesakes: dict[str, list[Station]] = defaultdict(list)
    for station in stations:
        namesakes[station.name].append(station)
    for group in namesakes.values():  # a stop without a position goes by its name, unless two places have that
        placed = [station for station in group if station.is_placed]
        if all(placed[0].distance(station) <= SAME_NAME_M for station in placed):
            graph.add_edges_from((group[0], station) for station in group[1:])
    return list(nx.connected_components(graph))
