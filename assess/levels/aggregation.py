"""What is lost by merging occupation units, and the throughput that loses least (Liang 4.2)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from assess.levels.kernels.overlap import expected_overlaps
from multiscale.engine.simulator import Simulator
from multiscale.engine.tables import Table
from multiscale.scenario.network.resolution import Unit

INTERVAL_S = 10
MEAN_DELAY_S = 60


def overlap_by_throughput(starts: Table, ends: Table, most: int) -> Table:
    """The expected overlap in seconds of these blocking times under random delays, at each throughput up to `most`."""
    order = np.argsort(starts)
    overlaps = np.zeros(most + 1)
    intervals = starts[order] // INTERVAL_S, -(-ends[order] // INTERVAL_S)
    expected_overlaps(*intervals, MEAN_DELAY_S / INTERVAL_S, np.zeros(most + 2), overlaps)
    return overlaps * INTERVAL_S


class Aggregator:
    """Works on the blocking times of a microscopic run."""

    def __init__(self, prediction: Simulator) -> None:
        claims = prediction.state.claims[prediction.rows("claim")]
        order = np.argsort(claims["unit"], kind="stable")
        self._uses = np.column_stack([prediction.owners("claim"), claims["since"], claims["until"]])[order]
        self._first_use = np.searchsorted(claims["unit"][order], np.arange(len(prediction.state.units) + 1))
        self._row = {unit.sections[0]: row for row, unit in prediction.track.unit_of_row.items()}
        self._overlap: dict[Unit, float] = {}

    def merge(self, units: Sequence[Unit]) -> tuple[Unit, float]:
        """The merged unit with its representative throughput, and the change in expected overlap (4-19)."""
        sections = tuple(sorted(section for unit in units for section in unit.sections))
        overlaps = self._overlaps(sections, sum(unit.throughput for unit in units))
        for unit in units:
            if unit not in self._overlap:
                self._overlap[unit] = self._overlaps(unit.sections, unit.throughput)[-1]
        changes = abs(sum(self._overlap[unit] for unit in units) - overlaps[1:]).round(3)
        return Unit(sections, int(changes.argmin()) + 1), float(changes.min())

    def _overlaps(self, sections: Sequence[int], most: int) -> Table:
        """Without partial release, a train blocks all the sections from its first use of them to its last."""
        rows = [self._row[section] for section in sections]
        uses = np.concatenate([self._uses[self._first_use[row] : self._first_use[row + 1]] for row in rows])
        trains, starts, ends = uses[np.lexsort((uses[:, 1], uses[:, 0]))].T
        passages = np.flatnonzero((np.diff(trains, prepend=-1) != 0) | (starts > np.roll(ends, 1)))
        return overlap_by_throughput(starts[passages], np.maximum.reduceat(ends, passages), most)
