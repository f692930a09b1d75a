"""The timetable and the delays as CSV files."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from multiscale.files.entries import parse
from multiscale.files.limits import MAX_TRAINS
from multiscale.files.source import Keys
from multiscale.files.table import Row, Table
from multiscale.scenario.schema.file import FORMAT, ScenarioFile
from multiscale.scenario.schema.trains import Disturbance, Train

_TRAIN_NUMBERS = ("delay_s", "length_m", "max_speed_kmh", "weight", "supplement_percent", "every_min", "count")
_TRAIN_COLUMNS = ("type", "turns_into", *_TRAIN_NUMBERS)
_DWELLS = ("dwell_s", "max_dwell_s")
_CALL_COLUMNS = ("station", "arrival", "departure", *_DWELLS, "track")
_DELAY_NUMBERS = ("delay_s", "extra_dwell_s")


def read_timetable(path: Path) -> list[Train]:
    """One row for each train, with a `route` column, or one for each call, with a `station` column."""
    table = Table(path, ("train", "route", "stops", *_CALL_COLUMNS, *_TRAIN_COLUMNS), (*_DWELLS, *_TRAIN_NUMBERS))
    trains = []
    for number, rows in enumerate(_rows_by_train(table)):
        keys = ("trains", number)
        table.lines[keys] = rows[0].line
        by_calls = "station" in rows[0].cells
        trains.append(_train_from_calls(rows, table, keys) if by_calls else _train_from_row(rows[0], table))
    return parse(ScenarioFile, {"format": FORMAT, "trains": trains}, table).trains


def read_delays(path: Path) -> list[Disturbance]:
    table = Table(path, ("train", "station", *_DELAY_NUMBERS), _DELAY_NUMBERS)
    delays: list[dict[str, str | None]] = []
    lines: dict[tuple[str, str | None, str], int] = {}
    for row in table.rows:
        values = table.values(row)
        kinds = [key for key in _DELAY_NUMBERS if key in values]
        if "train" not in values or not kinds:
            raise table.error_in(row, "a row needs the train, and delay_s or extra_dwell_s; write 0 for no delay")
        for kind in kinds:
            train, station = values["train"], values.get("station") if kind == kinds[-1] else None
            if (first := lines.setdefault((train, station, kind), row.line)) != row.line:
                cause = f"{kind} of train '{train}' is given twice, first on line {first}; keep one, or their sum"
                raise table.error_in(row, cause)
            table.lines["disturbances", len(delays)] = row.line
            delays.append({"train": train, "station": station, kind: values[kind]})
    return parse(ScenarioFile, {"format": FORMAT, "disturbances": delays}, table).disturbances


def _rows_by_train(table: Table) -> list[list[Row]]:
    """A call without a train's name belongs to the train above it."""
    trains: dict[str, list[Row]] = {}
    above = None
    for row in table.rows:
        if ("route" in row.cells) == ("station" in row.cells):
            raise table.error_in(row, "a row needs either a route or a station")
        name = row.cells.get("train", above if "station" in row.cells else None)
        if name is None:
            raise table.error_in(row, "the row names no train")
        if name in trains and not (name == above and "station" in row.cells):
            advice = "; the calls of one train must stand together" if "station" in row.cells else ""
            cause = f"there are two trains named '{name}', the first on line {trains[name][0].line}{advice}"
            raise table.error_in(row, cause)
        trains.setdefault(name, []).append(row)
        if len(trains) > MAX_TRAINS:
            raise table.error_in(row, f"a scenario may have at most {MAX_TRAINS:,} trains")
        above = name if "station" in row.cells else None
    return list(trains.values())


def _train_from_row(row: Row, table: Table) -> dict[str, Any]:
    for key in ("arrival", *_DWELLS, "track"):
        if key in row.cells:
            raise table.error_in(row, f"{key} belongs in a row with a station, not in one with a route")
    train: dict[str, Any] = {"name" if key == "train" else key: cell for key, cell in table.values(row).items()}
    train["route"] = train["route"].split(" > " if "<" in train["route"] else ">")  # a name may stand in <brackets>
    train["stops"] = {}
    for stop in filter(str.strip, row.cells.get("stops", "").split("|")):
        station, has_dwell, dwell = (part.strip() for part in stop.rpartition("="))
        if not has_dwell:
            raise table.error_in(row, f"write stops like 'Brook=60 | Carr=30', not '{stop.strip()}'")
        if station in train["stops"]:
            raise table.error_in(row, f"the stop at '{station}' is given twice")
        train["stops"][station] = table.number(dwell, "dwell_s", row)
    return train


def _train_from_calls(rows: list[Row], table: Table, keys: Keys) -> dict[str, Any]:
    name = rows[0].cells["train"]
    if len(rows) == 1:
        raise table.error_in(rows[0], f"train '{name}' has only this call; it needs a row for its last station too")
    train: dict[str, Any] = {"name": name, "departure": rows[0].cells.get("departure")}
    train |= {"route": [row.cells["station"] for row in rows], "stops": {}}
    for number, row in enumerate(rows):
        values, station = table.values(row), row.cells["station"]
        if "stops" in values:
            raise table.error_in(row, "stops belongs in a row with a route, not in one with a station")
        for key in filter(values.__contains__, _TRAIN_COLUMNS):
            if train.setdefault(key, values[key]) != values[key]:
                raise table.error_in(row, f"{key} differs from line {table.lines[*keys, key]}, of the same train")
            table.lines.setdefault((*keys, key), row.line)
        stop: dict[str, Any] = {
            key: values.get(key) for key in (*(("arrival", "departure") if number else ()), *_DWELLS)
        }
        stop["passes"] = 0 < number < len(rows) - 1 and not any(stop.values())
        stop["tracks"] = [track.strip() for track in values["track"].split("|")] if "track" in values else []
        table.lines[*keys, "route", number] = row.line
        earlier = train["stops"].get(station)
        if earlier and not _can_share(earlier, stop, is_last=number == len(rows) - 1):
            cause = f"train '{name}' calls at {station} on line {table.lines[*keys, 'stops', station]} too"
            rule = "it has the same dwell and tracks each time, and times only at its first arrival"
            raise table.error_in(row, f"{cause}; {rule}, so split it into two trains")
        if not earlier or "arrival" not in earlier:
            train["stops"][station], table.lines[*keys, "stops", station] = stop, row.line
    return train


def _can_share(earlier: dict[str, Any], later: dict[str, Any], is_last: bool) -> bool:
    """Whether one stop can stand for two calls at a station. The call at which a train starts has no times."""
    if earlier["tracks"] != later["tracks"]:
        return False
    if "arrival" not in earlier:
        return True
    is_alike = all(earlier[key] == later[key] for key in _DWELLS) and (is_last or earlier["passes"] == later["passes"])
    return is_alike and not (later["arrival"] or later["departure"])
