"""Station tracks: at operation points and platform edges, at the network's ends, and between exit signals."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import Any

import networkx as nx

from multiscale.formats.importing.imported import tidy
from multiscale.formats.importing.placed_signals import PlacedSignal
from multiscale.formats.importing.stretches import End, Stretch
from multiscale.formats.railml.elements import Element, labels, note
from multiscale.formats.railml.signals import Positions, clearance
from multiscale.formats.railml.topology import STATION_M, Topology, point_of
from multiscale.formats.railml.tracks import Track
from multiscale.scenario.network.layout import rounded
from multiscale.scenario.network.model import UniqueNames

USUAL_TRACK_M = 400  # where neither a platform edge nor a signal gives the length
REACH_M = 500  # a signal, switch or buffer stop this near ends the station track
SHORTEST_TRACK_M = 1
LOOP_M = (150, 1500)
WITHOUT_STOPS = ("junction", "crossover", "blockPost", "blockSignal")


@dataclass(eq=False)
class StationTrack:
    """On its stretch. At first it is only as long as the file says, which may be a point."""

    station: str
    stretch: Stretch
    start: float
    end: float
    element: Element
    passing_only: bool = False

    @property
    def middle(self) -> float:
        return (self.start + self.end) / 2


class Stations:
    def __init__(
        self, topology: Topology, points: dict[str, Element], signals: list[PlacedSignal], detectors: Positions
    ) -> None:
        self._topology, self._points, self._detectors = topology, points, detectors
        self._unique = UniqueNames()
        self._names = labels(list(points.values()), self._unique)
        self._signals = _main_signals(signals)
        self._ends = dict(topology.free_ends())
        self._on: dict[Stretch, list[StationTrack]] = {stretch: [] for stretch in topology.stretches}
        self._has_points = False

    @property
    def extents(self) -> dict[Stretch, list[tuple[float, float]]]:
        return {key: [(x.start, x.end) for x in tracks if not x.passing_only] for key, tracks in self._on.items()}

    def entries(self) -> list[dict[str, Any]]:
        names: dict[str, UniqueNames] = {}
        entries = []
        for stretch, tracks in self._on.items():
            for track in sorted(tracks, key=lambda track: track.start):
                name = names.setdefault(track.station, UniqueNames())(stretch.section.name)
                entry: dict[str, Any] = {"station": track.station, "name": name, "track": stretch.name}
                entry |= {"from_m": tidy(rounded(track.start)), "to_m": tidy(rounded(track.end))}
                entries.append(entry | ({"passing_only": True} if track.passing_only else {}))
        return entries

    def add_points(self, notes: list[str]) -> None:
        for stretch, point in self._topology.node_tracks.items():
            self._on[stretch].append(StationTrack(self._names[point], stretch, 0, stretch.length, point))
        listed = self._listed_tracks(notes)
        marked = [item for track in self._topology.tracks if track.stretches for item in self._marked(track, listed)]
        placed = {item.station for item in marked}
        for track, points in listed.items():
            longest = max(track.stretches, key=lambda stretch: stretch.length)
            for point in (point for point in points if self._names[point] not in placed):
                marked.append(self._at_point(point, longest, longest.length / 2, point))
        dropped: list[Element] = []
        for item in sorted(marked, key=lambda item: (item.start - item.end, -item.stretch.length)):
            if not self._repeats(item):
                self._on[item.stretch].append(item)
        for stretch, tracks in self._on.items():
            if stretch not in self._topology.node_tracks:
                self._lengthen(stretch, tracks)
                dropped += [item.element for item in tracks if item.end - item.start < SHORTEST_TRACK_M / 2]
                tracks[:] = [item for item in tracks if item.end - item.start >= SHORTEST_TRACK_M / 2]
        self._has_points = any(self._on.values())
        if marked:
            notes.append(
                f"A station track reaches to the signals, switches or buffer stops within {REACH_M} m. Without them it "
                f"is as long as its platform edge, or {USUAL_TRACK_M} m."
            )
        note(notes, "There is no room for a station track at", dropped)

    def add_ends(self, notes: list[str]) -> None:
        """Trains start and finish at stations, so each end of the network is one."""
        marks = {end: _end_mark(limit) for end, limit in self._ends.items()}
        points = {end: point_of(mark, self._points) for end, mark in marks.items() if mark}
        named = [
            mark for end, mark in marks.items() if mark and not points[end] and (mark.get("id") or mark.get("name"))
        ]
        names = labels(list(dict.fromkeys(named)), self._unique)
        added, covered = 0, []
        for end, mark in marks.items():
            point, length = points.get(end), self._room_at(end)
            station = self._names[point] if point else names.get(mark or self._ends[end], "")
            near, far = sorted((end.away(0), end.away(length)))
            track = StationTrack(station, end.stretch, near, far, self._ends[end])
            if length >= SHORTEST_TRACK_M / 2 and not self._repeats(track):
                side = "start" if end.is_start else "end"
                track.station = track.station or self._unique(f"{end.stretch.section.name} {side}")
                self._on[end.stretch].append(track)
                added += 1
            elif mark and mark.tag == "openEnd" and not point:
                covered.append(mark)
        if added:
            notes.append(f"Ends of the network that become stations, for trains to start and finish at: {added}.")
        note(notes, "An open end that lies in a station has no name of its own", covered)
        stations = {track.station for tracks in self._on.values() for track in tracks}
        nowhere = [point for point, name in self._names.items() if name not in stations]
        note(notes, "An operation point that lies on no track is left out", nowhere)

    def add_loops(self, signals: list[PlacedSignal], notes: list[str]) -> None:
        """Trains change tracks only at stations. If the file names none, take parallel tracks with exit signals."""
        if self._has_points:
            return
        loops = {loop.stretch: loop for loop in self._between_exit_signals(_main_signals(signals))}
        sides = {
            end: self._topology.reached(end, loops.__contains__) for stretch in loops for end in _both_ends(stretch)
        }
        sharing: dict[End, list[End]] = {}
        for end, reached in sides.items():
            for target in reached:
                sharing.setdefault(target, []).append(end)
        parallel = nx.Graph()
        for one, other in (pair for ends in sharing.values() for pair in combinations(ends, 2)):
            if one.stretch is not other.stretch and sides[one.other] & sides[other.other]:
                parallel.add_edge(one.stretch, other.stretch)
        order = {stretch: number for number, stretch in enumerate(loops)}
        groups = [sorted(group, key=order.__getitem__) for group in nx.connected_components(parallel)]
        names: list[str] = []
        for group in sorted(groups, key=lambda group: order[group[0]]):
            in_a_row = any(x.stretch in group for item in group for end in _both_ends(item) for x in sides[end])
            if not in_a_row:
                names.append(self._unique(f"Station {len(names) + 1}"))
                for stretch in group:
                    loops[stretch].station = names[-1]
                    self._on[stretch].append(loops[stretch])
        if names:
            notes.append(
                f"The file places no station, so parallel tracks with exit signals become: {', '.join(names)}."
            )

    def _listed_tracks(self, notes: list[str]) -> dict[Track, list[Element]]:
        """The operation points that list each track as theirs."""
        tracks = {track.element.get("id"): track for track in self._topology.tracks}
        listed: dict[Track, list[Element]] = {}
        lost = []
        for point in self._points.values():
            for reference in point.all("propEquipment", "trackRef"):
                if (track := tracks.get(reference.get("ref"))) is None:
                    lost.append(reference)
                elif track.stretches:
                    listed.setdefault(track, []).append(point)
        note(notes, "A reference to a track that the file lacks is ignored", lost)
        return listed

    def _marked(self, track: Track, listed: dict[Track, list[Element]]) -> Iterator[StationTrack]:
        crossed = []
        for element in track.element.all("trackTopology", "crossSections", "crossSection"):
            if point := point_of(element, self._points):
                position = track.position(element)
                stretch = max((track.stretch_at(position, way) for way in ("up", "down")), key=lambda item: item.length)
                crossed.append((position, self._names[point]))
                yield self._at_point(point, stretch, stretch.at(position), element)
        for edge in track.element.all("trackElements", "platformEdges", "platformEdge"):
            start, length = track.position(edge), edge.number("length", 0, 1e6) if edge.get("length") else 0
            if edge.get("dir") == "down" and start + length > track.end:
                start -= length  # measured in its own direction, as it fits no other way
            stretch = track.stretch_at(start + length / 2)
            distance, nearest = min(((abs(at - start), name) for at, name in crossed), default=(STATION_M, ""))
            point = point_of(edge, self._points)
            if not point and distance >= STATION_M / 2 and len(listed.get(track, [])) == 1:
                point = listed[track][0]
            if point or distance < STATION_M / 2:
                station = self._names[point] if point else nearest
            else:
                station = labels([edge], self._unique)[edge]
                crossed.append((start, station))  # for the edge on the track's other side
            yield StationTrack(station, stretch, stretch.at(start), stretch.at(start + length), edge)

    def _at_point(self, point: Element, stretch: Stretch, at: float, element: Element) -> StationTrack:
        passing = any(item.get("operationalType") in WITHOUT_STOPS for item in point.all("propOperational"))
        return StationTrack(self._names[point], stretch, at, at, element, passing)

    def _repeats(self, track: StationTrack) -> bool:
        """Whether a train would come to the same station twice in a row."""

        def has_station(stretch: Stretch) -> bool:
            return any(other.station == track.station for other in self._on[stretch])

        ahead = (self._topology.reached(end, has_station, STATION_M) for end in _both_ends(track.stretch))
        return has_station(track.stretch) or any(has_station(end.stretch) for ends in ahead for end in ends)

    def _lengthen(self, stretch: Stretch, tracks: list[StationTrack]) -> None:
        tracks.sort(key=lambda track: track.middle)
        borders = [(one.middle + other.middle) / 2 for one, other in pairwise(tracks)]
        for track, lowest, highest in zip(tracks, [0, *borders], [*borders, stretch.length], strict=False):
            if track.passing_only:
                start, end = track.middle - SHORTEST_TRACK_M, track.middle + SHORTEST_TRACK_M
            else:
                lower, upper = _both_ends(stretch)
                start, end = lower.away(self._gap(track, lower)), upper.away(self._gap(track, upper))
            track.start, track.end = rounded(max(start, lowest)), rounded(min(end, highest))

    def _gap(self, track: StationTrack, end: End) -> float:
        """How far from this end of its stretch a station track begins."""
        clear = self._clearance(end)
        middle = min(max(end.away(track.middle), clear), track.stretch.length - self._clearance(end.other))
        own = min(end.away(track.start), end.away(track.end))
        limits = [
            distance
            for signal in self._signals.get(track.stretch, [])
            if (distance := end.away(signal.at)) < middle or (distance == middle and signal.direction != end.inwards)
        ]
        mark = _end_mark(self._ends[end]) if end in self._ends else None
        if end in self._topology.at_switch or (end in self._ends and not (mark and mark.tag == "openEnd")):
            limits = limits or [clear]
        if limits and own - max(limits) <= REACH_M:
            return max(limits)
        if track.start == track.end:
            own = min(own - USUAL_TRACK_M / 2, track.stretch.length - USUAL_TRACK_M)
        return max(own, clear, *limits)

    def _clearance(self, end: End) -> float:
        return clearance(end, self._detectors) if end in self._topology.at_switch else 0

    def _room_at(self, end: End) -> float:
        """The length of a station track at an end of the network. It leaves room for one at the other end."""
        length = end.stretch.length
        taken = [min(end.away(track.start), end.away(track.end)) for track in self._on[end.stretch]]
        signals = [
            at for signal in self._signals.get(end.stretch, []) if (at := end.away(signal.at)) >= SHORTEST_TRACK_M
        ]
        room = min([length / 2 if end.other in self._ends else length - self._clearance(end.other), *taken, *signals])
        return room if room <= REACH_M else USUAL_TRACK_M

    def _between_exit_signals(self, signals: dict[Stretch, list[PlacedSignal]]) -> Iterator[StationTrack]:
        for run in self._topology.plain_runs():
            found = sorted((x for entry in run for x in signals.get(entry.stretch, [])), key=lambda signal: signal.at)
            between_switches = self._topology.is_between_switches(run)
            if between_switches and [signal.direction for signal in found] == ["down", "up"]:
                stretch, start, end = found[0].stretch, found[0].at, found[1].at
                if found[1].stretch is stretch and LOOP_M[0] <= end - start <= LOOP_M[1]:
                    yield StationTrack("", stretch, start, end, stretch.section.element)


def _both_ends(stretch: Stretch) -> tuple[End, End]:
    return End(stretch, True), End(stretch, False)


def _main_signals(signals: list[PlacedSignal]) -> dict[Stretch, list[PlacedSignal]]:
    on: dict[Stretch, list[PlacedSignal]] = {}
    for signal in signals:
        if signal.is_main:
            on.setdefault(signal.stretch, []).append(signal)
    return on


def _end_mark(limit: Element) -> Element | None:
    return next((item for item in limit.children if item.tag in ("openEnd", "bufferStop", "macroscopicNode")), None)
