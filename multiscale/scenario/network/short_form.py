"""Expand stations, junctions and lines into tracks, switches, signals, detectors and platforms."""

from __future__ import annotations

import math
from collections import Counter
from functools import partial
from typing import Any

from multiscale.files.entries import Entry
from multiscale.files.limits import (
    MAX_BLOCKS,
    MAX_BLOCKS_OF_A_LINE,
    MAX_ITEMS_ON_A_TRACK,
    MAX_LINES_AT_AN_END,
    MAX_STATION_TRACKS,
)
from multiscale.scenario.network.line_ends import JUNCTION_TRACK_M, LineEnds, PlacedLine, PointEnd
from multiscale.scenario.network.throats import Throat, add_ports
from multiscale.scenario.schema.file import ScenarioFile
from multiscale.scenario.schema.network import Detector, Junction, Platform, Signal, Station, Switch, Track

ENTRY_SIGNAL_M = 200  # before the throat, so that its overlap is plain track
PASSING_POINT_M = 1

_LISTS = {Track: "tracks", Switch: "switches", Signal: "signals", Detector: "detectors", Platform: "platforms"}
_PLANNED = (("up", "fast"), ("down", "fast"), ("up", "slow"), ("down", "slow"))  # for tracks 1 to 4


def expand(file: ScenarioFile) -> ScenarioFile:
    """The same scenario with its short-form entries added to the detailed lists."""
    _check_size(file)
    placed = LineEnds(file)
    _check_lines(placed)
    detailed = file.model_copy(update={key: list(getattr(file, key)) for key in _LISTS.values()})
    builder, stations = _Builder(detailed), {*placed.points, *(platform.station for platform in file.platforms)}
    for line in placed.lines:
        if line.entry.tracks > 2 and line.name in stations:
            cause = f"a line of {line.entry.tracks} tracks is a point on routes, so it cannot share the name"
            raise line.entry.error(f"{cause} '{line.name}' with a station", "name")
        builder.add_line(line)
    for name, point in placed.points.items():
        builder.add_point(point, placed.ends[name, "near"], placed.ends[name, "far"])
    return detailed


def _blocks(line: PlacedLine) -> int:
    return math.ceil(1000 * line.length_km / line.entry.block_m - 1e-9)


def _check_size(file: ScenarioFile) -> None:
    """A few numbers in a short file can stand for millions of tracks and signals, so count before building."""
    tracks = 0
    for station in file.stations:
        if (tracks := tracks + station.tracks + station.bays) > MAX_STATION_TRACKS:
            raise station.error(f"a scenario may have at most {MAX_STATION_TRACKS:,} station tracks", "tracks")
    items = Counter(item.track for group in (file.signals, file.detectors, file.platforms) for item in group)
    for track in file.tracks:
        if items[track.name] + len(track.speeds) + len(track.gradients) > MAX_ITEMS_ON_A_TRACK:
            cause = f"more than {MAX_ITEMS_ON_A_TRACK:,} signals, detectors, platforms, speeds and gradients"
            raise track.error(f"track '{track.name}' has {cause}; divide it")


def _check_lines(placed: LineEnds) -> None:
    blocks = 0
    for line in placed.lines:
        entry = line.entry
        if _blocks(line) > MAX_BLOCKS_OF_A_LINE:
            cause = f"block_m {entry.block_m:g} divides {line.length_km:g} km into {_blocks(line):,} blocks"
            raise entry.error(f"{cause}; a line may have at most {MAX_BLOCKS_OF_A_LINE:,}", "block_m")
        if (blocks := blocks + _blocks(line) * math.ceil(entry.tracks / 2)) > MAX_BLOCKS:
            raise entry.error(f"the lines may have at most {MAX_BLOCKS:,} blocks in all; raise block_m", "block_m")
    for end in placed.ends.values():
        if len(end.lines) > MAX_LINES_AT_AN_END:
            line = end.lines[MAX_LINES_AT_AN_END]
            cause = f"at most {MAX_LINES_AT_AN_END} lines may meet at one end of '{end.point.name}'"
            raise line.entry.error(cause, "from" if line.leaves is end else "to")


def _signal_positions(line: PlacedLine, length: float) -> dict[str, list[float]]:
    blocks, entry = _blocks(line), min(ENTRY_SIGNAL_M, length / 4)
    marks = [1000 * line.length_km * block / blocks - line.leaves.throat_m for block in range(1, blocks)]
    return {
        "up": [*(mark for mark in marks if 1 < mark < length - entry - 1), length - entry],
        "down": [*(mark for mark in marks if entry + 1 < mark < length - 1), entry],
    }


def _planned_use(number: int, near: PointEnd, far: PointEnd) -> dict[str, str]:
    """The direction, and beside slow lines the kind of train, for which a point's track is planned."""
    lanes = max(near.lanes, far.lanes)
    if number >= max(2, lanes):
        return {}
    direction, kind = _PLANNED[number]
    if lanes == 3 and number == 2:  # it continues the third track of a line, whichever way that was written
        end = near if near.lanes == 3 else far
        line = next(line for line in end.lines if line.entry.tracks > 2)
        direction = "up" if line.entry.tracks == 4 or (line.leaves is end) == (end is far) else "down"
    return {"preferred": direction} | ({"planned_for": kind} if lanes > 2 else {})


