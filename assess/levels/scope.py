"""The delay propagation scope: where trains run with a knock-on delay (Liang 4.1)."""

from __future__ import annotations

import numpy as np

from multiscale.engine.simulator import Simulator
from multiscale.engine.tables import EPSILON, NONE, Table


def propagation_scope(prediction: Simulator, period_end: float) -> Table:
    """By node. A hindered train is traced from where it waits until it leaves a stop on time, or its run ends."""
    state, network = prediction.state, prediction.scenario.network
    node_of_place = np.array([place.node for place in network.places], int)
    in_scope = np.zeros(len(network.nodes), bool)
    rows = prediction.hindrances()
    rows = rows[(rows["loss"] > EPSILON) & (rows["hinderer"] != NONE) & (rows["since"] < period_end)]
    in_scope[node_of_place[rows["place"]]] = True

    # For each block, the first one after it that the train enters from a stop that it has left on time.
    is_on_time = state.calls["stops"] & (state.calls["departure"] <= state.calls["earliest"] + EPSILON)
    recoveries = np.union1d(state.calls["end_block"][is_on_time], state.trains["end_block"])
    recovered = recoveries[np.searchsorted(recoveries, rows["block"], side="right")]
    changes = np.zeros(len(state.blocks) + 1, int)
    np.add.at(changes, np.maximum(rows["block"] - 1, state.trains["first_block"][rows["train"]]), 1)
    np.add.at(changes, recovered, -1)
    delayed_before = np.cumsum(np.cumsum(changes) > 0)  # how many blocks up to each are run with a delay

    visits = state.visits[prediction.rows("visit")]
    is_delayed = delayed_before[visits["out_block"]] > np.append(0, delayed_before)[visits["block"]]
    in_scope[node_of_place[visits["place"][is_delayed & (visits["granted_at"] < period_end)]]] = True
    return in_scope
