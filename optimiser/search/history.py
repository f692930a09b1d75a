"""The course of a search, thinned to a length that a spreadsheet and a plot can take."""

from __future__ import annotations

import math

import numpy as np

from multiscale.results.sheets import Sheet
from optimiser.tabu import Step

GROWTH = 1.01  # a step that is no new best is kept if the count of iterations has grown by this factor


class History:
    def __init__(self, initial: float) -> None:
        self._rows = [[0, 0, 0.0, initial, initial, initial]]
        self._latest = self._rows[0]

    def add(self, step: Step, seconds: float) -> None:
        last = self._rows[-1]
        self._latest = [step.iteration, step.evaluations, seconds, step.cost, step.best, math.nan]
        if step.best != last[4] or step.iteration >= GROWTH * last[0]:
            self._rows.append(self._latest)

    def add_replay(self, objective: float) -> None:
        if self._latest is not self._rows[-1]:
            self._rows.append(self._latest)
        if self._latest[0]:
            self._latest[5] = objective

    def sheet(self) -> Sheet:
        iteration, evaluations, seconds, current, best, replayed = np.array(self._rows).round(3).T
        return {
            "iteration": iteration.astype(int),
            "evaluations": evaluations.astype(int),
            "time_s": seconds,
            "current": current,
            "best": best,
            "replayed": np.array([value if math.isfinite(value) else None for value in replayed.tolist()], object),
        }
