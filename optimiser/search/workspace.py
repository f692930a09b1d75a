"""Fill the tables on which the search's kernels work."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from multiscale.engine.kernels.replay.checkpoints import checkpoint_size
from multiscale.engine.simulator import Simulator
from multiscale.engine.tables import NEVER, NONE, VISIT, Run
from multiscale.results.objectives import Objective
from multiscale.scenario.network.model import PlaceKind
from optimiser.graph.local_search.workspace import MOST_CHOSEN, copy_board, new_board
from optimiser.graph.model.operations import Operation, OperationGraph
from optimiser.graph.model.scenario_graph import ScenarioGraph
from optimiser.search import tables
from optimiser.search.tables import Current, Guide, Trial
from optimiser.tabu import Strategy

CHECKPOINT_S = 240
CHECKPOINT_BYTES = 100_000_000  # beyond this they are spaced wider


def new_current(simulator: Simulator, objective: Objective, strategy: Strategy, has_graph: bool) -> Current:
    run, network = simulator.run, simulator.scenario.network
    origin = math.floor(run.trains["due"].min())
    duration = run.calls["departure"].max() - origin
    size = checkpoint_size(run)
    spacing = max(CHECKPOINT_S, math.ceil(duration * size / CHECKPOINT_BYTES))
    count = int(duration // spacing) + 2
    settings = np.zeros(1, tables.SETTINGS)
    settings["origin"], settings["spacing"] = origin, spacing
    settings["settling"] = 2 + 2 * run.visits["spacing"].max() + run.connections["transfer"].max(initial=0)
    settings["settling"] += _longest_setup(run)
    settings["period_end"] = min(NEVER, objective.goal.period_end(simulator.scenario))
    settings["is_maximum"], settings["direct_share"] = objective.is_maximum, strategy.direct_share
    settings["has_more_moves"], settings["is_impatient"] = strategy.has_more_moves, strategy.is_impatient
    settings["replans"] = strategy.replans * has_graph
    if run.options["profile"].any():
        settings["profile_changes"] = strategy.profile_changes
        settings["replans"] -= min(strategy.profile_changes, strategy.replans) * has_graph
    return Current(
        run=run,
        sites=np.array([(place.kind, place.node) for place in network.places], tables.SITE),
        terms=objective.terms,
        costs=np.zeros(len(run.trains)),
        settings=settings,
        checkpoints=np.zeros((count, size), np.uint8),
        is_saved=np.zeros(count, bool),
        digests=np.zeros(count, np.int64),
    )


def _longest_setup(run: Run) -> int:
    """With the release time before it. Another course may take longer over the margin."""
    times = run.systems["release"] + run.systems["evaluation"] + run.systems["turning"] + run.systems["setup"]
    return int(2 * times.max(initial=0) + 2 * run.blocks["setup"].max(initial=0))


def _most_visits(run: Run) -> int:
    return int((run.trains["end_visit_slice"] - run.trains["first_visit"]).max())


def new_guide(graph: ScenarioGraph | None, simulator: Simulator) -> Guide:
    """It serves at any resolution. Without a graph it is empty, and never asked."""
    board = new_board(graph.graph if graph else OperationGraph([[Operation(0, ())]], []), 1)
    is_ordered = [place.kind != PlaceKind.SWITCH_AREA for place in simulator.scenario.network.places]
    rows: list[tuple[int, ...]] = []
    ends = [0]
    for block in graph.blocks() if graph else ():
        if block:
            rows += [(0, 0, NONE, *choice) for choice in block.choices.items()]
            rows += [(0, 0, place, NONE, NONE) for place in block.places if is_ordered[place]]
        ends.append(len(rows))
    most_operations = (board.trains["end"] - board.trains["first"]).max()
    return Guide(
        board=board,
        facts=np.array(rows, tables.FACT),
        first_fact=np.array(ends),
        fingerprints=np.zeros(len(board.trains), np.int64),
        path=np.zeros((most_operations, 2), np.int64),
        misses=np.zeros(most_operations, np.int64),
        itinerary=np.zeros(2 * MOST_CHOSEN * _most_visits(simulator.run), tables.FACT),
    )


def new_trial(current: Current, guide: Guide) -> Trial:
    own = {name: getattr(guide, name).copy() for name in ("fingerprints", "path", "misses", "itinerary")}
    run = current.run.copy()
    most_visits = _most_visits(run)
    return Trial(
        run=run,
        current=current,
        guide=replace(guide, board=copy_board(guide.board), **own),
        change=np.zeros(1, tables.CHANGE),
        links=np.zeros((4 + 6 * MOST_CHOSEN) * most_visits, np.int64),
        rerouted=np.zeros(MOST_CHOSEN, np.int64),
        old_visits=np.zeros(most_visits, VISIT),
        marks=np.zeros(len(run.blocks), np.int64),
        stack=np.zeros((2 * len(run.visits) + 3 * len(run.blocks), 2), np.int64),
    )
