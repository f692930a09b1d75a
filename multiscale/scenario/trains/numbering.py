"""The decisions of a file, from names to numbers. `plan_runs` has checked that their trains and stations exist."""

from __future__ import annotations

from itertools import pairwise

import networkx as nx

from multiscale.scenario.disturbances.blockages import line_tracks
from multiscale.scenario.network.layout import Layout
from multiscale.scenario.network.legs import Legs
from multiscale.scenario.network.model import Network, PlaceKind
from multiscale.scenario.schema.file import ScenarioFile
from multiscale.scenario.schema.trains import Decision
from multiscale.scenario.trains.decisions import Connection, FixedTrack, Order
from multiscale.scenario.trains.runs import TrainRun

Event = tuple[int, int, int]  # the train, its call, and one of the steps below
ARRIVES, LEAVES, ENTERS = range(3)  # ENTERS + n is the nth way after the call


class NumberedDecisions:
    """Raises `InputError` for a decision that does not apply to its trains, and for a circle of them."""

    def __init__(self, file: ScenarioFile, layout: Layout, network: Network, legs: Legs, runs: list[TrainRun]) -> None:
        self._file, self._layout, self._network, self._legs, self._runs = file, layout, network, legs, runs
        services = [run.services for run in runs] if file.decisions else []
        self._numbers = {name: number for number, own in enumerate(services) for name in own}
        self._calls = {name: calls for own in services for name, calls in own.items()}
        self._precedences: dict[tuple[Event, Event], Decision] = {}
        self.orders = [self._order(item, item.before) for item in file.decisions if item.before]
        self.connections = [self._connection(item, item.waits_for) for item in file.decisions if item.waits_for]
        self.fixed_tracks = [self._fixed_track(item) for item in file.decisions if item.fixes_track]
        _refuse_circle(self._precedences)

    def _order(self, item: Decision, other: str) -> Order:
        first, second = self._numbers[item.train], self._numbers[other]
        if first == second:
            raise item.error(f"'{item.train}' and '{other}' are services of one unit, so their order is given")
        leading, following = self._entries(item, item.train), self._entries(item, other)
        places = tuple(place for place in leading if place in following)
        if not places:
            where = f"by which they leave {item.station}" if item.station else item.where
            raise item.error(f"'{item.train}' and '{other}' share no open track {where}")
        for name, entries in ((item.train, leading), (other, following)):
            if any(entries[place][1] not in self._calls[name] for place in places):
                cause = f"an order holds for a unit's first use of a track, and that of '{name}' has been there before"
                raise item.error(cause)
        self._precedences |= {(leading[place], following[place]): item for place in places}
        return Order(first, second, places, item.words, self._common_start(item, other))

    def _common_start(self, item: Decision, other: str) -> tuple[int, ...]:
        """The station's tracks, if both start there. On the same one, the second would bar the first."""
        starts = {self._runs[self._numbers[name]].route[0].station for name in (item.train, other)}
        if self._calls[item.train].start or self._calls[other].start or starts != {item.station}:
            return ()
        return tuple(map(self._network.place_of_track, self._network.stations[item.station or ""]))

    def _entries(self, item: Decision, name: str) -> dict[int, Event]:
        """When a service's unit first enters each open track of that service that an order names."""
        train, calls = self._numbers[name], self._calls[name]
        route, firsts, entries = self._runs[train].route, dict[int, Event](), dict[int, Event]()
        for number, (call, following) in enumerate(pairwise(route[: calls.stop])):
            leg = self._legs.leaving(call.exit(call.planned))[following.berths[following.planned]]
            for step, edge in enumerate(leg.edges, start=ENTERS):
                place = self._network.place_of_piece(edge // 2)
                if self._network.places[place].kind == PlaceKind.OPEN_TRACK:
                    firsts.setdefault(place, (train, number, step))
                    if number in calls:
                        entries.setdefault(place, (train, number, step))
        if item.station:
            return {place: firsts[place] for place, event in entries.items() if route[event[1]].station == item.station}
        named = self._places_on_tracks(item)
        return {place: firsts[place] for place in entries if place in named}

    def _places_on_tracks(self, item: Decision) -> set[int]:
        if item.line:
            tracks = line_tracks(item, self._file, self._layout)
        else:
            tracks = [self._layout.track(item.track or "", item, "track").track]
        pieces = (piece for track in tracks for piece in self._network.pieces_of_track[track.name])
        return set(map(self._network.place_of_piece, pieces))

    def _connection(self, item: Decision, other: str) -> Connection:
        feeder, train = self._numbers[other], self._numbers[item.train]
        if feeder == train:
            raise item.error(f"'{item.train}' and '{other}' are services of one unit, so they need no connection")
        feeder_call, call = self._stop(item, other, ARRIVES), self._stop(item, item.train, LEAVES)
        self._precedences[(feeder, feeder_call, ARRIVES), (train, call, LEAVES)] = item
        return Connection(feeder, feeder_call, train, call, item.transfer_s, item.words)

    def _stop(self, item: Decision, name: str, step: int) -> int:
        """The first stop at the station at which the service arrives, or from which it leaves."""
        run, calls = self._runs[self._numbers[name]], self._calls[name]
        stops = [n for n in calls if run.route[n].station == item.station and run.timings[n].stops]
        excluded, cause = (calls[0], "only starts") if step == ARRIVES else (calls[-1], "ends")
        for number in stops:
            if number != excluded:
                return number
        cause = cause if stops else "does not stop"
        raise item.error(f"there is no connection: train '{name}' {cause} at {item.station}", "station")

    def _fixed_track(self, item: Decision) -> FixedTrack:
        tracks = {self._network.station_tracks[n].name: n for n in self._network.stations[item.station or ""]}
        calls = slice(self._calls[item.train].start, self._calls[item.train].stop)
        return FixedTrack(self._numbers[item.train], tracks[item.track or ""], item.words, calls)


def _refuse_circle(precedences: dict[tuple[Event, Event], Decision]) -> None:
    graph = nx.DiGraph(list(precedences))
    graph.add_edges_from((one, other) for one, other in pairwise(sorted(graph)) if one[0] == other[0])
    if not nx.is_directed_acyclic_graph(graph):
        circle = [precedences[edge] for edge in nx.find_cycle(graph) if edge in precedences]
        words = "; ".join(dict.fromkeys(item.words for item in circle))
        raise circle[0].error(f"these decisions make trains wait for each other in a circle: {words}")
