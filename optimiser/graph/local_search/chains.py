"""Tabu search on the operation graph: one chain on each core, and one best schedule into which all results are fused.

A chain works in rounds, in each of which its tolerance shrinks to nothing. A wide round starts from a new schedule and
moves all trains. A narrow one starts from a good schedule and moves a few trains that meet.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import Executor
from itertools import count
from threading import Lock

import numpy as np

from optimiser.graph.local_search.fusion import fuse
from optimiser.graph.local_search.kernels.tables import Solution
from optimiser.graph.local_search.schedules import Schedule, Schedules, events_of, schedule_of
from optimiser.graph.local_search.workspace import copy_solution, new_solution
from optimiser.graph.model.operations import Event, OperationGraph
from optimiser.tabu import Step, Strategy, TabuSearch

STRATEGY = Strategy(candidates=8, has_more_moves=True, tolerance=1.0)
WIDE, NARROW = 60, 8  # a round's iterations for each train in focus
POLISHING = 4  # narrow rounds after a wide one, for each ten trains
FIRST_SHARE = 0.25  # of the search: the most that one wide round may take
FRESH_SHARE = 0.6  # of the search: after it, there are only narrow rounds on the best schedule
SIZES = (4, 16)  # of a narrow round's focus, and
HEATS = (0.3, 3.0)  # the factor on its tolerance; both are drawn evenly in their logarithm
STAGES = 6  # of a wide round; each ends with a fusion
BUILD_ATTEMPTS = 500

Progress = Callable[[int], float]  # turns a chain's iterations into a share of the search


class Chains:
    def __init__(self, graph: OperationGraph, seed: int, chains: int) -> None:
        self._solution = new_solution(graph, STRATEGY.candidates)
        self._chains = [_Chain(self._solution, n) for n in np.random.SeedSequence(seed).generate_state(chains).tolist()]
        self._lock = Lock()
        self.best = Schedule(np.inf, np.zeros(0))

    @property
    def step(self) -> Step:
        iterations = sum(chain.tabu.iterations for chain in self._chains)
        evaluations = sum(chain.tabu.evaluations for chain in self._chains)
        return Step(iterations, evaluations, self._chains[0].plans.cost, self.best.cost)

    def events(self) -> list[Event]:
        return events_of(self._solution, self.best)

    def build(self, should_stop: Callable[[], bool]) -> bool:
        """Find a first schedule."""
        plans = self._chains[0].plans
        if is_built := plans.build(should_stop):
            self.best = plans.snapshot()
        return is_built

    def start_from(self, events: list[Event]) -> bool:
        """Take over their routes and orders, unless the least waits make a train miss a latest start."""
        plans = self._chains[0].plans
        plans.take_over(schedule_of(self._solution, events))
        if is_in_time := plans.cost < np.inf:
            self.best = plans.snapshot()
        return is_in_time

    def search(self, pool: Executor, progress: Progress, watch: Callable[[Step], None]) -> None:
        def until_solved(iterations: int) -> float:
            return min(1.0, progress(iterations)) if self.best.cost else 1.0

        others = [pool.submit(self._work, chain, until_solved, lambda: None) for chain in self._chains[1:]]
        self._work(self._chains[0], until_solved, lambda: watch(self.step))
        for other in others:
            other.result()
        watch(self.step)

    def _work(self, chain: _Chain, progress: Progress, report: Callable[[], None]) -> None:
        def offer(schedule: Schedule) -> None:
            with self._lock:
                self.best = chain.fused(self.best, schedule)
            report()

        start: Schedule | None = self.best
        while progress(chain.tabu.iterations) < FRESH_SHARE:
            began = progress(chain.tabu.iterations)
            offer(chain.attempt(start or chain.new_schedule() or self.best, progress, offer))
            start = None
            if progress(chain.tabu.iterations) - began > FIRST_SHARE:
                break  # the problem is too large for a second attempt
        while progress(chain.tabu.iterations) < 1:
            offer(chain.narrow_round(self.best, progress))


class _Chain:
    def __init__(self, solution: Solution, seed: int) -> None:
        self._solution, self._random = solution, np.random.default_rng(seed)
        self.tabu, self.plans = TabuSearch(STRATEGY, seed), Schedules(copy_solution(solution), self._random)
        self._spare = Schedules(copy_solution(solution), self._random)

    def new_schedule(self) -> Schedule | None:
        attempts = count()
        return self._spare.snapshot() if self._spare.build(lambda: next(attempts) > BUILD_ATTEMPTS) else None

    def attempt(self, start: Schedule, progress: Progress, offer: Callable[[Schedule], None]) -> Schedule:
        """A wide round, and narrow ones on its result."""
        trains, began = len(self._solution.trains), progress(self.tabu.iterations)
        done = self._begin(
            start, trains, 1.0, WIDE * trains, lambda n: max(progress(n) >= 1, (progress(n) - began) / FIRST_SHARE)
        )
        for stage in range(1, STAGES + 1):
            self.tabu.run(self.plans, done, _cooled(stage / STAGES))
            start = self.fused(start, self.plans.snapshot())
            offer(start)
        best = self.fused(start, self.plans.best)
        for _ in range(POLISHING * trains // 10):
            if progress(self.tabu.iterations) >= min(1, began + FIRST_SHARE):
                break
            best = self.fused(best, self.narrow_round(best, progress))
        return best

    def narrow_round(self, start: Schedule, progress: Progress) -> Schedule:
        size, heat = (math.exp(self._random.uniform(*np.log(bounds))) for bounds in (SIZES, HEATS))
        began = progress(self.tabu.iterations)
        done = self._begin(
            start, int(size), heat, NARROW * size, lambda n: (progress(n) - began + 1e-9) / (1 - began + 1e-9)
        )
        self.tabu.run(self.plans, done, 1)
        return self.fused(self.plans.best, self.plans.snapshot())

    def _begin(self, start: Schedule, trains: int, heat: float, length: float, late: Progress) -> Callable[[], float]:
        """Returns how far the round has cooled: by its length, or by how `late` it is."""
        began = self.tabu.iterations
        self.plans.take_over(start)
        self.plans.focus(trains, heat)
        self.tabu.start(self.plans)
        return lambda: _cooled(max((self.tabu.iterations - began) / length, late(self.tabu.iterations)))

    def fused(self, old: Schedule, new: Schedule) -> Schedule:
        """At equal cost the new one is kept, so that the search drifts on."""
        better, other = (new, old) if new.cost <= old.cost else (old, new)
        starts = fuse(self._solution, better.starts, other.starts)
        if starts is None:
            return better
        self._spare.take_over(Schedule(np.inf, starts))
        # The fusion sees no turning times and least waits, and these may spoil its gain.
        return self._spare.snapshot() if self._spare.cost <= better.cost else better


def _cooled(done: float) -> float:
    return 1 - (1 - min(1.0, done)) ** 2
