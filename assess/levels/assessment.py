"""Significance values, and the levels that follow from them."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from assess.levels.aggregation import Aggregator
from assess.levels.choice import NO_TOLERANCE, Budget, choose_levels, fine_nodes
from assess.levels.experiments import aggregation_errors
from assess.levels.scope import propagation_scope
from multiscale.arguments import Count, Horizon, Percent, checked
from multiscale.engine.model import Model
from multiscale.engine.simulator import Simulator
from multiscale.engine.tables import Table
from multiscale.files.writing import as_csv
from multiscale.results.columns import sheet_of_mappings
from multiscale.results.objectives import Goal, knock_on_delays
from multiscale.results.result import Result, summary_head, write_results
from multiscale.scenario.model import Scenario
from multiscale.scenario.network.resolution import Level, Resolution, unit_name
from multiscale.simulation import simulate

TOLERANCE, JOINT_TOLERANCE = 0.01, 0.03  # of the predicted knock-on delay
EXPERIMENT_S = 1.0
_COLUMNS = ("node", "kind", "in_scope", "error_s", "significance", "level")


@dataclass(frozen=True, eq=False, repr=False)
class Assessment:
    """`summary["nodes"]` lists the nodes, the most significant first. `resolution` is a `level` for `simulate`."""

    summary: dict[str, Any]
    resolution: Resolution

    @checked
    def write(self, folder: str | os.PathLike[str]) -> None:
        rows = ([node[key] for key in _COLUMNS] for node in self.summary["nodes"])
        write_results(Path(folder), self.summary, {"significance.csv": as_csv(_COLUMNS, rows)})


class Assessor:
    """Keeps the experiments, which hold for any plan, so that choosing levels again is cheap."""

    def __init__(self, prediction: Simulator, goal: Goal, seed: int | None, seconds: float = EXPERIMENT_S) -> None:
        model, self._aggregator = prediction.model, Aggregator(prediction)
        self._period_end = goal.period_end(model.scenario)
        self._network = model.scenario.network
        self.errors = aggregation_errors(model, seconds, seed)

    def scope(self, prediction: Simulator) -> Table:
        return propagation_scope(prediction, self._period_end)

    def levels(self, in_scope: Table, budget: Budget) -> Resolution:
        return choose_levels(self._network, in_scope, self.errors, budget, self._aggregator)

    def default_tolerance(self, prediction: Simulator, in_scope: Table) -> float:
        """Errors that are small one by one may not be so together. So one more run tries them all at once."""
        predicted = float(knock_on_delays(prediction).sum())
        is_fine = np.isin(np.arange(len(in_scope)), fine_nodes(in_scope, self.errors, TOLERANCE * predicted))
        levels = np.where(is_fine, Level.MICRO, np.where(in_scope, Level.MESO, Level.MACRO))
        trial = Simulator(prediction.model, Resolution.of(self._network, [Level(level) for level in levels]))
        trial.run_fcfs()
        is_close = abs(knock_on_delays(trial).sum() - predicted) <= JOINT_TOLERANCE * predicted
        return TOLERANCE * predicted if is_close else NO_TOLERANCE


@checked
def significance(
    scenario: Scenario,
    *,
    horizon_min: Horizon | None = None,
    micro_budget: Percent | None = None,
    meso_budget: Percent | None = None,
    seed: Count | None = 0,
) -> Assessment:
    """Find each node's significance value, and choose its level.

    A budget is the most occupation units on a level, in per cent of the network's basic structures. By default the
    budgets follow the delay propagation scope. Raises `InputError`, or `StuckError` if trains cannot finish.
    """
    goal, model = Goal(horizon_min=horizon_min), Model(scenario)
    prediction = Simulator(model)
    prediction.run_fcfs()
    prediction.require_complete()
    budget = Budget(micro_budget, meso_budget)
    assessor = Assessor(prediction, goal, seed)
    in_scope = assessor.scope(prediction)
    budget = replace(budget, tolerance_s=assessor.default_tolerance(prediction, in_scope))
    resolution = assessor.levels(in_scope, budget)
    settings = {"horizon_min": horizon_min, "micro_budget": micro_budget, "meso_budget": meso_budget, "seed": seed}
    summary = summary_head(scenario.name, scenario.description, settings | {"signalling": scenario.signalling}) | {
        "levels": resolution.counts(),
        "nodes": node_rows(scenario, in_scope, assessor.errors, resolution),
        "merged": [
            {"unit": unit_name(scenario.network, unit), "throughput": unit.throughput}
            for unit in resolution.merged
            if resolution.is_timed(scenario.network, unit)
        ],
    }
    return Assessment(summary, resolution)


def node_rows(scenario: Scenario, in_scope: Table, errors: Table, resolution: Resolution) -> list[dict[str, Any]]:
    # Liang 4-3 subtracts the error, which would coarsen first the nodes that suffer most.
    values = (in_scope * 10 ** math.ceil(math.log10(errors.max(initial=0) + 2)) + errors).round(3)
    nodes, levels = scenario.network.nodes, resolution.levels
    rows = (
        (nodes[n].name, str(nodes[n].kind), bool(in_scope[n]), float(errors[n]), float(values[n]), str(levels[n]))
        for n in np.argsort(-values, kind="stable")
    )
    return [dict(zip(_COLUMNS, row, strict=True)) for row in rows]


def simulate_as_assessed(scenario: Scenario, **settings: Any) -> Result:
    """`settings` are those of `simulate`."""
    assessment = significance(scenario)
    result = simulate(scenario, level=assessment.resolution, **settings)
    result.tables["significance"] = sheet_of_mappings(assessment.summary["nodes"])
    return result
