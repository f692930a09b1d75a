"""The files that each kind of result consists of, and how they are known in a folder without a manifest."""

from __future__ import annotations

import csv
import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from multiscale.files.ownership import CHANGED
from multiscale.files.placing import check_sum
from multiscale.files.writing import as_json

FORMAT = "railscale-result/1"
SUMMARY, REPORT, PLAN, SOLUTION = "summary.json", "report.html", "plan.json", "solution.json"
COPYING_S = 2  # the summary is written last, but a copy of the folder may have another order

# The columns of each table as they were before there were manifests. Those after a bar are not always there.
_TRAFFIC = {
    "timetable.csv": "train station track arrival_s departure_s delay_s | service profile",
    "trains.csv": "train type weight scored knock_on_s delay_s cost course | energy_kwh",
    "occupations.csv": "train section start_s end_s",
    "knock_on.csv": "train hindered_by place start_s end_s knock_on_s",
    "trajectories.csv": "train time_s position_m speed_kmh",
}
_SCHEDULE = {name: _TRAFFIC[name] for name in ("occupations.csv", "knock_on.csv")} | {
    "trains.csv": "train knock_on_s cost"
}
_DECISIONS = {"decisions.csv": "time_s train for_train gain_s decision"}
_HISTORY = {"search.csv": "iteration evaluations time_s current best replayed"}


def _initial(tables: Mapping[str, str]) -> dict[str, str]:
    return {f"initial_{name}": columns for name, columns in tables.items()}


PARTS: dict[str, dict[str, str]] = {
    "run": {
        **_TRAFFIC,
        "planned.csv": "train point arrival_s departure_s",
        "courses.csv": "course point position_m track_length_m arrives_at_m leaves_at_m",
        "course_sections.csv": "course section from_m to_m",
        "speed_limits.csv": "course to_m limit_kmh",
        "places.csv": "place node station track section",
        "links.csv": "node next_node",
        "levels.csv": "node kind level",
        "units.csv": "unit section throughput",
        PLAN: "",
        REPORT: "",
    },
    "search": _initial(_TRAFFIC) | _HISTORY | _DECISIONS,
    "assess": {"significance.csv": "node kind in_scope error_s significance level"},
    "aspects": {"aspects.csv": "signal double_yellow yellow red"},
    "advice": {
        "advice.csv": "train from_m to_m action speed_kmh goal place other_train goal_m earliest_s latest_s least_kmh "
        "most_kmh"
    },
    "control": {"replans.csv": "time_s train station late_s changed expected_before expected_after"},
    "warn": {
        **_DECISIONS,
        "predictions.csv": "train area time_s position_error_m radio_delay_s basis critical",
        "warnings.csv": "time_s train hindered_by place delay_s area position_error_m radio_delay_s cause",
    },
    "problem": _SCHEDULE | _initial(_SCHEDULE) | _HISTORY | {SOLUTION: "", REPORT: ""},
    "compress": {
        "sections.csv": "case section trains occupancy_s occupancy_percent consumption_percent",
        "critical_blocks.csv": "case section block headway_s",
        "headways.csv": "case section leader follower headway_s",
        "more_trains.csv": "case like type from to trains limited_by",
        REPORT: "",
    },
    "curve": {"curve.csv": "case load runs entering leaving waiting_s low high", REPORT: ""},
    "robustness": {
        "punctuality.csv": "case threshold_s percent low high",
        "percentiles.csv": "case of percentile seconds low high",
        "blamed_places.csv": "case place knock_on_s",
        "blamed_trains.csv": "case train knock_on_s",
        REPORT: "",
    },
    "reproduce": {"comparison.csv": ""},
}
_PART_OF_KEY = {
    "objective_initial": "search",
    "aspects": "aspects",
    "trains_advised": "advice",
    "replans": "control",
    "warnings": "warn",
}


def unlisted_result(folder: Path) -> dict[str, str]:
    """What a manifest would say. The summary tells which files there were, and their looks whether they are changed."""
    # The first release put the summary aside first, and may have been killed then.
    for path in (folder / SUMMARY, *folder.glob(f".railscale-*/{SUMMARY}")):
        with suppress(OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
            if path.is_file() and (summary := json.loads(path.read_bytes()))["format"] == FORMAT:
                until = path.stat().st_mtime + COPYING_S
                return {
                    name: check_sum(folder / name) if _is_intact(folder / name, columns, until) else CHANGED
                    for name, columns in (_files_of(summary) | {SUMMARY: ""}).items()
                    if (folder / name).is_file() and (name != REPORT or _is_report(folder / name))
                }
    return {}


def _files_of(summary: dict[str, Any]) -> dict[str, str]:
    if "study" in summary:
        return PARTS[summary["study"]]
    if "cases" in summary:
        return {"comparison.csv": " ".join(summary["cases"][0])}
    if "operations" in summary:
        return PARTS["problem"]
    if "trains" not in summary:
        return PARTS["assess"] if "nodes" in summary else {}
    parts = ["run", *(part for key, part in _PART_OF_KEY.items() if key in summary)]
    if summary["settings"].get("level") in ("auto", "mixed") and "warn" not in parts:
        parts.append("assess")
    return {name: columns for part in parts for name, columns in PARTS[part].items()}


def _is_intact(path: Path, columns: str, until: float) -> bool:
    if path.name == REPORT:  # it may have been drawn later
        return path.read_bytes().rstrip().endswith(b"</html>")
    if path.stat().st_mtime > until:
        return False
    with suppress(ValueError, LookupError, TypeError, csv.Error):
        if path.suffix == ".csv":
            return _is_table(path, columns)
        text = path.read_text(encoding="utf-8")
        data = json.loads(text)
        return path.name == SUMMARY or text == as_json(data, depth=2 if path.name == PLAN else 9)
    return False


def _is_table(path: Path, columns: str) -> bool:
    always, _, sometimes = (part.split() for part in columns.partition("|"))
    with path.open(encoding="utf-8", newline="") as file:
        header = file.readline().removesuffix("\n").split(",")
        is_known = header[: len(always)] == always and set(header[len(always) :]) <= set(sometimes)
        return is_known and all(len(row) == len(header) for row in csv.reader(file))


def _is_report(path: Path) -> bool:
    content = path.read_bytes()
    return content.lstrip().startswith(b"<!DOCTYPE html>") and b"<p>Computed by railscale" in content
