"""Find a train's way through the points that it names, and the tracks it could use at every station on it."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from multiscale.scenario.network.legs import Berth, Legs
from multiscale.scenario.network.model import DOWN, UP, Network
from multiscale.scenario.network.turning_loops import TurningLoops
from multiscale.scenario.network.wayfinding import NoRouteError, NoWayError, Wayfinder

# Costs are in whole millimetres, so that equal ones compare equal.
METRE = 1000
OTHER_KIND = 50 * METRE  # a slow train on a fast track, or the reverse
NO_PREFERENCE = 100 * METRE
OTHER_DIRECTION = 200 * METRE
BAY = 300 * METRE  # in its favour, so that the through tracks stay free
LATER_IN_LIST = 10_000 * METRE


@dataclass(frozen=True)
class RouteRequest:
    points: tuple[str, ...]
    length: float
    stops: frozenset[str]
    permitted: tuple[tuple[str, tuple[str, ...]], ...]  # track names by station
    runs_on: str = "slow"  # where there are fast and slow tracks


@dataclass(frozen=True)
class Call:
    """A station or junction on a route. An option is a berth, and a speed profile for the way there."""

    station: str
    berths: tuple[Berth, ...]  # by option, as entered; all are listed once for each profile
    planned: int
    reverses: bool
    profiles: int = 1

    @property
    def tracks(self) -> int:
        return len(self.berths) // self.profiles

    def profile(self, option: int) -> int:
        return option // self.tracks

    def exit(self, option: int) -> Berth:
        return self.berths[option].reversed() if self.reverses else self.berths[option]


Route = tuple[Call, ...]
# For each berth of a call: how much more than from the best one it costs to the end, and the next berth on that way.
_Onward = dict[Berth, tuple[int, Berth]]


class _Step(NamedTuple):
    """A call whose tracks are still to be chosen."""

    station: str
    reverses: bool
    stops: bool
    length: float
    permitted: tuple[tuple[str, ...], ...]  # lists of track names, which all hold
    runs_on: str


class Router:
    """Routes have most of their calls in common, so it keeps what it has worked out for each."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self.legs = Legs(network)
        self._wayfinder = Wayfinder(network, self.legs)
        self._loops = TurningLoops(network, self.legs)
        self._with_planned_direction = {
            track.station for track in network.station_tracks if track.preferred is not None
        }
        self._ways: dict[tuple[tuple[str, ...], float, frozenset[int]], list[tuple[str, bool]]] = {}
        self._choices: dict[tuple[_Step, bool], dict[Berth, int]] = {}
        self._onward: dict[tuple[int, bool, int], _Onward] = {}
        self._equal_onward: dict[Hashable, _Onward] = {}
        self._leg_charges: dict[Berth, list[tuple[Berth, int]]] = {}
        self._calls: dict[tuple[tuple[Berth, ...], Berth, bool, int], Call] = {}
        self._equal_calls: dict[Call, Call] = {}
        self._routes: dict[RouteRequest, Route] = {}
        self._joined: dict[tuple[RouteRequest, ...], Route] = {}

    def route(self, request: RouteRequest) -> Route:
        """The way is chosen first and tracks second, so that a short track never causes a detour."""
        if request not in self._routes:
            self._routes[request] = self._choose_tracks(_steps(self._way(request), request))
        return self._routes[request]

    def joined(self, requests: tuple[RouteRequest, ...]) -> Route:
        """One route for a train that runs these in turn. Each keeps its own way, stops and permitted tracks."""
        if requests not in self._joined:
            steps: list[_Step] = []
            for number, request in enumerate(requests):
                own = _steps(((call.station, call.reverses) for call in self.route(request)), request)
                if number:
                    steps[-1] = self._turn(requests[number - 1], request)
                steps += own[bool(number) :]
            self._joined[requests] = self._choose_tracks(steps)
        return self._joined[requests]

    def has_loop(self, point: str) -> bool:
        """Whether a train that leaves the point can come back to it before it comes to any other."""
        own = self._network.stations[point]
        starts = (Berth(track, direction) for track in own for direction in (UP, DOWN))
        return any(end.track in own for start in starts for end in self.legs.leaving(start))

    def has_slow_tracks(self, route: Route) -> bool:
        """Whether there is a choice between fast and slow tracks anywhere on it."""
        tracks, stations = self._network.station_tracks, self._network.stations
        return any(tracks[n].planned_for in ("fast", "slow") for call in route for n in stations[call.station])

    def _turn(self, arriving: RouteRequest, leaving: RouteRequest) -> _Step:
        last, first = self.route(arriving)[-1], self.route(leaving)[0]
        both = replace(arriving, stops=frozenset([last.station]), permitted=arriving.permitted + leaving.permitted)
        for reverses in (False, True):
            if any((berth.reversed() if reverses else berth) in first.berths for berth in last.berths):
                return _steps([(last.station, reverses)], both)[0]
        tracks = self._network.station_tracks
        ends, starts = (" or ".join(sorted({tracks[one.track].name for one in call.berths})) for call in (last, first))
        cause = f"at {last.station} it can arrive only on track {ends}, and leave only from track {starts}"
        raise NoRouteError(f"{cause}; check the crossovers and the permitted tracks", last.station)

    def _way(self, request: RouteRequest) -> list[tuple[str, bool]]:
        tracks, stations = self._network.station_tracks, self._network.stations
        barred = frozenset(
            track
            for station, names in request.permitted
            for track in stations[station]
            if tracks[track].name not in names
        )
        key = request.points, request.length, barred
        if key not in self._ways:
            try:
                self._ways[key] = self._wayfinder.shortest(*key)
            except NoWayError as error:
                raise NoRouteError(f"{error} over its permitted tracks" if request.permitted else str(error)) from None
        return self._ways[key]

    def _choose_tracks(self, way: list[_Step]) -> Route:
        choices = [self._choice(step, 0 < number < len(way) - 1) for number, step in enumerate(way)]
        onward = [self._kept({berth: (dislike, berth) for berth, dislike in choices[-1].items()})]
        for number in reversed(range(len(way) - 1)):
            onward.append(self._best_legs(choices[number], way[number].reverses, onward[-1]))
            if not onward[-1]:
                ends = f"from {way[number].station} to {way[number + 1].station}"
                raise NoRouteError(f"no route {ends} over tracks that are long enough")
        planned = min(onward[-1], key=lambda berth: onward[-1][berth][0])
        route: list[Call] = []
        for step, best in zip(way, reversed(onward), strict=True):
            following = best[planned][1]
            if 0 < len(route) < len(way) - 1 and self._network.station_tracks[planned.track].passing_only:
                planned = self._loops.straightened(route[-1].exit(route[-1].planned), planned, following, best)
            route.append(self._call(step, tuple(best), planned, route[-1] if route else None))
            planned = following
        self._check_loops(route, way[0].length)
        return tuple(route)

    def _check_loops(self, route: list[Call], length: float) -> None:
        for berths in self._unreversed(route):
            if (loop := self._loops.tightest(berths)) and length > loop.room:
                cause = f"it is {length:g} m long and blocks its own way at {loop.section}"
                raise NoRouteError(f"{cause}: the loop holds at most {loop.room:g} m before the signal that ends it")

    def _unreversed(self, route: list[Call]) -> Iterator[list[Berth]]:
        """The planned way between reversals; and each way from a point back to itself, as a plan may choose any."""
        berths = [route[0].exit(route[0].planned)]
        for previous, call in pairwise(route):
            berths.append(call.berths[call.planned])
            if call.reverses:
                yield berths
                berths = [call.exit(call.planned)]
            if call.station == previous.station:
                exits = map(previous.exit, range(len(previous.berths)))
                yield from ([start, end] for start in exits for end in call.berths if end in self.legs.leaving(start))
        yield berths

    def _best_legs(self, choice: dict[Berth, int], reverses: bool, rest: _Onward) -> _Onward:
        """For each of the berths from which a leg leads to one of `rest`."""
        key = id(choice), reverses, id(rest)  # both are kept, and made once
        if key not in self._onward:
            best = {}
            for berth, dislike in choice.items():
                legs = self._charges(berth.reversed() if reverses else berth)
                if costs := [(dislike + charge + rest[end][0], end) for end, charge in legs if end in rest]:
                    best[berth] = min(costs)
            self._onward[key] = self._kept(best)
        return self._onward[key]

    def _kept(self, best: _Onward) -> _Onward:
        """Only differences in cost decide. These are soon alike for all routes along a line, wherever they end."""
        least = min((cost for cost, _ in best.values()), default=0)
        best = {berth: (cost - least, end) for berth, (cost, end) in best.items()}
        return self._equal_onward.setdefault(tuple(best.items()), best)

    def _call(self, step: _Step, useful: tuple[Berth, ...], planned: Berth, previous: Call | None) -> Call:
        """Beside the planned berth, it offers those that can be reached and on which a train may stand."""
        key = useful, planned, step.reverses, id(previous)  # each call is kept, and made once
        if key not in self._calls:
            tracks = self._network.station_tracks
            exits = map(previous.exit, range(len(previous.berths))) if previous else None
            reached = set(useful) if exits is None else set().union(*map(self.legs.leaving, exits))
            berths = tuple(
                berth
                for berth in useful
                if berth == planned or (berth in reached and not tracks[berth.track].passing_only)
            )
            call = Call(step.station, berths, berths.index(planned), step.reverses)
            self._calls[key] = self._equal_calls.setdefault(call, call)
        return self._calls[key]

    def _charges(self, start: Berth) -> list[tuple[Berth, int]]:
        """Where tracks have a planned direction their length is free, or a shorter one would win over the planned."""
        if start not in self._leg_charges:
            tracks = self._network.station_tracks
            charges = self._leg_charges[start] = []
            for end, leg in self.legs.leaving(start).items():
                track = tracks[end.track]
                free = track.span[1] - track.span[0] if track.station in self._with_planned_direction else 0
                charges.append((end, round(METRE * (leg.cost - free))))
        return self._leg_charges[start]

    def _choice(self, step: _Step, on_the_way: bool) -> dict[Berth, int]:
        """The berths that a train may use, in order, each with what speaks against it."""
        if (step, on_the_way) not in self._choices:
            self._choices[step, on_the_way] = {
                berth: self._dislike(berth, step, terminates=step.reverses or not on_the_way)
                for track in self._suitable(step, on_the_way)
                for berth in (Berth(track, UP), Berth(track, DOWN))
            }
        return self._choices[step, on_the_way]

    def _suitable(self, step: _Step, on_the_way: bool) -> list[int]:
        """The permitted tracks that are long enough. At a route's two ends a train may overhang if it has to."""
        tracks, (station, reverses, stops, length, lists, *_) = self._network.station_tracks, step
        permitted = [n for n in self._network.stations[station] if all(tracks[n].name in names for names in lists)]
        if reverses:
            fitting = [n for n in permitted if tracks[n].length > length]
        elif stops or not on_the_way:
            fitting = [n for n in permitted if tracks[n].length >= length]
        else:
            fitting = permitted
        if not fitting and on_the_way:
            longest = max((tracks[n] for n in permitted), key=lambda track: track.length)
            action = "reverse" if reverses else "stop"
            room = f"its longest track, track {longest.name}, is {longest.length:g} m"
            room = "it is a junction" if longest.passing_only else room
            raise NoRouteError(f"it is {length:g} m long and cannot {action} at {station}: {room}", station)
        return fitting or permitted

    def _dislike(self, berth: Berth, step: _Step, terminates: bool) -> int:
        track = self._network.station_tracks[berth.track]
        listed = sum(names.index(track.name) for names in step.permitted)
        usual = {berth.direction: 0, None: NO_PREFERENCE}.get(track.preferred, OTHER_DIRECTION)
        if track.planned_for == "terminating":
            usual += -BAY if terminates else OTHER_KIND
        elif track.planned_for not in (None, step.runs_on):
            usual += OTHER_KIND
        return LATER_IN_LIST * listed + usual


def _steps(way: Iterable[tuple[str, bool]], request: RouteRequest) -> list[_Step]:
    lists: dict[str, tuple[tuple[str, ...], ...]] = {}
    for station, names in request.permitted:
        lists[station] = (*lists.get(station, ()), names)
    return [
        _Step(station, reverses, station in request.stops, request.length, lists.get(station, ()), request.runs_on)
        for station, reverses in way
    ]
