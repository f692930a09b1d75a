"""The rules between trains: throughput, following on macroscopic open track, closures and the plan's orders."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from multiscale.clock import format_clock
from multiscale.results.checker.journey import Journey
from multiscale.results.checker.paths import Passage
from multiscale.results.checker.resources import NO_RESOURCE, Resource, Resources, Use, held_until
from multiscale.results.checker.separation import check_separation
from multiscale.results.checker.trajectory import POSITION_M, TIME_S, Column
from multiscale.scenario.disturbances.blockages import Closure, Restriction
from multiscale.scenario.model import Scenario
from multiscale.scenario.network.model import PlaceKind


class Visit(NamedTuple):
    enters: float
    leaves: float
    clears: float
    held_from: float
    is_inside: float  # with its whole length
    train: str
    passage: Passage


class Traffic:
    def __init__(self, scenario: Scenario, resources: Resources) -> None:
        self._network, self._places, self._resources = scenario.network, scenario.network.places, resources
        self.restrictions: dict[int, list[Restriction]] = {}
        self._closures: dict[int, list[Closure]] = {}
        for restriction in scenario.restrictions:
            self.restrictions.setdefault(restriction.piece, []).append(restriction)
        for closure in scenario.closures:
            self._closures.setdefault(closure.place, []).append(closure)
        self._uses = [resources.use(resources.of_section[place.sections[0]]) for place in self._places]
        self._is_watched = np.array([use in (Use.IN_FILE, Use.MOVING) for use in self._uses], bool)
        self._is_watched[list(self._closures)] = True
        self._train_count = len(scenario.trains)
        self._names: list[str] = []  # this and the next two: by train, as they are added
        self._holds: list[tuple[Column, Column, Column]] = []
        self._entries: list[tuple[Column, Column]] = []  # places and times
        self._visits: dict[int, list[Visit]] = defaultdict(list)  # only to the places that are watched
        self._in_moving_block: dict[int, list[tuple[Visit, Journey]]] = defaultdict(list)
        self._trespasses: list[str] = []

    def add(self, journey: Journey) -> None:
        passages, holds = journey.path.through_places, journey.holds
        self._names.append(journey.train.name)
        self._holds.append((holds.resources, holds.starts, holds.ends))
        self._entries.append((passages["place"], journey.trajectory.leaving(passages["enters"] + POSITION_M)[0]))
        if len(watched := passages[self._is_watched[passages["place"]]]):
            self._add_visits(journey, watched)

    def _add_visits(self, journey: Journey, passages: Column) -> None:
        enters, leaves, clears = journey.times_of(passages)
        starts = journey.holds.latest(passages["resource"], enters)[0]
        tail_in = np.minimum(passages["enters"] + journey.train.length, passages["leaves"])
        inside = np.maximum(enters, journey.trajectory.reaching(tail_in - POSITION_M)[0])
        times = np.column_stack([enters, leaves, clears, np.where(np.isnan(starts), enters, starts), inside])
        for own, passage in zip(times.tolist(), map(Passage._make, passages.tolist()), strict=True):
            visit = Visit._make((*own, journey.train.name, passage))
            self._visits[passage.place].append(visit)
            if self._places[passage.place].is_moving:
                self._in_moving_block[passage.place].append((visit, journey))
            if passage.place in self._closures:
                self._trespasses += self._check_closures(journey, visit)

    def check(self, orders: Mapping[str, list[str]]) -> Iterator[str]:
        yield from self._trespasses
        yield from self._check_throughputs()
        for name in sorted(orders.keys() - {place.name for place in self._places}):
            yield f"the plan has an order for {name}, which is no place of this network"
        for number, use in enumerate(self._uses):
            if use == Use.IN_FILE:
                yield from self._check_following(number, sorted(self._visits[number]))
            elif use == Use.MOVING:
                yield from self._check_moving_block(number)
        if len(self._names) == self._train_count:
            yield from self._check_orders(orders)

    def _check_throughputs(self) -> Iterator[str]:
        """Holders need to be counted only where two occupations overlap."""
        trains, numbers, starts, ends = _by_first_two(self._holds, 3)
        shared = np.unique(numbers[(starts < held_until(numbers, ends)) & (numbers != NO_RESOURCE)])
        for number, first, end in zip(shared, *np.searchsorted(numbers, (shared, shared + 1)), strict=True):
            if self._resources.use(number) != Use.MOVING:
                names = [self._names[train] for train in trains[first:end]]
                spans = zip(starts[first:end].tolist(), ends[first:end].tolist(), names, strict=True)
                yield from _check_throughput(self._resources.all[number], list(spans))

    def _check_orders(self, orders: Mapping[str, list[str]]) -> Iterator[str]:
        trains, places, times = _by_first_two(self._entries, 2)
        names = np.array(self._names, object)[trains]
        edges = pairwise(np.searchsorted(places, range(len(self._places) + 1)).tolist())
        for place, use, (first, end) in zip(self._places, self._uses, edges, strict=True):
            users, order = names[first:end].tolist(), orders.get(place.name, [])
            is_contested = use == Use.ALONE and len(set(users)) > 1
            if order != users and (place.name in orders or place.kind != PlaceKind.SWITCH_AREA or is_contested):
                yield from _check_order(place.name, order, users, times[first:end].tolist())

    def _check_closures(self, journey: Journey, visit: Visit) -> Iterator[str]:
        """A train that was let in in good time may be held up afterwards, and so be there while it is closed."""
        to_run = min(visit.passage.clears, journey.path.stops[-1]) - journey.trajectory.position_bound(visit.held_from)
        earliest_through = visit.held_from + to_run / journey.train.max_speed
        for closure in self._closures[visit.passage.place]:
            if earliest_through > closure.start + 1 and visit.enters < closure.until - TIME_S:
                place, entry = self._places[closure.place].name, format_clock(visit.enters)
                period = f"{format_clock(closure.start)} to {format_clock(closure.until)}"
                yield f"{visit.train} enters {place} at {entry}, though it is closed from {period}"

    def _check_moving_block(self, number: int) -> Iterator[str]:
        place = self._places[number]
        forward, margin = set(place.edges), min(self._network.system_of(section).margin_m for section in place.sections)
        visits = sorted(self._in_moving_block[number], key=lambda item: item[0][:3])
        for (first, leader), (second, follower) in pairwise(visits):
            if first.train == second.train:
                continue
            if (first.passage.edge in forward) == (second.passage.edge in forward):
                yield from check_separation(leader, first.passage, follower, second.passage, margin)
            elif second.held_from < first.clears - TIME_S:
                yield f"{second.train} is given {place.name} at {format_clock(second.held_from)} against {first.train}"

    def _check_following(self, number: int, visits: list[Visit]) -> Iterator[str]:
        place = self._places[number]
        forward = set(place.edges)
        for first, second in pairwise(visits):
            when = f"{place.name} at {format_clock(second.enters)}"
            if first.train == second.train:
                continue
            if (first.passage.edge in forward) != (second.passage.edge in forward):
                if second.enters < first.clears - TIME_S:
                    yield f"{second.train} enters {when} against {first.train}"
            elif second.enters <= first.is_inside + TIME_S:
                yield f"{second.train} enters {when} with no headway behind {first.train}"
            elif second.leaves <= first.leaves + TIME_S:
                yield f"{second.train} enters {when} behind {first.train}, but does not leave after it"


def _by_first_two(tables: Sequence[tuple[Column, ...]], width: int) -> list[Column]:
    """The trains' tables as one, sorted by its first two columns, and with each row's train before these."""
    trains = np.repeat(np.arange(len(tables)), [len(table[0]) for table in tables])
    columns = [np.concatenate([np.zeros(0, int), *(table[column] for table in tables)]) for column in range(width)]
    rows = np.lexsort((columns[1], columns[0]))
    return [column[rows] for column in (trains, *columns)]


def _check_throughput(resource: Resource, spans: list[tuple[float, float, str]]) -> Iterator[str]:
    holders: list[tuple[float, str]] = []
    for start, end, train in sorted(spans):
        while holders and holders[0][0] <= start:
            heapq.heappop(holders)
        if len(holders) >= resource.throughput and end > start:
            others = " and ".join(sorted(holder for _, holder in holders[: resource.throughput]))
            yield f"{train} takes {resource.name} at {format_clock(start)} while it is held by {others}"
        heapq.heappush(holders, (end, train))


def _check_order(place: str, order: list[str], users: list[str], entries: list[float]) -> Iterator[str]:
    if sorted(order) != sorted(users):
        yield f"the plan's order at {place} does not list the trains that use it"
        return
    times: dict[str, list[float]] = defaultdict(list)
    for train, time in zip(users[::-1], entries[::-1], strict=True):
        times[train].append(time)
    for (one, first), (other, second) in pairwise((train, times[train].pop()) for train in order):
        if second < first - TIME_S:
            yield f"{other} uses {place} at {format_clock(second)} before {one}, against the plan's order"
