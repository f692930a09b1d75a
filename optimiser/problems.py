"""The jobs on DISPLIB's files: solve a problem, check one or its solution, and write a scenario as one."""

from __future__ import annotations

import json
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from multiscale.arguments import Count, Duration, checked
from multiscale.cores import Jobs
from multiscale.engine.model import Model
from multiscale.engine.simulator import Simulator
from multiscale.errors import InputError
from multiscale.files.ownership import write_file
from multiscale.files.writing import as_json
from multiscale.results.columns import Sheet
from multiscale.results.objectives import Goal, Objective
from multiscale.results.result import Files, csv_files, input_files, summary_head, write_results
from multiscale.results.sheets import INITIAL
from multiscale.scenario.model import Scenario
from optimiser.graph.displib import files as displib
from optimiser.graph.displib.sheets import schedule_sheets
from optimiser.graph.model.operations import Event, OperationGraph, Outcome
from optimiser.graph.model.scenario_graph import RATE, ScenarioGraph
from optimiser.graph.model.verdict import first_fault
from optimiser.graph.solving import GraphSolver
from optimiser.search.history import History
from optimiser.solvers import GRAPH_SOLVERS, search_threads
from optimiser.stopping import StopRule
from optimiser.tabu import Step


@dataclass(frozen=True)
class Solution:
    summary: dict[str, Any]
    tables: dict[str, Sheet]
    files: Files
    inputs: tuple[Path, ...]

    def write(self, folder: Path) -> None:
        write_results(folder, self.summary, self.files, self.inputs)


@checked
def solve_problem(
    path: Path,
    *,
    time_limit: Duration | None = None,
    iterations: Count | None = None,
    seed: Count = 0,
    jobs: Jobs | None = None,
    solver: str = "tabu",
    start: Path | None = None,
    progress: Callable[[float, float], None] = lambda done, best: None,
) -> Solution:
    """`start` is a solution to start from. Raises `InputError`, or `StuckError` if there is no schedule."""
    if solver not in GRAPH_SOLVERS:
        raise InputError(f"a DISPLIB problem needs one of the solvers {', '.join(GRAPH_SOLVERS)}", str(path))
    jobs, graph = search_threads(solver, jobs), displib.read_problem(path)
    given = _read_sound_solution(start, graph) if start else None
    stop_rule = StopRule(time_limit, iterations)
    first, first_s, outcome, last = [], 0.0, Outcome([], 0, True), Step(0, 0, 0, 0)
    history = History(0)
    with stop_rule.ending_on_ctrl_c(), ThreadPoolExecutor(max(1, jobs - 1)) as pool:

        def watch(step: Step) -> None:
            history.add(step, stop_rule.elapsed())
            progress(stop_rule.used(step.iteration), step.best)

        if graph.trains:
            search = GraphSolver(graph, stop_rule, seed, jobs, pool)
            first, first_s = search.first_schedule(given), stop_rule.elapsed()
            history = History(graph.cost(first))
            outcome, last = search.improve(solver, watch), search.step
    events = outcome.events or first
    settings = {"solver": solver, "seed": seed, "jobs": jobs, "time_limit": stop_rule.time_limit}
    summary = summary_head(path.stem, "A DISPLIB problem", settings | {"iterations": iterations}) | {
        **_facts(graph),
        "objective": graph.cost(events),
        "objective_initial": graph.cost(first),
        "bound": graph.cost(events) if outcome.is_proved else outcome.bound,
        "optimal": outcome.is_proved,
        "iterations": last.iteration,
        "evaluations": last.evaluations,
        "first_plan_s": round(first_s, 3),
        "search_s": round(stop_rule.elapsed(), 3),
        "interrupted": stop_rule.is_interrupted,
        "checker_findings": [fault] if (fault := first_fault(graph, events)) else [],
    }
    tables = schedule_sheets(graph, events) | {"search": history.sheet()}
    tables |= {INITIAL + name: sheet for name, sheet in schedule_sheets(graph, first).items()}
    files = csv_files(tables) | {"solution.json": as_json(displib.solution_data(graph, events))}
    return Solution(summary, tables, files, input_files([], None, path, start))


def validate_problem(path: Path, solution: Path | None) -> dict[str, Any]:
    graph = displib.read_problem(path)
    summary = {"scenario": path.stem, "valid": True, **_facts(graph)}
    return summary | ({"objective": graph.cost(_read_sound_solution(solution, graph))} if solution else {})


def export_problem(scenario: Scenario, path: Path, objective: str) -> dict[str, Any]:
    if settled := [*(item.words for item in scenario.orders), *(item.words for item in scenario.connections)]:
        raise InputError(f"DISPLIB cannot state orders and connections, such as {settled[0]}; take them out first")
    simulator = Simulator(Model(scenario))
    simulator.run_fcfs()
    simulator.require_complete()
    graph = displib.with_single_terms(ScenarioGraph(simulator, Objective(Goal(objective), simulator)).graph)
    text = json.dumps(displib.problem_data(graph), separators=(",", ":"))
    write_file(path, text, scenario.files, displib.looks_exported)
    return {
        "file": str(path),
        **_facts(graph),
        "objective_scale": RATE,
        "train_names": [t.name for t in scenario.trains],
    }


def _facts(graph: OperationGraph) -> dict[str, int]:
    return {"trains": len(graph.trains), "operations": sum(map(len, graph.trains)), "resources": len(graph.resources)}


def _read_sound_solution(path: Path, graph: OperationGraph) -> list[Event]:
    events, stated = displib.read_solution(path, graph)
    if fault := first_fault(graph, events):
        raise InputError(fault, str(path))
    if stated != graph.cost(events):
        raise InputError(f"objective_value is {stated}, but the events cost {graph.cost(events)}", str(path))
    return events
