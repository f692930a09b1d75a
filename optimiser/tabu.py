"""The one tabu loop (Liang 6.1.4 and 6.3)."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

LEAST_GAIN = 1e-6


class Neighbourhood(Protocol):
    """A current plan, with the moves that lead away from it and their evaluator."""

    @property
    def evaluations(self) -> int:
        """How many candidates were run so far."""

    @property
    def cost(self) -> float: ...

    @property
    def unit_cost(self) -> float:
        """What a train that is charged at all costs on average."""

    def propose(self, intensify: int, length: int, random: np.random.Generator) -> Sequence[Attribute]:
        """Build a candidate list whose first `intensify` moves are for the most important knock-on delays."""

    def evaluate(self, is_tabu: Sequence[bool], limit: float) -> Sequence[float]:
        """The candidates' costs. One above `limit`, or above that of a candidate that is not tabu, may be infinite."""

    def accept(self, candidate: int) -> None: ...

    def keep_as_best(self) -> None: ...

    def return_to_best(self) -> None: ...


class Attribute(NamedTuple):
    """What a move is known by on its tabu list."""

    is_insert: bool
    key: Hashable


@dataclass(frozen=True)
class Strategy:
    """The defaults are Liang's Table 6-2."""

    candidates: int = 5
    swap_tenure: int = 3
    insert_tenure: int = 3
    direct_share: float = 0.7  # of a knock-on delay's priority; the rest is its influence on further conflicts
    replans: int = 0  # how many of the candidates are replan moves, where there is an operation graph
    profile_changes: int = 0  # how many of those give way to changes of speed profile, where trains have any
    has_more_moves: bool = False
    is_impatient: bool = False  # gives up on a candidate that is behind once its change has played out
    tolerance: float = math.inf  # the mean rise in cost that is accepted at first, in unit costs
    patience: float = math.inf  # iterations without a new best, after which the search returns to that


class Step(NamedTuple):
    iteration: int
    evaluations: int
    cost: float
    best: float


class TabuSearch:
    def __init__(self, strategy: Strategy, seed: int) -> None:
        self._strategy = strategy
        self._random = np.random.default_rng(seed)
        self._tabu_until: dict[Attribute, int] = {}
        self._intensify = (strategy.candidates + 1) // 2
        self.iterations = self.evaluations = 0

    def start(self, plans: Neighbourhood) -> None:
        """Begin, or go on in another neighbourhood."""
        self.best = self._previous = plans.cost
        self._improved_at = self.iterations
        plans.keep_as_best()

    def run(
        self,
        plans: Neighbourhood,
        progress: Callable[[], float],
        until: float,
        watch: Callable[[Step], None] = lambda step: None,
    ) -> bool:
        """Iterate while `progress`, from 0 to 1, is below `until`. Returns whether there is anything left to try."""
        while (done := progress()) < until:
            if self.best <= LEAST_GAIN or not self._iterate(plans, done):
                return False
            watch(Step(self.iterations, self.evaluations, plans.cost, self.best))
        return True

    def _iterate(self, plans: Neighbourhood, done: float) -> bool:
        strategy = self._strategy
        attributes = plans.propose(self._intensify, strategy.candidates, self._random)
        if not attributes and not strategy.has_more_moves:
            return False
        self.iterations += 1
        is_tabu = [self._tabu_until.get(attribute, 0) >= self.iterations for attribute in attributes]
        limit = math.inf
        if strategy.tolerance < math.inf:
            threshold = strategy.tolerance * plans.unit_cost * (1 - done) * self._random.exponential()
            limit = plans.cost + threshold - LEAST_GAIN
        before = plans.evaluations
        costs = plans.evaluate(is_tabu, limit)
        self.evaluations += int(plans.evaluations - before)
        self._adapt(min((cost for cost in costs if cost <= limit), default=math.inf))
        chosen = self._choose(costs, is_tabu, limit)
        if chosen is not None:
            plans.accept(chosen)
            tenure = strategy.insert_tenure if attributes[chosen].is_insert else strategy.swap_tenure
            self._tabu_until[attributes[chosen]] = self.iterations + tenure
        if plans.cost < self.best - LEAST_GAIN:
            self.best, self._improved_at = plans.cost, self.iterations
            plans.keep_as_best()
        elif self.iterations - self._improved_at > strategy.patience:
            self._improved_at = self.iterations
            plans.return_to_best()
        return True

    def _adapt(self, best_candidate: float) -> None:
        """While the candidates get better, more of them come from the top of the ranking."""
        step = 1 if best_candidate < self._previous - LEAST_GAIN else -1
        self._intensify = max(1, min(self._strategy.candidates - 1, self._intensify + step))
        self._previous = best_candidate

    def _choose(self, costs: Sequence[float], is_tabu: Sequence[bool], limit: float) -> int | None:
        """A tabu candidate is admitted if it beats the best plan, or if there is no other (Figure 6-19)."""
        feasible = [index for index, cost in enumerate(costs) if cost <= limit and cost < math.inf]
        admitted = [index for index in feasible if not is_tabu[index] or costs[index] < self.best - LEAST_GAIN]
        return min(admitted or (feasible if limit == math.inf else []), key=costs.__getitem__, default=None)
