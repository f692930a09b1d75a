"""Where a train is when, from points between which its acceleration is constant."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from multiscale.units import KMH

Column = NDArray[Any]

# What the rounding of the tables may hide.
POSITION_M = 0.02
TIME_S = 0.02
SPEED_MS = 0.005


class Trajectory:
    def __init__(self, times: Column, positions: Column, speeds_kmh: Column) -> None:
        self.times, self.positions, self.speeds = times, positions, speeds_kmh * KMH

    def reaching(self, positions: Column) -> tuple[Column, Column]:
        """Time and speed with which the head first gets to each position."""
        return self._at(positions, "left")

    def leaving(self, positions: Column) -> tuple[Column, Column]:
        """Time and speed with which the head is last at each position."""
        return self._at(positions, "right")

    def _at(self, positions: Column, side: Literal["left", "right"]) -> tuple[Column, Column]:
        after = np.searchsorted(self.positions, positions, side)
        before, after = np.maximum(after - 1, 0), np.minimum(after, len(self.times) - 1)
        run = self.positions[after] - self.positions[before]
        share = (positions - self.positions[before]) * (run > 0) / np.maximum(run, 1e-12)
        first, last = self.speeds[before], self.speeds[after]
        speeds = np.sqrt(np.maximum(first**2 + share * (last**2 - first**2), 0))
        share_of_time = share * (first + last + 1e-12) / (first + speeds + 1e-12)
        return self.times[before] + share_of_time * (self.times[after] - self.times[before]), speeds

    def at(self, times: Column) -> tuple[Column, Column]:
        """Position and speed at each time."""
        before = np.maximum(np.searchsorted(self.times, times, "right") - 1, 0)
        speeds = np.interp(times, self.times, self.speeds)
        return self.positions[before] + (self.speeds[before] + speeds) / 2 * (times - self.times[before]), speeds

    def position_bound(self, time: float) -> float:
        """The head is no further than this at the given time."""
        after = int(np.searchsorted(self.times, time))
        if not 0 < after < len(self.times):
            return float(self.positions[min(after, len(self.times) - 1)])
        fastest = max(self.speeds[after - 1], self.speeds[after])
        return float(min(self.positions[after], self.positions[after - 1] + fastest * (time - self.times[after - 1])))

    def standing(self, positions: Sequence[float]) -> list[tuple[float, float] | None]:
        """From when until when the train is at rest at each position, if it is."""
        at_rest = np.flatnonzero(self.speeds < SPEED_MS)
        times = self.times[at_rest].tolist()
        rows = np.searchsorted(self.positions[at_rest], np.add.outer(positions, (-POSITION_M, POSITION_M)))
        return [(times[first], times[end - 1]) if first < end else None for first, end in rows.tolist()]

    def cut_at(self, positions: Column) -> Trajectory:
        """The same motion with further points."""
        after = np.minimum(np.searchsorted(self.positions, positions), len(self.times) - 1)
        nearest = np.minimum(self.positions[after] - positions, positions - self.positions[after - 1])
        is_new = nearest > POSITION_M
        times, speeds = self.reaching(positions[is_new])
        return Trajectory(
            np.insert(self.times, after[is_new], times),
            np.insert(self.positions, after[is_new], positions[is_new]),
            np.insert(self.speeds, after[is_new], speeds) / KMH,
        )
