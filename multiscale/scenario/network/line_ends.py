"""What each line of the short form meets at its two ends, and how long that makes it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from multiscale.errors import unknown
from multiscale.files.entries import by_name
from multiscale.scenario.network.model import UniqueNames
from multiscale.scenario.schema.file import ScenarioFile
from multiscale.scenario.schema.network import SHORTEST_LINE_KM, SIDES, Junction, Line, Side, Station

THROAT_M = 200  # part of the line's length
JUNCTION_TRACK_M = 10
AT_THE_END_M = 1.0  # a platform this close to an open end gives it its name


class Port(NamedTuple):
    """Where a line's track meets a throat."""

    track_end: str
    lane: int


@dataclass(eq=False)
class PointEnd:
    """One of the two ends of a station or junction."""

    point: Station | Junction
    side: Side
    lines: list[PlacedLine] = field(default_factory=list)
    ports: list[Port] = field(default_factory=list)  # as they lie side by side

    @property
    def name(self) -> str:
        return f"{self.point.name} {self.side}"

    @property
    def throat_m(self) -> float:
        return min([THROAT_M, *(250 * line.length_km for line in self.lines)])

    @property
    def lanes(self) -> int:
        widest = max((line.entry.tracks for line in self.lines), default=1)
        return min(widest, self.point.tracks) if isinstance(self.point, Station) else widest


class OpenEnds(NamedTuple):
    """Track ends of the detailed form, one for each track of a line."""

    track_ends: list[str]
    throat_m: float = 0


class PlacedLine(NamedTuple):
    name: str
    entry: Line
    length_km: float
    leaves: PointEnd | OpenEnds
    reaches: PointEnd | OpenEnds


def line_names(lines: list[Line]) -> list[str]:
    unique = UniqueNames()
    return [unique(line.name or f"{line.start[0]}-{line.end[0]}") for line in lines]


class LineEnds:
    """Raises `InputError` for a line that meets nothing or has no length."""

    def __init__(self, file: ScenarioFile) -> None:
        by_name((line for line in file.lines if line.name), "lines")
        self._file = file
        self.points: dict[str, Station | Junction] = by_name([*file.stations, *file.junctions], "stations or junctions")
        self.ends = {(name, side): PointEnd(point, side) for name, point in self.points.items() for side in SIDES}
        self._taken = {end: f"switch '{item.name}'" for item in file.switches for way in item.connects for end in way}
        self.lines = [self._place(name, line) for name, line in zip(line_names(file.lines), file.lines, strict=True)]
        measured = {name for line in file.lines if line.length_km is None for name in (*line.start, *line.end)}
        for name, point in self.points.items():
            if point.km is not None and name not in measured:
                raise point.error(f"km has no effect at '{name}': no line without length_km ends there", "km")

    def _place(self, name: str, line: Line) -> PlacedLine:
        leaves = self._meets(name, line, "from", line.start, line.from_end)
        reaches = self._meets(name, line, "to", line.end, line.to_end)
        placed = PlacedLine(name, line, line.length_km or _between_posts(name, line, leaves, reaches), leaves, reaches)
        for end in (leaves, reaches):
            if isinstance(end, PointEnd):
                end.lines.append(placed)
        return placed

    def _meets(self, name: str, line: Line, key: str, names: Sequence[str], side: Side) -> PointEnd | OpenEnds:
        if len(names) == 1 and names[0] in self.points:
            return self.ends[names[0], side]
        track_ends = [self._open_end(name, line, key, end) for end in names]
        if len(names) != line.tracks:
            cause = f"line {name} needs one open end for each of its tracks ({line.tracks}), but '{key}' names"
            raise line.error(f"{cause} {len(names)}", key)
        if f"{key}_end" in line.model_fields_set:
            raise line.error(f"{key}_end is for a station or junction, not for an open end", f"{key}_end")
        for number, track_end in enumerate(track_ends):
            track, _, end = track_end.rpartition(".")
            enters = (key == "to") == (number % 2 == 0)
            needed = "up" if enters == (end == "start") else "down"
            if line.one_way(number) and self._one_way[track] not in (None, needed):
                cause = f"track {number + 1} of line {name} meets '{names[number]}' against its one_way"
                raise line.error(f"{cause}; track 1 runs towards 'to', and track 2 back", key)
        return OpenEnds(track_ends)

    def _open_end(self, name: str, line: Line, key: str, end: str) -> str:
        if end in self.points:
            raise line.error(f"'{end}' is of the short form and stands alone; a list is for open ends", key)
        if end not in self._named_ends:
            raise line.error(unknown("station", end, [*self.points, *self._named_ends]), key)
        found = [track_end for track_end in self._named_ends[end] if track_end not in self._taken]
        if len(found) > 1:
            raise line.error(f"'{end}' has several open ends; name one of them: {', '.join(found[:10])}", key)
        if not found:
            joined = [f"{self._taken[track_end]} joins {track_end}" for track_end in self._named_ends[end]]
            cause = joined[0] if joined else "none of its platforms reaches the end of a track"
            raise line.error(f"'{end}' is no open end: {cause}", key)
        self._taken[found[0]] = f"line {name}"
        return found[0]

    @cached_property
    def _one_way(self) -> dict[str, str | None]:
        return {track.name: track.one_way for track in self._file.tracks}

    @cached_property
    def _named_ends(self) -> dict[str, list[str]]:
        """The detailed form's track ends, by their own names and by the stations whose platforms reach them."""
        lengths = {track.name: track.length_m for track in self._file.tracks}
        named: dict[str, list[str]] = {}
        for platform in self._file.platforms:
            ends = named.setdefault(platform.station, [])
            if (length := lengths.get(platform.track)) is None:
                raise platform.error(unknown("track", platform.track, lengths), "track")
            first, last = platform.from_m, platform.to_m or length
            if platform.at_m is not None and platform.to_m is None:
                first = last = platform.at_m
            gaps = {"start": first, "end": length - last}
            ends += [f"{platform.track}.{end}" for end, gap in gaps.items() if gap <= AT_THE_END_M]
        return named | {f"{track}.{end}": [f"{track}.{end}"] for track in lengths for end in ("start", "end")}


def _between_posts(name: str, line: Line, *ends: PointEnd | OpenEnds) -> float:
    """A post marks the middle of track 1, and a line begins where that ends."""
    points = [end.point for end in ends if isinstance(end, PointEnd)]
    posts = [point.km for point in points if point.km is not None]
    if len(posts) < len(ends):
        raise line.error(f"line {name}: the key 'length_km' is missing; give it, or km at both its ends")
    apart = abs(posts[1] - posts[0])
    inside = sum(point.track_length_m[0] if isinstance(point, Station) else JUNCTION_TRACK_M for point in points) / 2000
    if (length := round(apart - inside, 6)) < SHORTEST_LINE_KM:
        cause = f"the posts at its ends are {apart:g} km apart, and the tracks there take {inside:g} km of that"
        raise line.error(f"line {name}: {cause}; check km and track_length_m, or give length_km")
    return length
