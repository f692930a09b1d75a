"""A feed's trips on rails, each with its calls in running order."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from multiscale.clock import parse_clock
from multiscale.errors import InputError
from multiscale.files.limits import MAX_TRAINS
from multiscale.formats.gtfs.feed import Feed, Row, by_id
from multiscale.formats.gtfs.notes import Notes
from multiscale.formats.gtfs.positions import DAY_S, Run, estimate_positions, forget_misplaced
from multiscale.formats.gtfs.services import Route, read_routes, running_services
from multiscale.formats.gtfs.stations import Station, merge_neighbours, parent_stations, read_stops

MAX_STOP_TIMES = 10_000_000
_ON_DEMAND = (
    *("location_group_id", "location_id", "start_pickup_drop_off_window", "end_pickup_drop_off_window"),
    *("start_pickup_dropoff_window", "end_pickup_dropoff_window"),  # as in the drafts of GTFS-Flex
)
_OPTIONAL = ("shape_dist_traveled", "pickup_type", "drop_off_type", "timepoint", *_ON_DEMAND)
_parse_clock = lru_cache(maxsize=100_000)(parse_clock)


class Call(NamedTuple):
    station: Station
    arrival: float | None = None  # both times or neither
    departure: float | None = None
    stops: bool = False
    along: float | None = None  # on the trip's shape, in the feed's unit
    approximate: bool = False  # its times do not bind; only a trip's ends keep such times

    def later(self, shift: float) -> Call:
        if self.arrival is None or self.departure is None:
            return self
        return self._replace(arrival=self.arrival + shift, departure=self.departure + shift)

    @property
    def stay(self) -> float:
        return (self.departure or 0) - (self.arrival or 0)


class _StopTime(NamedTuple):
    sequence: int
    line: int
    stop: str
    arrival: float | None
    departure: float | None
    is_public: bool
    along: float | None
    approximate: bool


@dataclass
class Trip:
    key: str
    name: str
    route_id: str
    route: Route
    calls: list[Call]
    on_demand: bool = False  # it had calls in a zone or a time window, which are left out

    @property
    def departure(self) -> float:
        return self.calls[0].departure or 0


@dataclass
class Timetable:
    day: date
    trains: list[Trip]  # of the chosen routes on that day, with unique names
    trips: list[Trip]  # of all routes and days, since each tells something about the track


def read_timetable(feed: Feed, day_text: str | None, wanted: Sequence[str], notes: Notes) -> Timetable:
    routes = read_routes(feed, wanted, notes)
    rows = by_id(_trips_on_rails(feed, routes), "trip_id")
    trips = {
        key: Trip(row.name("trip_id"), row.name("trip_short_name", "trip_id"), row["route_id"], route, [])
        for key, row in rows.items()
        if (route := routes[row["route_id"]])
    }
    services = {key: rows[key]["service_id"] for key, trip in trips.items() if trip.route.chosen}
    day, running = running_services(feed, set(services.values()), day_text, notes)
    todays = {key: trips[key] for key, service in services.items() if service in running}
    _add_calls(feed, trips)
    faults = {key: _put_in_order(trip, notes if key in todays else Notes()) for key, trip in trips.items()}
    for key in [key for key in todays if faults[key]]:
        notes.count(f"Left out, trips {faults[key]}", todays.pop(key).key)
    trains = _trains(feed, todays, notes)
    if not trains:
        raise InputError(f"no trip on {day} can be used. {notes.lines()[-1]}", feed.place("stop_times.txt"))
    return Timetable(day, trains, [trip for key, trip in trips.items() if not faults[key]])


def _trips_on_rails(feed: Feed, routes: dict[str, Route | None]) -> Iterator[Row]:
    for row in feed.rows("trips.txt", ("route_id", "service_id", "trip_id"), ("trip_short_name",)):
        if row["route_id"] not in routes:
            raise row.error(f"route '{row['route_id']}' is not in routes.txt")
        if routes[row["route_id"]]:
            yield row


def _add_calls(feed: Feed, trips: dict[str, Trip]) -> None:
    stops = read_stops(feed)
    stop_times = _read_stop_times(feed, trips, stops)
    used: dict[str, set[str]] = defaultdict(set)
    for key, times in stop_times.items():
        used[trips[key].route.mode].update(time.stop for time in times)
        times.sort()
    stations = {}
    for mode, keys in used.items():
        runs = [times for key, times in stop_times.items() if trips[key].route.mode == mode]
        stations[mode] = _stations(stops, keys, mode, runs)
    while stop_times:
        key, times = stop_times.popitem()
        for first, second in pairwise(times):
            if first.sequence == second.sequence and first[2:] != second[2:]:
                cause = f"trip '{key}' has stop_sequence {first.sequence} twice, first on line {first.line}"
                raise InputError(cause, feed.place("stop_times.txt"), second.line)
        for time in times:
            stands = time.is_public or time.arrival != time.departure
            station = stations[trips[key].route.mode][time.stop]
            _append(trips[key].calls, Call(station, time.arrival, time.departure, stands, time.along, time.approximate))


def _stations(stops: dict[str, Row], used: set[str], mode: str, trips: list[list[_StopTime]]) -> dict[str, Station]:
    """The station of each stop. Positions are doubted first, so that stops at one false position are not merged."""
    timed = (times for times in trips if times[0].departure is not None and times[-1].arrival is not None)
    by_duration = sorted(timed, key=lambda times: (times[-1].arrival or 0) - (times[0].departure or 0))
    slowest = {tuple(time.stop for time in times): times for times in by_duration}

    def runs(stations: dict[str, Station]) -> list[Run]:
        return [
            Run(
                [stations[key] for key in keys],
                [time.arrival for time in times],
                [time.departure for time in times],
                [time.along for time in times],
            )
            for keys, times in sorted(slowest.items())
        ]

    stations = parent_stations(stops, used, mode)
    forget_misplaced(runs(stations))
    stations = merge_neighbours(stations)
    unplaced = sorted(key for key, station in stations.items() if not station.is_placed)
    if unplaced and sum(station.is_placed for station in set(stations.values())) < 2:
        raise stops[unplaced[0]].error(
            f"stop '{unplaced[0]}' has no position that can be right; give its stop_lat and stop_lon"
        )
    if unplaced:
        estimate_positions(runs(stations))
    return stations


def _append(calls: list[Call], call: Call) -> None:
    """Two calls in a row at one station, as for a change of platform, are one stay."""
    if not calls or calls[-1].station is not call.station:
        calls.append(call)
    elif calls[-1].arrival is None or (calls[-1].approximate and call.arrival is not None and not call.approximate):
        calls[-1] = call._replace(stops=call.stops or calls[-1].stops)
    elif call.departure is not None and call.approximate == calls[-1].approximate:
        calls[-1] = calls[-1]._replace(departure=call.departure, stops=call.stops or calls[-1].stops)


def _read_stop_times(feed: Feed, trips: dict[str, Trip], stops: dict[str, Row]) -> dict[str, list[_StopTime]]:
    found: dict[str, list[_StopTime]] = defaultdict(list)
    columns = ("trip_id", "stop_id", "stop_sequence", "arrival_time", "departure_time")
    for count, row in enumerate(feed.rows("stop_times.txt", columns, _OPTIONAL, only=trips)):
        if count == MAX_STOP_TIMES:
            raise row.error(f"the feed has more than {MAX_STOP_TIMES:,} stop times of trains")
        if any(map(row.cells.get, _ON_DEMAND)) and not (row["stop_id"] and row["departure_time"] + row["arrival_time"]):
            trips[row["trip_id"]].on_demand = True
            continue
        if row["stop_id"] not in stops:
            raise row.error(f"stop '{row['stop_id']}' is not in stops.txt")
        times = [_time(row, column) for column in columns[3:] if row[column]]
        found[row["trip_id"]].append(
            _StopTime(
                sequence=row.whole("stop_sequence"),
                line=row.line,
                stop=stops[row["stop_id"]]["stop_id"],  # one string for all rows, to save memory
                arrival=times[0] if times else None,
                departure=times[-1] if times else None,
                is_public=not row["pickup_type"] == row["drop_off_type"] == "1",
                along=row.number("shape_dist_traveled"),
                approximate=row["timepoint"] in ("0", "0.0"),
            )
        )
    return found


def _time(row: Row, column: str) -> float:
    return row.value(column, _parse_clock, "a time like 08:05:00 or 25:10:00")


def _put_in_order(trip: Trip, notes: Notes) -> str | None:
    """Make the trip stop at its ends and its times run on past midnight, or say why it cannot be used."""
    calls = trip.calls
    if trip.on_demand:
        if len(calls) < 2 or calls[0].departure is None or calls[-1].arrival is None:
            return "that run on demand"
        notes.count("Trips keep their fixed stops, without those on demand", trip.key)
    if len(calls) < 2:
        return "that call at fewer than two stations"
    if calls[0].departure is None or calls[-1].arrival is None:
        return "without a time at their first or last stop"
    if not all(call.station.is_placed for call in calls):
        return "none of whose stops has a position"
    latest = 0.0
    for number, call in enumerate(calls):
        if call.approximate and call.arrival is not None and number:
            notes.count("Times that the feed calls approximate (timepoint 0) do not bind", trip.key)
            if number < len(calls) - 1:
                calls[number] = call._replace(arrival=None, departure=None)
                continue
        if call.arrival is None or call.departure is None:
            continue
        arrival = call.arrival + DAY_S * (call.arrival < latest - DAY_S / 2)
        departure = call.departure + DAY_S * (call.departure < arrival - DAY_S / 2)
        if not latest <= arrival <= departure:
            return "whose times run backwards"
        if departure != call.departure:
            notes.count("Times that start again at 00:00 are taken for the next day", trip.key)
            calls[number] = call._replace(arrival=arrival, departure=departure)
        latest = departure
    calls[0] = calls[0]._replace(arrival=calls[0].departure, stops=True)
    calls[-1] = calls[-1]._replace(departure=calls[-1].arrival, stops=True)
    return None


def _trains(feed: Feed, trips: dict[str, Trip], notes: Notes) -> list[Trip]:
    starts = _read_frequencies(feed, trips, notes)
    distinct: dict[object, str] = {}
    for key, trip in trips.items():
        run = trip.name, tuple(call[:4] for call in trip.calls), tuple(starts.get(key, ()))
        if distinct.setdefault(run, key) != key:
            notes.count("Left out, trips with the number, stops and times of another", trip.key)
    trains = []
    for key in distinct.values():
        trip = trips[key]
        if key not in starts:
            trains.append(trip)
        for number, start in enumerate(sorted(set(starts.get(key, ()))), start=1):
            calls = [call.later(start - trip.departure) for call in trip.calls]
            trains.append(replace(trip, name=f"{trip.name}/{number}", calls=calls))
    trains.sort(key=lambda trip: (trip.departure, trip.name, trip.key))
    names = notes.told_apart("Trains", [(trip.name, trip.key) for trip in trains])
    return [replace(trip, name=name) for trip, name in zip(trains, names, strict=True)]


def _read_frequencies(feed: Feed, trips: dict[str, Trip], notes: Notes) -> dict[str, list[float]]:
    """The departures of the trips that repeat. None leaves at end_time itself."""
    starts: dict[str, list[float]] = {}
    total = 0
    columns = ("trip_id", "start_time", "end_time", "headway_secs")
    for row in feed.rows("frequencies.txt", columns, ("exact_times",), trips) if feed.has("frequencies.txt") else ():
        start, end = _time(row, "start_time"), _time(row, "end_time")
        headway = row.whole("headway_secs")
        if not 1 <= headway <= DAY_S or end < start:
            raise row.error(f"headway_secs must be from 1 to {DAY_S}, and end_time not before start_time")
        count = max(1, math.ceil((end - start) / headway))
        if (total := total + count) > MAX_TRAINS:
            raise row.error(f"a scenario may have at most {MAX_TRAINS:,} trains")
        starts.setdefault(row["trip_id"], []).extend(start + number * headway for number in range(count))
        if row["exact_times"] != "1":
            notes.count("Trips that have only a headway leave exactly at it", trips[row["trip_id"]].key)
    return starts
