"""The blocking-time stairs of a timetable, cut into line sections."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from multiscale.engine.kernels.events import LAST_SECOND
from multiscale.engine.model import Model
from multiscale.engine.simulator import Simulator
from multiscale.engine.tables import EPSILON, Table
from multiscale.errors import InputError, unknown
from multiscale.scenario.model import Scenario
from multiscale.scenario.network.model import PlaceKind
from multiscale.scenario.trains.runs import TrainRun

Stairs = dict[int, tuple[float, float]]  # by section: from when until when it is blocked
_Claim = tuple[float, int, float, float]  # position, section, since, until


class Passage(NamedTuple):
    """A train on a line section. Its stairs count from the `time` at which it leaves or passes the first point."""

    train: TrainRun
    points: tuple[str, str]
    time: float
    stairs: Stairs
    service: Hashable  # the same for trains of one kind, on the same part of their way
    calls: range  # of its route
    passes: dict[str, float]  # when it leaves or passes each point, from the first
    platforms: list[int]  # the place of each call of its route


@dataclass(frozen=True)
class LineSection:
    """One track between two points, with all its trains by the time at which they come."""

    name: str
    passages: list[Passage]


class _LoneRun(NamedTuple):
    """Times count from the train's departure."""

    passes: Table  # [call, arrival or departure]
    positions: Table  # of the calls
    platforms: list[int]  # the place of each call
    claims: list[_Claim]


def line_sections(scenario: Scenario, between: Sequence[tuple[str, str]] = ()) -> list[LineSection]:
    """From each point where trains can pass, part or turn to the next; or else `between` the given ones."""
    stations = scenario.network.stations
    for point in (point for pair in between for point in pair):
        if point not in stations:
            raise InputError(unknown("station", point, stations), scenario.name)
    scenario = scenario.with_trains([train.undisturbed() for train in scenario.trains])
    runs, borders = _lone_runs(scenario), _borders(scenario)
    pairs = list(dict.fromkeys(map(frozenset, between)))
    passages: dict[frozenset[str], list[Passage]] = {pair: [] for pair in pairs}
    for train in scenario.trains:
        run = runs[_pattern(train)]
        for ends in pairs or [borders]:
            calls = [n for n, call in enumerate(train.route) if call.station in ends]
            for first, last in pairwise(calls):
                passage = _passage(scenario, train, run, first, last)
                if passage.stairs and (not between or set(passage.points) == ends):
                    passages.setdefault(frozenset(passage.points), []).append(passage)
    for pair in between:
        if not passages[frozenset(pair)]:
            raise InputError(f"no train runs between {pair[0]} and {pair[1]}", scenario.name)
    sections = [section for found in passages.values() for section in _by_track(scenario, found)]
    _add_other_users(scenario, sections, runs)
    return sections


def _add_other_users(scenario: Scenario, sections: list[LineSection], runs: dict[Hashable, _LoneRun]) -> None:
    """Trains that use some of a section's open track, on their way between other points or with a turn inside."""
    trains: dict[Hashable, list[TrainRun]] = defaultdict(list)
    for train in scenario.trains:
        trains[_pattern(train)].append(train)
    users: dict[int, list[tuple[Hashable, int]]] = defaultdict(list)  # with the call after which they come
    for pattern, run in runs.items():
        after = np.searchsorted(run.positions, [x + EPSILON for x, *_ in run.claims], "right") - 1
        for (_, number, _, _), call in zip(run.claims, after.clip(0, len(run.positions) - 2).tolist(), strict=True):
            users[number].append((pattern, call))
    for section in sections:
        track = {number for passage in section.passages for number in passage.stairs}
        section.passages[:] = [one for one in section.passages if len(_legs(one.train, one.calls)) == 1]
        counted = {(passage.train.name, call) for passage in section.passages for call in passage.calls[:-1]}
        others: dict[Hashable, set[int]] = defaultdict(set)
        for pattern, call in (use for number in sorted(_open_track(scenario, track)) for use in users[number]):
            if (trains[pattern][0].name, call) not in counted:
                others[pattern].add(call)
        for pattern, calls in others.items():
            example = trains[pattern][0]
            for leg in _legs(example, range(len(example.route))):
                for first, last in _runs_of([call for call in leg[:-1] if (example.name, call) not in counted], calls):
                    parts = (_part(scenario, one, runs[pattern], first, last, track) for one in trains[pattern])
                    section.passages.extend(part for part in parts if part.stairs)
        section.passages.sort(key=lambda passage: passage.time)


