"""A train's path from the plan's route, measured in the distance that its head has run."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from multiscale.results.checker.resources import NO_RESOURCE, Resources
from multiscale.results.checker.trajectory import Column
from multiscale.scenario.model import Scenario
from multiscale.scenario.network.layout import DIRECTIONS
from multiscale.scenario.network.legs import Berth
from multiscale.scenario.schema.network import SignallingSystem
from multiscale.scenario.trains.runs import TrainRun

Waypoints = Sequence[tuple[str, str, str | None]]


class RouteError(Exception):
    """The plan's route is not one that the train can run."""


class Passage(NamedTuple):
    """Successive stretches on one resource, or in one place."""

    place: int
    resource: int  # the first
    edge: int  # the first
    enters: float
    leaves: float
    clears: float


_PASSAGE = np.dtype([(field, int if field in ("place", "resource", "edge") else float) for field in Passage._fields])


@dataclass(frozen=True)
class Path:
    """A stretch is a piece of track on the path."""

    berths: list[Berth]
    stops: list[float]  # where the head would stand at each call
    pieces: Column  # this and the following: by stretch
    section_names: Column
    resources: Column
    enters: Column  # where the head is when it enters
    clears: Column  # and when the tail has left
    limits: Column
    gradients: Column
    is_microscopic: Column
    over_resources: Column  # this and the next have the fields of a `Passage`
    through_places: Column
    systems: list[tuple[SignallingSystem, int]]  # each that the head comes under, with a stretch of it

    def stretch_at(self, positions: Column | float) -> Column:
        return np.maximum(np.searchsorted(self.enters, positions, "right") - 1, 0)


class _Heading:
    """The track that a train runs over in one direction. After a reversal, its head starts at `since`."""

    def __init__(self, lengths: list[float], start: float, since: float = -math.inf) -> None:
        self._lengths, self._since = lengths, since
        self._edges: list[int] = []
        self._borders = [start]

    @property
    def end(self) -> float:
        return self._borders[-1]

    def lay(self, edges: Sequence[int]) -> None:
        self._edges += edges
        self._borders += accumulate(map(self._lengths.__getitem__, edges), initial=self._borders.pop())

    def stretches(self, train_length: float, stop: float, reverses: bool) -> tuple[Column, Column, Column]:
        """The edges that the train touches up to its stop, and where it enters and clears each."""
        borders = np.array(self._borders)
        enters, clears = np.maximum(borders[:-1], self._since), borders[1:] + train_length
        is_touched = (clears > max(self._since, 0)) & (enters < stop)
        clears = np.minimum(clears, stop) if reverses else clears
        return np.array(self._edges, int)[is_touched], enters[is_touched], clears[is_touched]


class Paths:
    def __init__(self, scenario: Scenario, resources: Resources) -> None:
        self._network, self._legs, self._resources = scenario.network, scenario.legs, resources
        self._berths: dict[tuple[str, str, str | None], Berth] = {
            (track.station, track.name, word): Berth(number, direction)
            for number, track in enumerate(scenario.network.station_tracks)
            for word, direction in DIRECTIONS.items()
        }
        self._known: dict[Hashable, Path] = {}
        pieces, sections = scenario.network.pieces, scenario.network.sections
        self._systems = list({piece.system.name: piece.system for piece in pieces}.values())
        system_numbers = {system.name: number for number, system in enumerate(self._systems)}
        lengths, gradients = [piece.length for piece in pieces], [piece.gradient for piece in pieces]
        # By edge:
        self._lengths = np.repeat(lengths, 2).tolist()
        self._limits = np.array([speed for piece in pieces for speed in piece.speeds])
        self._gradients = np.outer(gradients, (1, -1)).ravel()
        self._sections = np.repeat([piece.section for piece in pieces], 2)
        self._system_numbers = np.repeat([system_numbers[piece.system.name] for piece in pieces], 2)
        # By section:
        self._names = np.array([section.name for section in sections], object)
        self._places = np.array([section.place for section in sections])

    def of(self, train: TrainRun, waypoints: Waypoints) -> Path:
        if [waypoint[0] for waypoint in waypoints] != [call.station for call in train.route]:
            raise RouteError(f"should run {' - '.join(call.station for call in train.route)}, but the plan differs")
        key = (tuple(waypoints), tuple(call.reverses for call in train.route), train.length)
        if key not in self._known:
            berths = [self._berth(*waypoint) for waypoint in waypoints]
            self._known[key] = self._describe(berths, *self._measure(train, berths))
        return self._known[key]

    def _berth(self, station: str, track: str, direction: str | None) -> Berth:
        if (berth := self._berths.get((station, track, direction))) is None:
            raise RouteError(f"uses track {track} ({direction}) at {station}, which does not exist")
        return berth

    def _measure(self, train: TrainRun, berths: list[Berth]) -> tuple[list[float], Column, Column, Column]:
        """The stops, and the stretches as `_Heading` gives them."""
        tracks = [self._network.station_tracks[berth.track] for berth in berths]
        offset = tracks[0].stop_offset(berths[0].direction, train.length)
        behind = self._legs.behind(berths[0], train.length - offset)
        heading = _Heading(self._lengths, -offset - sum(self._lengths[edge] for edge in behind))
        heading.lay(behind)
        stops, parts = [], []
        for number, (call, berth, track) in enumerate(zip(train.route, berths, tracks, strict=True)):
            stop = heading.end + track.stop_offset(berth.direction, train.length) if number else 0.0
            stops.append(stop)
            heading.lay(self._legs.edges(berth))
            if call.reverses:
                parts.append(heading.stretches(train.length, stop, reverses=True))
                berth = berth.reversed()
                heading = _Heading(self._lengths, stop - train.length - (heading.end - stop), stop)
                heading.lay(self._legs.edges(berth))
            if number + 1 < len(berths):
                leg = self._legs.leaving(berth).get(berths[number + 1])
                if leg is None:
                    raise RouteError(f"has no way from track {track.name} at {call.station} to its next track")
                heading.lay(leg.edges)
        parts.append(heading.stretches(train.length, stops[-1], reverses=False))
        edges, enters, clears = map(np.concatenate, zip(*parts, strict=True))
        return stops, edges, enters, clears

    def _describe(self, berths: list[Berth], stops: list[float], edges: Column, enters: Column, clears: Column) -> Path:
        sections = self._sections[edges]
        resources, places = self._resources.of_section[sections], self._places[sections]
        leaves = np.append(enters[1:], stops[-1])

        def passages(keys: Column) -> Column:
            first = np.flatnonzero(np.diff(keys, prepend=np.nan))
            last = np.append(first[1:], len(keys)) - 1
            columns = places[first], resources[first], edges[first], enters[first], leaves[last], clears[last]
            table = np.empty(len(first), _PASSAGE)
            for field, column in zip(Passage._fields, columns, strict=True):
                table[field] = column
            return table

        over_resources, ahead = passages(resources), np.flatnonzero(enters >= 0)
        systems = dict(zip(self._system_numbers[edges[ahead]].tolist(), ahead.tolist(), strict=True))
        return Path(
            berths=berths,
            stops=stops,
            pieces=edges // 2,
            section_names=self._names[sections],
            resources=resources,
            enters=enters,
            clears=clears,
            limits=self._limits[edges],
            gradients=self._gradients[edges],
            is_microscopic=self._resources.is_microscopic[sections],
            over_resources=over_resources.compress(over_resources["resource"] != NO_RESOURCE),
            through_places=passages(places),
            systems=[(self._systems[number], stretch) for number, stretch in systems.items()],
        )
