"""Fill the tables on which the search's kernels work."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from multiscale.engine.kernels.loop import simulator_address
from multiscale.engine.kernels.replay.checkpoints import checkpoint_size
from multiscale.engine.records import TERM, VISIT
from multiscale.engine.simulator import Simulator
from multiscale.engine.tables import NEVER, NONE, State
from multiscale.results.objectives import Objective
from multiscale.scenario.network.model import Network, PlaceKind
from optimiser.graph.local_search.workspace import MOST_CHOSEN, copy_solution, new_solution
from optimiser.graph.model.operations import Operation, OperationGraph
from optimiser.graph.model.scenario_graph import ScenarioGraph
from optimiser.search import tables
from optimiser.search.tables import Current, Replanner, Trial
from optimiser.tabu import Strategy

CHECKPOINT_S = 240
CHECKPOINT_BYTES = 100_000_000  # beyond this they are spaced wider


def new_current(simulator: Simulator, objective: Objective, strategy: Strategy, has_graph: bool) -> Current:
    state, network = simulator.state, simulator.scenario.network
    origin = math.floor(state.trains["due"].min())
    duration = state.calls["departure"].max() - origin
    size = checkpoint_size(state)
    spacing = max(CHECKPOINT_S, math.ceil(duration * size / CHECKPOINT_BYTES))
    count = int(duration // spacing) + 2
    settings = np.zeros(1, tables.SETTINGS)
    settings["origin"], settings["spacing"] = origin, spacing
    settings["simulator"] = simulator_address(state)
    settings["settling"] = 2 + 2 * state.visits["spacing"].max() + state.connections["transfer"].max(initial=0)
    settings["settling"] += _longest_setup(state)
    settings["period_end"] = min(NEVER, objective.goal.period_end(simulator.scenario))
    settings["is_maximum"], settings["direct_share"] = objective.is_maximum, strategy.direct_share
    settings["has_more_moves"], settings["is_impatient"] = strategy.has_more_moves, strategy.is_impatient
    settings["replans"] = strategy.replans * has_graph
    if state.options["profile"].any():
        settings["profile_changes"] = strategy.profile_changes
        settings["replans"] -= min(strategy.profile_changes, strategy.replans) * has_graph
    return Current(
        state=state,
        sites=np.array([(place.kind, place.node) for place in network.places], tables.SITE),
        terms=objective.terms,
        costs=np.zeros(len(state.trains)),
        settings=settings,
        checkpoints=np.zeros((count, size), np.uint8),
        is_saved=np.zeros(count, bool),
        digests=np.zeros(count, np.int64),
    )


def _longest_setup(state: State) -> int:
    """With the release time before it. Another course may take longer over the margin."""
    times = state.systems["release"] + state.systems["evaluation"] + state.systems["turning"] + state.systems["setup"]
    return int(2 * times.max(initial=0) + 2 * state.blocks["setup"].max(initial=0))


def _most_visits(state: State) -> int:
    return int((state.trains["end_visit_slice"] - state.trains["first_visit"]).max())


def new_replanner(graph: ScenarioGraph | None, simulator: Simulator) -> Replanner:
    """It serves at any resolution. Without a graph it is empty, and never asked."""
    return _replanner(graph, simulator.scenario.network, simulator.state)


def _replanner(graph: ScenarioGraph | None, network: Network, state: State) -> Replanner:
    solution = new_solution(graph.graph if graph else OperationGraph([[Operation(0, ())]], []), 1)
    is_ordered = [place.kind != PlaceKind.SWITCH_AREA for place in network.places]
    rows: list[tuple[int, ...]] = []
    ends = [0]
    for block in graph.blocks() if graph else ():
        if block:
            rows += [(0, 0, NONE, *choice) for choice in block.choices.items()]
            rows += [(0, 0, place, NONE, NONE) for place in block.places if is_ordered[place]]
        ends.append(len(rows))
    most_operations = (solution.trains["end"] - solution.trains["first"]).max()
    return Replanner(
        solution=solution,
        passages=np.array(rows, tables.PASSAGE),
        first_passage=np.array(ends),
        fingerprints=np.zeros(len(solution.trains), np.int64),
        path=np.zeros((most_operations, 2), np.int64),
        misses=np.zeros(most_operations, np.int64),
        itinerary=np.zeros(2 * MOST_CHOSEN * _most_visits(state), tables.PASSAGE),
    )


def new_trial(current: Current, replanner: Replanner) -> Trial:
    own = {name: getattr(replanner, name).copy() for name in ("fingerprints", "path", "misses", "itinerary")}
    state = current.state.copy()
    most_visits = _most_visits(state)
    return Trial(
        state=state,
        current=current,
        replanner=replace(replanner, solution=copy_solution(replanner.solution), **own),
        change=np.zeros(1, tables.CHANGE),
        links=np.zeros((4 + 6 * MOST_CHOSEN) * most_visits, np.int64),
        rerouted=np.zeros(MOST_CHOSEN, np.int64),
        old_visits=np.zeros(most_visits, VISIT),
        marks=np.zeros(len(state.blocks), np.int64),
        stack=np.zeros((2 * len(state.visits) + 3 * len(state.blocks), 2), np.int64),
    )


def blank_trial(network: Network, state: State) -> Trial:
    """It has the types of any trial, which is all that the compiler needs, and takes no run to make."""
    current = Current(
        state=state,
        sites=np.zeros(0, tables.SITE),
        terms=np.zeros(0, TERM),
        costs=np.zeros(0),
        settings=np.zeros(0, tables.SETTINGS),
        checkpoints=np.zeros((0, 0), np.uint8),
        is_saved=np.zeros(0, bool),
        digests=np.zeros(0, np.int64),
    )
    return new_trial(current, _replanner(None, network, state))
