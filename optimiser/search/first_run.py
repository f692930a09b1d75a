"""In a first run, a second core compiles the search while the first compiles the simulator."""

from __future__ import annotations

from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np

from multiscale.engine.jit.aside import compiling_aside
from multiscale.engine.jit.cache import awaits_cache
from multiscale.engine.model import ModelTables
from multiscale.scenario.model import Scenario
from multiscale.scenario.network.resolution import Resolution
from optimiser.search import tables
from optimiser.search.candidates import propose
from optimiser.search.evaluation.changes import catch_up
from optimiser.search.evaluation.tasks import START, work
from optimiser.search.moves.replatforming import visit_to_move
from optimiser.search.workspace import blank_trial


def compiling_search(scenario: Scenario, jobs: int) -> AbstractContextManager[None]:
    return compiling_aside(sample_calls(scenario)) if jobs > 1 and awaits_cache(work) else nullcontext()


def sample_calls(scenario: Scenario) -> dict[Any, tuple[Any, ...]]:
    """Kernels of the search, with arguments of the types that it will give them."""
    model = ModelTables(scenario)
    state = model.empty_state(model.track_tables(Resolution.uniform(scenario.network)))
    trial, moves, numbers = blank_trial(scenario.network, state), np.zeros(0, tables.MOVE), np.zeros(0, np.int64)
    return {
        work: (trial, START, moves, numbers),
        catch_up: (trial, trial),
        propose: (trial, np.zeros(0, tables.KNOCK_ON), numbers, 0, numbers, moves),
        visit_to_move: (state, 0, 0, 0),
    }
