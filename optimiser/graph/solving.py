"""The three solvers on an operation graph, under one stop rule."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from itertools import count

from multiscale.errors import StuckError
from optimiser.graph.exact import solver as exact
from optimiser.graph.greedy.resolution import resolve_conflicts
from optimiser.graph.local_search.chains import Chains
from optimiser.graph.local_search.retiming import retimed
from optimiser.graph.model.operations import Event, Operation, OperationGraph, Outcome
from optimiser.stopping import StopRule
from optimiser.tabu import Step

QUICK_ATTEMPTS, MOST_ATTEMPTS = 3000, 100_000  # at a first schedule; the second holds where there is no clock
WARM_UP = 0.1  # the share of its time in which the exact solver gets a schedule to start from,
WARM_UP_ITERATIONS = 100  # or so many iterations for each train if that is sooner
GIVEN_UP = 0.7  # if it ends before this share without a proof, its model was too large, and the tabu search goes on


class GraphSolver:
    """Raises `StuckError` if there is no schedule, or none is found."""

    def __init__(self, graph: OperationGraph, stop_rule: StopRule, seed: int, jobs: int, pool: Executor) -> None:
        self._graph, self._stop_rule, self._seed, self._jobs, self._pool = graph, stop_rule, seed, jobs, pool
        self._chains = Chains(graph, seed, jobs if stop_rule.time_limit is not None else 1)

    @property
    def step(self) -> Step:
        return self._chains.step

    def first_schedule(self, given: list[Event] | None = None) -> list[Event]:
        most = MOST_ATTEMPTS if self._stop_rule.time_limit is None else 2**62
        if not (
            self._start_from(given) or self._build(QUICK_ATTEMPTS) or self._ask_other_solvers() or self._build(most)
        ):
            raise StuckError("none found in time: there may still be a schedule; try a longer time limit")
        return self._chains.events()

    def _start_from(self, events: list[Event] | None) -> bool:
        return events is not None and self._chains.start_from(events)

    def _ask_other_solvers(self) -> bool:
        """For a first schedule, or a proof that there is none."""
        graph = self._graph
        outcome = resolve_conflicts(graph, list(map(_quickest_route, graph.trains)), self._until(0.3))
        if outcome.events is None and not outcome.is_proved and exact.is_installed():
            outcome = self._solve_exactly(_without_least_waits(graph), None, 0.7)
        if outcome.events is None and outcome.is_proved:
            raise StuckError("proved infeasible: no schedule keeps all the rules")
        if self._start_from(outcome.events):
            return True
        # Both have ordered the trains as if there were no least waits.
        can_do_better = outcome.events is not None and exact.is_installed()
        return can_do_better and self._start_from(self._solve_exactly(graph, None, 0.7).events)

    def improve(self, solver: str, watch: Callable[[Step], None], routes: list[list[int]] | None = None) -> Outcome:
        """After `first_schedule`. The greedy solver keeps that one's routes unless it is given others."""
        if solver == "greedy":
            first = self._chains.events()
            found = resolve_conflicts(self._graph, routes or _routes_of(first), self._until(1)).events
            if found and self._graph.has_least_waits():
                found = retimed(self._graph, found)
            return Outcome(min(found or first, first, key=self._graph.cost))
        if solver == "tabu":
            self._chains.search(self._pool, self._stop_rule.used, watch)
            return Outcome(self._chains.events(), None, self._chains.best.cost == 0)
        return self._prove(watch)

    def _prove(self, watch: Callable[[Step], None]) -> Outcome:
        used, trains, began = self._stop_rule.used, len(self._graph.trains), self._stop_rule.used(0)

        def warmed_up(iterations: int) -> float:
            share = used(iterations)
            return 1.0 if share >= 1 else max((share - began) / WARM_UP, iterations / WARM_UP_ITERATIONS / trains)

        self._chains.search(self._pool, warmed_up, watch)
        outcome = self._solve_exactly(self._graph, self._chains.events(), 1)
        if not outcome.is_proved and used(0) < GIVEN_UP:
            self._chains.search(self._pool, used, watch)
        searched = self._chains.events()
        best = min(outcome.events or searched, searched, key=self._graph.cost)
        return Outcome(best, outcome.bound, self._graph.cost(best) == outcome.bound)

    def _until(self, share: float) -> Callable[[], bool]:
        return lambda: self._stop_rule.used(0) >= share

    def _build(self, most: int) -> bool:
        attempts, is_late = count(), self._until(0.2 if most == QUICK_ATTEMPTS else 1)
        return self._chains.build(lambda: next(attempts) >= most or is_late())

    def _solve_exactly(self, graph: OperationGraph, start: list[Event] | None, until: float) -> Outcome:
        stop_rule = self._stop_rule
        seconds = None if stop_rule.time_limit is None else max(0.0, until - stop_rule.used(0)) * stop_rule.time_limit
        return exact.solve_exactly(
            graph,
            seconds=seconds,
            workers=1 if seconds is None else self._jobs,
            seed=self._seed,
            start=start,
            should_stop=lambda: stop_rule.is_interrupted,
        )


def _without_least_waits(graph: OperationGraph) -> OperationGraph:
    """For a proof that there is no schedule, which must hold also for trains that wait of their own accord."""
    if not graph.has_least_waits():
        return graph
    return replace(graph, trains=[[operation._replace(least_wait=0) for operation in train] for train in graph.trains])


def _routes_of(events: list[Event]) -> list[list[int]]:
    routes: dict[int, list[int]] = {}
    for _, train, operation in events:
        routes.setdefault(train, []).append(operation)
    return [routes[train] for train in sorted(routes)]


def _quickest_route(train: list[Operation]) -> list[int]:
    onward: dict[int, tuple[int, list[int]]] = {}
    for index, operation in reversed(list(enumerate(train))):
        seconds, route = min((onward[successor] for successor in operation.successors), default=(0, []))
        onward[index] = seconds + operation.duration, [index, *route]
    return onward[0][1]
