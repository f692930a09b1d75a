"""Track without main signals: its virtual sections, the markers at which an authority can end, and moving block.

Moving-block track is divided and marked as well. A run ignores that; the operation graph and the compression measure
headways at those markers.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import groupby, pairwise

from multiscale.errors import InputError
from multiscale.files.limits import MAX_BLOCKS
from multiscale.scenario.network.layout import DIRECTIONS, rounded
from multiscale.scenario.network.model import UP, MainSignal, Network, Place, PlaceKind, Section, opposite
from multiscale.scenario.network.signalling import longest_section

Border = tuple[str, float]  # track and position


def virtual_borders(network: Network) -> set[Border]:
    """Algorithm 4.1 of Versluis: equal parts of at most the system's length, on open track only."""
    borders: set[Border] = set()
    for place in network.places:
        for section, edges in _sections_along(network, place.edges) if place.kind == PlaceKind.OPEN_TRACK else ():
            system, length = network.system_of(section), sum(network.pieces[edge // 2].length for edge in edges)
            parts = math.ceil(length / (longest_section(system) or math.inf) - 1e-9)
            if len(borders) + parts > MAX_BLOCKS:
                raise InputError(f"'{system.name}' makes more than {MAX_BLOCKS:,} sections here; raise its section_m")
            borders.update(_points_along(network, edges, [length * part / parts for part in range(1, parts)]))
    return borders


def add_markers(network: Network, borders: set[Border]) -> None:
    """The network has its hierarchy, and pieces that end at these borders."""
    for place in network.places:
        if place.kind == PlaceKind.SWITCH_AREA:
            continue  # a route over switches is given as a whole, with the first section beyond them
        if borders and place.kind == PlaceKind.OPEN_TRACK:
            _divide(network, place, borders)
        for edges in (place.edges, [opposite(edge) for edge in reversed(place.edges)]):
            for section, run in _sections_along(network, edges):
                if network.system_of(section).authority != "signals":
                    _mark_end(network, section, run)
        is_moving = all(network.system_of(section).authority == "moving" for section in place.sections)
        place.is_moving = is_moving and (place.kind == PlaceKind.OPEN_TRACK or _is_halt(network, place))


def _sections_along(network: Network, edges: list[int]) -> list[tuple[int, list[int]]]:
    return [(section, list(run)) for section, run in groupby(edges, lambda edge: network.pieces[edge // 2].section)]


def _points_along(network: Network, edges: list[int], distances: list[float]) -> Iterator[Border]:
    passed = 0.0
    for edge in edges:
        piece = network.pieces[edge // 2]
        for into in (distance - passed for distance in distances if 0 < distance - passed <= piece.length):
            yield piece.track.name, rounded(piece.start + into if edge % 2 == UP else piece.end - into)
        passed += piece.length


def _end_of(network: Network, edge: int) -> Border:
    piece = network.pieces[edge // 2]
    return piece.track.name, piece.end if edge % 2 == UP else piece.start


def _divide(network: Network, place: Place, borders: set[Border]) -> None:
    place.sections = []
    for number, edges in _sections_along(network, place.edges):
        whole, parts = network.sections[number], [[edges[0] // 2]]
        for previous, edge in pairwise(edges):
            if _end_of(network, previous) in borders:
                parts.append([])
            parts[-1].append(edge // 2)
        place.sections.append(number)
        if len(parts) > 1:
            whole.pieces, whole.part_of = parts[0], number
        for count, pieces in enumerate(parts[1:], start=2):
            for piece in pieces:
                network.pieces[piece].section = len(network.sections)
            place.sections.append(len(network.sections))
            network.sections.append(Section(f"{whole.name} / {count}", pieces, False, whole.place, number))


def _mark_end(network: Network, section: int, edges: list[int]) -> None:
    """The marker takes the place of the section's signals, and the name of the last."""
    names = [network.signals.pop(edge).name for edge in edges if edge in network.signals]
    track, position = _end_of(network, edges[-1])
    name = names[-1] if names else f"{track} {position / 1000:.3f} km {list(DIRECTIONS)[edges[-1] % 2]}"
    network.signals[edges[-1]] = MainSignal(name, network.system_of(section), 0.0, 0.0)


def _is_halt(network: Network, place: Place) -> bool:
    """A platform on plain track. One that lies behind a switch is given to one train at a time, with its route."""
    beyond = [other for edge in (place.edges[-1], opposite(place.edges[0])) for other in network.successors[edge]]
    return all(network.places[network.place_of_piece(edge // 2)].kind != PlaceKind.SWITCH_AREA for edge in beyond)