def _legs(train: TrainRun, calls: range) -> list[range]:
    """Cut where the train turns, and where it would come to a point again."""
    cuts, seen = [calls[0]], {train.route[calls[0]].station}
    for call in calls[1:-1]:
        seen.add(train.route[call].station)
        if train.route[call].reverses or train.route[call + 1].station in seen:
            cuts.append(call)
            seen = {train.route[call].station}
    return [range(first, last + 1) for first, last in pairwise([*cuts, calls[-1]])]


def _runs_of(calls: list[int], wanted: set[int]) -> Iterator[tuple[int, int]]:
    """Of each unbroken run of these calls: the first that is wanted, and the one after the last."""
    for _, run in groupby(enumerate(calls), lambda pair: pair[1] - pair[0]):
        if found := [call for _, call in run if call in wanted]:
            yield found[0], found[-1] + 1


def _part(scenario: Scenario, train: TrainRun, run: _LoneRun, first: int, last: int, track: set[int]) -> Passage:
    """On this track alone. A train that joins between two points enters when it asks for its first block there."""
    whole = _passage(scenario, train, run, first, last)
    stairs = {number: times for number, times in whole.stairs.items() if number in track}
    enters = max(0.0, min((since for since, _ in stairs.values()), default=0.0))
    stairs = {number: (since - enters, until - enters) for number, (since, until) in stairs.items()}
    passes = {point: time - enters for point, time in whole.passes.items() if time >= enters}
    return whole._replace(time=whole.time + enters, stairs=stairs, passes=passes)


def stand_aside(scenario: Scenario, passages: Sequence[Passage]) -> dict[int, Passage]:
    """By number: those that are overtaken or met on their planned station track, and could use another.

    They hold the track beside it instead, whose sections have the numbers ~section.
    """
    network, visits = scenario.network, defaultdict(list)
    for number, passage in enumerate(passages):
        route = passage.train.route
        for call in (call for call in passage.calls[1:-1] if route[call].tracks > 1):
            place = passage.platforms[call]
            held = [times for n, times in passage.stairs.items() if network.sections[n].place == place]
            if held and network.places[place].kind == PlaceKind.LOOP_TRACK:
                since, until = passage.time + min(held)[0], passage.time + max(until for _, until in held)
                visits[place].append((since, until, route[call - 1].station, number))
    moved: dict[int, Passage] = {}
    for place, found in visits.items():
        found.sort()
        for index, (_, leaves, origin, number) in enumerate(found):
            meanwhile = found[index + 1 : bisect_left(found, (leaves,))]
            if any(until < leaves or other != origin for _, until, other, _ in meanwhile):
                passage = moved.get(number, passages[number])
                is_here = {n for n in passage.stairs if n >= 0 and network.sections[n].place == place}
                stairs = {~n if n in is_here else n: times for n, times in passage.stairs.items()}
                moved[number] = passage._replace(stairs=stairs)
    return moved


def _open_track(scenario: Scenario, sections: Iterable[int]) -> set[int]:
    network = scenario.network
    return {n for n in sections if network.places[network.sections[n].place].kind == PlaceKind.OPEN_TRACK}


def _stairs(claims: Iterable[_Claim], origin: float) -> Stairs:
    stairs: Stairs = {}
    for _, section, since, until in claims:
        stairs[section] = stairs.get(section, (since - origin,))[0], until - origin
    return stairs


def _borders(scenario: Scenario) -> frozenset[str]:
    """A point is inside a section if it has one track for each way through it, and all its trains run through."""
    borders: set[str] = set()
    neighbours: dict[str, set[str]] = {}
    for route in {id(train.route): train.route for train in scenario.trains}.values():
        borders |= {route[0].station, route[-1].station}
        borders |= {call.station for call in route if call.reverses or call.tracks > 1}
        for one, other in pairwise(call.station for call in route):
            neighbours.setdefault(one, set()).add(other)
            neighbours.setdefault(other, set()).add(one)
    return frozenset(borders | {point for point, near in neighbours.items() if len(near) > 2})


def _pattern(train: TrainRun) -> Hashable:
    return train.kind, train.supplement, train.shifted("", -train.departure).timings


