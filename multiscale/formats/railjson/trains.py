"""From OSRD's train schedules to the trains of a scenario. One that cannot run is left out, with the reason."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

from multiscale.errors import InputError
from multiscale.formats.importing.imported import Imported
from multiscale.formats.importing.lone_runs import LoneRuns
from multiscale.formats.loading import load
from multiscale.formats.railjson.schedule_schema import TrainSchedule
from multiscale.formats.railjson.schema import Infrastructure
from multiscale.formats.railjson.services import Service, services_of
from multiscale.formats.railjson.stock import Fleet
from multiscale.formats.railjson.times import Journey, stops_of, timed_trains
from multiscale.formats.railjson.visits import Visit, at_stations, visits_of
from multiscale.formats.railjson.waypoints import Spot, Target, Waypoints
from multiscale.scenario.network.routing import RouteRequest
from multiscale.scenario.network.wayfinding import NoRouteError

DRIVING_NOTE = "Trains run from rest to rest, as fast as they may, and spend their margins waiting at stops."


@dataclass(eq=False)
class _Draft:
    """A service whose rolling stock and path items have been found."""

    service: Service
    type: str
    visits: list[Visit]
    places: list[Spot | list[Target]]


def add_trains(
    imported: Imported, infrastructure: Infrastructure, schedules: list[TrainSchedule], fleet: Fleet
) -> None:
    scenario, notes = imported.scenario, imported.notes
    services = services_of(schedules, notes)
    waypoints = Waypoints(infrastructure, load(scenario).network)
    reasons: dict[Service, str] = {}
    drafts = []
    for service in services:
        try:
            drafts.append(_draft(service, waypoints, fleet))
        except InputError as error:
            reasons[service] = error.cause
    # Spots become stations, which can change the ways of all trains. So start again whenever a train drops out.
    while True:
        pairs = (pair for draft in drafts for pair in zip(draft.visits, draft.places, strict=True))
        needs = [(visit.need, place) for visit, place in pairs if isinstance(place, Spot)]
        spots, platforms = waypoints.settle(needs, scenario.get("platforms", []))
        journeys = _journeys(drafts, spots, LoneRuns(scenario | {"platforms": platforms}), reasons)
        trains, clock_notes = timed_trains(journeys, reasons)
        if len(trains) == len(drafts):
            break
        drafts = [draft for draft in drafts if draft.service not in reasons]
    notes += fleet.stand_ins
    notes += [f"Train '{item.name}' is left out: {reasons[item]}." for item in services if item in reasons]
    if trains:
        notes += [*clock_notes, DRIVING_NOTE, *_spot_notes(spots), *_remarks(journeys)]
        scenario |= {"platforms": platforms, "trains": trains}


def _draft(service: Service, waypoints: Waypoints, fleet: Fleet) -> _Draft:
    schedule = service.schedule
    train_type, visits = fleet.type_of(schedule.rolling_stock_name), visits_of(schedule)
    places = [waypoints.spot(item) if item.track else waypoints.targets(item) for item in schedule.path]
    return _Draft(service, train_type, visits, places)


def _journeys(
    drafts: list[_Draft], spots: Mapping[Spot, Target], lone: LoneRuns, reasons: dict[Service, str]
) -> list[Journey]:
    planned = []
    for draft in drafts:
        choices = [[spots[place]] if isinstance(place, Spot) else place for place in draft.places]
        try:
            visits = at_stations(draft.visits, _nearest(choices, lone))
            route = [visit.station for visit in visits]
            entry = {"name": draft.service.name, "type": draft.type, "route": route}
            run = lone.plan(entry | {"departure": "00:00", "stops": stops_of(visits)})
        except InputError as error:
            reasons[draft.service] = error.cause
        else:
            planned.append((draft.service, visits, run, any(len(targets) > 1 for targets in choices)))
    journeys = []
    for (service, visits, run, was_open), times in zip(
        planned, lone.running_times([item[2] for item in planned]), strict=True
    ):
        if isinstance(times, InputError):
            reasons[service] = times.cause
        else:
            journeys.append(Journey(service, visits, run, times, lone.distances(run.route, run.length)))
            if was_open:
                journeys[-1].remarks.append("A code in the path fits several stations; the shortest way decides")
    return journeys


def _nearest(choices: list[list[Target]], lone: LoneRuns) -> list[Target]:
    """One target for each path item, such that the way through them is the shortest."""
    if all(len(targets) == 1 for targets in choices):
        return [targets[0] for targets in choices]

    def distance(one: Target, other: Target) -> float:
        if one.station == other.station:
            return math.inf
        permitted = tuple(target for target in (one, other) if target.tracks)
        try:
            route = lone.router.route(RouteRequest((one.station, other.station), 0, frozenset(), permitted))
        except NoRouteError:
            return math.inf
        return sum(lone.distances(route, 0))

    ways = [(0.0, [target]) for target in choices[0]]
    for targets in choices[1:]:
        ways = [min((cost + distance(way[-1], target), [*way, target]) for cost, way in ways) for target in targets]
    return min(ways)[1]


def _spot_notes(spots: Mapping[Spot, Target]) -> list[str]:
    added = [target.station for spot, target in spots.items() if target.station == spot.name]
    moved = [f"{spot.name} as {target.station}" for spot, target in spots.items() if target.station != spot.name]
    lists = {"Track offsets added as points": added, "Track offsets taken as a point in their section": moved}
    return [f"{title}: {', '.join(dict.fromkeys(names))}." for title, names in lists.items() if names]


def _remarks(journeys: list[Journey]) -> list[str]:
    trains: dict[str, list[str]] = {}
    for journey in journeys:
        for remark in dict.fromkeys(journey.remarks + journey.service.remarks + _unread(journey.service.schedule)):
            trains.setdefault(remark, []).append(journey.service.name)
    return [f"{remark}: {', '.join(names)}." for remark, names in trains.items()]


def _unread(schedule: TrainSchedule) -> list[str]:
    at_signal = any(item.reception_signal != "OPEN" or item.on_stop_signal for item in schedule.schedule)
    remarks = {
        "The initial speed is taken as 0": schedule.initial_speed,
        "The speed limit tag is ignored": schedule.speed_limit_tag,
        "Power restrictions are ignored": schedule.power_restrictions,
        "The slow approach to a closed signal at a stop is ignored": at_signal,
    }
    return [remark for remark, applies in remarks.items() if applies]
