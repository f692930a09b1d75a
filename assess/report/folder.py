"""Read a results folder, and refuse one that cannot be drawn."""

from __future__ import annotations

import csv
import io
import math
import sys
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from multiscale.engine.tables import Table
from multiscale.errors import InputError
from multiscale.files.entries import Entry, parse
from multiscale.files.source import Document, Source, read_text
from multiscale.results.columns import Sheet, slices_of, text_column
from multiscale.results.contents import FORMAT
from multiscale.results.sheets import INITIAL, ONLY_CHANGES

LARGEST = 1e15  # of a time, a distance or a count, so that it is still a whole number of 64 bits in thousandths
_ROWS_AT_A_TIME = 50_000
_COSTS = ("cost", "current", "best", "replayed")  # may be larger

# The columns that the report reads: those of text, and those of numbers.
_SCHEDULE = {
    "trains": ("train", "knock_on_s cost"),
    "occupations": ("train section", "start_s end_s"),
    "knock_on": ("train hindered_by place", "start_s end_s knock_on_s"),
}
_RUN = _SCHEDULE | {
    "trains": ("train type", "scored knock_on_s delay_s cost course"),
    "timetable": ("train station track", "arrival_s departure_s delay_s"),
    "trajectories": ("train", "time_s position_m speed_kmh"),
}
_RAILWAY = {
    "planned": ("train", "arrival_s departure_s"),
    "courses": ("point", "course position_m track_length_m arrives_at_m leaves_at_m"),
    "course_sections": ("section", "course from_m to_m"),
    "speed_limits": ("", "course to_m limit_kmh"),
    "places": ("place node station track section", ""),
    "links": ("node next_node", ""),
    "levels": ("node kind level", ""),
}
_SEARCH = {"search": ("", "iteration time_s current best replayed")}
_DECISIONS = {"decisions": ("train decision", "time_s gain_s")}
_OPTIONAL = {
    "significance": ("node in_scope level", "error_s significance"),
    "advice": ("train action goal place other_train", "from_m to_m speed_kmh"),
    "warnings": ("train hindered_by place cause", "time_s delay_s"),
}
_MAY_BE_EMPTY = (("search.csv", "replayed"), ("advice.csv", "speed_kmh"), ("warnings.csv", "delay_s"))
_RUN_NAMES = {"plan": "Under the plan", "control": "Closed loop"}


class Summary(Entry):
    """What the report reads of `summary.json`."""

    version: str
    scenario: str
    description: str
    settings: dict[str, Any]
    trains: int
    objective: float
    trains_scored: int | None = None
    levels: dict[str, int] = {}
    operations: int | None = None  # of a DISPLIB problem
    resources: int = 0
    objective_initial: float | None = None
    total_delay_s: float | None = None
    uncounted_delay_s: dict[str, float] = {}
    energy_kwh: float | None = None
    energy_initial_kwh: float | None = None
    plan_changes: int | None = None
    fcfs_stuck: bool = False
    evaluations: int = 0
    search_s: float = 0
    searched: bool = True
    interrupted: bool = False
    optimal: bool = False
    bound: float | None = None
    checker_findings: list[str] = []

    @classmethod
    def of(cls, data: Mapping[str, Any], source: Source) -> Summary:
        return parse(cls, {key: value for key, value in data.items() if key in cls.model_fields}, source)

    @property
    def is_problem(self) -> bool:
        return self.operations is not None

    @property
    def runs(self) -> dict[str, str]:
        """The name of each run by the prefix of its tables. The result comes first."""
        if self.objective_initial is None:
            return {"": _RUN_NAMES.get(str(self.settings.get("dispatching")), "FCFS")}
        return {"": "Optimised", INITIAL: "First plan" if self.is_problem or self.fcfs_stuck else "FCFS"}


@dataclass(frozen=True)
class Record:
    """All that a report is drawn from."""

    summary: Summary
    tables: Mapping[str, Sheet]

    @classmethod
    def of(cls, summary: Mapping[str, Any], tables: Mapping[str, Sheet]) -> Record:
        return cls(Summary.of(summary, Source("the summary")), tables)


def read_record(folder: Path) -> Record:
    """Raises `InputError`."""
    summary = _read_summary(folder)
    run = _SCHEDULE if summary.is_problem else _RUN
    wanted = {prefix + name: columns for prefix in summary.runs for name, columns in run.items()}
    if INITIAL in summary.runs:
        wanted |= _SEARCH | ({} if summary.is_problem else _DECISIONS)
    if not summary.is_problem:
        wanted |= _RAILWAY | {name: keys for name, keys in _OPTIONAL.items() if (folder / f"{name}.csv").exists()}
    files = {name: _File(folder / f"{name}.csv", *columns) for name, columns in wanted.items()}
    _check_trains(summary, files)
    if not summary.is_problem:
        _check_courses(summary, files)
        _check_nodes(files)
    return Record(summary, {name: file.sheet for name, file in files.items()})


def open_summary(folder: Path) -> Document:
    if not folder.is_dir():
        raise InputError("this is a file; name a results folder" if folder.exists() else "no such folder", str(folder))
    if not (folder / "summary.json").exists():
        raise InputError("there is no summary.json, so this is not a results folder", str(folder))
    document = Document(folder / "summary.json")
    document.require_format(FORMAT, "result")
    return document


def _read_summary(folder: Path) -> Summary:
    document = open_summary(folder)
    if "trains" not in document.data:
        raise document.error(
            "this holds no run of trains; only results of `optimise`, `simulate` and the studies can be drawn"
        )
    return Summary.of(document.data, document)


