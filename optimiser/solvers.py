"""The solvers by name, and the settings that all of them take."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated

from assess.levels.choice import Budget
from multiscale.arguments import OneOf
from multiscale.cores import usable_jobs
from multiscale.results.objectives import Goal
from multiscale.scenario.network.resolution import Level
from optimiser.graph.exact.solver import require_installed
from optimiser.tabu import Strategy

# Those that are the one tabu loop on the simulator.
STRATEGIES = {
    "tabu": Strategy(
        candidates=32, replans=22, profile_changes=10, has_more_moves=True, is_impatient=True, tolerance=1, patience=300
    ),
    # Thousands of iterations drift away from all good plans, so the search goes back to its best now and then.
    "liang": Strategy(patience=10),
    # The baseline for `liang`: the same moves, of which only one that gains is taken.
    "descent": Strategy(swap_tenure=0, insert_tenure=0, tolerance=0),
}
GRAPH_SOLVERS = ("tabu", "greedy", "exact")
DEFAULT_OBJECTIVES = {"liang": "liang", "descent": "liang"}

SolverName = Annotated[str, OneOf(tuple(dict.fromkeys((*STRATEGIES, *GRAPH_SOLVERS))))]
SearchLevel = Annotated[str, OneOf(("auto", *map(str, Level)))]


@dataclass(frozen=True)
class Settings:
    solver: str
    level: str
    goal: Goal
    budget: Budget
    seed: int
    jobs: int


def search_threads(solver: str, jobs: int | None) -> int:
    """Raises `InputError` if the solver is not installed."""
    if solver == "exact":
        require_installed()
    return usable_jobs(jobs)
