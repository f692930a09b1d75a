"""The derived network, from fine to coarse: pieces, sections, places, nodes."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property

from multiscale.scenario.schema.network import SignallingSystem, Track

UP, DOWN = 0, 1


def directed(piece: int, direction: int) -> int:
    """An edge: a piece of track and a direction on it, as one number."""
    return 2 * piece + direction


def opposite(edge: int) -> int:
    return edge ^ 1


class PlaceKind(IntEnum):
    LOOP_TRACK = 0
    OPEN_TRACK = 1
    SWITCH_AREA = 2  # Liang's loop non-track in a loop node, and a junction's resource elsewhere


class NodeKind(IntEnum):
    LOOP = 0
    OPEN_TRACK = 1
    JUNCTION = 2

    def __str__(self) -> str:
        return self.name.lower().replace("_", " ")


@dataclass(slots=True)
class Piece:
    """A part of one track along which nothing changes."""

    track: Track
    start: float
    end: float
    speeds: tuple[float, float]  # up, down
    gradient: float  # per mille, for a train running up
    system: SignallingSystem
    section: int = -1

    @property
    def length(self) -> float:
        return self.end - self.start


@dataclass(frozen=True, slots=True)
class MainSignal:
    name: str
    system: SignallingSystem
    distant: float
    overlap: float


@dataclass(slots=True)
class Section:
    """A basic structure: the largest stretch that is only ever held by one train, as a whole."""

    name: str
    pieces: list[int]
    has_switch: bool
    place: int = -1
    part_of: int = -1  # for a virtual section, the first one of its detection section


@dataclass(slots=True)
class Place:
    """What trains use in an order."""

    name: str
    kind: PlaceKind
    sections: list[int]
    edges: list[int]  # from one end to the other; empty for a section with a switch
    node: int = -1
    is_moving: bool = False  # trains follow each other here in moving block


@dataclass(slots=True)
class Node:
    """What has one level of detail."""

    name: str
    kind: NodeKind
    places: list[int]


@dataclass(slots=True)
class StationTrack:
    station: str
    name: str
    pieces: list[int]
    span: tuple[float, float]  # of the pieces, on their track
    usable: tuple[float, float]  # the part in which a train may stand
    stop_at: float | None
    preferred: int | None
    passing_only: bool
    planned_for: str | None  # fast, slow or terminating trains

    @property
    def length(self) -> float:
        return 0 if self.passing_only else self.usable[1] - self.usable[0]

    def edges(self, direction: int) -> list[int]:
        return [directed(piece, direction) for piece in (self.pieces[::-1] if direction == DOWN else self.pieces)]

    def stop_offset(self, direction: int, train_length: float) -> float:
        """How far into the track's pieces the head of a standing train is."""
        near, far = self.usable if direction == UP else self.usable[::-1]
        if self.stop_at is None:
            return self._offset(far, direction)
        near, far = self._offset(near, direction), self._offset(far, direction)
        return min(far, max(self._offset(self.stop_at, direction), near + train_length))

    def _offset(self, position: float, direction: int) -> float:
        return position - self.span[0] if direction == UP else self.span[1] - position


@dataclass
class Network:
    pieces: list[Piece] = field(default_factory=list)
    pieces_of_track: dict[str, range] = field(default_factory=dict)
    successors: list[list[int]] = field(default_factory=list)  # by edge
    signals: dict[int, MainSignal] = field(default_factory=dict)  # by the edge at whose end they stand
    sections: list[Section] = field(default_factory=list)
    station_tracks: list[StationTrack] = field(default_factory=list)
    places: list[Place] = field(default_factory=list)
    nodes: list[Node] = field(default_factory=list)

    @cached_property
    def mergeable_pairs(self) -> list[tuple[int, int]]:
        """Neighbouring sections that no main signal separates, in one open track or in switch areas of one node."""
        section_of = [piece.section for piece in self.pieces]
        separated = set()
        for edge in self.signals:
            inside = section_of[edge // 2]
            while len(self.successors[edge]) == 1 and section_of[self.successors[edge][0] // 2] == inside:
                edge = self.successors[edge][0]
            separated |= {frozenset((inside, section_of[other // 2])) for other in self.successors[edge]}
        pairs = set()
        for edge, successors in enumerate(self.successors):
            for other in successors:
                pair = section_of[edge // 2], section_of[other // 2]
                one, two = (self.places[self.sections[section].place] for section in pair)
                alike = one.node == two.node and one.kind == two.kind != PlaceKind.LOOP_TRACK
                if pair[0] < pair[1] and alike and frozenset(pair) not in separated:
                    pairs.add(pair)
        return sorted(pairs)

    @cached_property
    def stations(self) -> dict[str, list[int]]:
        """The station tracks of every named point."""
        stations: dict[str, list[int]] = {}
        for number, track in enumerate(self.station_tracks):
            stations.setdefault(track.station, []).append(number)
        return stations

    @cached_property
    def has_moving_block(self) -> bool:
        return any(place.is_moving for place in self.places)

    def system_of(self, section: int) -> SignallingSystem:
        """A section that spans several systems follows that of its first piece."""
        return self.pieces[self.sections[section].pieces[0]].system

    def place_of_piece(self, piece: int) -> int:
        return self.sections[self.pieces[piece].section].place

    def place_of_track(self, station_track: int) -> int:
        return self.place_of_piece(self.station_tracks[station_track].pieces[0])

    def sections_of_node(self, node: int) -> list[int]:
        return [section for place in self.nodes[node].places for section in self.places[place].sections]


class UniqueNames:
    """Hands out each name once, and numbers the repeats."""

    def __init__(self) -> None:
        self._uses: dict[str, int] = {}

    def __call__(self, wanted: str) -> str:
        name = wanted
        while name in self._uses:
            self._uses[wanted] += 1
            name = f"{wanted} #{self._uses[wanted]}"
        self._uses[name] = 1
        return name
