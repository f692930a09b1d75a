"""A train's times at its calls: those that its entry states, and those that follow from its running times."""

from __future__ import annotations

import math

from multiscale.clock import format_clock
from multiscale.scenario.network.routing import Route
from multiscale.scenario.schema.trains import Stop, Train
from multiscale.scenario.trains.rolling_stock import RollingStock
from multiscale.scenario.trains.runs import Timing, TrainRun, train_error

SHORTEST_DWELL_S = 1.0  # so that a train arrives and asks to leave in different seconds
STAY_TOLERANCE_S = 0.5


def call_timings(entry: Train, route: Route, stock: RollingStock) -> tuple[Timing, ...]:
    """A stop holds whenever the train passes its station; its times belong to the first arrival there."""
    stations = [call.station for call in route]
    first_arrivals = {station: number for number, station in reversed(list(enumerate(stations))[1:])}
    for station in entry.stops:
        if station not in first_arrivals and station != stations[0]:
            cause = f"{station} is not on its way ({' - '.join(stations)}); name it in the route"
            raise train_error(entry, cause, "stops", station)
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
                raise train_error(entry, f"{cause}; after midnight write 24:05 and so on", "stops", call.station)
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
            raise train_error(entry, cause, "stops", call.station, "max_dwell_s")
        timings.append(
            Timing(True, dwell, arrival=arrival, departure=departure, max_dwell=most, tracks=tuple(stop.tracks))
        )
    return tuple(timings)


def least_dwell(dwell: float, turning: RollingStock | None) -> float:
    """At a stop on the way. `turning` is the type of a train that reverses there without a dwell of its own."""
    return max(dwell, SHORTEST_DWELL_S, turning.turnaround if turning else 0)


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
