"""Cut tracks into pieces, and join the pieces into basic structures."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

from networkx.utils import UnionFind

from multiscale.scenario.network.layout import DIRECTIONS, Layout, TrackEnd, TrackLayout, rounded
from multiscale.scenario.network.model import (
    DOWN,
    UP,
    Network,
    Piece,
    Section,
    StationTrack,
    UniqueNames,
    directed,
    opposite,
)
from multiscale.scenario.network.signalling import Signalling
from multiscale.scenario.schema.network import Platform, SignallingSystem
from multiscale.units import KMH


def cut_into_sections(layout: Layout, signalling: Signalling, marks: Iterable[tuple[str, float]]) -> Network:
    """A network without its hierarchy. `marks` are further tracks and positions at which pieces must end."""
    network, positions = Network(), defaultdict(list)
    for name, position in marks:
        positions[name].append(position)
    for name, track in layout.tracks.items():
        system = signalling.system(track.track.signalling, track.track)
        _add_pieces(network, track, system, positions[name])
    for ways_through in layout.switches.values():
        for one, other in ways_through:
            _connect(network, _edge_out(network, one), opposite(_edge_out(network, other)))
    _join_pieces(network, layout)
    taken: set[tuple[str, str]] = set()
    for track in layout.tracks.values():
        for platform, start, end in track.platforms:
            station_track = _station_track(network, track, platform, start, end)
            if (platform.station, station_track.name) in taken:
                raise platform.error(f"'{platform.station}' has two tracks named '{station_track.name}'", "name")
            taken.add((platform.station, station_track.name))
            network.station_tracks.append(station_track)
    return network


def _add_pieces(network: Network, layout: TrackLayout, system: SignallingSystem, marks: Iterable[float]) -> None:
    track = layout.track
    cuts = {0.0, layout.length, *layout.borders, *(position for position, _ in layout.signals)}
    cuts.update(edge for _, start, end in layout.platforms for edge in (start, end))
    cuts.update(rounded(mark) for mark in marks if 0 < mark < layout.length)
    for extent in (*track.speeds, *track.gradients):
        cuts.update((layout.position(track, "from_m", extent.from_m), layout.position(track, "to_m", extent.to_m)))
    first, top = len(network.pieces), KMH * min(track.speed_kmh, system.max_speed_kmh or track.speed_kmh)
    for start, end in pairwise(sorted(cuts)):
        middle = (start + end) / 2
        speeds = top, top
        for item in track.speeds:
            if item.from_m < middle < (item.to_m or layout.length):
                up, down = (KMH * item.speed_kmh if item.direction in (None, side) else top for side in DIRECTIONS)
                speeds = min(speeds[UP], up), min(speeds[DOWN], down)
        gradient = sum(item.permille for item in track.gradients if item.from_m < middle < (item.to_m or layout.length))
        number = len(network.pieces)
        network.pieces.append(Piece(track, start, end, speeds, gradient, system))
        network.successors += [[], []]
        if number > first:
            _connect(network, directed(number - 1, UP), directed(number, UP))
        for position, direction in ((end, UP), (start, DOWN)):
            if (position, direction) in layout.signals:
                network.signals[directed(number, direction)] = layout.signals[position, direction]
    network.pieces_of_track[track.name] = range(first, len(network.pieces))


def _connect(network: Network, edge: int, following: int) -> None:
    if following not in network.successors[edge]:
        network.successors[edge].append(following)
        network.successors[opposite(following)].append(opposite(edge))


def _edge_out(network: Network, end: TrackEnd) -> int:
    pieces = network.pieces_of_track[end.layout.track.name]
    return directed(pieces[0], DOWN) if end.is_start else directed(pieces[-1], UP)


def _join_pieces(network: Network, layout: Layout) -> None:
    joined = UnionFind(range(len(network.pieces)))
    for name, pieces in network.pieces_of_track.items():
        for piece in pieces[1:]:
            start = network.pieces[piece].start
            if not layout.tracks[name].has_border(start, start):
                joined.union(piece - 1, piece)
    at_switch: dict[str, int] = {}
    for name, ways_through in layout.switches.items():
        ends = dict.fromkeys(end for pair in ways_through for end in pair)
        inside = [_edge_out(network, end) // 2 for end in ends if not end.is_border]
        joined.union(*inside)
        if len(ways_through) > 1:
            at_switch[name] = inside[0]
    switch_names = {joined[piece]: name for name, piece in reversed(at_switch.items())}
    members: dict[int, list[int]] = {}
    for piece in range(len(network.pieces)):
        members.setdefault(joined[piece], []).append(piece)
    unique = UniqueNames()
    for root, pieces_of_section in members.items():
        for piece in pieces_of_section:
            network.pieces[piece].section = len(network.sections)
        name = switch_names.get(root) or network.pieces[pieces_of_section[0]].track.name
        network.sections.append(Section(unique(name), pieces_of_section, root in switch_names))


def _station_track(network: Network, track: TrackLayout, platform: Platform, start: float, end: float) -> StationTrack:
    """A train must stand clear of the exit signals at both ends."""
    middle = (start + end) / 2
    near = max([start, *(at for at, direction in track.signals if direction == DOWN and start < at < middle)])
    far = min([end, *(at for at, direction in track.signals if direction == UP and middle < at < end)])
    pieces = network.pieces_of_track[track.track.name]
    return StationTrack(
        station=platform.station,
        name=platform.name or platform.track,
        pieces=[piece for piece in pieces if start <= network.pieces[piece].start < end],
        span=(start, end),
        usable=(near, far),
        stop_at=platform.at_m,
        preferred=DIRECTIONS.get(platform.preferred or ""),
        passing_only=platform.passing_only,
        planned_for=platform.planned_for,
    )
