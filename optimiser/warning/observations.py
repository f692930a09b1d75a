"""The spreadsheet of values that trains have measured."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from multiscale.errors import unknown
from multiscale.files.entries import Entry, Name, parse
from multiscale.files.table import Table
from multiscale.scenario.model import Scenario
from multiscale.scenario.schema.areas import PositionError, RadioDelay
from multiscale.scenario.trains.turns import unknown_unit
from optimiser.warning.exposure import Exposure

_VALUES = ("position_error_m", "radio_delay_s")


class _Row(Entry):
    train: Name
    area: Name | None = None
    position_error_m: PositionError | None = None
    radio_delay_s: RadioDelay | None = None


class Observation(NamedTuple):
    time: float  # when the plan has the train get to the area
    train: int
    area: str
    position_error: float | None
    radio_delay: float | None


def read_observations(path: Path, scenario: Scenario, passed: Mapping[tuple[int, str], Exposure]) -> list[Observation]:
    """In the order of time. `passed` has each train's areas. Raises `InputError`."""
    table = Table(path, ("train", "area", *_VALUES), _VALUES)
    numbers = {train.name: number for number, train in enumerate(scenario.trains)}
    areas = list(dict.fromkeys(item.area for item in scenario.degradations))
    lines: dict[tuple[int, str], int] = {}
    found = []
    for row in table.rows:
        if "train" not in row.cells or not any(key in row.cells for key in _VALUES):
            raise table.error_in(row, "a row needs the train, and position_error_m or radio_delay_s")
        table.lines |= {(key,): row.line for key in row.cells}
        entry = parse(_Row, table.values(row), table)
        if entry.train not in numbers:
            raise table.error_in(row, unknown_unit(entry.train, scenario.trains))
        if not areas:
            raise table.error_in(row, "the scenario has no degraded_areas in which this could have been measured")
        if entry.area and entry.area not in areas:
            raise table.error_in(row, unknown("area", entry.area, areas))
        train = numbers[entry.train]
        met = [area for area in ([entry.area] if entry.area else areas) if (train, area) in passed]
        if not met:
            where = f"the area '{entry.area}'" if entry.area else "any degraded area"
            raise table.error_in(row, f"train '{entry.train}' does not pass {where} under radio signalling")
        if len(met) > 1:
            raise table.error_in(row, f"train '{entry.train}' passes {', '.join(met)}; name one in the column 'area'")
        if (first := lines.setdefault((train, met[0]), row.line)) != row.line:
            cause = f"train '{entry.train}' in '{met[0]}' is given twice, first on line {first}; keep the worst values"
            raise table.error_in(row, cause)
        time = passed[train, met[0]].start
        found.append(Observation(time, train, met[0], entry.position_error_m, entry.radio_delay_s))
    return sorted(found, key=lambda item: item.time)
