"""Which of a feed's routes are railways, and which of their trips run on a date."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

from multiscale.errors import InputError, unknown
from multiscale.formats.gtfs.feed import Feed, Row, by_id
from multiscale.formats.gtfs.notes import Notes

RAILWAY, METRO, TRAM = "railway", "metro", "tram"
# The basic route types and the extended ones. 110 is a rail replacement service, and so a bus.
MODES = (
    dict.fromkeys({2, *range(100, 118), 300} - {110}, RAILWAY)
    | dict.fromkeys([1, 12, *range(400, 406), 500, 600], METRO)
    | dict.fromkeys([0, *range(900, 907)], TRAM)
)
LONG_DISTANCE = (101, 102, 103, 105, 114)
_ROUTE_NAMES = ("route_short_name", "route_long_name", "route_id")
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


@dataclass(frozen=True)
class Route:
    mode: str
    long_distance: bool
    chosen: bool


def read_routes(feed: Feed, wanted: Sequence[str], notes: Notes) -> dict[str, Route | None]:
    """All routes by id. Those of a mode without a chosen route tell nothing about the track, and are None."""
    rows = by_id(feed.rows("routes.txt", ("route_id", "route_type"), _ROUTE_NAMES[:2]), "route_id")
    types = {key: row.whole("route_type") for key, row in rows.items()}
    on_rails = [key for key in rows if types[key] in MODES]
    if not on_rails:
        found = ", ".join(map(str, sorted(set(types.values())))) or "none"
        raise InputError(f"no route is a railway, metro or tram (route types: {found})", feed.place("routes.txt"))
    chosen = {key for key in on_rails if MODES[types[key]] != TRAM} or set(on_rails)
    if wanted:
        chosen = {key for name in wanted for key in _named(name, rows, on_rails, feed)}
    for key in [key for key in rows if key not in chosen]:
        what = "routes that --route does not name" if key in on_rails else "routes of buses and other modes"
        notes.count(f"Left out, {what}", rows[key].name(*_ROUTE_NAMES))
    modes = Counter(MODES[types[key]] for key in chosen)
    if len(modes) > 1:
        notes.add(f"Each mode has tracks and stations of its own: {', '.join(sorted(modes))}.")
    return {
        key: Route(MODES[kind], kind in LONG_DISTANCE, key in chosen) if MODES.get(kind) in modes else None
        for key, kind in types.items()
    }


def _named(name: str, rows: dict[str, Row], on_rails: list[str], feed: Feed) -> list[str]:
    text = name.strip().casefold()
    matches = [key for key, row in rows.items() if text in (row.name(column).casefold() for column in _ROUTE_NAMES)]
    if not matches:
        known = [rows[key].name(*_ROUTE_NAMES) for key in on_rails]
        raise InputError(unknown("route", name, known), feed.place("routes.txt"))
    trains = [key for key in matches if key in on_rails]
    if not trains:
        row = rows[matches[0]]
        raise row.error(f"route '{name}' has route_type {row['route_type']}, which is no railway, metro or tram")
    return trains


def parse_date(text: str) -> date:
    match = re.fullmatch(r"(\d{4})-?(\d\d)-?(\d\d)", text.strip())
    if not match:
        raise ValueError(text)
    return date(*map(int, match.groups()))


@dataclass
class _Service:
    """Days are ordinals."""

    weeks: list[tuple[int, int, list[bool]]] = field(default_factory=list)  # first day, last day, weekdays
    exceptions: dict[int, bool] = field(default_factory=dict)

    def runs(self, day: int) -> bool:
        if day in self.exceptions:
            return self.exceptions[day]
        return any(first <= day <= last and weekdays[(day - 1) % 7] for first, last, weekdays in self.weeks)

    def bounds(self) -> list[int]:
        added = [day for day, runs in self.exceptions.items() if runs]
        return added + [day for first, last, weekdays in self.weeks if any(weekdays) for day in (first, last)]


def running_services(feed: Feed, used: set[str], text: str | None, notes: Notes) -> tuple[date, set[str]]:
    """The date, and those of the `used` services that run on it."""
    services = _read_calendars(feed, used)
    for key in sorted(used - set(services)):
        notes.count("Left out, the trips of services that are in no calendar", key)
    bounds = [day for service in services.values() for day in service.bounds()]
    if not bounds:
        raise InputError("no train of these routes runs on any date", str(feed.path))
    first, last = min(bounds), max(bounds)
    span = f"the feed's trains run from {date.fromordinal(first)} to {date.fromordinal(last)}"
    if text is None:
        raise InputError(f"choose a day with --date; {span}", str(feed.path))
    try:
        day = parse_date(text)
    except ValueError:
        raise InputError(f"--date '{text}' is not a date written as YYYY-MM-DD; {span}", str(feed.path)) from None
    running = {key for key, service in services.items() if service.runs(day.toordinal())}
    if running:
        return day, running
    centre = min(max(day.toordinal(), first), last)
    for near in sorted(range(max(first, centre - 366), min(last, centre + 366) + 1), key=lambda n: abs(n - centre)):
        if any(service.runs(near) for service in services.values()):
            span += f", and the nearest day with trains is {date.fromordinal(near)}"
            break
    raise InputError(f"no train runs on {day}; {span}", str(feed.path))


def _read_calendars(feed: Feed, used: set[str]) -> dict[str, _Service]:
    if not (feed.has("calendar.txt") or feed.has("calendar_dates.txt")):
        raise InputError("the feed has neither calendar.txt nor calendar_dates.txt", str(feed.path))
    services: dict[str, _Service] = {}
    if feed.has("calendar.txt"):
        for row in feed.rows("calendar.txt", ("service_id", *_WEEKDAYS, "start_date", "end_date"), only=used):
            weekdays = [bool(row.value(name, ("0", "1").index, "0 or 1")) for name in _WEEKDAYS]
            week = _day(row, "start_date"), _day(row, "end_date"), weekdays
            services.setdefault(row["service_id"], _Service()).weeks.append(week)
    if feed.has("calendar_dates.txt"):
        for row in feed.rows("calendar_dates.txt", ("service_id", "date", "exception_type"), only=used):
            runs = bool(row.value("exception_type", ("2", "1").index, "1 or 2"))
            if (
                services.setdefault(row["service_id"], _Service()).exceptions.setdefault(_day(row, "date"), runs)
                != runs
            ):
                raise row.error(f"service '{row['service_id']}' is both added and removed on {row['date']}")
    return services


def _day(row: Row, column: str) -> int:
    return row.value(column, parse_date, "a date written as YYYYMMDD").toordinal()
