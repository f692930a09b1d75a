"""Bind a run to what another has done: the engine's table of the past."""

from __future__ import annotations

import numpy as np

from multiscale.engine.simulator import Simulator
from multiscale.engine.tables import Table


def with_waits(past: Table, hindrances: Table, until: Table | int) -> Table:
    """These hindrances last so long, even if the train in the way has gone."""
    past = past.copy()
    for key, values in (("not_before", until), ("place", hindrances["place"]), ("hinderer", hindrances["hinderer"])):
        past[key][hindrances["block"]] = values
    return past


def waits_at(simulator: Simulator, now: int) -> Table:
    rows = simulator.hindrances()
    return rows[(rows["since"] < now) & (simulator.state.blocks["granted_at"][rows["block"]] >= now)]


def with_grants(past: Table, simulator: Simulator, now: int) -> Table:
    """Every block that was granted before now must be so again."""
    state, rows, past = simulator.state, simulator.rows("block"), past.copy()
    past["granted_at"], past["route"] = state.blocks["granted_at"], np.roll(state.blocks["signature"], -1)
    past["route"][state.trains["end_block"] - 1] = state.trains["course"]
    past["is_granted"][rows] = state.blocks["granted_at"][rows] < now
    return past
