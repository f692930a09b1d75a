"""Expand stations, junctions and lines into tracks, switches, signals, detectors and platforms.

Each end of a station has a throat. Where a double line arrives it has two lanes, so that opposing trains do not
hinder each other, and crossovers between them:

    line, towards the station  ------+---lane 1---+------  tracks 1, 3, ...
                                      >----------<
    line, away from it         ------+---lane 2---+------  tracks 2, 4, ...
"""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, field
from itertools import product
from typing import Any

from multiscale.errors import unknown
from multiscale.files.entries import Entry, by_name
from multiscale.files.limits import (
    MAX_BLOCKS,
    MAX_BLOCKS_OF_A_LINE,
    MAX_ITEMS_ON_A_TRACK,
    MAX_LINES_AT_AN_END,
    MAX_STATION_TRACKS,
)
from multiscale.scenario.network.model import UniqueNames
from multiscale.scenario.schema.file import ScenarioFile
from multiscale.scenario.schema.network import Detector, Junction, Line, Platform, Signal, Station, Switch, Track

THROAT_M = 200  # part of the line's length
ENTRY_SIGNAL_M = 200  # before the throat, so that its overlap is plain track
JUNCTION_TRACK_M = 10

_LISTS = {Track: "tracks", Switch: "switches", Signal: "signals", Detector: "detectors", Platform: "platforms"}


@dataclass
class _Port:
    """Where a line's track meets a throat."""

    track_end: str
    lane: int
    line: Line


@dataclass
class _End:
    point: Station | Junction
    side: str
    lines: list[Line] = field(default_factory=list)
    ports: list[_Port] = field(default_factory=list)

    @property
    def name(self) -> str:
        return f"{self.point.name} {self.side}"

    @property
    def throat_m(self) -> float:
        return min([THROAT_M, *(250 * line.length_km for line in self.lines)])


def line_names(lines: list[Line]) -> list[str]:
    unique = UniqueNames()
    return [unique(line.name or f"{line.start}-{line.end}") for line in lines]


def expand(file: ScenarioFile) -> ScenarioFile:
    """The same scenario with its short-form entries added to the detailed lists."""
    _check_size(file)
    by_name((line for line in file.lines if line.name), "lines")
    detailed = file.model_copy(update={key: list(getattr(file, key)) for key in _LISTS.values()})
    points: dict[str, Station | Junction] = by_name([*file.stations, *file.junctions], "stations or junctions")
    ends = {(name, side): _End(point, side) for name, point in points.items() for side in ("near", "far")}
    for line in file.lines:
        for key, name, side in (("from", line.start, "far"), ("to", line.end, "near")):
            if name not in points:
                raise line.error(unknown("station", name, points), key)
            ends[name, side].lines.append(line)
            if len(ends[name, side].lines) > MAX_LINES_AT_AN_END:
                raise line.error(f"at most {MAX_LINES_AT_AN_END} lines may meet at one end of '{name}'", key)
    builder = _Builder(detailed)
    for name, line in zip(line_names(file.lines), file.lines, strict=True):
        builder.add_line(name, line, ends[line.start, "far"], ends[line.end, "near"])
    for name, point in points.items():
        builder.add_point(point, ends[name, "near"], ends[name, "far"])
    return detailed


def _blocks(line: Line) -> int:
    return math.ceil(1000 * line.length_km / line.block_m - 1e-9)


def _check_size(file: ScenarioFile) -> None:
    """A few numbers in a short file can stand for millions of tracks and signals, so count before building."""
    tracks = blocks = 0
    for station in file.stations:
        if (tracks := tracks + station.tracks) > MAX_STATION_TRACKS:
            raise station.error(f"a scenario may have at most {MAX_STATION_TRACKS:,} station tracks", "tracks")
    for line in file.lines:
        if _blocks(line) > MAX_BLOCKS_OF_A_LINE:
            cause = f"block_m {line.block_m:g} divides {line.length_km:g} km into {_blocks(line):,} blocks"
            raise line.error(f"{cause}; a line may have at most {MAX_BLOCKS_OF_A_LINE:,}", "block_m")
        if (blocks := blocks + _blocks(line)) > MAX_BLOCKS:
            raise line.error(f"the lines may have at most {MAX_BLOCKS:,} blocks in all; raise block_m", "block_m")
    items = Counter(item.track for group in (file.signals, file.detectors, file.platforms) for item in group)
    for track in file.tracks:
        if items[track.name] + len(track.speeds) + len(track.gradients) > MAX_ITEMS_ON_A_TRACK:
            cause = f"more than {MAX_ITEMS_ON_A_TRACK:,} signals, detectors, platforms, speeds and gradients"
            raise track.error(f"track '{track.name}' has {cause}; divide it")