def _bay_ends(station: Station, near: PointEnd, far: PointEnd) -> list[PointEnd]:
    sides = station.bay_end or ["near" if near.lines else "far"]
    ends = [near if side == "near" else far for side in sides * (station.bays // len(sides))]
    for end in ends:
        if not end.lines:
            cause = f"no line meets the {end.side} end of '{station.name}', so no train could reach a bay there"
            raise station.error(cause, "bay_end" if station.bay_end else "bays")
        if end.lanes > 1 and not station.crossovers:
            raise station.error(f"a bay at '{station.name}' needs crossovers, to serve both directions", "bays")
    return ends


class _Builder:
    def __init__(self, file: ScenarioFile) -> None:
        self._file = file

    def _add(self, source: Entry, kind: type[Entry], **keys: Any) -> None:
        entry = kind.model_validate(keys)
        entry.comes_from(source.origin)
        getattr(self._file, _LISTS[kind]).append(entry)

    def add_line(self, line: PlacedLine) -> None:
        name, entry, add = line.name, line.entry, partial(self._add, line.entry)
        length = 1000 * line.length_km - line.leaves.throat_m - line.reaches.throat_m
        signals = _signal_positions(line, length)
        tracks = [name] if entry.tracks == 1 else [f"{name} {number + 1}" for number in range(entry.tracks)]
        for number, track in enumerate(tracks):
            one_way, (preferred, kind) = entry.one_way(number), _PLANNED[number]
            speed = entry.slow_speed_kmh if kind == "slow" and entry.slow_speed_kmh else entry.speed_kmh
            add(
                Track, name=track, length_m=length, speed_kmh=speed, one_way=one_way, line=name,
                gradients=[{"permille": entry.gradient_permille}], line_offset_m=line.leaves.throat_m,
                signalling=entry.signalling,
            )  # fmt: skip
            for direction in [one_way] if one_way else signals:
                for position in signals[direction]:
                    add(Signal, track=track, at_m=position, direction=direction)
            for position in (0, length):
                add(Detector, track=track, at_m=position)
            if entry.tracks > 2:  # routes choose between tracks at points, so the line gets one
                add(
                    Platform, station=name, name=str(number + 1), track=track, passing_only=True, planned_for=kind,
                    from_m=length / 2, to_m=length / 2 + PASSING_POINT_M, preferred=preferred,
                )  # fmt: skip
        for end, own_end, usual_side in ((line.leaves, "start", "far"), (line.reaches, "end", "near")):
            track_ends = [f"{track}.{own_end}" for track in tracks]
            if isinstance(end, PointEnd):
                add_ports(end, track_ends, is_turned=end.side != usual_side)
            else:
                for pair in zip(track_ends, end.track_ends, strict=True):
                    add(Switch, name=f"{pair[0]} joint", connects=[pair])

    def add_point(self, point: Station | Junction, near: PointEnd, far: PointEnd) -> None:
        speed = point.speed_kmh or max((line.entry.speed_kmh for line in near.lines + far.lines), default=100)
        tracks: list[tuple[float, list[PointEnd]]]  # the length of each, and the ends at which it is open
        if isinstance(point, Station):
            lengths = point.track_length_m * (point.tracks // len(point.track_length_m))
            bay_lengths = point.bay_length_m or lengths[:1]
            bays = zip(bay_lengths * (point.bays // len(bay_lengths)), _bay_ends(point, near, far), strict=True)
            tracks = [*((length, [near, far]) for length in lengths), *((length, [end]) for length, end in bays)]
        else:
            tracks = [(JUNCTION_TRACK_M, [near, far])] * max(near.lanes, far.lanes)
        track_ends: dict[PointEnd, list[str]] = {near: [], far: []}
        for number, (length, ends) in enumerate(tracks):
            use = _planned_use(number, near, far) if len(ends) > 1 else {"planned_for": "terminating"}
            track = self._add_point_track(point, number, length, speed, use)
            for end in (end for end in ends if end.lines):
                position, direction, own_end = (0, "down", "start") if end is near else (length, "up", "end")
                track_ends[end].append(f"{track}.{own_end}")
                if isinstance(point, Station):
                    name = f"{point.name} exit {number + 1} {end.side}"
                    self._add(point, Signal, name=name, track=track, at_m=position, direction=direction)
        for end in (near, far):
            if end.lines:
                Throat(end, speed, partial(self._add, point)).build(track_ends[end])

    def _add_point_track(
        self, point: Station | Junction, number: int, length: float, speed: float, use: dict[str, str]
    ) -> str:
        """A track that continues a slow line is no side track, unless the station states that speed."""
        track, is_side = f"{point.name} track {number + 1}", "preferred" not in use
        if isinstance(point, Station) and (is_side or (number > 1 and "side_speed_kmh" in point.model_fields_set)):
            speed = min(speed, point.side_speed_kmh)
        self._add(point, Track, name=track, length_m=length, speed_kmh=speed, signalling=point.signalling)
        self._add(
            point, Platform, station=point.name, name=str(number + 1), track=track,
            passing_only=isinstance(point, Junction), **use,
        )  # fmt: skip
        return track