class _File:
    """The wanted columns of one CSV file."""

    def __init__(self, path: Path, texts: str, numbers: str) -> None:
        self.name, self._path = path.name, path
        rows = self._rows()
        header = next(rows, (1, []))[1]
        for key in (*texts.split(), *numbers.split()):
            if key not in header:
                raise InputError(f"the column '{key}' is missing from the comma-separated header", str(path), 1)
        parts = {key: [text_column([])] for key in texts.split()} | {key: [np.zeros(0)] for key in numbers.split()}
        while chunk := list(islice(rows, _ROWS_AT_A_TIME)):
            for line, cells in chunk:
                if len(cells) != len(header):
                    raise InputError(f"the row has {len(cells)} cells, not {len(header)}", str(path), line)
            for key, columns in parts.items():
                index = header.index(key)
                if key in texts.split():
                    columns.append(text_column(sys.intern(cells[index].removeprefix("'")) for _, cells in chunk))
                else:
                    columns.append(np.array([self._number(key, cells[index], line) for line, cells in chunk]))
        self.sheet: Sheet = {key: np.concatenate(columns) for key, columns in parts.items()}

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        reader = csv.reader(io.StringIO(read_text(self._path)))
        try:
            yield from ((reader.line_num, cells) for cells in reader if any(cells))
        except csv.Error as error:
            raise InputError(f"broken CSV: {error}", str(self._path), reader.line_num) from None

    def _number(self, key: str, cell: str, line: int) -> float:
        if not cell and (self.name, key) in _MAY_BE_EMPTY:
            return math.nan
        try:
            if abs(number := float(cell)) < (LARGEST**2 if key in _COSTS else LARGEST):
                return number
        except ValueError:
            pass
        raise InputError(f"{key} should be a number, not '{cell[:60]}'", str(self._path), line)

    def error(self, cause: str, row: int | None = None) -> InputError:
        line = None if row is None else next(islice(self._rows(), row + 1, None))[0]
        return InputError(cause, str(self._path), line)

    def require_known(self, key: str, known: Collection[Any], home: str) -> None:
        for row, value in enumerate(self.sheet[key].tolist()):
            if value not in known:
                raise self.error(f"{key} {_shown(value)} is not {home}", row)

    def require_together(self, key: str) -> dict[Any, slice]:
        slices, row = slices_of(self.sheet[key]), 0
        for value, rows in slices.items():
            if rows.start != row:
                raise self.error(f"the rows of {key} {_shown(value)} should stand together", rows.start)
            row = rows.stop
        return slices

    def require_all(self, key: str, wanted: Collection[Any]) -> None:
        found = set(self.sheet[key].tolist())
        for value in wanted:
            if value not in found:
                raise self.error(f"there is no row for {key} {_shown(value)}")


def _shown(value: str | float) -> str:
    return f"'{value}'" if isinstance(value, str) else f"{value:g}"


def _check_trains(summary: Summary, files: dict[str, _File]) -> None:
    names = files["trains"].require_together("train")
    if not summary.trains == len(names) == len(files["trains"].sheet["train"]):
        raise files["trains"].error(f"there should be one row for each of the summary's {summary.trains:,} trains")
    for name, file in files.items():
        if "train" in file.sheet:
            file.require_known("train", names, "in trains.csv")
        if "hindered_by" in file.sheet:
            file.require_known("hindered_by", {"", *names}, "in trains.csv")
        if name.removeprefix(INITIAL) in (*ONLY_CHANGES, "planned"):
            file.require_together("train")
        if name in (*ONLY_CHANGES, "planned") and not summary.is_problem:
            file.require_all("train", names)
    if (initial := files.get(INITIAL + "trains")) and initial.sheet["train"].tolist() != list(names):
        raise initial.error("this should list the same trains as trains.csv, in the same order")


def _check_courses(summary: Summary, files: dict[str, _File]) -> None:
    points = files["courses"].require_together("course")
    for name in ("course_sections", "speed_limits"):
        files[name].require_together("course")
        files[name].require_all("course", points)
    planned, positions = slices_of(files["planned"].sheet["train"]), files["courses"].sheet["position_m"]
    for prefix in summary.runs:
        trains = files[prefix + "trains"]
        trains.require_known("course", points, "in courses.csv")
        drawn = files[prefix + "trajectories"]
        reached = _last_of(files["trajectories"].sheet) | _last_of(drawn.sheet)
        for train, course in zip(trains.sheet["train"], trains.sheet["course"], strict=True):
            ahead: Table = positions[points[course]]
            if len(ahead) != planned[train].stop - planned[train].start:
                raise files["planned"].error(f"train '{train}' should have {len(ahead)} rows, as its course has")
            if abs(reached[train] - ahead[-1]) > 1:
                raise drawn.error(
                    f"train '{train}' ends at {reached[train]:.0f} m, and its course at {ahead[-1]:.0f} m"
                )


def _last_of(trajectories: Sheet) -> dict[str, float]:
    return {train: trajectories["position_m"][rows][-1] for train, rows in slices_of(trajectories["train"]).items()}


def _check_nodes(files: dict[str, _File]) -> None:
    nodes = files["levels"].require_together("node")
    files["levels"].require_known("kind", ("loop", "junction", "open track"), "loop, junction or open track")
    for name, key in (("places", "node"), ("links", "node"), ("links", "next_node"), ("significance", "node")):
        if name in files:
            files[name].require_known(key, nodes, "in levels.csv")
    for name in filter(files.get, ("levels", "significance")):
        files[name].require_known("level", ("micro", "meso", "macro"), "micro, meso or macro")
        files[name].require_all("node", nodes)
    for name in filter(files.get, ("knock_on", INITIAL + "knock_on")):
        files[name].require_known("place", set(files["places"].sheet["place"]), "in places.csv")