class _Builder:
    def __init__(self, file: ScenarioFile) -> None:
        self._file = file

    def _add(self, kind: type[Entry], source: Entry, **keys: Any) -> None:
        entry = kind.model_validate(keys)
        entry.comes_from(source.origin)
        getattr(self._file, _LISTS[kind]).append(entry)

    def add_line(self, name: str, line: Line, leaves: _End, reaches: _End) -> None:
        length = 1000 * line.length_km - leaves.throat_m - reaches.throat_m
        blocks = _blocks(line)
        marks = [1000 * line.length_km * block / blocks - leaves.throat_m for block in range(1, blocks)]
        entry = min(ENTRY_SIGNAL_M, length / 4)
        signals = {
            "up": [*(mark for mark in marks if 1 < mark < length - entry - 1), length - entry],
            "down": [*(mark for mark in marks if entry + 1 < mark < length - 1), entry],
        }
        tracks = [(name, None)] if line.tracks == 1 else [(f"{name} 1", "up"), (f"{name} 2", "down")]
        for lane, (track, one_way) in enumerate(tracks):
            self._add(
                Track, line, name=track, length_m=length, speed_kmh=line.speed_kmh, one_way=one_way, line=name,
                gradients=[{"permille": line.gradient_permille}], line_offset_m=leaves.throat_m,
                signalling=line.signalling,
            )  # fmt: skip
            for direction in [one_way] if one_way else signals:
                for position in signals[direction]:
                    self._add(Signal, line, track=track, at_m=position, direction=direction)
            for position in (0, length):
                self._add(Detector, line, track=track, at_m=position)
            leaves.ports.append(_Port(f"{track}.start", lane, line))
            reaches.ports.append(_Port(f"{track}.end", lane, line))

    def add_point(self, point: Station | Junction, near: _End, far: _End) -> None:
        lines = near.lines + far.lines
        speed = point.speed_kmh or max((line.speed_kmh for line in lines), default=100)
        if isinstance(point, Station):
            lengths = point.track_length_m * (point.tracks // len(point.track_length_m))
        else:
            lengths = [JUNCTION_TRACK_M] * max((line.tracks for line in lines), default=1)
        tracks = [f"{point.name} track {number + 1}" for number in range(len(lengths))]
        for number, (track, length) in enumerate(zip(tracks, lengths, strict=True)):
            limit = min(speed, point.side_speed_kmh) if isinstance(point, Station) and number > 1 else speed
            self._add(Track, point, name=track, length_m=length, speed_kmh=limit, signalling=point.signalling)
            self._add(
                Platform, point, station=point.name, name=str(number + 1), track=track,
                preferred={0: "up", 1: "down"}.get(number), passing_only=isinstance(point, Junction),
            )  # fmt: skip
            for end, position, direction in ((near, 0, "down"), (far, length, "up")):
                if end.lines and isinstance(point, Station):
                    name = f"{point.name} exit {number + 1} {end.side}"
                    self._add(Signal, point, name=name, track=track, at_m=position, direction=direction)
        for end, track_end in ((near, "start"), (far, "end")):
            if end.lines:
                self._add_throat(end, [f"{track}.{track_end}" for track in tracks], speed)

    def _add_throat(self, end: _End, track_ends: list[str], speed: float) -> None:
        """Every track here starts on the line's side and ends on the station's."""
        lanes = 2 if len(track_ends) > 1 and any(line.tracks == 2 for line in end.lines) else 1
        outer: list[list[str]] = [[] for _ in range(lanes)]
        crossing = self._crossing_ports(end) if lanes == 2 else []
        for port in end.ports:
            outer[port.lane % lanes].append(port.track_end)
        if crossing:
            self._add_diamond(end, crossing, outer, speed)
        starts: list[list[str]] = [[] for _ in range(lanes)]
        ends: list[list[str]] = [[] for _ in range(lanes)]
        has_crossovers = not isinstance(end.point, Station) or end.point.crossovers
        for first, last in product(range(lanes), repeat=2) if has_crossovers else [(n, n) for n in range(lanes)]:
            track = f"{end.name} lane {first + 1}" + ("" if first == last else f" to {last + 1}")
            self._add_throat_track(end, track, end.throat_m, speed)
            if first != last:
                self._add(Detector, end.point, track=track, at_m=end.throat_m / 2)
            starts[first].append(f"{track}.start")
            ends[last].append(f"{track}.end")
        for lane in range(lanes):
            name = f"{end.name} throat" + (f" {lane + 1}" if lanes == 2 else "")
            self._add(Switch, end.point, name=name, connects=list(product(ends[lane], track_ends[lane::lanes])))
            self._add(Switch, end.point, name=f"{name} entry", connects=list(product(outer[lane], starts[lane])))

    @staticmethod
    def _crossing_ports(end: _End) -> list[_Port]:
        """With the lines side by side, a track to lane 2 crosses every later line's track to lane 1."""
        lanes = [port.lane for port in end.ports]
        return [
            port
            for number, port in enumerate(end.ports)
            if (0 in lanes[number:] if port.lane == 1 else 1 in lanes[:number])
        ]

    def _add_diamond(self, end: _End, ports: list[_Port], outer: list[list[str]], speed: float) -> None:
        connects = []
        for number, port in enumerate(ports):
            lead = f"{end.name} crossing {number + 1}"
            self._add_throat_track(end, lead, 1, speed)
            self._add(Detector, end.point, track=lead, at_m=1)
            connects.append((port.track_end, f"{lead}.start"))
            outer[port.lane][outer[port.lane].index(port.track_end)] = f"{lead}.end"
        self._add(Switch, end.point, name=f"{end.name} crossing", connects=connects)

    def _add_throat_track(self, end: _End, name: str, length: float, speed: float) -> None:
        self._add(Track, end.point, name=name, length_m=length, speed_kmh=speed, signalling=end.point.signalling)
