"""The shortest ways from each station track to the next ones."""

from __future__ import annotations

import heapq
from dataclasses import dataclass
from typing import NamedTuple

from multiscale.scenario.network.layout import DIRECTIONS
from multiscale.scenario.network.model import DOWN, UP, Network, Piece, opposite

WRONG_LINE_FACTOR = 1.25  # on the length of track used against its preferred direction


class Berth(NamedTuple):
    """A station track and the direction in which a train uses it."""

    track: int
    direction: int

    def reversed(self) -> Berth:
        return Berth(self.track, 1 - self.direction)


@dataclass(frozen=True)
class Leg:
    """The track between two berths."""

    ways: tuple[int, ...]
    cost: float  # metres, with the second berth


class Legs:
    """Finds legs when first asked. The search ends at the next station tracks, so it stays local."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._found: dict[Berth, dict[Berth, Leg]] = {}
        self._ways = {
            Berth(number, direction): tuple(track.ways(direction))
            for number, track in enumerate(network.station_tracks)
            for direction in (UP, DOWN)
        }
        self._berth_at = {ways[0]: berth for berth, ways in self._ways.items()}
        self._costs = [_cost(piece, direction) for piece in network.pieces for direction in (UP, DOWN)]  # by way

    def ways(self, berth: Berth) -> tuple[int, ...]:
        return self._ways[berth]

    def allows(self, way: int) -> bool:
        one_way = self._network.pieces[way // 2].track.one_way
        return one_way is None or DIRECTIONS[one_way] == way % 2

    def leaving(self, berth: Berth) -> dict[Berth, Leg]:
        if berth not in self._found:
            self._found[berth] = self._search(self.ways(berth)[-1]) if self.allows(self.ways(berth)[0]) else {}
        return self._found[berth]

    def behind(self, berth: Berth, distance: float) -> list[int]:
        """The ways that lead up to a berth, for the tail of a train that starts there and is longer than it."""
        way = self.ways(berth)[0]
        ways: list[int] = []
        while distance > 0:
            before = [opposite(other) for other in self._network.successors[opposite(way)]]
            if not before:
                break
            way = min(before, key=lambda other: not self.allows(other))
            ways.append(way)
            distance -= self._network.pieces[way // 2].length
        return ways[::-1]

    def _search(self, start: int) -> dict[Berth, Leg]:
        legs: dict[Berth, Leg] = {}
        came_from: dict[int, int] = {}
        frontier = [(0.0, way, -1) for way in sorted(self._network.successors[start])]
        while frontier:
            cost, way, previous = heapq.heappop(frontier)
            if way in came_from or not self.allows(way):
                continue
            came_from[way] = previous
            if berth := self._berth_at.get(way):
                ways = []
                while previous >= 0:
                    ways.append(previous)
                    previous = came_from[previous]
                legs[berth] = Leg(tuple(reversed(ways)), cost + sum(self._costs[own] for own in self.ways(berth)))
                continue
            for following in self._network.successors[way]:
                heapq.heappush(frontier, (cost + self._costs[way], following, way))
        return legs


def _cost(piece: Piece, direction: int) -> float:
    preferred = piece.track.preferred
    return piece.length * (WRONG_LINE_FACTOR if preferred and DIRECTIONS[preferred] != direction else 1)
