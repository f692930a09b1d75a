"""Railways small enough to work out by hand, and a checked run of one. Times are in seconds after 08:00."""

import math
from itertools import pairwise
from types import SimpleNamespace

import pytest

import multiscale
from multiscale.clock import format_clock
from multiscale.results.checker import check

START_S = 8 * 3600
PLATFORM_M = 800  # of the first station on plain track

# 0.5 m/s2 both ways, so it needs 40 s and 400 m to reach its 20 m/s or to stop, and passes x at 20 + x / 20 seconds.
IDEAL = {
    "name": "ideal", "length_m": 200, "max_speed_kmh": 72, "mass_t": 100, "rotating_mass": 1,
    "tractive_effort_kn": [[0, 50]], "braking_ms2": 0.5, "turnaround_s": 120,
}  # fmt: skip

LEVELS = ["micro", "meso", "macro"]
MIXES = {
    "fine stations": lambda number, node: "micro" if str(node.kind) == "loop" else "macro",
    "fine lines": lambda number, node: "macro" if str(node.kind) == "loop" else "micro",
    "all three": lambda number, node: LEVELS[number % 3],
}
at_every_level = pytest.mark.parametrize("level", [*LEVELS, *MIXES])


def clock(seconds):
    return format_clock(START_S + seconds)


def train(name, route="AB", departure=0, **keys):
    return {"name": name, "type": "ideal", "route": list(route), "departure": clock(departure)} | keys


def railway(*trains, stock=None, **keys):
    return {"format": "railscale/1", "train_types": [IDEAL | (stock or {})], "trains": list(trains)} | keys


def line(names, *trains, at=None, each_line=None, **keys):
    """Stations named by letters, 4 km of single track apart. `at` gives further keys by station."""
    stations = [{"name": name} | (at or {}).get(name, {}) for name in names]
    lines = [{"from": one, "to": other, "length_km": 4} | (each_line or {}) for one, other in pairwise(names)]
    return railway(*trains, stations=stations, lines=lines, **keys)


def junction(pairs, *trains, tracks=1):
    """Lines of 4 km such as "AJ" and "JC", which meet at the junction J."""
    stations = [{"name": name} for name in sorted(set("".join(pairs)) - {"J"})]
    lines = [{"from": start, "to": end, "length_km": 4, "tracks": tracks} for start, end in pairs]
    return railway(*trains, stations=stations, junctions=[{"name": "J"}], lines=lines)


def plain_track(*trains, length=9200, signals=(0, 2000, 4000, 6000, 8000), last_platform=1000, track=None, **keys):
    """One track from A to B. Positions count from a train's head at A. A signal is a position, or one with keys."""

    def on_track(extent):
        return extent | {key: extent[key] + PLATFORM_M for key in ("from_m", "to_m") if key in extent}

    end = PLATFORM_M + length
    signals = [signal if isinstance(signal, tuple) else (signal, {}) for signal in signals]
    ranges = {key: list(map(on_track, extents)) for key, extents in (track or {}).items()}
    return railway(
        *trains,
        tracks=[{"name": "main", "length_m": end} | ranges],
        signals=[{"track": "main", "at_m": PLATFORM_M + x, "direction": "up"} | own for x, own in signals],
        platforms=[
            {"station": "A", "track": "main", "to_m": PLATFORM_M},
            {"station": "B", "track": "main", "from_m": end - last_platform},
        ],
        **keys,
    )


def closed(until, since=-3600, **where):
    return where | {"closed": True, "from": clock(since), "until": clock(until)}


def near(value, tolerance=0.011):
    """The tables give hundredths of a second."""
    return pytest.approx(value, abs=tolerance)


class Run:
    """A simulation that the checker has passed."""

    def __init__(self, data, level="micro", **options):
        self.scenario = multiscale.load(data)
        if isinstance(level, str) and level in MIXES:
            level = {node.name: MIXES[level](n, node) for n, node in enumerate(self.scenario.network.nodes)}
        self.result = multiscale.simulate(self.scenario, level=level, **options)
        self.summary, self.plan = self.result.summary, self.result.plan
        assert check(self.scenario, self.result) == []

    def rows(self, table, **where):
        sheet = self.result.tables[table]
        columns = (column.tolist() for column in sheet.values())
        rows = (dict(zip(sheet, cells, strict=True)) for cells in zip(*columns, strict=True))
        return [SimpleNamespace(**row) for row in rows if where.items() <= row.items()]

    def call(self, train, station):
        """The last one, if the train comes twice."""
        return self.rows("timetable", train=train, station=station)[-1]

    def arrival(self, train, station):
        return self.call(train, station).arrival_s - START_S

    def departure(self, train, station):
        return self.call(train, station).departure_s - START_S

    def start(self, train):
        """When the train moves off from its first station."""
        return self.rows("timetable", train=train)[0].departure_s - START_S

    def knock_on(self, train):
        return self.rows("trains", train=train)[0].knock_on_s

    def holds(self, train, section):
        rows = self.rows("occupations", train=train, section=section)
        return sorted((row.start_s - START_S, row.end_s - START_S) for row in rows)

    def section_at(self, x):
        """On plain track."""
        network = self.scenario.network
        piece = next(piece for piece in network.pieces if piece.start < PLATFORM_M + x <= piece.end)
        return network.sections[piece.section].name

    def points(self, train):
        rows = self.rows("trajectories", train=train)
        return [(row.time_s - START_S, row.position_m, row.speed_kmh / 3.6) for row in rows]

    def passing(self, train, x):
        """Time and speed with which the head goes beyond a position."""
        (time, start, speed), (_, end, end_speed) = next(
            (one, other) for one, other in pairwise(self.points(train)) if one[1] <= x < other[1]
        )
        reached = math.sqrt(speed**2 + (end_speed**2 - speed**2) * (x - start) / (end - start))
        return time + (2 * (x - start) / (speed + reached) if x > start else 0), reached

    def standstills(self, train):
        """From when until when the train is at rest, by position, without its first and last."""
        found = {}
        for time, x, speed in self.points(train):
            if speed == 0:
                found[x] = (found.get(x, (time,))[0], time)
        return dict(list(found.items())[1:-1])
