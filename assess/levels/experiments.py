"""What is lost by simulating a node mesoscopically, by controlled experiment (Liang 4-1).

A small network gets one experiment for each node. In a large one, nodes far apart share an experiment, and each is
charged with the change in its own surroundings. So the effort grows with the network, and not with its square.
"""

from __future__ import annotations

import networkx as nx
import numpy as np

from multiscale.engine.model import Model
from multiscale.engine.simulator import Simulator
from multiscale.engine.tables import Table
from multiscale.scenario.network.hierarchy import node_graph
from multiscale.scenario.network.resolution import Level, Resolution

MEAN_ENTRY_DELAY_S = 120
MOST_RUNS = 20
MOST_LONE_NODES = 40
APART = 4  # nodes that share an experiment have at least this many nodes between them
EFFORT_PER_SECOND = 4e6  # a cautious rate of simulation; it turns a time into an effort that no clock can change
EFFORT_PER_RUN = 2000  # spent in Python


def aggregation_errors(model: Model, seconds: float, seed: int | None) -> Table:
    """By node: the change in the mean total knock-on delay, in seconds. Takes roughly that many `seconds`."""
    network = model.scenario.network
    graph = node_graph(network)
    groups = _groups(graph)
    control = Simulator(model)
    control.run_fcfs()
    effort = (len(groups) + 1) * (control.state.clock["effort"][0] + EFFORT_PER_RUN)
    runs = int(np.clip(seconds * EFFORT_PER_SECOND / effort, 1, MOST_RUNS))
    delays = np.random.default_rng(seed).exponential(MEAN_ENTRY_DELAY_S, (runs, len(model.scenario.trains)))
    delays[0] = 0  # the situation as it is
    controlled = _mean_knock_on(control, delays)
    del control
    errors = np.zeros(len(network.nodes))
    for group in groups:
        levels = [Level.MESO if node in group else Level.MICRO for node in graph]
        change = _mean_knock_on(Simulator(model, Resolution.of(network, levels)), delays) - controlled
        for node, surroundings in nx.voronoi_cells(graph, group).items():
            if node in group:
                errors[node] = abs(change[sorted(surroundings)].sum())
    return errors.round(3)


def _groups(graph: nx.Graph) -> list[set[int]]:
    if len(graph) <= MOST_LONE_NODES:
        return [{node} for node in graph]
    colours = nx.greedy_color(nx.power(graph, APART))
    return [{node for node in graph if colours[node] == colour} for colour in range(max(colours.values()) + 1)]


def _mean_knock_on(simulator: Simulator, delays: Table) -> Table:
    """By the node that trains waited for."""
    places = simulator.scenario.network.places
    total = np.zeros(len(places))
    for drawn in delays:
        simulator.disturb(drawn)
        simulator.run_fcfs()
        rows = simulator.hindrances()
        total += np.bincount(rows["place"], rows["loss"], len(places))
    return np.bincount([place.node for place in places], total) / len(delays)
