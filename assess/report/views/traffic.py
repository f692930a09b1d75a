"""The trains' runs, packed for the page's scripts. `traffic.js` unpacks them.

A series is a few columns of whole numbers, each stored as its differences. Times count from the series' own origin,
so the trains of a clock-face timetable share their series.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from assess.report.folder import Record
from assess.report.views.outcome import decision_rows
from multiscale.engine.tables import Table
from multiscale.results.columns import Sheet, numbered, slices_of

MOST_NUMBERS = 1_500_000  # in all series, about 5 MB; the trains that come after are thinned
MOST_HINDRANCES = 20_000  # of a run; the longest are kept
MOST_ADVICE = 50_000
THINNED_STEP_S = 120

# The columns of each kind of series, and what is stored of each.
_TIME, _NAME, _TENTHS, _WHOLE = range(4)
_SERIES = {
    "trajectories": {"time_s": _TIME, "position_m": _WHOLE, "speed_kmh": _TENTHS},
    "occupations": {"start_s": _TIME, "end_s": _TIME, "section": _NAME},
    "timetable": {"arrival_s": _TIME, "departure_s": _TIME, "station": _NAME, "track": _NAME, "delay_s": _WHOLE},
    "planned": {"arrival_s": _TIME, "departure_s": _TIME},
    "courses": {"point": _NAME}
    | dict.fromkeys(("position_m", "track_length_m", "arrives_at_m", "leaves_at_m"), _WHOLE),
    "course_sections": {"section": _NAME, "from_m": _WHOLE, "to_m": _WHOLE},
    "speed_limits": {"to_m": _WHOLE, "limit_kmh": _TENTHS},
}
_SCALES = {_TIME: 10, _NAME: 1, _TENTHS: 10, _WHOLE: 1}

Reference = tuple[int, int]  # a series, and its origin in seconds


class Traffic:
    def __init__(self, record: Record) -> None:
        self._tables, self._prefixes = record.tables, list(record.summary.runs)
        self._names: dict[str, int] = {}
        self._numbers: dict[tuple[int, bytes], int] = {}
        self._series: list[list[list[int]]] = []
        self._size = self.thinned = 0
        self._trains = {name: number for number, name in enumerate(self._tables["trains"]["train"].tolist())}
        stations = self._stations()
        self._packed = {
            name: self._pack(sheet, _SERIES[kind])
            for prefix in self._prefixes
            for kind in _SERIES
            if (sheet := self._tables.get(name := prefix + kind))
        }
        self._is_platform = np.zeros(len(self._names), bool)
        self._is_platform[[name for _, tracks in stations for _, *names in tracks for name in names]] = True
        self.data = {
            "runs": list(record.summary.runs.values()),
            "stations": stations,
            "courses": self._courses(),
            "trains": self._all_trains(),
            "hindrances": [self._hindrances(self._tables[prefix + "knock_on"]) for prefix in self._prefixes],
            "decisions": self._decisions(),
            "advice": self._advice(),
            "names": list(self._names),
            "series": self._series,
        }

    def _named(self, names: Iterable[str]) -> list[int]:
        return [self._names.setdefault(name, len(self._names)) for name in names]

    def _named_column(self, names: Table) -> Table:
        distinct, numbers = numbered(names)
        return np.array(self._named(distinct), np.int64)[numbers]

    def _pack(self, sheet: Sheet, columns: dict[str, int]) -> tuple[Table, Table, dict[Any, slice]]:
        """The numbers of a whole sheet, which of its columns are times, and the rows of each train or course."""
        numbers = [
            self._named_column(sheet[key]) if kind == _NAME else np.rint(sheet[key] * _SCALES[kind])
            for key, kind in columns.items()
        ]
        is_time = np.array([[kind == _TIME] for kind in columns.values()])
        return np.array(numbers, np.int64), is_time, slices_of(sheet["train" if "train" in sheet else "course"])

    def _store(self, name: str, owner: Any, is_thinned: bool = False) -> Reference | None:
        if name not in self._packed or owner not in self._packed[name][2]:
            return None
        numbers, is_time, slices = self._packed[name]
        own = numbers[:, slices[owner]]
        if is_thinned:
            own = own[:, self._kept(name, own)]
        origin = int(own[0, 0]) // 10 if is_time[0, 0] and own.size else 0
        own = own - 10 * origin * is_time
        key = (len(own), own.tobytes())
        if key not in self._numbers:
            self._numbers[key] = len(self._series)
            self._series.append(np.diff(own, prepend=0).tolist())
            self._size += own.size
        return self._numbers[key], origin

    def _kept(self, name: str, own: Table) -> Table:
        if name.endswith("occupations"):
            return self._is_platform[own[2]]
        if name.endswith("trajectories"):
            return (own[2] == 0) | (np.diff(own[0] // (10 * THINNED_STEP_S), prepend=-1) != 0)
        return np.ones(own.shape[1], bool)

    def _all_trains(self) -> list[Any]:
        sheets = [self._tables[prefix + "trains"] for prefix in self._prefixes]
        names = list(self._trains)
        types = self._named(sheets[0].get("type", [""] * len(names)))
        trains: list[Any] = [None] * len(names)
        for number in np.argsort(-sum(sheet["knock_on_s"] for sheet in sheets), kind="stable").tolist():
            name, is_thinned = names[number], self._size > MOST_NUMBERS
            self.thinned += is_thinned
            runs = [
                [
                    int(sheet["course"][number]) if "course" in sheet else None,
                    round(float(sheet["knock_on_s"][number])),
                    *(
                        self._store(prefix + kind, name, is_thinned)
                        for kind in ("trajectories", "occupations", "timetable")
                    ),
                ]
                for prefix, sheet in zip(self._prefixes, sheets, strict=True)
            ]
            trains[number] = [name, types[number], int(is_thinned), self._store("planned", name), runs]
        return trains

    def _courses(self) -> dict[int, list[Reference | None]]:
        return {
            int(course): [self._store(name, course) for name in ("courses", "course_sections", "speed_limits")]
            for course in (self._packed["courses"][2] if "courses" in self._packed else ())
        }

    def _stations(self) -> list[tuple[int, list[list[int]]]]:
        """Each station's tracks: the name of each, and those under which it is held."""
        stations: dict[str, list[list[int]]] = {}
        if places := self._tables.get("places"):
            for station, *names in zip(*(places[key] for key in ("station", "track", "place", "section")), strict=True):
                if station:
                    stations.setdefault(station, []).append(self._named(names))
        return list(zip(self._named(stations), stations.values(), strict=True))

    def _hindrances(self, sheet: Sheet) -> list[list[Any]]:
        rows = np.sort(np.argsort(-sheet["knock_on_s"], kind="stable")[:MOST_HINDRANCES])
        return [
            *([self._trains.get(name, -1) for name in sheet[key][rows]] for key in ("train", "hindered_by")),
            self._named(sheet["place"][rows]),
            *(np.rint(sheet[key][rows]).astype(np.int64).tolist() for key in ("start_s", "end_s")),
            sheet["knock_on_s"][rows].astype(float).round(1).tolist(),
        ]

    def _advice(self) -> list[list[Any]]:
        """The steps that restrain a train: its number, from and to, the speed, and the names of all else."""
        sheet = self._tables.get("advice")
        if not sheet:
            return []
        texts = zip(*(sheet[key].tolist() for key in ("action", "goal", "place", "other_train")), strict=True)
        steps = zip(*(sheet[key].tolist() for key in ("train", "from_m", "to_m", "speed_kmh")), texts, strict=True)
        return [
            [self._trains[train], round(start), round(end), speed, *self._named(words)]
            for train, start, end, speed, words in steps
            if speed and math.isfinite(speed)
        ][:MOST_ADVICE]

    def _decisions(self) -> list[tuple[int, int]]:
        """The train and the time of each row of the page's list."""
        sheet = self._tables.get("decisions") if len(self._prefixes) > 1 else None
        return (
            [(self._trains[sheet["train"][n]], int(sheet["time_s"][n])) for n in decision_rows(sheet)] if sheet else []
        )
