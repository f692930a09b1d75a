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

    edges: tuple[int, ...]
    cost: float  # metres, with the second berth


class Legs:
    """Finds legs when first asked. The search ends at the next station tracks, so it stays local."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._found: dict[Berth, dict[Berth, Leg]] = {}
        self._edges = {
            Berth(number, direction): tuple(track.edges(direction))
            for number, track in enumerate(network.station_tracks)
            for direction in (UP, DOWN)
        }
        self._berth_at = {edges[0]: berth for berth, edges in self._edges.items()}
        self._costs = [_cost(piece, direction) for piece in network.pieces for direction in (UP, DOWN)]  # by edge

    def edges(self, berth: Berth) -> tuple[int, ...]:
        return self._edges[berth]

    def allows(self, edge: int) -> bool:
        one_way = self._network.pieces[edge // 2].track.one_way
        return one_way is None or DIRECTIONS[one_way] == edge % 2

    def leaving(self, berth: Berth) -> dict[Berth, Leg]:
        if berth not in self._found:
            self._found[berth] = self._search(self.edges(berth)[-1]) if self.allows(self.edges(berth)[0]) else {}
        return self._found[berth]

    def behind(self, berth: Berth, distance: float) -> list[int]:
        """The edges that lead up to a berth, for the tail of a train that starts there and is longer than it."""
        edge = self.edges(berth)[0]
        edges: list[int] = []
        while distance > 0:
            before = [opposite(other) for other in self._network.successors[opposite(edge)]]
            if not before:
                break
            edge = min(before, key=lambda other: not self.allows(other))
            edges.append(edge)
            distance -= self._network.pieces[edge // 2].length
        return edges[::-1]

    def _search(self, start: int) -> dict[Berth, Leg]:
        legs: dict[Berth, Leg] = {}
        came_from: dict[int, int] = {}
        frontier = [(0.0, edge, -1) for edge in sorted(self._network.successors[start])]
        while frontier:
            cost, edge, previous = heapq.heappop(frontier)
            if edge in came_from or not self.allows(edge):
                continue
            came_from[edge] = previous
            if berth := self._berth_at.get(edge):
                edges = []
                while previous >= 0:
                    edges.append(previous)
                    previous = came_from[previous]
                legs[berth] = Leg(tuple(reversed(edges)), cost + sum(self._costs[own] for own in self.edges(berth)))
                continue
            for following in self._network.successors[edge]:
                heapq.heappush(frontier, (cost + self._costs[edge], following, edge))
        return legs


def _cost(piece: Piece, direction: int) -> float:
    preferred = piece.track.preferred
    return piece.length * (WRONG_LINE_FACTOR if preferred and DIRECTIONS[preferred] != direction else 1)
