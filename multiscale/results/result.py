"""The record of one run, from which everything that is shown or saved is taken."""

from __future__ import annotations

import logging
import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from importlib import metadata
from pathlib import Path
from typing import Any

from multiscale.arguments import checked
from multiscale.engine.holding import greatest_dwells, long_dwells
from multiscale.engine.simulator import Simulator
from multiscale.files.writing import as_json
from multiscale.results.aspects import aspect_totals
from multiscale.results.checker import check
from multiscale.results.columns import Sheet
from multiscale.results.contents import FORMAT, PLAN, SUMMARY
from multiscale.results.csv_text import csv_text
from multiscale.results.folders import replace_result
from multiscale.results.objectives import Objective, final_delays, knock_on_delays
from multiscale.results.plan import Plan, name_plan, plan_data
from multiscale.results.sheets import run_sheets
from multiscale.scenario.model import Scenario

MOST_FINDINGS = 100

Files = dict[str, str | bytes]  # texts by name; large ones are already encoded


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """`summary` is `summary.json`. `tables` has the columns of each CSV file, by its name without the suffix."""

    summary: dict[str, Any]
    plan: Plan
    tables: dict[str, Sheet]
    _scenario: Scenario
    _inputs: tuple[Path, ...] = ()

    @property
    def objective(self) -> float:
        return float(self.summary["objective"])

    @checked
    def write(self, folder: str | os.PathLike[str]) -> None:
        """Check the result and save it. An earlier one is replaced only once this is complete. Raises `InputError`.

        An earlier report goes with it. `assess.write_report` draws a new one.
        """
        write_results(Path(folder), self.summary, checked_files(self), self._inputs)

    def __repr__(self) -> str:
        return f"<Result of {self.summary['scenario']}: objective {self.objective}>"


def checked_files(result: Result) -> Files:
    """The text of each file but the summary, to which this adds the checker's findings."""
    findings = result.summary["checker_findings"] = check(result._scenario, result)[:MOST_FINDINGS]
    if findings:
        logging.getLogger("railscale").warning("Do not trust this result; railscale has a fault: %s", findings[0])
    return csv_files(result.tables) | {PLAN: as_json(plan_data(result.plan), depth=2)}


def csv_files(tables: dict[str, Sheet]) -> Files:
    return {f"{name}.csv": csv_text(sheet) for name, sheet in tables.items()}


def write_results(folder: Path, summary: dict[str, Any], files: Files, inputs: Sequence[Path] = ()) -> None:
    replace_result(folder, files | {SUMMARY: as_json(summary)}, inputs)


def input_files(
    scenarios: Iterable[Scenario], plan: Plan | None = None, *others: str | os.PathLike[str] | None
) -> tuple[Path, ...]:
    """What a job has read, and must not lose when its result is saved."""
    named = (Path(other).absolute() for other in others if other)
    return (*(file for scenario in scenarios for file in scenario.files), *(plan._source.files if plan else ()), *named)


def made_from(result: Result, plan: Plan | None, observed: str | os.PathLike[str] | None = None) -> Result:
    return replace(result, _inputs=input_files([result._scenario], plan, observed))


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
    scenario, state, goal = simulator.scenario, simulator.state, objective.goal
    settings = {"objective": goal.name, "horizon_min": goal.horizon_min, "signalling": scenario.signalling} | settings
    settings["green_wave"] = goal.green_wave
    entered = state.blocks["granted_at"][state.trains["first_block"]]
    sheets = run_sheets(simulator, objective, initial)
    summary = summary_head(scenario.name, scenario.description, settings) | {
        "trains": len(scenario.trains),
        "trains_scored": int(objective.scored.sum()),
        "objective": objective.value(simulator),
        "knock_on_s": round(float(knock_on_delays(simulator)[objective.scored].sum()), 3),
        **delay_figures(simulator),
        "uncounted_delay_s": objective.uncounted_delay(simulator),
        "energy_kwh": total_energy(sheets["trains"]),
        "train_seconds": round(float((simulator.final_departures() - entered).sum())),
        "simulation_s": round(simulation_s, 6),
        "levels": simulator.resolution.counts(),
    }
    if "aspects" in sheets:
        summary["aspects"] = aspect_totals(sheets["aspects"])
    if (greatest_dwells(simulator) < math.inf).any():
        summary["long_dwells"] = len(long_dwells(simulator))
    return Result(summary, name_plan(scenario, simulator.indexed_plan(), goal), sheets, scenario)


def delay_figures(simulator: Simulator, suffix: str = "s") -> dict[str, float]:
    """Of all trains at their last stations, unweighted."""
    delays = final_delays(simulator)
    figures = {"total": delays.sum(), "max": delays.max(initial=0)}
    return {f"{name}_delay_{suffix}": round(float(seconds), 3) for name, seconds in figures.items()}


def total_energy(trains: Sheet) -> float:
    return round(float(trains["energy_kwh"].sum()), 3)
