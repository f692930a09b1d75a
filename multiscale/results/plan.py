"""A plan by names: each train's route, and the order of trains at each place."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import BeforeValidator

from multiscale.arguments import Called, check, checked
from multiscale.engine.holding import GreenWave
from multiscale.engine.simulator import ORDER_ENTRY, IndexedPlan, Simulator
from multiscale.engine.tables import NONE, Table
from multiscale.errors import unknown
from multiscale.files.entries import Entry, Name, Positive, parse
from multiscale.files.source import Document, Source
from multiscale.results.objectives import Goal
from multiscale.scenario.model import Scenario
from multiscale.scenario.network.layout import DIRECTIONS
from multiscale.scenario.network.model import PlaceKind
from multiscale.scenario.schema.network import Direction
from multiscale.scenario.trains.runs import TrainRun
from multiscale.scenario.trains.turns import unknown_unit

FORMAT = "railscale-plan/1"
_BY_HAND, _FROM_A_RUN = Source("the plan"), Source("the plan")


class Waypoint(NamedTuple):
    station: str
    track: str
    direction: str | None  # as the train enters the track
    profile: str | None = None  # on the way here, for a train that has speed profiles


class _WaypointEntry(Entry):
    station: Name
    track: Name
    direction: Direction | None = None
    profile: Name | None = None


class _PlanFile(Entry):
    format: Literal["railscale-plan/1"]
    objective: Literal["knock-on", "liang", "total-delay", "max-delay", "stop-delay"] = "knock-on"
    horizon_min: Positive | None = None
    green_wave: bool | tuple[Name, ...] = False
    routes: dict[Name, list[_WaypointEntry]] = {}
    orders: dict[Name, list[Name]] = {}


def _as_name(value: Any) -> Any:
    """Trains and tracks often have numbers for names."""
    return str(value) if type(value) is int else value


def _as_waypoint(value: Any) -> Waypoint:
    """From its fields by position, by key as in a file, or by attribute."""
    try:
        if hasattr(value, "station"):
            value = [getattr(value, name, None) for name in Waypoint._fields]
        elif isinstance(value, Mapping):
            fields: dict[str, Any] = {"direction": None, **value}
            value = Waypoint(**fields)
        point = Waypoint(*map(_as_name, value), *[None] * (len(value) == 2))
    except TypeError:
        raise ValueError from None
    if isinstance(value, str) or None in point[:2] or not all(isinstance(part, str | None) for part in point):
        raise ValueError
    return point


_Name = Annotated[str, BeforeValidator(_as_name), Called("a name")]
_Point = Annotated[Waypoint, BeforeValidator(_as_waypoint), Called("(station, track, direction)")]
_Routes, _Orders = Mapping[_Name, list[_Point]], Mapping[_Name, list[_Name]]


@dataclass(frozen=True)
class Plan:
    """`routes` gives each train's station tracks, and `orders` the trains of each place, first to last.

    A train without a route keeps its planned tracks. One that an order does not list is served there when it comes.
    """

    routes: Mapping[str, list[Waypoint]]
    orders: Mapping[str, list[str]]
    _goal: Goal = field(default_factory=Goal, repr=False)
    _source: Source = field(default=_BY_HAND, repr=False, compare=False)

    def __post_init__(self) -> None:
        if self._source is _BY_HAND:
            for name, kind in (("routes", _Routes), ("orders", _Orders)):
                given = getattr(self, name)
                listed = check(name, kind, given)
                if any(isinstance(items, Iterator) for items in given.values()):  # the check has used them up
                    object.__setattr__(self, name, listed)

    @classmethod
    @checked
    def read(cls, path: str | os.PathLike[str]) -> Plan:
        """Read a `plan.json`. Raises `InputError`."""
        document = Document(Path(path))
        document.require_format(FORMAT, "plan")
        file = parse(_PlanFile, document.data, document)
        routes = {
            train: [Waypoint(entry.station, entry.track, entry.direction, entry.profile) for entry in route]
            for train, route in file.routes.items()
        }
        return cls(routes, file.orders, Goal(file.objective, file.horizon_min, file.green_wave), document)


PlanOrFile = Plan | str | os.PathLike[str] | None


def as_plan(plan: PlanOrFile) -> Plan | None:
    """A caller may have changed a plan's routes and orders since it was made, so they are checked here."""
    if not isinstance(plan, Plan):
        return None if plan is None else Plan.read(plan)
    routes, orders = check("plan.routes", _Routes, plan.routes), check("plan.orders", _Orders, plan.orders)
    return replace(plan, routes=routes, orders=orders)


def goal_of(
    plan: Plan | None, objective: str | None = None, horizon_min: float | None = None, green_wave: GreenWave = False
) -> Goal:
    """What is not given is the plan's, or else the default."""
    own = plan._goal if plan else Goal()
    horizon_min = own.horizon_min if horizon_min is None else horizon_min
    return Goal(objective or own.name, horizon_min, green_wave or own.green_wave)


def plan_data(plan: Plan) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "objective": plan._goal.name,
        "horizon_min": plan._goal.horizon_min,
        "green_wave": plan._goal.green_wave,
        "routes": {train: [_waypoint_data(waypoint) for waypoint in route] for train, route in plan.routes.items()},
        "orders": plan.orders,
    }


