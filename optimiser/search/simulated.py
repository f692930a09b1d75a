"""The neighbourhood of a plan whose candidates are judged by the multi-scale simulator, in parallel."""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import Executor, Future
from typing import NamedTuple

import numpy as np

from multiscale.engine.kernels.loop import simulate
from multiscale.engine.simulator import IndexedPlan, Simulator, orders_by_time
from multiscale.engine.tables import NEVER, NONE, Table
from multiscale.results.objectives import Objective
from multiscale.scenario.network.model import Network, PlaceKind
from optimiser.search import tables
from optimiser.search.candidates import propose
from optimiser.search.evaluation.changes import catch_up
from optimiser.search.evaluation.sharing import COUNTERS
from optimiser.search.evaluation.tasks import ACCEPT, EVALUATE, HELP, START, work
from optimiser.search.moves.replatforming import visit_to_move
from optimiser.search.ranking import list_knock_ons, prioritise
from optimiser.search.tables import CHANGE_PROFILE, REPLATFORM, Replanner, Trial
from optimiser.search.workspace import new_current, new_replanner, new_trial
from optimiser.tabu import Attribute, Strategy

ATTEMPTS = 40  # for each place on the candidate list


class _Kept(NamedTuple):
    choices: Table
    visits: tuple[Table, Table, Table]  # their places, trains and times
    queues: Table
    heads: Table


def relevant_places(network: Network) -> Table:
    return np.array([place.kind != PlaceKind.SWITCH_AREA for place in network.places])


def loosen(simulator: Simulator, objective: Objective, plan: IndexedPlan) -> None:
    """Run a plan with the switch areas left to whoever comes first, unless it is worse without their orders."""
    simulator.run_plan(plan)
    ordered = objective.value(simulator)
    simulator.run_plan(plan.only_at(relevant_places(simulator.scenario.network)))
    if objective.value(simulator) > ordered:
        simulator.run_plan(plan)


class SimulatedPlans:
    """Takes over a simulator that has just run a plan to its end. The caller's thread is one of the `jobs`."""

    def __init__(
        self,
        simulator: Simulator,
        objective: Objective,
        strategy: Strategy,
        pool: Executor,
        jobs: int,
        replanner: Replanner | None = None,
    ) -> None:
        self.simulator, self.state, self._pool = simulator, simulator.state, pool
        self._current = current = new_current(simulator, objective, strategy, has_graph=replanner is not None)
        replanner = replanner or new_replanner(None, simulator)
        self._trials = [new_trial(current, replanner) for _ in range(min(jobs, strategy.candidates))]
        self._moves = np.zeros(strategy.candidates, tables.MOVE)
        self._candidates = self._moves[:0]
        self._counters = np.zeros(COUNTERS, np.int64)
        self._helpers: dict[Trial, Future[None]] = {}
        self.evaluations = 0
        self._knock_ons = np.zeros(len(simulator.state.hindrances), tables.KNOCK_ON)
        self._blame = np.zeros(len(simulator.state.trains), tables.BLAME)
        self._ranking: Table | None = None
        self.keep_as_best()
        self.return_to_best()

    @property
    def cost(self) -> float:
        return float(self._current.settings["cost"][0])

    @property
    def unit_cost(self) -> float:
        return float(self._current.costs.sum() / max(1, np.count_nonzero(self._current.costs)))

    def focus(self, start: float, end: float) -> None:
        """Let only the knock-on delays of this period lead to moves."""
        self._current.settings["period_start"], self._current.settings["period_end"] = start, min(end, NEVER)

    def propose(self, intensify: int, length: int, random: np.random.Generator) -> list[Attribute]:
        if self._ranking is None:
            self._ranking = self._rank()
        draws = random.integers(2**62, size=2 * ATTEMPTS * length)
        count = propose(self._trials[0], self._knock_ons, self._ranking.copy(), intensify, draws, self._moves[:length])
        self._candidates = self._moves[:count]
        return [
            Attribute(True, (train, partner, place))
            if kind in (REPLATFORM, CHANGE_PROFILE)
            else Attribute(False, (min(train, partner), max(train, partner), place))
            for _, kind, _, _, train, partner, place, _, _ in self._candidates.tolist()
        ]

    def _rank(self) -> Table:
        count = list_knock_ons(self._current, self._knock_ons, self._blame)
        by_time, priorities = self._knock_ons["until"][:count].argsort(kind="stable"), np.empty(count)
        count = prioritise(self._current, self._knock_ons, by_time, self._blame, priorities)
        return (-priorities).argsort(kind="stable")[:count]

    def evaluate(self, is_tabu: Sequence[bool], limit: float) -> list[float]:
        self._candidates["is_tabu"] = is_tabu
        self._current.settings["limit"] = limit
        for trial in self._trials[1:]:
            if trial not in self._helpers or (self._helpers[trial].done() and not self._helpers[trial].result()):
                self._helpers[trial] = self._pool.submit(work, trial, HELP, self._moves, self._counters)
        work(self._trials[0], EVALUATE, self._candidates, self._counters)
        self.evaluations += int(np.count_nonzero(self._candidates["is_simulated"]))
        return self._candidates["cost"].tolist()

    def accept(self, candidate: int) -> None:
        self._lead(ACCEPT, self._candidates[candidate : candidate + 1])

    def make_if_within(self, limit: float, kind: int, visit: int, other: int) -> bool:
        """Make one of Liang's moves, or change one call's profile, if the plan then costs no more than the limit."""
        move = self._candidates = self._moves[:1]
        move["kind"], move["visit"], move["other"] = kind, visit, other
        if kind == CHANGE_PROFILE:
            move["train"], move["partner"] = self.simulator.locate_call(visit)[0], visit + 1
        cost = self.evaluate([False], limit)[0]
        if is_within := cost <= limit and cost < math.inf:
            self.accept(0)
        return is_within

    def visit_of(self, call: int, option: int) -> int:
        """The visit by which a train could be replatformed to another option of a call, or NONE."""
        return visit_to_move(self.state, self.simulator.locate_call(call)[0], call, option)

    def call_times(self, calls: Table) -> Table:
        """Roughly: without the delays on the way."""
        trains = self.simulator.callers(calls)
        return self.state.trains["due"][trains] + self.state.calls["free_arrival"][calls]

    def _lead(self, task: int, moves: Table) -> None:
        work(self._trials[0], task, moves, self._counters)
        for trial in self._trials[1:]:
            catch_up(trial, self._trials[0])
        self._ranking = None

    def keep_as_best(self) -> None:
        state, rows = self._current.state, self.simulator.rows("visit")
        times = np.where(state.queues["queued"], state.visits["granted_at"], NONE)[rows]
        visits = state.visits["place"][rows], self.simulator.owners("visit"), times
        self._best = _Kept(state.calls["choice"].copy(), visits, state.queues.copy(), state.heads.copy())

    def best_plan(self) -> IndexedPlan:
        return IndexedPlan(self._best.choices, orders_by_time(*self._best.visits))

    def return_to_best(self) -> None:
        for run in (self._current.state, *(trial.state for trial in self._trials)):
            run.queues[:], run.heads[:] = self._best.queues, self._best.heads
        simulate(self._trials[0].state, self._best.choices, 0)
        self._lead(START, self._moves[:1])
