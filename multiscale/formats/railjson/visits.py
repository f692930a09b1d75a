"""What a train does at the points of its path, and when, by OSRD's rules for arrival times and margins."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise

from multiscale.errors import InputError
from multiscale.formats.railjson.schedule_schema import Margin, ScheduleItem, TrainSchedule
from multiscale.formats.railjson.waypoints import Need, Target


@dataclass(frozen=True)
class Visit:
    margin: Margin  # on the way here
    arrival: float | None = None  # since the start time
    dwell: float | None = None  # None is a pass
    station: str = ""
    tracks: tuple[str, ...] = ()

    @property
    def need(self) -> Need:
        return Need.STOP if self.dwell is not None else Need.PASS if self.arrival is None else Need.TIME


def visits_of(schedule: TrainSchedule) -> list[Visit]:
    """One for each path item, as yet without a station. Raises `InputError` if the schedule contradicts itself."""
    _check_references(schedule)
    items = {item.at: item for item in schedule.schedule}
    margins = iter(schedule.margins.values)
    margin = next(margins)
    visits = []
    for number, point in enumerate(schedule.path):
        item = items.get(point.id) or ScheduleItem(at=point.id)
        is_end = number in (0, len(schedule.path) - 1)
        visits.append(Visit(margin, item.arrival, (item.stop_for or 0) if is_end else item.stop_for))
        if point.id in schedule.margins.boundaries:
            margin = next(margins)
    if visits[0].arrival:
        raise InputError("its first path item has an arrival time, which can only be the start time")
    times = [visits[0].dwell or 0, *(visit.arrival for visit in visits[1:] if visit.arrival is not None)]
    if any(later < earlier for earlier, later in pairwise(times)):
        raise InputError("its times run backwards")
    return visits


def _check_references(schedule: TrainSchedule) -> None:
    ids, scheduled = [point.id for point in schedule.path], [item.at for item in schedule.schedule]
    if len(ids) < 2:
        raise InputError("its path has fewer than two items")
    if deleted := [point.id for point in schedule.path if point.deleted]:
        raise InputError(f"path item '{deleted[0]}' is marked as deleted")
    for kind, names in (("path", ids), ("schedule", scheduled), ("list of margins", schedule.margins.boundaries)):
        for number, name in enumerate(names):
            if name not in ids:
                raise InputError(f"its {kind} names '{name}', which is not in its path")
            if name in names[:number]:
                raise InputError(f"its {kind} names '{name}' twice")


def at_stations(visits: list[Visit], targets: list[Target]) -> list[Visit]:
    """Items in a row at one station become one visit."""
    merged: list[Visit] = []
    for visit, (station, tracks) in zip(visits, targets, strict=True):
        if not merged or merged[-1].station != station:
            merged.append(replace(visit, station=station, tracks=tracks))
            continue
        first = merged[-1]
        shared = tuple(track for track in first.tracks or tracks if track in (tracks or first.tracks))
        if first.tracks and not shared:
            raise InputError(f"it changes tracks within {station}, which is a shunting move")
        dwell = None if first.dwell is None and visit.dwell is None else (first.dwell or 0) + (visit.dwell or 0)
        is_later_time = first.dwell is None and visit.arrival is not None
        merged[-1] = replace(
            first, tracks=shared, dwell=dwell, arrival=visit.arrival if is_later_time else first.arrival
        )
    if len(merged) < 2:
        raise InputError(f"its whole path lies within {merged[0].station}")
    return merged


def arrival_times(visits: list[Visit], running_times: list[float], distances: list[float]) -> list[float]:
    """At each visit after the first, from the shortest running time and the distance to it from the one before.

    Margins are added first. What then remains up to the next given arrival, or is lacking, is shared out in
    proportion to running time, as in OSRD's design document "Timetable v2".
    """
    legs = zip(visits[1:], running_times, distances, strict=True)
    planned = [seconds + visit.margin.seconds(seconds, metres) for visit, seconds, metres in legs]
    arrivals = [0.0]
    while len(arrivals) < len(visits):
        start = len(arrivals) - 1
        end = next((n for n in range(start + 1, len(visits)) if visits[n].arrival is not None), len(visits) - 1)
        dwells, given = [visit.dwell or 0 for visit in visits[start:end]], visits[end].arrival
        scale = (
            1.0 if given is None else max(0, given - arrivals[start] - sum(dwells)) / max(sum(planned[start:end]), 1e-9)
        )
        for dwell, seconds in zip(dwells, planned[start:end], strict=True):
            arrivals.append(arrivals[-1] + dwell + scale * seconds)
        if given is not None:
            arrivals[start + 1 :] = [*(min(time, given) for time in arrivals[start + 1 : -1]), given]
    return arrivals[1:]
