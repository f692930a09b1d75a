"""Traction energy at the wheel, from the trajectories. Braking gives none back."""

from __future__ import annotations

import numpy as np

from multiscale.engine.simulator import Simulator
from multiscale.engine.tables import Table

KWH = 3.6e6  # in joules


def traction_energy(simulator: Simulator, points: Table) -> Table:
    """Each train's, in kWh. It is summed over bits of the way with one acceleration and one gradient."""
    state, trains = simulator.state, simulator.scenario.trains
    if not trains:
        return np.zeros(0)
    # All courses are laid end to end, so that one search finds the phase and the stretch of each bit.
    lengths = state.calls["x"][simulator.last_calls()]
    origins = np.cumsum(lengths) - lengths
    stretches = state.stretches.take(
        simulator.rows("stretch")
    )  # for records, `take` is many times faster than an index
    ends, positions = stretches["end"] + origins[simulator.owners("stretch")], points["x"] + origins[points["train"]]
    cuts = np.union1d(ends, positions)
    middles, metres = ((cuts[:-1] + cuts[1:]) / 2)[np.diff(cuts) > 1e-6], np.diff(cuts)[np.diff(cuts) > 1e-6]
    after = np.searchsorted(positions, middles)
    start, end = points.take(after - 1), points.take(after)
    rates = (end["speed"] ** 2 - start["speed"] ** 2) / (2 * (end["x"] - start["x"]))
    speeds = np.sqrt(np.maximum(0, start["speed"] ** 2 + 2 * rates * (middles - positions[after - 1])))
    gradients = stretches["gradient"][np.searchsorted(ends, middles)]
    forces, stocks = np.zeros(len(middles)), state.trains["stock"][start["train"]]
    for number, first in zip(*np.unique(state.trains["stock"], return_index=True), strict=True):
        stock, own = trains[first].stock, stocks == number
        forces[own] = stock.inertia * (rates[own] + stock.gravity * gradients[own]) + stock.resistance(speeds[own])
    return np.bincount(start["train"], np.maximum(0, forces) * metres, len(trains)) / KWH