def _waypoint_data(waypoint: Waypoint) -> dict[str, Any]:
    return {key: value for key, value in waypoint._asdict().items() if value is not None}


def name_plan(scenario: Scenario, plan: IndexedPlan, goal: Goal) -> Plan:
    choices = iter(plan.choices.tolist())
    routes = {
        train.name: [_waypoint(scenario, train, number, next(choices)) for number in range(len(train.route))]
        for train in scenario.trains
    }
    names = np.array([train.name for train in scenario.trains], object)
    numbers, starts = np.unique(plan.orders["place"], return_index=True)
    orders = {}
    for number, trains in zip(numbers, np.split(names[plan.orders["train"]], starts[1:]), strict=False):
        place = scenario.network.places[number]
        if place.kind != PlaceKind.SWITCH_AREA or len(set(trains)) > 1:
            orders[place.name] = trains.tolist()
    return Plan(routes, orders, goal, _FROM_A_RUN)


def _waypoint(scenario: Scenario, train: TrainRun, number: int, option: int) -> Waypoint:
    call = train.route[number]
    berth = call.berths[option]
    track = scenario.network.station_tracks[berth.track]
    profile = train.profiles[call.profile(option)].name if train.profiles and number else None
    return Waypoint(track.station, track.name, list(DIRECTIONS)[berth.direction], profile)


def check_green_wave(green_wave: GreenWave, scenario: Scenario, source: Source | None = None) -> None:
    """The trains that a plan or an argument names must exist. Raises `InputError`."""
    known = {train.name for train in scenario.trains}
    for name in green_wave if isinstance(green_wave, tuple) else ():
        if name not in known:
            raise (source or Source("green_wave")).error(unknown_unit(name, scenario.trains), "green_wave")


def number_plan(plan: Plan, simulator: Simulator) -> IndexedPlan:
    """Check a plan against a scenario, with the help of its microscopic simulator. Raises `InputError`."""
    scenario, source = simulator.scenario, plan._source
    numbers = {train.name: number for number, train in enumerate(scenario.trains)}
    choices = simulator.model.planned_choices.copy()
    check_green_wave(plan._goal.green_wave, scenario, source)
    for name, route in plan.routes.items():
        if name not in numbers:
            raise source.error(unknown_unit(name, scenario.trains), "routes", name)
        first = simulator.calls_of(numbers[name]).start
        options = _options(scenario, scenario.trains[numbers[name]], route, source)
        choices[first : first + len(options)] = options
    orders, keys = _order_entries(plan, scenario, numbers)
    simulator.lay_courses(choices)
    for index in np.flatnonzero(simulator.find_visits(orders) == NONE):
        place, position = keys[index]
        times = "that often" if orders["lap"][index] else "on its route"
        cause = f"train '{plan.orders[place][position]}' does not use '{place}' {times}"
        raise source.error(cause, "orders", place, position)
    return IndexedPlan(choices, orders)


def _options(scenario: Scenario, train: TrainRun, route: list[Waypoint], source: Source) -> list[int]:
    stations = [call.station for call in train.route]
    if [waypoint.station for waypoint in route] != stations:
        cause = f"train '{train.name}' runs {' - '.join(stations)}; its route must list just these"
        raise source.error(cause, "routes", train.name)
    options: list[int] = []
    for number, (call, wanted) in enumerate(zip(train.route, route, strict=True)):
        reachable = scenario.legs.leaving(train.route[number - 1].exit(options[-1])) if options else call.berths
        names = [profile.name for profile in train.profiles] if number else []
        if wanted.profile and wanted.profile not in names:
            cause = (
                f"train '{train.name}' on its way to {call.station}: {unknown('speed profile', wanted.profile, names)}"
            )
            raise source.error(cause, "routes", train.name, number)
        profile = names.index(wanted.profile) if wanted.profile else 0
        usable = {
            _waypoint(scenario, train, number, n): n
            for n, berth in enumerate(call.berths)
            if berth in reachable and call.profile(n) == profile
        }
        matches = [
            n
            for point, n in usable.items()
            if point.track == wanted.track and wanted.direction in (None, point.direction)
        ]
        if not matches:
            cause = f"train '{train.name}' cannot use track {wanted.track} at {call.station} this way"
            others = ", ".join(f"{point.track} ({point.direction})" for point in usable)
            raise source.error(f"{cause}; it can use {others or 'none from there'}", "routes", train.name, number)
        options.append(matches[0])
    return options


def _order_entries(plan: Plan, scenario: Scenario, trains: dict[str, int]) -> tuple[Table, list[tuple[str, int]]]:
    """Also gives the place and the position in its order of each entry."""
    places = {place.name: number for number, place in enumerate(scenario.network.places)}
    orders, keys = [], []
    for place, order in plan.orders.items():
        if place not in places:
            raise plan._source.error(unknown("place", place, places), "orders", place)
        laps: Counter[str] = Counter()
        for position, name in enumerate(order):
            if name not in trains:
                raise plan._source.error(unknown_unit(name, scenario.trains), "orders", place, position)
            orders.append((places[place], trains[name], laps[name]))
            keys.append((place, position))
            laps[name] += 1
    return np.array(orders, ORDER_ENTRY), keys
