"""Closed tracks and speed restrictions: from the names in a file to places and pieces."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from multiscale.errors import unknown
from multiscale.scenario.network.layout import Layout
from multiscale.scenario.network.line_ends import line_names
from multiscale.scenario.network.model import Network, PlaceKind
from multiscale.scenario.schema.areas import DegradedArea
from multiscale.scenario.schema.file import ScenarioFile
from multiscale.scenario.schema.network import Line, Track
from multiscale.scenario.schema.trains import Decision, Disturbance
from multiscale.units import KMH


@dataclass(frozen=True)
class Closure:
    place: int
    start: float
    until: float


@dataclass(frozen=True)
class Restriction:
    piece: int
    speed: float
    start: float
    until: float


class Part(NamedTuple):
    """Of one track."""

    track: str
    start: float
    end: float


def find_blockages(file: ScenarioFile, layout: Layout) -> list[tuple[Disturbance, list[Part]]]:
    return [(item, named_parts(item, file, layout)) for item in file.disturbances if not item.train]


def place_blockages(
    blockages: list[tuple[Disturbance, list[Part]]], network: Network
) -> tuple[list[Closure], list[Restriction]]:
    """A closure shuts a whole place, so that trains wait in the station before it."""
    closures: list[Closure] = []
    restrictions: list[Restriction] = []
    for item, parts in blockages:
        period, pieces = period_of(item), pieces_of(item, parts, network)
        if item.speed_kmh:
            restrictions += [Restriction(piece, item.speed_kmh * KMH, *period) for piece in pieces]
            continue
        for _, on_track in groupby(pieces, lambda piece: network.pieces[piece].track.name):
            places = {network.place_of_piece(piece) for piece in on_track}
            plain = {place for place in places if network.places[place].kind != PlaceKind.SWITCH_AREA}
            closures += [Closure(place, *period) for place in sorted(plain or places)]
    return closures, restrictions


def named_parts(item: Disturbance | DegradedArea, file: ScenarioFile, layout: Layout) -> list[Part]:
    if item.station:
        return _at_station(item, layout)
    if item.line:
        return [_part(item, track.name, track.line_offset_m) for track in line_tracks(item, file, layout)]
    return [_part(item, layout.track(item.track or "", item, "track").track.name, 0)]


def pieces_of(item: Disturbance | DegradedArea, parts: list[Part], network: Network) -> list[int]:
    pieces = [
        number
        for part in parts
        for number in network.pieces_of_track[part.track]
        if part.start < (network.pieces[number].start + network.pieces[number].end) / 2 < part.end
    ]
    if not pieces:
        raise item.error(f"from_m and to_m cover nothing of '{parts[0].track}'", "from_m")
    return pieces


def period_of(item: Disturbance | DegradedArea) -> tuple[float, float]:
    start, until = item.start or 0.0, math.inf if item.until is None else item.until
    if until <= start:
        raise item.error("'until' must be later than 'from'; after midnight write 24:30 and so on", "until")
    return start, until


def _part(item: Disturbance | DegradedArea, track: str, offset: float) -> Part:
    return Part(track, (item.from_m or 0) - offset, math.inf if item.to_m is None else item.to_m - offset)


def _at_station(item: Disturbance | DegradedArea, layout: Layout) -> list[Part]:
    platforms = [platform for track in layout.tracks.values() for platform in track.platforms]
    here = {
        platform.name or platform.track: Part(platform.track, start, end)
        for platform, start, end in platforms
        if platform.station == item.station
    }
    if not here:
        raise item.error(unknown("station", item.station or "", (p.station for p, _, _ in platforms)), "station")
    if item.track and item.track not in here:
        raise item.error(f"{item.station}: {unknown('track', item.track, here)}", "track")
    return [here[item.track]] if item.track else list(here.values())


def _lies_between(line: Line, ends: set[str]) -> bool:
    return any({start, end} == ends for start in line.start for end in line.end)


def line_tracks(item: Disturbance | DegradedArea | Decision, file: ScenarioFile, layout: Layout) -> list[Track]:
    """The tracks of the line that an entry names, or the one that it picks."""
    lines = zip(line_names(file.lines), file.lines, strict=True)
    between = [name for name, line in lines if _lies_between(line, set(item.line))]
    name = between[0] if between else "-".join(item.line)
    tracks = [track.track for track in layout.tracks.values() if track.track.line == name]
    if not tracks:
        raise item.error(unknown("line", name, filter(None, (t.track.line for t in layout.tracks.values()))), "line")
    numbered = {str(number + 1): track for number, track in enumerate(tracks)}
    if item.track and item.track not in numbered:
        raise item.error(f"line {name}: {unknown('track', item.track, numbered)}", "track")
    return [numbered[item.track]] if item.track else tracks
