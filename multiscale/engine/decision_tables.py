"""The scenario's orders and connections as tables, sorted by the train that waits."""

from __future__ import annotations

import networkx as nx
import numpy as np

from multiscale.engine import records
from multiscale.engine.tables import Table
from multiscale.scenario.model import Scenario


class DecisionTables:
    """Also tells each of the `trains` its rows, and marks the `calls` of the connections."""

    def __init__(self, scenario: Scenario, trains: Table, calls: Table) -> None:
        first_calls = trains["first_call"]
        connections = [
            (transfer, feeder, first_calls[feeder] + feeder_call, train, first_calls[train] + call)
            for feeder, feeder_call, train, call, transfer, _ in scenario.connections
        ]
        orders = [
            (place, order.first, order.second, place in order.starts)
            for order in scenario.orders
            for place in (*order.starts, *order.places)
        ]
        self.connections = _by_train(np.array(connections, records.CONNECTION), "train", trains, "connection")
        self.orders = _by_train(np.array(orders, records.ORDER), "second", trains, "order")
        calls["waits"][self.connections["call"]] = True
        calls["feeds"][self.connections["feeder_call"]] = True
        self.bound = _awaited_first(waiting_graph(self.connections, self.orders), trains["due"])


def waiting_graph(connections: Table, orders: Table) -> nx.DiGraph:
    """With an arrow from each train to those that wait for it."""
    return nx.DiGraph(connections[["feeder", "train"]].tolist() + orders[["first", "second"]].tolist())


def _by_train(rows: Table, column: str, trains: Table, name: str) -> Table:
    rows = rows[np.argsort(rows[column], kind="stable")]
    bounds = np.searchsorted(rows[column], np.arange(len(trains) + 1))
    trains[f"first_{name}"], trains[f"end_{name}"] = bounds[:-1], bounds[1:]
    return rows


def _awaited_first(graph: nx.DiGraph, due: Table) -> Table:
    """In this order each train could go last of all, unless trains wait for each other."""
    groups = nx.condensation(graph)
    members = {group: sorted((due[train], train) for train in groups.nodes[group]["members"]) for group in groups}
    order = nx.lexicographical_topological_sort(groups, key=lambda group: members[group][0])
    return np.array([train for group in order for _, train in members[group]], np.int64)
