"""The record of one run, from which everything that is shown or saved is taken."""

from __future__ import annotations

import logging
import math
import os
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

from multiscale.arguments import checked
from multiscale.checker import check
from multiscale.engine.holding import greatest_dwells, long_dwells
from multiscale.engine.simulator import Simulator
from multiscale.files.writing import as_csv, as_json, write_folder
from multiscale.results.aspects import aspect_totals
from multiscale.results.columns import Sheet, rows_of
from multiscale.results.objectives import Objective, knock_on_delays
from multiscale.results.plan import Plan, name_decisions, plan_data
from multiscale.results.sheets import INITIAL, run_sheets
from multiscale.scenario import Scenario

FORMAT = "railscale-result/1"
MOST_FINDINGS = 100
REPORT = "report.html"
_RUN_SHEETS = ("timetable", "trains", "occupations", "knock_on", "trajectories")
_SHEETS = (
    *(prefix + name for prefix in ("", INITIAL) for name in _RUN_SHEETS),
    *("planned", "courses", "course_sections", "speed_limits", "places", "links", "levels", "units"),
    *("search", "decisions", "significance", "comparison", "aspects", "advice", "warnings", "replans"),
    *("predictions", "sections", "critical_blocks", "headways", "more_trains", "curve"),
    *("punctuality", "percentiles", "blamed_places", "blamed_trains"),
)
_ALL_FILES = ("plan.json", "solution.json", REPORT, *(f"{name}.csv" for name in _SHEETS))


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """`summary` is `summary.json`. `tables` has the columns of each CSV file, by its name without the suffix."""

    summary: dict[str, Any]
    plan: Plan
    tables: dict[str, Sheet]
    _scenario: Scenario

    @property
    def objective(self) -> float:
        return float(self.summary["objective"])

    @checked
    def write(self, folder: str | os.PathLike[str]) -> None:
        """Check the result and save it. An earlier one is replaced only once this is complete. Raises `InputError`.

        An earlier report goes with it. `assess.write_report` draws a new one.
        """
        write_results(Path(folder), self.summary, checked_files(self))

    def __repr__(self) -> str:
        return f"<Result of {self.summary['scenario']}: objective {self.objective}>"


def checked_files(result: Result) -> dict[str, str]:
    """The text of each file but the summary, to which this adds the checker's findings."""
    findings = result.summary["checker_findings"] = check(result._scenario, result)[:MOST_FINDINGS]
    if findings:
        logging.getLogger("railscale").warning("Do not trust this result; railscale has a fault: %s", findings[0])
    return csv_files(result.tables) | {"plan.json": as_json(plan_data(result.plan), depth=2)}


def csv_files(tables: dict[str, Sheet]) -> dict[str, str]:
    return {f"{name}.csv": as_csv(list(sheet), rows_of(sheet)) for name, sheet in tables.items()}


def write_results(folder: Path, summary: dict[str, Any], files: dict[str, str]) -> None:
    """What is left of an earlier result is removed, so that a folder never mixes two."""
    outdated = _ALL_FILES if (folder / "summary.json").exists() else ()
    write_folder(folder, files | {"summary.json": as_json(summary)}, outdated)


def summary_head(name: str, description: str, settings: dict[str, Any]) -> dict[str, Any]:
    """What every summary starts with."""
    try:
        version = metadata.version("railscale")
    except metadata.PackageNotFoundError:  # run from a checkout
        version = "unknown"
    return {"format": FORMAT, "version": version, "scenario": name, "description": description, "settings": settings}


def record(
    simulator: Simulator,
    objective: Objective,
    settings: dict[str, Any],
    simulation_s: float,
    initial: Simulator | None = None,
) -> Result:
    """The result of the simulator's latest run, which must be complete. A search started from the `initial` one."""
    scenario, run, goal = simulator.scenario, simulator.run, objective.goal
    settings = {"objective": goal.name, "horizon_min": goal.horizon_min, "signalling": scenario.signalling} | settings
    settings["green_wave"] = goal.green_wave
    entered = run.blocks["granted_at"][run.trains["first_block"]]
    sheets = run_sheets(simulator, objective, initial)
    summary = summary_head(scenario.name, scenario.description, settings) | {
        "trains": len(scenario.trains),
        "trains_scored": int(objective.scored.sum()),
        "objective": objective.value(simulator),
        "knock_on_s": round(float(knock_on_delays(simulator)[objective.scored].sum()), 3),
        "energy_kwh": total_energy(sheets["trains"]),
        "train_seconds": round(float((run.calls["departure"][run.trains["end_call"] - 1] - entered).sum())),
        "simulation_s": round(simulation_s, 6),
        "levels": simulator.resolution.counts(),
    }
    if "aspects" in sheets:
        summary["aspects"] = aspect_totals(sheets["aspects"])
    if (greatest_dwells(simulator) < math.inf).any():
        summary["long_dwells"] = len(long_dwells(simulator))
    return Result(summary, name_decisions(scenario, simulator.decisions(), goal), sheets, scenario)


def total_energy(trains: Sheet) -> float:
    return round(float(trains["energy_kwh"].sum()), 3)
