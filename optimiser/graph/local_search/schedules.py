"""The neighbourhood of a schedule on the operation graph: replan moves, priced by retiming what they reach."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from multiscale.engine.tables import NONE, Table
from optimiser.graph.local_search.kernels.choice import pick_moves, set_focus
from optimiser.graph.local_search.kernels.replan import BUILD, BUILT, LATE, TRY, accept, discard, restore, work
from optimiser.graph.local_search.kernels.tables import ENTRY, SECOND, Solution
from optimiser.graph.model.operations import Event
from optimiser.tabu import Attribute

PROMOTIONS = 20


class Schedule(NamedTuple):
    cost: float
    starts: Table  # by operation, in ticks; NONE for one that is not run


class Schedules:
    """Its list is tried only as far as the first candidate that can be taken."""

    def __init__(self, solution: Solution, random: np.random.Generator) -> None:
        self._solution, self._random = solution, random
        solution.work["random"] = random.integers(2**62)
        self._work, self._costs = solution.work[0], solution.trains["cost"]
        self._keys = solution.moves[["train", "partner"]]
        self._tabu_flags, self._prices = solution.moves["is_tabu"], solution.moves["cost"]
        self._entries = np.zeros(len(solution.trains), ENTRY)
        self.cost = self.unit_cost = np.inf
        self._heat = 1.0

    @property
    def evaluations(self) -> int:
        return int(self._work["evaluations"])

    def build(self, should_stop: Callable[[], bool]) -> bool:
        """Plan the trains by the time they enter. One that finds no way gets more room, and all is planned again."""
        solution, random, entries = self._solution, self._random, self._entries
        firsts = solution.operations[solution.trains["first"]]
        while True:
            entries["train"] = np.argsort(firsts["floor"] - firsts["tail"] + SECOND * 600 * random.random(len(firsts)))
            entries["pace"], entries["stay"], entries["early"] = 1, 0, 0
            for _ in range(20 + 10 * len(entries)):
                stuck = work(solution, BUILD, entries)
                if stuck == BUILT:
                    self._note_cost()
                    self._promote_dearest()
                    return True
                if should_stop():
                    return False
                self._make_room(random.choice(entries["train"]) if stuck == LATE else stuck)

    def _promote_dearest(self) -> None:
        """A train that needs a long free interval finds none unless it is planned early."""
        best, entries = self.snapshot(), self._entries
        for _ in range(PROMOTIONS):
            position = int(np.flatnonzero(entries["train"] == self._costs.argmax())[0])
            entries[: position + 1] = np.roll(entries[: position + 1], 1)
            if work(self._solution, BUILD, entries) != BUILT or self._work["cost"] >= best.cost:
                break
            self._note_cost()
            best = self.snapshot()
        self.take_over(best)

    def _make_room(self, train: int) -> None:
        entries, random = self._entries, self._random
        position = int(np.flatnonzero(entries["train"] == train)[0])
        entry, remedy = entries[position], random.random()
        if remedy < 0.4:
            entry["stay"] = min(2 * entry["stay"] + random.integers(600 * SECOND), 10**6 * SECOND)
        elif remedy < 0.7:
            entry["pace"], entry["early"] = random.choice([1, 0.3, 0.01]), random.choice([0, 10**6 * SECOND])
        else:
            first = random.integers(position + 1)
            entries[first : position + 1] = np.roll(entries[first : position + 1], 1)

    def focus(self, trains: int, heat: float) -> None:
        set_focus(self._solution, trains)
        self._heat = heat
        self._note_cost()

    def propose(self, intensify: int, length: int, random: np.random.Generator) -> list[Attribute]:
        pick_moves(self._solution)
        return [Attribute(False, (a, b) if a < b else (b, a)) for a, b in self._keys.tolist()]

    def evaluate(self, is_tabu: Sequence[bool], limit: float) -> list[float]:
        self._tabu_flags[:], self._work["limit"] = is_tabu, limit
        work(self._solution, TRY, self._entries)
        return list(self._prices.tolist())

    def accept(self, candidate: int) -> None:
        accept(self._solution)
        self._note_cost()

    def _note_cost(self) -> None:
        self.cost = float(self._work["cost"])
        self.unit_cost = (
            self._heat * self.cost / max(1, 1 if self._work["is_maximum"] else np.count_nonzero(self._costs))
        )

    def snapshot(self) -> Schedule:
        discard(self._solution)
        return Schedule(self.cost, self._solution.steps["start"].copy())

    def keep_as_best(self) -> None:
        self.best = self.snapshot()

    def return_to_best(self) -> None:
        self.take_over(self.best)

    def take_over(self, schedule: Schedule) -> None:
        operations = _by_time(schedule)
        restore(self._solution, operations, schedule.starts[operations])
        self._note_cost()


def _by_time(schedule: Schedule) -> Table:
    operations = np.flatnonzero(schedule.starts != NONE)
    return operations[np.argsort(schedule.starts[operations], kind="stable")]


def events_of(solution: Solution, schedule: Schedule) -> list[Event]:
    operations = _by_time(schedule)
    trains = solution.operations["train"][operations]
    columns = schedule.starts[operations] // SECOND, trains, operations - solution.trains["first"][trains]
    return [Event(*row) for row in zip(*(column.tolist() for column in columns), strict=True)]


def schedule_of(solution: Solution, events: list[Event]) -> Schedule:
    """A tick for each event keeps their order."""
    times, trains, operations = np.array(events).T
    starts = np.full(len(solution.steps), NONE)
    starts[solution.trains["first"][trains] + operations] = SECOND * times + np.arange(len(events))
    return Schedule(np.inf, starts)
