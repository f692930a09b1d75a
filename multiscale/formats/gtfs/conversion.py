"""From a day's trips to the scenario, with the assumptions that stand in for what GTFS lacks."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from multiscale.clock import format_clock
from multiscale.errors import InputError, unknown
from multiscale.formats.gtfs.directions import direct_lines
from multiscale.formats.gtfs.feed import Feed
from multiscale.formats.gtfs.lines import Lines, Pair, pair
from multiscale.formats.gtfs.notes import Notes
from multiscale.formats.gtfs.parts import lines_with_a_rival, parts_of
from multiscale.formats.gtfs.platforming import Visit, assign_tracks, crowded_lines, visits_of
from multiscale.formats.gtfs.services import METRO, RAILWAY, TRAM
from multiscale.formats.gtfs.stations import Station
from multiscale.formats.gtfs.trips import Call, Trip, read_timetable
from multiscale.formats.importing.imported import Imported, tidy
from multiscale.scenario.schema.file import FORMAT
from multiscale.scenario.trains.rolling_stock import BUILT_IN_TYPES
from multiscale.units import KMH

SHORTEST_LINE_M = 100
TRACK_MARGIN_M = 30
TOP_OVER_MEAN_SPEED = 1.3  # for starting, braking and a supplement
ROUNDING_S = 30  # timetables are often in whole minutes
FASTEST_KMH = 350


class _Usual(NamedTuple):
    train_type: str
    speed_kmh: float
    block_m: float
    dwell_s: float
    signalling: str


_USUAL = {
    RAILWAY: _Usual("regional", 120, 1500, 30, "intermittent"),
    METRO: _Usual("metro", 80, 400, 20, "continuous"),
    TRAM: _Usual("metro", 60, 200, 15, "continuous"),
}


@dataclass(frozen=True)
class Assumptions:
    """What is None follows from the mode and the timetable."""

    line_tracks: int = 2
    station_tracks: int | None = None
    speed_kmh: float | None = None
    block_m: float | None = None
    dwell_s: float | None = None
    train_type: str | None = None

    def for_mode(self, mode: str) -> _Usual:
        given = {key: value for key, value in vars(self).items() if key in _Usual._fields and value is not None}
        return _USUAL[mode]._replace(**given)


def import_gtfs(path: Path, date: str | None, routes: Sequence[str] = (), **assumptions: Any) -> Imported:
    """The trains of one service day. The keywords are the fields of `Assumptions`. Raises `InputError`."""
    assumed, notes = Assumptions(**assumptions), Notes()
    if assumed.train_type not in (None, *BUILT_IN_TYPES):
        raise InputError(unknown("train type", str(assumed.train_type), BUILT_IN_TYPES))
    timetable = read_timetable(Feed(path), date, routes, notes)
    scenario = _Converter(timetable.trains, Lines(timetable.trips), assumed, notes).entries()
    notes.add(
        "Left out: gradients, local speed limits, transfers, and the turns of vehicles from one trip to the next."
    )
    day = f"{timetable.day:%A} {timetable.day}"
    counts = ", ".join(f"{key}: {len(scenario[key]):,}" for key in ("trains", "stations", "lines"))
    head = {"format": FORMAT, "description": f"The GTFS timetable of {day}, on an assumed track layout"}
    return Imported(head | scenario, [f"The service day is {day} ({counts}).", *notes.lines()])


class _Converter:
    def __init__(self, trips: list[Trip], lines: Lines, assumed: Assumptions, notes: Notes) -> None:
        self._lines, self._assumed, self._notes = lines, assumed, notes
        self._usual = {mode: assumed.for_mode(mode) for mode in _USUAL}
        self._trips = [self._with_passed_stations(trip) for trip in trips]
        self._directed = direct_lines(self._trips)
        self._needed_kmh: dict[Pair, float] = defaultdict(float)
        self._speeds = [self._needed_speed(trip) for trip in self._trips]
        self._types = [self._train_type(*run) for run in zip(self._trips, self._speeds, strict=True)]
        self._track_m = TRACK_MARGIN_M + max(BUILT_IN_TYPES[name]["length_m"] for name in self._types)
        directed = set(self._directed)
        running_s = {pair(*ends): lines.length(ends) / (self._line_speed(ends) * KMH) for ends in directed}
        self._visits = [visits_of(trip, running_s, directed) for trip in self._trips]
        self._tracks = assign_tracks(self._visits, assumed.station_tracks)
        names = notes.told_apart("Stations", [(station.name, self._id(station)) for station in self._tracks])
        self._names = dict(zip(self._tracks, names, strict=True))

    def entries(self) -> dict[str, Any]:
        self._note_assumptions()
        entries: dict[str, Any] = {
            "stations": [self._station(station) for station in self._tracks],
            "lines": [self._line(*ends) for ends in self._directed],
            "trains": [],
        }
        lengths = [1000 * line["length_km"] + self._track_m for line in entries["lines"]]
        with_rival = lines_with_a_rival(dict(zip(self._directed, lengths, strict=True)))
        for trip, visits, kind, speed in zip(self._trips, self._visits, self._types, self._speeds, strict=True):
            parts = list(parts_of(trip.calls, visits, with_rival))
            names = [trip.name, *(f"{trip.name} part {number + 1}" for number in range(1, len(parts)))]
            for name, part in zip(names, parts, strict=True):
                entries["trains"].append(self._train(name, kind, speed, trip.calls[part], visits[part]))
            for (feeder, name), part in zip(pairwise(names), parts[1:], strict=True):
                self._notes.count("Trips that turn or come back go on as a further train, which waits for them", name)
                turn = trip.calls[part.start]
                wait = {"station": self._names[turn.station], "transfer_s": int(self._dwell(turn, kind, True))}
                entries.setdefault("decisions", []).append({"train": name, "waits_for": feeder} | wait)
        return entries

    def _id(self, station: Station) -> str:
        return station.key if station.mode == RAILWAY else f"{station.mode} {station.key}"

    def _with_passed_stations(self, trip: Trip) -> Trip:
        calls = trip.calls[:1]
        for call, following in pairwise(trip.calls):
            calls += [*map(Call, self._lines.way(call.station, following.station)[1:-1]), following]
        return replace(trip, calls=calls)

    def _needed_speed(self, trip: Trip) -> float:
        """The top speed in km/h that the trip's times call for. The lines under it are raised to match."""
        top = 0.0
        for first, last in pairwise(n for n, call in enumerate(trip.calls) if call.arrival is not None):
            way = [call.station for call in trip.calls[first : last + 1]]
            seconds = (trip.calls[last].arrival or 0) - (trip.calls[first].departure or 0) + ROUNDING_S
            kmh = TOP_OVER_MEAN_SPEED * self._lines.length(way) / seconds / KMH
            if kmh > TOP_OVER_MEAN_SPEED * FASTEST_KMH:
                self._notes.count("Trains will be late, since no train is as fast as their times", trip.name)
                continue
            kmh = min(FASTEST_KMH, 10 * math.ceil(kmh / 10))
            for step in pairwise(way):
                self._needed_kmh[pair(*step)] = max(kmh, self._needed_kmh[pair(*step)])
            top = max(top, kmh)
        return min(top, self._assumed.speed_kmh or top)

    def _line_speed(self, ends: Pair) -> float:
        return self._assumed.speed_kmh or max(_USUAL[ends[0].mode].speed_kmh, self._needed_kmh[pair(*ends)])

    def _train_type(self, trip: Trip, speed: float) -> str:
        usual = self._usual[trip.route.mode].train_type
        is_fast = trip.route.long_distance or speed > BUILT_IN_TYPES[usual]["max_speed_kmh"]
        return "express" if is_fast and trip.route.mode == RAILWAY and not self._assumed.train_type else usual

    def _station(self, station: Station) -> dict[str, Any]:
        name, tracks = self._names[station], self._tracks[station]
        if station.merged:
            self._notes.count("Stops that lie together are one station", name)
        if station.estimated:
            heading = "Stops without a position that can be right are placed by their trains, so check their lines"
            self._notes.count(heading, name)
        if tracks > 2 and not self._assumed.station_tracks:
            self._notes.count("Stations have more tracks where the timetable needs them", f"{name} ({tracks})")
        return {"name": name, "tracks": tracks, "track_length_m": self._track_m} | _signalling(station.mode)

    def _line(self, start: Station, end: Station) -> dict[str, Any]:
        usual, hop = self._usual[start.mode], self._lines.hops[pair(start, end)]
        speed = self._line_speed((start, end))
        length = hop.length - self._track_m  # the short form adds the station tracks to the lines
        for applies, heading in (
            (not hop.measured, "Lines without usable shape distances are as long as the straight line"),
            (hop.inferred, "Lines that no trip shows are inferred from the stations' positions"),
            (length < SHORTEST_LINE_M, f"Lines are lengthened to {SHORTEST_LINE_M} m between their stations' tracks"),
            (speed > usual.speed_kmh, "Lines are faster where the timetable needs it"),
        ):
            if applies:
                self._notes.count(heading, self._line_name((start, end)))
        return {
            "from": self._names[start],
            "to": self._names[end],
            "length_km": tidy(round(max(length, SHORTEST_LINE_M)) / 1000),
            "tracks": self._assumed.line_tracks,
            "speed_kmh": tidy(speed),
            "block_m": tidy(usual.block_m),
        } | _signalling(start.mode)

    def _line_name(self, ends: Pair) -> str:
        return "-".join(self._names[station] for station in ends)

    def _train(self, name: str, kind: str, speed: float, calls: list[Call], visits: list[Visit]) -> dict[str, Any]:
        train: dict[str, Any] = {"name": name, "type": kind}
        if speed > BUILT_IN_TYPES[kind]["max_speed_kmh"] and not self._assumed.train_type:
            self._notes.count("Trains are faster than their type where their times need it", name)
            train["max_speed_kmh"] = tidy(speed)
        train |= {"route": [self._names[call.station] for call in calls], "departure": _clock(visits[0].departure)}
        stops: dict[str, dict[str, Any]] = {}
        for number, (call, visit) in enumerate(zip(calls, visits, strict=True)):
            if number == len(calls) - 1:
                binds = call.arrival is not None and not call.approximate
                stop: dict[str, Any] = {"arrival": _clock(call.arrival)} if binds else {}
            else:
                stop = self._stop(name, kind, call, visit.reverses) if number else {}
            if visit.track > 2:
                others = (track for track in range(1, self._tracks[call.station] + 1) if track != visit.track)
                stop["tracks"] = [visit.track, *others]
            if stop and "passes" not in stops.get(self._names[call.station], {}):
                stops[self._names[call.station]] = stop
        return train | {"stops": stops}

    def _stop(self, name: str, kind: str, call: Call, reverses: bool) -> dict[str, Any]:
        times = {"arrival": _clock(call.arrival)} if call.stay else {}
        times |= {"departure": _clock(call.departure)} if call.departure is not None else {}
        if reverses:
            self._notes.count("Trains reverse at", self._names[call.station])
        if not call.stops:
            stop: dict[str, Any] = times | ({"dwell_s": 0} if reverses else {})
            return stop and stop | {"passes": True}
        if not times:
            self._notes.count("Stops without times get those of the train's undisturbed run", name)
        return times | {"dwell_s": tidy(self._dwell(call, kind, reverses))}

    def _dwell(self, call: Call, kind: str, reverses: bool) -> float:
        """The least dwell. What the timetable allows beyond it lets a late train catch up."""
        usual = self._usual[call.station.mode].dwell_s
        return min(call.stay, BUILT_IN_TYPES[kind]["turnaround_s"] if reverses else usual) if call.stay else usual

    def _note_assumptions(self) -> None:
        assumed = self._assumed
        self._notes.add(
            f"Lines have {('one track', 'two tracks')[assumed.line_tracks - 1]} (--line-tracks). Stations have "
            f"{assumed.station_tracks or 2} (--station-tracks), {self._track_m} m long."
        )
        for mode in sorted({trip.route.mode for trip in self._trips}):
            usual = self._usual[mode]
            types = {kind for trip, kind in zip(self._trips, self._types, strict=True) if trip.route.mode == mode}
            self._notes.add(
                f"The {mode} allows {usual.speed_kmh:g} km/h (--speed) and has {usual.signalling} signalling with "
                f"blocks of up to {usual.block_m:g} m (--block). Its trains are {' and '.join(sorted(types))} "
                f"(--train-type), and need {usual.dwell_s:g} s at a stop (--dwell)."
            )
        for line in crowded_lines(self._visits, assumed.line_tracks):
            heading = "Trains will be delayed where the timetable has them meet or overtake on one track"
            self._notes.count(heading, self._line_name(line))


def _signalling(mode: str) -> dict[str, str]:
    return {} if mode == RAILWAY else {"signalling": _USUAL[mode].signalling}


def _clock(seconds: float | None) -> str:
    return format_clock(seconds or 0).removesuffix(":00")
