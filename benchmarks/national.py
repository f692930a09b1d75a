"""Real national timetables from the feed to the report, and a mesh at two sizes. It needs Linux."""

from __future__ import annotations

import json
import random
import tempfile
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.measuring import SHARED, Figure, Usage, command_usage, growth_figures
from multiscale.clock import format_clock
from multiscale.files.writing import write_scenario
from multiscale.scenario.schema.file import FORMAT

DATES = {"lombardy": "2022-02-16", "germany": "2025-11-12", "romania": "2026-03-11"}
ROUNDS = 3
MESHES = (15, 16), (48, 50)  # rows and columns of stations
TRAINS_A_STATION = 2
LINES_A_ROUTE = 12

Spot = tuple[int, int]


def real_networks() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        command_usage("optimise", "starter", "--iterations", "1", "--out", folder / "starter")  # fills the cache
        for country in DATES:
            yield from _country(country, folder)
        files = [folder / f"mesh-{rows}.yaml" for rows, _ in MESHES]
        for file, size in zip(files, MESHES, strict=True):
            write_scenario(file, mesh(*size))
        yield from growth_figures("a mesh, simulate", files, "simulate", "--out", str(folder / "out"))


def _country(country: str, folder: Path) -> Iterator[Figure]:
    feed, scenario, out = SHARED / "data" / f"gtfs-{country}" / "feed", folder / f"{country}.yaml", folder / "out"
    if not feed.is_dir():
        yield Figure(country, "", f"skipped: there is no feed in {feed}")
        return
    commands = {
        "import gtfs": ("import", "gtfs", feed, "--date", DATES[country], "--out", scenario),
        "simulate": ("simulate", scenario, "--out", out),
    }
    for name, command in commands.items():
        ratio, usage = _against_region(command, folder)
        yield Figure(f"{country}, {name}: time over `simulate region`", "<= 4", f"{ratio:.1f} ({usage.seconds:.1f} s)")
        yield Figure("  peak memory in MB", "< 1000", f"{usage.peak_mb:.0f}")
    yield Figure("  checker findings", "0", str(len(_summary(out)["checker_findings"])))
    usage, summary = command_usage("optimise", scenario, "--iterations", "20", "--out", out), _summary(out)
    yield Figure(f"{country}, optimise --iterations 20: checker findings", "0", str(len(summary["checker_findings"])))
    gain = 100 * (1 - summary["objective"] / summary["objective_initial"])
    yield Figure("  gain, time and peak memory", "", f"{gain:.1f} %, {usage.seconds:.0f} s, {usage.peak_mb:.0f} MB")


def _against_region(command: tuple[str | Path, ...], folder: Path) -> tuple[float, Usage]:
    """The two take turns, so that a slow spell of the machine hits both alike."""
    region = "simulate", "region", "--out", folder / "region"
    rounds = [(command_usage(*command), command_usage(*region)) for _ in range(ROUNDS)]
    seconds, unit = (median(usage.seconds for usage in usages) for usages in zip(*rounds, strict=True))
    return seconds / unit, Usage(seconds, max(usage.peak_mb for usage, _ in rounds))


def _summary(folder: Path) -> dict[str, Any]:
    return dict(json.loads((folder / "summary.json").read_text("utf-8")))


def mesh(rows: int, columns: int) -> dict[str, Any]:
    """A grid of double lines. Nearly every train has a route of its own, and names each station on it as a stop."""
    draws, spots = random.Random(0), list(product(range(rows), range(columns)))
    lines = [
        {"from": _name((row, column)), "to": _name(end), "length_km": round(draws.uniform(4, 7), 1), "tracks": 2}
        for row, column in spots
        for end in ((row + 1, column), (row, column + 1))
        if end[0] < rows and end[1] < columns
    ]
    trains = []
    for number in range(TRAINS_A_STATION * len(spots)):
        route = [_name(spot) for spot in _staircase(draws, rows, columns)]
        departure = format_clock(60 * draws.randrange(5 * 60, 22 * 60))
        stops = dict.fromkeys(route[1:-1], 30)
        trains.append(
            {"name": f"T{number}", "type": "regional", "route": route, "departure": departure, "stops": stops}
        )
    return {"format": FORMAT, "stations": [{"name": _name(spot)} for spot in spots], "lines": lines, "trains": trains}


def _staircase(draws: random.Random, rows: int, columns: int) -> list[Spot]:
    """A random way that never turns back, anywhere on the grid and in either direction."""
    steps = [draws.random() < 0.5 for _ in range(LINES_A_ROUTE)]  # true for a step to the next row
    row, column = draws.randrange(rows - steps.count(True)), draws.randrange(columns - steps.count(False))
    way = [(row + steps[:n].count(True), column + steps[:n].count(False)) for n in range(LINES_A_ROUTE + 1)]
    return way if draws.random() < 0.5 else way[::-1]


def _name(spot: Spot) -> str:
    return f"Row {spot[0] + 1} column {spot[1] + 1}"
