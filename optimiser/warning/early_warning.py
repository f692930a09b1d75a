"""Predict, correct, detect, mend."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from multiscale.arguments import Count, Duration, SearchProgress, checked
from multiscale.cores import Jobs, usable_jobs
from multiscale.engine.holding import HoldingSimulator
from multiscale.engine.model import Model
from multiscale.engine.simulator import Simulator
from multiscale.errors import StuckError
from multiscale.results.plan import Plan, PlanOrFile, as_plan, goal_of, name_plan, number_plan
from multiscale.results.result import Result, made_from
from multiscale.scenario.model import Scenario
from multiscale.simulation import simulate
from optimiser.explanation import explain_decisions
from optimiser.main_job import optimise
from optimiser.solvers import SearchLevel
from optimiser.stopping import StopRule
from optimiser.warning.conflicts import Conflict, find_causes, new_conflicts
from optimiser.warning.exposure import exposures, passages
from optimiser.warning.forecast import corrected, critical
from optimiser.warning.observations import read_observations
from optimiser.warning.sheets import prediction_sheet, warning_rows, warning_sheet, with_holds


@checked
def warn(
    scenario: Scenario,
    *,
    plan: PlanOrFile = None,
    observed: str | os.PathLike[str] | None = None,
    green_wave: bool = False,
    time_limit: Duration | None = None,
    iterations: Count | None = None,
    seed: Count = 0,
    jobs: Jobs | None = None,
    level: SearchLevel = "auto",
    progress: SearchProgress = None,
) -> Result:
    """Find the conflicts that the scenario's degraded areas add to a plan, by default first come, first served.

    `observed` is a spreadsheet of measured values. The result is the run of the mended plan, and its summary lists the
    `warnings`. With `green_wave`, trains that would have to brake wait at their last stop instead. The other arguments
    are those of `optimise`. Raises `InputError`, or `StuckError` if trains cannot finish.
    """
    limits = {"time_limit": StopRule(time_limit, iterations).time_limit, "iterations": iterations}
    search: dict[str, Any] = limits | {"seed": seed, "jobs": usable_jobs(jobs), "level": level}
    plan, nominal = as_plan(plan), replace(scenario, degradations=[])
    planned = _run(Model(nominal), plan)
    planned.require_complete()
    given = name_plan(scenario, planned.indexed_plan(), goal_of(plan))  # with every order that it left open
    planned = _run(planned.model, given)

    forecast = passages(exposures(planned, scenario.degradations))
    observations = read_observations(Path(observed), scenario, forecast) if observed is not None else []
    expected = replace(scenario, degradations=corrected(scenario.degradations, observations))
    alarming = critical(expected.degradations, scenario.thresholds)
    projected = _run(Model(replace(scenario, degradations=alarming)), given)
    timed = projected if projected.is_complete else planned
    conflicts = new_conflicts(planned, projected)
    causes = find_causes(planned, projected, conflicts, exposures(timed, alarming))
    warnings = warning_rows(scenario, conflicts, causes)

    model = Model(expected)
    unmended, mended = _run(model, given), given
    before = simulate(expected, plan=given) if unmended.is_complete else None
    found = _search(expected, given, before, progress=progress, **search) if conflicts or not before else None
    if found and (not before or found.objective < before.objective):
        mended = found.plan
    if green_wave:
        mended = _held(model, planned, mended, conflicts)
    result = before if before and mended is given else simulate(expected, plan=mended)

    final = _run(model, mended)
    predicted = passages(exposures(timed, expected.degradations))
    result.tables["predictions"] = prediction_sheet(
        scenario, predicted, passages(exposures(timed, scenario.degradations)), observations
    )
    result.tables["warnings"] = warning_sheet(warnings)
    compared = unmended if before else planned
    result.tables["decisions"] = with_holds(explain_decisions(compared, final), compared, final)
    result.summary["settings"] |= search | {"observations": len(observations), "plan": plan is not None}
    result.summary.update(
        objective_nominal=simulate(nominal, plan=given).objective,
        objective_unmended=before.objective if before else None,
        plan_changed=mended is not given,
        searched=not found or found.summary["searched"],
        interrupted=bool(found and found.summary["interrupted"]),
        warnings=warnings,
    )
    return made_from(result, plan, observed)


def _run(model: Model, plan: Plan | None) -> Simulator:
    simulator = HoldingSimulator(model, green_wave=goal_of(plan).green_wave)
    simulator.run_plan(number_plan(plan, simulator)) if plan else simulator.run_fcfs()
    return simulator


def _search(scenario: Scenario, given: Plan, before: Result | None, **search: Any) -> Result | None:
    """`before` is the run of the given plan, if trains get through under it."""
    goal = goal_of(given)
    search |= {"objective": goal.name, "horizon_min": goal.horizon_min, "green_wave": goal.green_wave}
    try:
        return optimise(scenario, plan=given if before else None, **search)
    except StuckError:  # the search begins with first come, first served
        if not before:
            raise
        return None


def _held(model: Model, planned: Simulator, plan: Plan, conflicts: Sequence[Conflict]) -> Plan:
    """Give each warned train that still brakes a green wave, unless its wait at the stop causes a further conflict."""
    goal = goal_of(plan)
    if goal.green_wave is True:
        return plan
    current = new_conflicts(planned, _run(model, plan))
    for train in dict.fromkeys(conflict.train for conflict in conflicts):
        name, held = model.scenario.trains[train].name, goal_of(plan).green_wave or ()
        if isinstance(held, tuple) and name not in held and any(c.train == train and c.brakes for c in current):
            trial = replace(plan, _goal=replace(goal, green_wave=(*held, name)))
            simulator = _run(model, trial)
            after = new_conflicts(planned, simulator) if simulator.is_complete else None
            if after is not None and _others(after, train) <= _others(current, train):
                plan, current = trial, after
    return plan


def _others(conflicts: Sequence[Conflict], train: int) -> set[tuple[int, int, int]]:
    return {(item.train, item.hinderer, item.leg) for item in conflicts if item.train != train}
