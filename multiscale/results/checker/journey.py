"""One train's part of a result."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from multiscale.clock import format_clock
from multiscale.results.checker.paths import Path
from multiscale.results.checker.resources import Holds
from multiscale.results.checker.trajectory import POSITION_M, SPEED_MS, TIME_S, Column, Trajectory
from multiscale.scenario.trains.runs import TrainRun


def by_train(table: Mapping[str, Column], *keys: str) -> dict[str, list[Column]]:
    """Some columns of a table, split by train."""
    names = table["train"]
    edges = [0, *(np.flatnonzero(names[1:] != names[:-1]) + 1).tolist(), len(names)] if len(names) else []
    parts: dict[str, list[slice]] = {}
    for start, end in pairwise(edges):
        parts.setdefault(names[start], []).append(slice(start, end))
    return {
        name: [table[key][rows[0] if len(rows) == 1 else np.r_[tuple(rows)]] for key in keys]
        for name, rows in parts.items()
    }


@dataclass(frozen=True)
class Journey:
    train: TrainRun
    path: Path
    trajectory: Trajectory
    holds: Holds

    def finding(self, what: str, position: float, time: float) -> str:
        section = self.path.section_names[int(self.path.stretch_at(position))]
        return f"{self.train.name} {what}, in {section} at {format_clock(time)}"

    @cached_property
    def steps(self) -> Trajectory:
        """The trajectory with a point wherever the gradient or the level changes under the head."""
        path = self.path
        changes = (np.diff(path.gradients) != 0) | (path.is_microscopic[1:] != path.is_microscopic[:-1])
        borders = np.unique(path.enters[1:][changes])
        return self.trajectory.cut_at(borders[borders > 0]) if len(borders) else self.trajectory

    @cached_property
    def stretches_of_steps(self) -> tuple[Column, Column]:
        """The stretch under the head in each step. They differ only for a step that stays at a border."""
        middles = (self.steps.positions[1:] + self.steps.positions[:-1]) / 2
        return self.path.stretch_at(middles - POSITION_M), self.path.stretch_at(middles + POSITION_M)

    @cached_property
    def is_microscopic(self) -> Column:
        """By step."""
        one, other = self.stretches_of_steps
        return self.path.is_microscopic[one] & self.path.is_microscopic[other]

    @cached_property
    def stays(self) -> list[tuple[float, float] | None]:
        """By call: from when until when the train stands there, if it does."""
        return self.trajectory.standing(self.path.stops)

    def times_of(self, passages: Column) -> tuple[Column, Column, Column]:
        """For each passage, when the head enters and leaves and when the tail is clear."""
        enters, leaves = self.trajectory.leaving(np.array([passages["enters"], passages["leaves"]]) + POSITION_M)[0]
        return enters, leaves, self.trajectory.reaching(passages["clears"] - POSITION_M)[0]

    def check_continuity(self) -> Iterator[str]:
        """The train runs from rest at its first track to rest at its last, and its speeds explain its progress."""
        times, positions, speeds = self.trajectory.times, self.trajectory.positions, self.trajectory.speeds
        if not np.isfinite(times + positions + speeds).all():
            yield f"{self.train.name} has a trajectory with gaps"
            return
        if abs(positions[0]) > POSITION_M or speeds[0] > SPEED_MS:
            yield self.finding("does not start from rest on its first track", positions[0], times[0])
        if abs(positions[-1] - self.path.stops[-1]) > POSITION_M or speeds[-1] > SPEED_MS:
            yield self.finding("does not come to rest at the end of its route", positions[-1], times[-1])
        seconds, metres, mean = np.diff(times), np.diff(positions), (speeds[1:] + speeds[:-1]) / 2
        is_wrong = np.abs(metres - mean * seconds) > POSITION_M + TIME_S * mean + SPEED_MS * seconds * (mean > 0)
        for step in np.flatnonzero(is_wrong | (seconds < 0) | (metres < 0) | (speeds[1:] < 0))[:1]:
            what = f"moves {metres[step]:.2f} m in {seconds[step]:.2f} s, which does not match its speed"
            yield self.finding(what, positions[step], times[step])