def _lone_runs(scenario: Scenario) -> dict[Hashable, _LoneRun]:
    """One train of each pattern runs. They leave so far apart that none meets another."""
    examples = {_pattern(train): train for train in scenario.trains}
    model = Model(scenario.with_trains(list(examples.values())))
    ends = model.timetable[model.traffic.trains["end_call"] - 1, 1]
    gap = 3600 + 2 * math.ceil(max(*model.unhindered, *(ends - model.traffic.trains["due"])))
    patterns, size = list(examples), max(1, LAST_SECOND // gap - 1)
    runs: dict[Hashable, _LoneRun] = {}
    for batch in (patterns[first : first + size] for first in range(0, len(patterns), size)):
        trains = [examples[key] for key in batch]
        apart = [train.shifted(train.name, n * gap - train.departure) for n, train in enumerate(trains)]
        simulator = Simulator(Model(scenario.with_trains(apart)), has_gates=True)
        simulator.run_fcfs()
        simulator.require_complete()
        runs |= zip(batch, _read_runs(simulator), strict=True)
    return runs


def _read_runs(simulator: Simulator) -> Iterator[_LoneRun]:
    state, passes, units = simulator.state, simulator.trace()[1], simulator.track.unit_of_row
    places = simulator.chosen_options("place")
    for number, train in enumerate(state.trains):
        calls, claims = simulator.calls_of(number), state.claims[train["first_claim"] : train["end_claim"]]
        yield _LoneRun(
            passes[calls] - train["due"],
            state.calls["x"][calls],
            places[calls].tolist(),
            [
                (x, units[unit].sections[0], since - train["due"], until - train["due"])
                for x, unit, since, until in claims[["start", "unit", "since", "until"]].tolist()
            ],
        )


def _passage(scenario: Scenario, train: TrainRun, run: _LoneRun, first: int, last: int) -> Passage:
    """A point's own track is left out if the train could use another: what limits a station is another question."""
    network, leaves = scenario.network, float(run.passes[first, 1])
    ends = {run.platforms[n] for n in (first, last) if train.route[n].tracks > 1}
    ends = {place for place in ends if network.places[place].kind == PlaceKind.LOOP_TRACK}
    starts = [x for x, *_ in run.claims]
    under, beyond = (bisect_left(starts, run.positions[n] - EPSILON) for n in (first, last))
    claims = [claim for claim in run.claims[max(0, under - 1) : beyond] if network.sections[claim[1]].place not in ends]
    # A train that turns holds its platform throughout, and that must count only once.
    earliest = leaves if train.route[first].reverses else -math.inf
    latest = float(run.passes[last, 1]) if train.route[last].reverses else math.inf
    stairs = _stairs([(x, n, max(since, earliest), min(until, latest)) for x, n, since, until in claims], leaves)
    points = train.route[first].station, train.route[last].station
    calls = range(first, last + 1)
    passes = {train.route[n].station: float(run.passes[n, 1]) - leaves for n in calls}
    return Passage(train, points, train.departure + leaves, stairs, (train.kind, first), calls, passes, run.platforms)


def _by_track(scenario: Scenario, passages: list[Passage]) -> Iterator[LineSection]:
    """Trains that share open track belong together. So a double line is two sections, and a single one is one."""
    groups: list[tuple[set[int], list[Passage]]] = []
    for passage in passages:
        sections = set(passage.stairs)
        track = _open_track(scenario, sections)
        joined = [group for group in groups if group[0] & (track or sections)] or [(set(), [])]
        for shared, members in joined[1:]:
            joined[0][0].update(shared)
            joined[0][1].extend(members)
        joined[0][0].update(track or sections)
        joined[0][1].append(passage)
        groups = [*(group for group in groups if not any(group is other for other in joined)), joined[0]]
    for _, members in groups:
        members.sort(key=lambda passage: passage.time)
        one, other = members[0].points
        is_both_ways = any(passage.points[0] != one for passage in members)
        yield LineSection(" - ".join(sorted((one, other))) if is_both_ways else f"{one} > {other}", members)


def as_matrices(passages: Sequence[Passage]) -> tuple[list[int], Table, Table]:
    """The sections, and [passage, section] when each is blocked from and until. Unused ones constrain nothing."""
    sections = list(dict.fromkeys(section for passage in passages for section in passage.stairs))
    times = np.array([[passage.stairs.get(n, (np.inf, -np.inf)) for n in sections] for passage in passages])
    return sections, times[:, :, 0], times[:, :, 1]
