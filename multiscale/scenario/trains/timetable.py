"""From the trains of a file to train runs: repeated, routed, and with their own fixed tracks and disturbances."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from multiscale.clock import LATEST_S, format_clock
from multiscale.errors import InputError, unknown
from multiscale.files.entries import by_name, named_twice
from multiscale.files.limits import MAX_TRAINS
from multiscale.scenario.network.model import Network
from multiscale.scenario.network.routing import Route, Router, RouteRequest
from multiscale.scenario.network.wayfinding import NoRouteError
from multiscale.scenario.schema.file import ScenarioFile
from multiscale.scenario.schema.trains import Decision, Disturbance, Stop, Train
from multiscale.scenario.trains.options import ALL_EQUIPMENT, Options
from multiscale.scenario.trains.profiles import check_running_times
from multiscale.scenario.trains.reach import Reach
from multiscale.scenario.trains.rolling_stock import RollingStock, resolve_types
from multiscale.scenario.trains.runs import Timing, TrainRun
from multiscale.units import KMH

SHORTEST_DWELL_S = 1.0  # so that a train arrives and asks to leave in different seconds
STAY_TOLERANCE_S = 0.5


def check_repeats(file: ScenarioFile) -> None:
    """Needs no network, so it can come before the work of building one."""
    trains = 0
    for entry in file.trains:
        if (trains := trains + entry.count) > MAX_TRAINS:
            raise entry.error(f"a scenario may have at most {MAX_TRAINS:,} trains", "count")
        if entry.departure + _span(entry) > LATEST_S:
            raise _error(entry, f"its repeats run on for more than {LATEST_S // 86_400} days", "count")


def _span(entry: Train) -> float:
    """From the first of its repeats to the last."""
    return 60 * (entry.every_min or 0) * (entry.count - 1)


def plan_runs(file: ScenarioFile, network: Network, router: Router) -> list[TrainRun]:
    """All train runs, by rank."""
    first_run = partial(_first_run, resolve_types(file.train_types), network, router, Options(network, router.legs))
    reach, firsts = Reach(network, router.legs), []
    for entry in file.trains:
        firsts.append(first := first_run(entry))
        reach.check_end(first, entry, _span(entry))
        reach.count_passages(first)
    check_running_times(((run.profiles, run.route) for run in firsts), network)
    runs: dict[str, TrainRun] = {}
    for run in (run for first in firsts for run in _repeated(first)):
        if run.name in runs:
            raise named_twice("trains", run.name, run.entry, runs[run.name].entry)
        runs[run.name] = run
    for name, decisions in _fixed_tracks(file, runs, network).items():
        runs[name] = _on_fixed_tracks(runs[name], decisions, first_run)
    for item in file.disturbances:
        if item.train:
            if item.train not in runs:
                raise item.error(unknown("train", item.train, runs), "train")
            runs[item.train] = _disturbed(runs[item.train], item)
            reach.check_end(runs[item.train], item)
    return sorted(runs.values(), key=lambda run: run.rank)


def _first_run(
    types: dict[str, RollingStock], network: Network, router: Router, options: Options, entry: Train
) -> TrainRun:
    if entry.type not in types:
        raise _error(entry, unknown("train type", entry.type, types), "type")
    stock = types[entry.type]
    profiles = tuple(by_name(entry.speed_profiles or stock.speed_profiles or (), "speed profiles").values())
    _check_names(entry, network)
    length = entry.length_m or stock.length
    equipment = equipment_of(entry, stock)
    try:
        route = options.route(router.route(route_request(entry, length)), equipment, max(1, len(profiles)))
    except NoRouteError as error:
        keys = ("stops", error.station) if error.station and error.station in entry.stops else ("route",)
        raise _error(entry, str(error), *keys) from None
    return TrainRun(
        name=entry.name,
        stock=stock,
        length=length,
        max_speed=entry.max_speed_kmh * KMH if entry.max_speed_kmh else stock.max_speed,
        weight=stock.weight if entry.weight is None else entry.weight,
        route=route,
        timings=_timings(entry, route, stock),
        departure=entry.departure,
        delay=entry.delay_s,
        supplement=entry.supplement_percent / 100,
        entry=entry,
        has_integrity="integrity" in equipment,
        profiles=profiles,
    )


def route_request(entry: Train, length: float) -> RouteRequest:
    return RouteRequest(
        tuple(entry.route),
        length,
        frozenset(station for station, stop in entry.stops.items() if not stop.passes),
        tuple((station, tuple(stop.tracks)) for station, stop in entry.stops.items() if stop.tracks),
    )


def equipment_of(entry: Train, stock: RollingStock) -> frozenset[str]:
    return frozenset(next(given for given in (entry.equipment, stock.equipment, ALL_EQUIPMENT) if given is not None))


def least_dwell(dwell: float, turning: RollingStock | None) -> float:
    """At a stop on the way. `turning` is the type of a train that reverses there without a dwell of its own."""
    return max(dwell, SHORTEST_DWELL_S, turning.turnaround if turning else 0)


def _error(entry: Train, cause: str, *keys: str | int) -> InputError:
    return entry.error(f"train '{entry.name}': {cause}", *keys)


def _check_names(entry: Train, network: Network) -> None:
    for number, point in enumerate(entry.route):
        if point not in network.stations:
            raise _error(entry, unknown("station", point, network.stations), "route", number)
        if number and point == entry.route[number - 1]:
            raise _error(entry, f"the route names {point} twice in a row", "route", number)
    for station, stop in entry.stops.items():
        if station not in network.stations:
            raise _error(entry, unknown("station", station, network.stations), "stops", station)
        tracks = [network.station_tracks[track].name for track in network.stations[station]]
        for track in stop.tracks:
            if track not in tracks:
                raise _error(entry, f"{station}: {unknown('track', track, tracks)}", "stops", station, "tracks")


def _timings(entry: Train, route: Route, stock: RollingStock) -> tuple[Timing, ...]:
    """A stop holds whenever the train passes its station; its times belong to the first arrival there."""
    stations = [call.station for call in route]
    first_arrivals = {station: number for number, station in reversed(list(enumerate(stations))[1:])}
    for station in entry.stops:
        if station not in first_arrivals and station != stations[0]:
            cause = f"{station} is not on its way ({' - '.join(stations)}); name it in the route"
            raise _error(entry, cause, "stops", station)
    permitted = {station: tuple(stop.tracks) for station, stop in entry.stops.items()}
    timings = [Timing(stops=True, departure=entry.departure, tracks=permitted.get(stations[0], ()))]
    latest, passing = entry.departure, Stop(passes=True)
    for number, call in enumerate(route[1:], start=1):
        stop = entry.stops.get(call.station) or passing
        timed = first_arrivals[call.station] == number
        arrival, departure = (stop.arrival, stop.departure) if timed else (None, None)
        for time in (time for time in (arrival, departure) if time is not None):
            if time < latest:
                cause = f"{format_clock(time)} at {call.station} is before {format_clock(latest)}"
                raise _error(entry, f"{cause}; after midnight write 24:05 and so on", "stops", call.station)
            latest = time
        dwell = stop.dwell_s
        if dwell is None:
            dwell = departure - arrival if arrival is not None and departure is not None else 0.0
        is_last = number == len(route) - 1
        if not is_last and stop.passes and not call.reverses:
            timings.append(Timing(arrival=arrival, departure=departure, tracks=tuple(stop.tracks)))
            continue
        if not is_last:
            dwell = least_dwell(dwell, stock if call.reverses and stop.dwell_s is None else None)
        most = math.inf if stop.max_dwell_s is None else stop.max_dwell_s
        if most < dwell:
            cause = f"max_dwell_s {most:g} at {call.station} is less than its least dwell of {dwell:g} s"
            raise _error(entry, cause, "stops", call.station, "max_dwell_s")
        timings.append(
            Timing(True, dwell, arrival=arrival, departure=departure, max_dwell=most, tracks=tuple(stop.tracks))
        )
    return tuple(timings)


def _repeated(run: TrainRun) -> list[TrainRun]:
    entry = run.entry
    if entry.every_min is None:
        return [run]
    return [run.shifted(f"{run.name}/{n + 1}", 60 * entry.every_min * n) for n in range(entry.count)]


def _fixed_tracks(file: ScenarioFile, runs: dict[str, TrainRun], network: Network) -> dict[str, list[Decision]]:
    """By train. The trains and stations of all other decisions are checked on the way."""
    fixed: dict[str, list[Decision]] = {}
    for item in file.decisions:
        for key, name in (("train", item.train), ("before", item.before), ("waits_for", item.waits_for)):
            if name and name not in runs:
                raise item.error(unknown("train", name, runs), key)
        if item.station and item.station not in network.stations:
            raise item.error(unknown("station", item.station, network.stations), "station")
        if item.fixes_track:
            _check_fixed_track(item, runs[item.train], fixed.setdefault(item.train, []), network)
            fixed[item.train].append(item)
    return fixed


def _check_fixed_track(item: Decision, run: TrainRun, earlier: list[Decision], network: Network) -> None:
    station, stations = item.station or "", [call.station for call in run.route]
    tracks = [network.station_tracks[track].name for track in network.stations[station]]
    if item.track not in tracks:
        raise item.error(f"{station}: {unknown('track', item.track or '', tracks)}", "track")
    if station not in stations:
        raise item.error(f"train '{run.name}': {station} is not on its way ({' - '.join(stations)})", "station")
    for other in earlier:
        if other.station == station and other.track != item.track:
            raise item.error(f"{item.words} contradicts {other.words}")
    stop = run.entry.stops.get(station)
    if stop and stop.tracks and item.track not in stop.tracks:
        permitted = " or ".join(stop.tracks)
        raise item.error(f"{item.words} contradicts the train ({run.entry.origin}), which may use track {permitted}")


def _on_fixed_tracks(run: TrainRun, decisions: list[Decision], first_run: Callable[[Train], TrainRun]) -> TrainRun:
    stops = dict(run.entry.stops)
    for item in decisions:
        stop = stops.get(item.station or "", Stop(passes=True))
        stops[item.station or ""] = stop.model_copy(update={"tracks": [item.track]})
    entry = run.entry.model_copy(update={"name": run.name, "stops": stops})
    try:
        return first_run(entry).shifted(run.name, run.departure - entry.departure)
    except InputError as error:
        words = " and ".join(item.words for item in decisions)
        raise decisions[-1].error(f"{words} cannot be kept: {error.cause}") from None


def _disturbed(run: TrainRun, item: Disturbance) -> TrainRun:
    """A delay at a stop is a longer dwell, and a longer dwell at the first point is a late start."""
    seconds = item.delay_s or item.extra_dwell_s or 0.0
    if item.station in (None, run.route[0].station):
        return replace(run, delay=run.delay + seconds)
    for number, (call, timing) in enumerate(zip(run.route, run.timings, strict=True)):
        if call.station == item.station and timing.stops:
            longer = replace(timing, extra_dwell=timing.extra_dwell + seconds)
            return replace(run, timings=(*run.timings[:number], longer, *run.timings[number + 1 :]))
    raise item.error(f"train '{run.name}' does not stop at '{item.station}'", "station")


def timetabled_times(run: TrainRun, running_times: list[float]) -> list[tuple[float, float]]:
    """Arrival and departure at each call. Those not given follow from the running times and the supplement."""
    latest = [math.inf]  # for each call from the last, the next time that is given
    for timing in reversed(run.timings[1:]):
        latest.append(min(time for time in (timing.arrival, timing.departure, latest[-1]) if time is not None))
    times = [(run.departure, run.departure)]
    for timing, running_time in zip(run.timings[1:], running_times, strict=True):
        arrival, departure = timing.arrival, timing.departure
        limit = latest.pop()
        if arrival is None:
            arrival = min(limit, times[-1][1] + running_time * (1 + run.supplement))
        if departure is None:
            departure = min(latest[-1], arrival + timing.dwell)
        times.append((arrival, departure))
    return times


def check_stays(run: TrainRun, times: list[tuple[float, float]]) -> None:
    """A timetabled stay beyond the greatest dwell would have the train held, and late, on an empty railway."""
    for call, (timing, (arrival, departure)) in enumerate(zip(run.timings, times, strict=True)):
        if departure - arrival > timing.max_dwell + STAY_TOLERANCE_S:
            name, station = run.arrives_as(call), run.route[call].station
            entry = (run.entry, *run.returns)[list(run.services).index(name)]
            stay = f"it is due there from {format_clock(arrival)} until {format_clock(departure)}"
            cause = f"train '{name}': max_dwell_s at {station} is {timing.max_dwell:g}, but {stay}"
            raise entry.error(f"{cause}; raise it, or give a later arrival", "stops", station)
