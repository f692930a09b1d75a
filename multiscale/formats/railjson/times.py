"""Put routed OSRD trains on the scenario's clock, and write their stops and times."""

from __future__ import annotations

from bisect import bisect_left
from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import accumulate, pairwise
from typing import Any

from multiscale.clock import LATEST_S, format_clock
from multiscale.formats.importing.imported import tidy
from multiscale.formats.railjson.services import Service
from multiscale.formats.railjson.visits import Visit, arrival_times
from multiscale.scenario.trains.runs import TrainRun

LARGEST_SUPPLEMENT_PERCENT = 500  # that a scenario accepts
ROUNDING_S = 1


@dataclass(eq=False)
class Journey:
    """A service that can run, with the figures of its lone run from each call to the next."""

    service: Service
    visits: list[Visit]
    run: TrainRun
    running_times: list[float]
    distances: list[float]
    remarks: list[str] = field(default_factory=list)

    @property
    def stations(self) -> list[str]:
        return [call.station for call in self.run.route]

    @property
    def calls(self) -> list[int]:
        """The number of each visit among the calls, which also count the stations that the path does not name."""
        stations = self.stations
        return list(accumulate(self.visits[1:], lambda last, visit: stations.index(visit.station, last + 1), initial=0))

    @property
    def shortest_times(self) -> list[float]:
        """From each visit to the next, with the stays that the schedule does not list, as at a reversal."""
        stays = [timing.dwell for timing in self.run.timings]
        for call, visit in zip(self.calls[1:], self.visits[1:], strict=True):
            stays[call] = max(0, stays[call] - (visit.dwell or 0))
        return [sum(self.running_times[start:end] + stays[start:end]) for start, end in pairwise(self.calls)]

    @property
    def arrivals(self) -> list[float]:
        distances = [sum(self.distances[start:end]) for start, end in pairwise(self.calls)]
        return arrival_times(self.visits, self.shortest_times, distances)


def stops_of(visits: list[Visit]) -> dict[str, dict[str, Any]]:
    """Dwells and tracks. A scenario has one stop for each station, however often the train comes there."""
    by_station: dict[str, list[Visit]] = {}
    for visit in visits:
        by_station.setdefault(visit.station, []).append(visit)
    stops = {}
    for station, own in by_station.items():
        # A train stops at both its ends anyway, and its stay at the first is part of the departure.
        dwells = [visit.dwell for visit in own if visit is not visits[0] and (visit is not visits[-1] or visit.dwell)]
        dwell = next((dwell for dwell in dwells if dwell is not None), None)
        stop: dict[str, Any] = {"passes": True} if dwell is None else {"dwell_s": tidy(dwell)}
        if all(visit.tracks for visit in own):
            stop["tracks"] = list(dict.fromkeys(track for visit in own for track in visit.tracks))
        stops[station] = stop
    return stops


def timed_trains(journeys: list[Journey], reasons: dict[Service, str]) -> tuple[list[dict[str, Any]], list[str]]:
    """The entries of `trains`, and the notes. Those that do not fit on the clock go to `reasons`."""
    if not journeys:
        return [], []
    midnight = _first_midnight([journey.service.schedule.start_time for journey in journeys])
    trains = []
    for journey in journeys:
        service = journey.service
        start = (service.schedule.start_time - midnight).total_seconds()
        visits, arrivals = journey.visits, journey.arrivals
        end = start + (service.count - 1) * service.interval + max(arrivals[-1], visits[0].dwell or 0)
        if start < 0 or end > LATEST_S:
            reasons[service] = f"it runs outside the {LATEST_S // 86_400} days from {midnight:%Y-%m-%d}"
        else:
            trains.append(_train(journey, start, arrivals))
            journey.remarks += _remarks(journey)
    return trains, [f"Times count from midnight on {midnight:%Y-%m-%d}, {midnight.tzname()}."]


def _first_midnight(starts: list[datetime]) -> datetime:
    """In the zone of the first train. A stray train weeks before the others must not push them off the clock."""
    starts = sorted(starts)

    def trains_after(midnight: datetime) -> int:
        return bisect_left(starts, midnight + timedelta(seconds=LATEST_S)) - bisect_left(starts, midnight)

    return max((start.replace(hour=0, minute=0, second=0, microsecond=0) for start in starts), key=trains_after)


def _train(journey: Journey, start: float, arrivals: list[float]) -> dict[str, Any]:
    service, visits, stations = journey.service, journey.visits, journey.stations
    stops, margin = stops_of(visits), visits[1].margin
    is_even = all(visit.margin == margin and visit.arrival is None for visit in visits[1:])
    is_supplement = is_even and not margin.min_per_100_km and margin.percent <= LARGEST_SUPPLEMENT_PERCENT
    for visit, call, arrival in zip(visits[1:], journey.calls[1:], arrivals, strict=True):
        if not is_supplement and stations.index(visit.station, 1) == call:
            stops[visit.station]["arrival"] = format_clock(start + arrival)
    for visit in (visits[0], visits[-1]):
        if visit.station not in stations[1:-1]:
            stops[visit.station].pop("passes", None)
    train = {
        "name": service.name,
        "type": journey.run.stock.name,
        "route": [visit.station for visit in visits],
        "departure": format_clock(start + (visits[0].dwell or 0)),
        "stops": {station: stop for station, stop in stops.items() if stop.keys() - {"passes"}},
        "supplement_percent": tidy(margin.percent) if is_supplement else 0,
    }
    repeats = {"every_min": tidy(service.interval / 60), "count": service.count} if service.count > 1 else {}
    return {key: value for key, value in train.items() if value} | repeats


def _remarks(journey: Journey) -> list[str]:
    visits, passes = journey.visits, Counter(journey.stations[1:])
    remarks = [
        f"Reverses at {call.station}, which OSRD does not do unasked" for call in journey.run.route if call.reverses
    ]
    remarks += [
        f"Comes to {visit.station} more than once, where one dwell holds each time, and only the first arrival time"
        for visit in visits[1:]
        if passes[visit.station] > 1 and (visit.dwell or visit.arrival is not None)
    ]
    time = 0.0
    for (last, visit), seconds in zip(pairwise(visits), journey.shortest_times, strict=True):
        time = (time if last.dwell is None else max(time, last.arrival or 0) + last.dwell) + seconds
        if visit.arrival is not None and time > visit.arrival + ROUNDING_S:
            remarks.append("Late even when alone, since an arrival time is too early")
    return remarks
