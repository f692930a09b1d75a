"""From one train of a file to its first run: its type, its equipment and its route."""

from __future__ import annotations

from multiscale.errors import unknown
from multiscale.files.entries import by_name
from multiscale.scenario.network.model import Network
from multiscale.scenario.network.routing import Router, RouteRequest
from multiscale.scenario.network.wayfinding import NoRouteError
from multiscale.scenario.schema.trains import Train
from multiscale.scenario.trains.call_times import call_timings
from multiscale.scenario.trains.options import ALL_EQUIPMENT, Options
from multiscale.scenario.trains.rolling_stock import RollingStock
from multiscale.scenario.trains.runs import TrainRun, train_error
from multiscale.units import KMH


def first_run_of(
    types: dict[str, RollingStock], network: Network, router: Router, options: Options, entry: Train
) -> TrainRun:
    if entry.type not in types:
        raise train_error(entry, unknown("train type", entry.type, types), "type")
    stock = types[entry.type]
    profiles = tuple(by_name(entry.speed_profiles or stock.speed_profiles or (), "speed profiles").values())
    _check_names(entry, network, router)
    length = entry.length_m or stock.length
    equipment = equipment_of(entry, stock)
    try:
        route = options.route(router.route(route_request(entry, stock)), equipment, max(1, len(profiles)))
    except NoRouteError as error:
        keys = ("stops", error.station) if error.station and error.station in entry.stops else ("route",)
        raise train_error(entry, str(error), *keys) from None
    if entry.runs_on and not router.has_slow_tracks(route):
        raise train_error(entry, "runs_on has no effect, since its way has no line of 3 or 4 tracks", "runs_on")
    return TrainRun(
        name=entry.name,
        stock=stock,
        length=length,
        max_speed=entry.max_speed_kmh * KMH if entry.max_speed_kmh else stock.max_speed,
        weight=stock.weight if entry.weight is None else entry.weight,
        route=route,
        timings=call_timings(entry, route, stock),
        departure=entry.departure,
        delay=entry.delay_s,
        supplement=entry.supplement_percent / 100,
        entry=entry,
        has_integrity="integrity" in equipment,
        profiles=profiles,
    )


def route_request(entry: Train, stock: RollingStock) -> RouteRequest:
    return RouteRequest(
        tuple(entry.route),
        entry.length_m or stock.length,
        frozenset(station for station, stop in entry.stops.items() if not stop.passes),
        tuple((station, tuple(stop.tracks)) for station, stop in entry.stops.items() if stop.tracks),
        entry.runs_on or stock.runs_on,
    )


def equipment_of(entry: Train, stock: RollingStock) -> frozenset[str]:
    return frozenset(next(given for given in (entry.equipment, stock.equipment, ALL_EQUIPMENT) if given is not None))


def _check_names(entry: Train, network: Network, router: Router) -> None:
    for number, point in enumerate(entry.route):
        if point not in network.stations:
            raise train_error(entry, unknown("station", point, network.stations), "route", number)
        if number and point == entry.route[number - 1] and not router.has_loop(point):
            raise train_error(entry, f"the route names {point} twice in a row", "route", number)
    for station, stop in entry.stops.items():
        if station not in network.stations:
            raise train_error(entry, unknown("station", station, network.stations), "stops", station)
        tracks = [network.station_tracks[track].name for track in network.stations[station]]
        for track in stop.tracks:
            if track not in tracks:
                raise train_error(entry, f"{station}: {unknown('track', track, tracks)}", "stops", station, "tracks")
