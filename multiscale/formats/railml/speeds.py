"""Speed limits along railML tracks. A limit holds until the next change, also beyond its track."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import Counter, deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import networkx as nx

from multiscale.formats.importing.stretches import End, Span, Stretch, speed_keys
from multiscale.formats.railml.elements import Element
from multiscale.formats.railml.limits import DEFAULT_SPEED_KMH, Change, Layer, Limits, Role, SpeedReader, read_kmh
from multiscale.formats.railml.topology import Topology
from multiscale.formats.railml.tracks import Track

SIDE_SPEED_KMH = 60
SIDE_TRACKS = ("connectingTrack", "sidingTrack")
BRANCH_M = 50  # about the length of a switch
MOST_ROUNDS = 50  # on a ring, limits that chase each other might never settle

Course = tuple[Track, bool]  # a track, and whether the train runs up


class Speeds:
    def __init__(self, root: Element, topology: Topology, notes: list[str]) -> None:
        reader = SpeedReader(root)
        general = {track: kmh for track in topology.tracks if (kmh := reader.general(track))}
        changes = {track: reader.changes(track) for track in topology.tracks}
        runs = _Runs(topology, general, _as_met(topology, general, changes))
        self._limits: dict[End, list[Span]] = {}  # for the trains that enter by this end
        carried, assumed = set(), set()
        for entry, leg in runs.legs.items():
            track = entry.stretch.section
            default = SIDE_SPEED_KMH if _is_side_track(track) else DEFAULT_SPEED_KMH
            pieces = list(leg.pieces(runs.entering[entry]))
            self._limits[entry] = [(start, end, limits.kmh(default)) for start, end, limits in pieces]
            if not all(limits.line_speed for *_, limits in pieces):
                assumed.add(track)
            if not leg.follows_a_change and track not in general and pieces[0][2] == runs.entering[entry] != Limits():
                carried.add(track)
        self._add_branch_speeds(topology)
        if carried:
            notes.append(f"Tracks that take a speed limit from the track before them: {len(carried)}.")
        if assumed:
            speeds = f"{DEFAULT_SPEED_KMH} km/h is assumed, or {SIDE_SPEED_KMH} km/h on sidings and connecting tracks"
            notes.append(f"Where no speed limit is given, {speeds}. Tracks concerned: {len(assumed)}.")
        reader.add_notes(notes)

    def keys(self, stretch: Stretch) -> dict[str, Any]:
        limits = {end.inwards: self._limits[end] for end in (End(stretch, True), End(stretch, False))}
        return speed_keys(stretch.length, limits, DEFAULT_SPEED_KMH)

    def _add_branch_speeds(self, topology: Topology) -> None:
        for end, connection in topology.branch_speeds:
            if (kmh := read_kmh(connection, "maxSpeed")) and kmh >= 1:
                start, stop = sorted((end.away(0), end.away(min(BRANCH_M, end.stretch.length))))
                for entry in (end, end.other):
                    self._limits[entry].append((start, stop, kmh))


@dataclass
class _Leg:
    """A stretch, as the trains of one direction meet it."""

    entry: End
    changes: list[Change] = field(default_factory=list)  # in running order
    layers: frozenset[Layer] = frozenset()  # that change anywhere on its track
    ending: list[Layer] = field(default_factory=list)  # whose next change on its track is an end
    behind: End | None = None  # the entry of the stretch before it on the same track
    follows_a_change: bool = False  # on the same track

    def passing(self, limits: Limits) -> Iterator[Limits]:
        """Those at its entry, and after each change."""
        yield limits
        for change in self.changes:
            if change.kmh and change.layer.role is Role.LINE and change.layer not in limits.layers:
                limits = limits.with_line_speeds(self.layers)  # another line's profile takes over
            yield (limits := limits.after(change))

    def pieces(self, limits: Limits) -> Iterator[tuple[float, float, Limits]]:
        at = self.entry.stretch.at
        edges = [self.entry.away(0), *(at(change.position) for change in self.changes), self.entry.other.away(0)]
        for start, end, held in zip(edges, edges[1:], self.passing(limits), strict=False):
            if start != end:
                yield min(start, end), max(start, end), held


class _Runs:
    """The limits under which trains enter and leave each stretch."""

    def __init__(
        self, topology: Topology, general: Mapping[Track, float], changes: Mapping[Course, list[Change]]
    ) -> None:
        self._joined, self._general = topology.joined, general
        self.legs = {End(each, up): _Leg(End(each, up)) for each in topology.stretches for up in (True, False)}
        for (track, up), met in changes.items():
            self.legs |= {leg.entry: leg for leg in _legs(track, up, met)}
        self.entering: dict[End, Limits] = {}
        self.leaving: dict[End, Limits] = {}
        onward = {entry: self._joined.get(entry.other, []) for entry in self.legs}
        waiting = deque(reversed(list(nx.dfs_postorder_nodes(nx.DiGraph(onward)))))  # each after those before it
        queued, rounds = set(waiting), Counter[End]()
        while waiting:
            queued.remove(entry := waiting.popleft())
            rounds[entry] += 1
            self.entering[entry] = self._at_entry(self.legs[entry])
            *_, leaving = self.legs[entry].passing(self.entering[entry])
            if leaving != self.leaving.get(entry):
                self.leaving[entry] = leaving
                stale = [other for other in onward[entry] if other not in queued and rounds[other] < MOST_ROUNDS]
                waiting.extend(stale)
                queued.update(stale)

    def _at_entry(self, leg: _Leg) -> Limits:
        track = leg.entry.stretch.section
        through = self.leaving.get(leg.behind, Limits()) if leg.behind else Limits()
        if through != Limits() and (leg.follows_a_change or track in self._general):
            return through  # a track's own limits hold past its switches
        others = [end.other for end in self._joined.get(leg.entry, []) if end.other != leg.behind]
        arriving = [self.leaving[entry] for entry in others if entry in self.leaving]
        if _is_side_track(track) and track not in self._general:
            arriving = [limits.capped(SIDE_SPEED_KMH) for limits in arriving]
        limits = _merged([through, *arriving] if leg.behind else arriving or [through], leg.ending)
        if track not in self._general:
            return limits
        unended = {layer: held[-1:] for layer, held in limits.with_line_speeds(leg.ending).layers.items()}
        return Limits(unended, self._general[track])


def _merged(arriving: list[Limits], ending: list[Layer]) -> Limits:
    """The limits of the fastest track go on. So does a restriction on another, if its end is still to come."""
    resumed = []
    for layer in ending if arriving[1:] else ():
        if restricted := [limits.layers[layer][-1] for limits in arriving if limits.is_restricted(layer)]:
            kmh, both_ways = max(restricted)
            resumed.append(Change(0, layer, kmh, "" if both_ways else "up"))
            end = Change(0, layer, None)
            arriving = [limits.after(end) if limits.is_restricted(layer) else limits for limits in arriving]
    fastest = max(arriving, key=lambda its: (bool(its.ordinary), bool(its.line_speed), its.kmh(), its.line_speed or 0))
    for change in resumed:
        fastest = fastest.after(change)
    return fastest


def _legs(track: Track, up: bool, changes: list[Change]) -> list[_Leg]:
    """A change at a switch holds from there on the same track, and not on the branch."""
    layers = frozenset(change.layer for change in changes)
    legs = [_Leg(End(stretch, up), layers=layers) for stretch in track.stretches]
    switches = [stretch.end for stretch in track.stretches[:-1]]
    for change in changes if legs else ():
        legs[(bisect_right if up else bisect_left)(switches, change.position)].changes.append(change)
    legs = legs if up else legs[::-1]
    for before, leg in pairwise(legs):
        leg.behind, leg.follows_a_change = before.entry, before.follows_a_change or bool(before.changes)
    ending: dict[Layer, bool] = {}
    for leg in reversed(legs):
        ending |= {change.layer: change.is_end for change in reversed(leg.changes)}
        ending = {layer: True for layer, ends in ending.items() if ends}
        leg.ending = list(ending)
    return legs


def _as_met(
    topology: Topology, general: Mapping[Track, float], changes: Mapping[Track, list[Change]]
) -> dict[Course, list[Change]]:
    """The changes that the trains of each direction meet, in running order.

    One without a direction gives the limit towards rising positions, for both directions. So a train that runs down
    meets it from behind, and gets the limit that holds before it, which may come from another track.
    """
    met: dict[Course, list[Change]] = {}
    for track, own in changes.items():
        met[track, True] = [change for change in own if change.direction != "down"]
        met[track, False] = [change for change in own if change.direction == "down"]
    undirected = {track: [change for change in own if not change.direction] for track, own in changes.items()}
    if any(undirected.values()):
        runs = _Runs(topology, general, _spreading(undirected))
        for track in (track for track in changes if track.stretches):
            met[track, False] = _from_behind(runs, track, True) + met[track, False]
            if not undirected[track]:
                met[track, True] = _from_behind(runs, track, False) + met[track, True]
    return {
        (track, up): sorted(own, key=lambda change: change.position * (1 if up else -1))
        for (track, up), own in met.items()
    }


def _spreading(undirected: Mapping[Track, list[Change]]) -> dict[Course, list[Change]]:
    """Limits spread towards rising positions, and on over other tracks until they meet such changes head on."""
    changes = {}
    for track, own in undirected.items():
        layers = dict.fromkeys(change.layer for change in own)
        changes[track, True] = own
        changes[track, False] = [Change(track.end, layer, None, from_behind=True) for layer in layers]
    return changes


def _from_behind(runs: _Runs, track: Track, up: bool) -> list[Change]:
    """What a train meets that runs against the way in which limits without a direction have spread."""
    legs = [runs.legs[End(stretch, up)] for stretch in (track.stretches if up else track.stretches[::-1])]
    met = []
    for leg in legs:
        for change, before in zip(leg.changes, leg.passing(runs.entering[leg.entry]), strict=False):
            kmh = before.of(change.layer)
            if kmh or change.position > track.begin or change.layer.role is Role.RESTRICTING:
                met.append(change._replace(kmh=kmh, from_behind=True))
    far, leaving = track.end if up else track.begin, runs.leaving[legs[-1].entry]
    for layer in leaving.layers:
        met.append(Change(far, layer, leaving.of(layer), from_behind=True, yields=layer not in legs[-1].layers))
    return met[::-1]


def _is_side_track(track: Track) -> bool:
    return track.element.get("type") in SIDE_TRACKS
