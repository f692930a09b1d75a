"""Fill the tables that describe the trains and their possible routes."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from multiscale.engine import records
from multiscale.engine.tables import NONE, SPEED_STEP, Table
from multiscale.scenario.model import Scenario
from multiscale.scenario.network.routing import Call
from multiscale.scenario.trains.runs import TrainRun

# What a list of edges is counted by. A slope is track of one limit and gradient.
_PIECES, _SLOPES, _SIGNALS, _SECTIONS, _PLACES = range(5)
SPARE_HINDRANCES = 8  # beyond one for each block; the simulator makes more room if it must


class _Option(NamedTuple):
    stop: float
    length: float
    behind_length: float
    cruise: float
    running_time: float
    penalty: float
    behind: int
    inbound: int
    outbound: int
    place: int
    profile: int


class _LaidCall(NamedTuple):
    first_option: int
    first_link: int
    most: tuple[int, ...]  # the counts above, for the longest way there and through
    alternatives: list[list[list[int]]]  # for the way there, in and out again: the places of each choice
    places: frozenset[int]  # all of those
    returns: int  # if the train has not been to any of them before


@dataclass(frozen=True)
class _LaidRoute:
    calls: Table
    most: Table  # the counts above, for the longest choice of tracks
    returns: int  # the most blocks without a signal: where it reverses, comes to a place again, or follows a train


class TrainTables:
    """Trains of one length share the options and links of the calls that they have in common."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._edge_lists: list[int] = []
        self._spans: dict[tuple[int, ...], int] = {}
        self._span_rows: list[tuple[int, int]] = []
        self._span_counts: list[tuple[int, ...]] = []
        self._span_places: list[list[int]] = []
        self._restricted = {restriction.piece for restriction in scenario.restrictions}
        self._options: list[_Option] = []
        self._links: list[int] = []
        self._laid_calls: dict[Hashable, _LaidCall] = {}

        laid: dict[Hashable, _LaidRoute] = {}
        routes = []
        for train in scenario.trains:
            key = train.kind if train.profiles else (id(train.route), train.length)
            if key not in laid:
                laid[key] = self._lay_route(train)
            routes.append(laid[key])

        self.edge_lists = np.array(self._edge_lists, np.int64)
        self.spans = np.array(self._span_rows, records.SPAN)
        self.options = np.array(self._options, records.OPTION)
        self.links = np.array(self._links, np.int64)
        self.calls = _calls(scenario.trains, routes)
        self.trains, self.accelerations = _trains(scenario.trains)
        self.sizes = _share_out_slices(self.trains, routes)

    def _span(self, edges: Sequence[int]) -> int:
        key = tuple(edges)
        if key not in self._spans:
            network = self._scenario.network
            sections = [section for section, _ in groupby(network.pieces[edge // 2].section for edge in edges)]
            places = [place for place, _ in groupby(network.sections[section].place for section in sections)]
            self._spans[key] = len(self._span_rows)
            self._span_rows.append((len(self._edge_lists), len(self._edge_lists) + len(edges)))
            slopes, signals = len(list(groupby(edges, self._slope))), sum(edge in network.signals for edge in edges)
            self._span_counts.append((len(edges), slopes, signals, len(sections), len(places)))
            self._span_places.append(places)
            self._edge_lists += edges
        return self._spans[key]

    def _slope(self, edge: int) -> object:
        piece = self._scenario.network.pieces[edge // 2]
        return (
            edge if edge // 2 in self._restricted else (piece.speeds[edge % 2], piece.gradient * (1 - 2 * (edge % 2)))
        )

    def _lay_route(self, train: TrainRun) -> _LaidRoute:
        route = train.route
        calls = np.zeros(len(route), records.CALL)
        laid = [self._laid_call(train, number) for number in range(len(route))]
        calls["options"] = [len(call.berths) for call in route]
        calls["planned"] = calls["choice"] = [call.planned for call in route]
        calls["reverses"] = [call.reverses for call in route]
        calls["first_option"] = [call.first_option for call in laid]
        calls["first_link"] = [call.first_link for call in laid]
        most = np.sum([call.most for call in laid], axis=0)
        reached: set[int] = set()
        returns = int(calls["reverses"].sum())
        for call in laid:
            returns += call.returns if reached.isdisjoint(call.places) else _returns(call.alternatives, reached)
            reached |= call.places
        moving = most[_PLACES] + len(route) if self._scenario.network.has_moving_block else 0
        return _LaidRoute(calls, most, returns + moving)

    def _laid_call(self, train: TrainRun, number: int) -> _LaidCall:
        if train.profiles:  # their cruising speeds are fitted to each kind of train
            return self._lay_call(train, number)
        key = train.route[number - 1] if number else None, train.route[number], train.length
        if (laid := self._laid_calls.get(key)) is None:
            laid = self._laid_calls[key] = self._lay_call(train, number)
        return laid

    def _lay_call(self, train: TrainRun, number: int) -> _LaidCall:
        call, firsts = train.route[number], (len(self._options), len(self._links))
        options = [self._option(train, number, option) for option in range(len(call.berths))]
        self._options += options
        leads = self._add_links(train.route[number - 1], call) if number else [option.behind for option in options]
        parts = [leads, [option.inbound for option in options]]
        if call.reverses:
            parts.append([option.outbound for option in options])
        longest = (map(max, zip(*(self._span_counts[span] for span in spans), strict=True)) for spans in parts)
        most = tuple(map(sum, zip(*longest, strict=True)))
        alternatives = [[self._span_places[span] for span in spans] for spans in parts]
        places = frozenset(place for choices in alternatives for choice in choices for place in choice)
        return _LaidCall(*firsts, most, alternatives, places, _returns(alternatives, set()))

    def _option(self, train: TrainRun, number: int, option: int) -> _Option:
        network, legs, call = self._scenario.network, self._scenario.legs, train.route[number]
        berth = call.berths[option]
        track = network.station_tracks[berth.track]
        stop = track.stop_offset(berth.direction, train.length)
        behind = [] if number else legs.behind(berth, train.length - stop)
        return _Option(
            stop,
            track.span[1] - track.span[0],
            sum(network.pieces[edge // 2].length for edge in behind),
            *self._profile(train, number, call.profile(option)),
            self._span(behind),
            self._span(legs.edges(berth)),
            self._span(legs.edges(call.exit(option))),
            network.place_of_track(berth.track),
            call.profile(option),
        )

    def _profile(self, train: TrainRun, number: int, profile: int) -> tuple[float, float, float]:
        """The cruising speed on the way to a call, the running time that is to replace it, and the penalty."""
        if not (train.profiles and number):
            return math.inf, 0.0, 0.0
        given, (before, call) = train.profiles[profile], train.route[number - 1 : number + 1]
        pieces, legs, berth = self._scenario.network.pieces, self._scenario.legs, call.berths[call.planned]
        edges = *legs.leaving(before.exit(before.planned))[berth].edges, *legs.edges(berth)
        top = min(train.max_speed, max(pieces[edge // 2].speeds[edge % 2] for edge in edges))
        cruise = top * given.speed_percent / 100 if given.speed_percent < 100 else math.inf
        return cruise, given.running_time(before.station, call.station), given.penalty_s

    def _add_links(self, previous: Call, call: Call) -> list[int]:
        first = len(self._links)
        for option in range(len(previous.berths)):
            legs = self._scenario.legs.leaving(previous.exit(option))
            self._links += [self._span(legs[berth].edges) if berth in legs else NONE for berth in call.berths]
        return [span for span in self._links[first:] if span != NONE]


def _returns(alternatives: list[list[list[int]]], before: set[int]) -> int:
    """How often at most a train comes to a place again, if it has been to those `before`."""
    returns, since = 0, set[int]()
    for choices in alternatives:
        returns += max(len(places) - len(set(places) - before - since) for places in choices)
        since.update(*choices)
    return returns


def _calls(trains: list[TrainRun], routes: list[_LaidRoute]) -> Table:
    calls = np.zeros(sum(len(route.calls) for route in routes), records.CALL)
    if routes:
        np.concatenate([route.calls for route in routes], out=calls)
    calls["stops"] = [timing.stops for train in trains for timing in train.timings]
    calls["dwell"] = [timing.dwell + timing.extra_dwell for train in trains for timing in train.timings]
    calls["earliest"] = calls["held_until"] = -math.inf
    return calls


def _trains(runs: list[TrainRun]) -> tuple[Table, Table]:
    stocks = {stock: number for number, stock in enumerate(dict.fromkeys(run.stock for run in runs))}
    trains = np.zeros(len(runs), records.TRAIN)
    trains["length"] = [run.length for run in runs]
    trains["max_speed"] = [run.max_speed for run in runs]
    trains["braking"] = [run.stock.braking for run in runs]
    trains["gravity"] = [run.stock.gravity for run in runs]
    trains["has_integrity"] = [run.has_integrity for run in runs]
    trains["stock"] = [stocks[run.stock] for run in runs]
    trains["due"] = [run.departure + run.delay for run in runs]
    speeds = np.arange(0, trains["max_speed"].max(initial=0) + 2, SPEED_STEP)
    rates = [(stock.acceleration(speeds), -stock.resistance(speeds) / stock.inertia) for stock in stocks]
    return trains, np.array(rates).reshape(len(stocks), 2, len(speeds))


def _share_out_slices(trains: Table, routes: list[_LaidRoute]) -> dict[str, int]:
    """Give each train its rows in the course tables. Returns how many rows these need."""
    most = np.array([route.most for route in routes], int).reshape(-1, 5)
    calls = np.array([len(route.calls) for route in routes], int)
    blocks = most[:, _SIGNALS] + np.array([route.returns for route in routes], int) + 2
    sizes = {"step": int(most[:, _PIECES].max(initial=0))}
    for table, end, rows in (
        ("call", "end_call", calls),
        ("stretch", None, 2 * most[:, _SLOPES] + calls),
        ("block", None, blocks),
        ("claim", None, most[:, _SECTIONS] + 2),
        ("visit", "end_visit_slice", most[:, _PLACES]),
        ("hindrance", "end_hindrance_slice", blocks + SPARE_HINDRANCES),
    ):
        trains[f"first_{table}"] = np.cumsum(rows) - rows
        if end:
            trains[end] = np.cumsum(rows)
        sizes[table] = int(rows.sum())
    return sizes
