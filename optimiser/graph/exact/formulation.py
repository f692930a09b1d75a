"""Retiming, reordering and rerouting as a CP-SAT model.

After section 3.4 of Versluis, "Optimising Railway Traffic Management under Radio-Based Distance-to-Go Signalling".
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from itertools import groupby, product
from typing import NamedTuple

from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import IntVar

from optimiser.graph.exact.conflicts import Conflict, Gaps, Step
from optimiser.graph.model.operations import Event, OperationGraph, Outcome, Term

MAX_VALUE = 2**53  # CP-SAT reports its bound as a float
POLL_SECONDS = 0.02


class _Moment(NamedTuple):
    time: IntVar
    rank: IntVar  # orders equal times; no ranks fit trains that swap places, however many they are


class Hindrance(NamedTuple):
    """If all its conditions hold, an operation starts no sooner than `gap` after `time`."""

    time: IntVar
    gap: int
    conditions: list[cp_model.LiteralT]


class GivenUpError(Exception):
    """The model cannot be built in time, or its numbers are too large."""


def _solve(solver: cp_model.CpSolver, sat: cp_model.CpModel, should_stop: Callable[[], bool]) -> object:
    """In a thread of its own, since only a free main thread hears Ctrl-C."""
    with ThreadPoolExecutor(1) as pool:
        solving = pool.submit(solver.solve, sat)
        try:
            while not should_stop() and not wait([solving], POLL_SECONDS).done:
                pass
        finally:
            while not solving.done():  # a single request is lost if it comes before the search begins
                solver.stop_search()
                wait([solving], POLL_SECONDS)
        return solving.result()


class Model:
    """Every variable gets its value in `start` as a hint when it is made, so that the hint is complete."""

    def __init__(
        self,
        graph: OperationGraph,
        windows: list[list[range]],
        conflicts: dict[Conflict, Gaps],
        start: list[Event] | None,
        gives_up: Callable[[], bool],
    ) -> None:
        self.graph, self.windows, self.sat = graph, windows, cp_model.CpModel()
        self.hints = {(train, index): (at, rank) for rank, (at, train, index) in enumerate(start or [])}
        self.max_rank = sum(map(len, graph.trains))
        self.runs: dict[Step, IntVar] = {}
        self.starts: dict[Step, _Moment] = {}
        self.ends: dict[Step, _Moment] = {}  # a train's last operation has none
        self.implied: dict[Step, list[Step]] = {}  # an operation, and its neighbours on every path through it
        self.orders: dict[tuple[Step, Step], IntVar] = {}  # of the two trains in hand
        self.moves: dict[Step, dict[Step, IntVar]] = defaultdict(dict)  # into an operation, from each before it
        self.hindrances: dict[Step, list[Hindrance]] = defaultdict(list)
        for train in range(len(graph.trains)):
            if gives_up():
                raise GivenUpError
            self._add_train(train)
        for _, pair in groupby(sorted(conflicts), lambda conflict: conflict.trains):
            self.orders.clear()
            for conflict in pair:
                if gives_up():
                    raise GivenUpError
                self._add_conflict(conflict, conflicts[conflict])
        for first, second, gap in graph.precedences:
            if first in self.runs and second in self.runs:
                self._hinder(self.starts[first], second, gap, [self.runs[first], self.runs[second]])
        self._add_objective(graph.cost(start or []))

    def solve(self, seconds: float, workers: int, seed: int, should_stop: Callable[[], bool]) -> Outcome:
        solver = cp_model.CpSolver()
        solver.parameters.max_time_in_seconds = seconds
        solver.parameters.num_workers = workers
        solver.parameters.random_seed = seed % 2**31
        solver.parameters.catch_sigint_signal = False
        try:
            status = _solve(solver, self.sat, should_stop)
        except IndexError:  # from inside CP-SAT's presolve, on a few models
            solver.parameters.cp_model_presolve = False
            status = _solve(solver, self.sat, should_stop)
        if status in (cp_model.INFEASIBLE, cp_model.MODEL_INVALID):  # invalid: its sums could overflow
            return Outcome(None, None, is_proved=status == cp_model.INFEASIBLE)
        events = None if status == cp_model.UNKNOWN else self._events(solver)
        return Outcome(events, round(solver.best_objective_bound), status == cp_model.OPTIMAL)

    def _events(self, solver: cp_model.CpSolver) -> list[Event]:
        run = [(moment, step) for step, moment in self.starts.items() if solver.value(self.runs[step])]
        listed = sorted((solver.value(moment.time), solver.value(moment.rank), step) for moment, step in run)
        return [Event(at, *step) for at, _, step in listed]

    def variable(self, low: int, high: int, hint: int) -> IntVar:
        if high > MAX_VALUE:
            raise GivenUpError
        variable = self.sat.new_int_var(low, high, "")
        if self.hints:
            self.sat.add_hint(variable, hint)
        return variable

    def flag(self, hint: bool) -> IntVar:
        return self.variable(0, 1, int(hint))

    def _moment(self, steps: tuple[Step, ...]) -> _Moment:
        """When the first of these operations to be run starts."""
        windows = [self.windows[train][index] for train, index in steps]
        low, high = min(window[0] for window in windows), max(window[-1] for window in windows)
        at, rank = min((self.hints[step] for step in steps if step in self.hints), default=(low, 0))
        return _Moment(self.variable(low, high, at), self.variable(0, self.max_rank, rank))

    def _wait(self, first: _Moment, second: _Moment, gap: int, conditions: list[cp_model.LiteralT]) -> None:
        self.sat.add(second.time - first.time >= max(gap, 0)).only_enforce_if(conditions)
        if gap <= 0:
            self.sat.add(second.rank - first.rank >= 1).only_enforce_if(conditions)

    def _hinder(self, moment: _Moment, step: Step, gap: int, conditions: list[cp_model.LiteralT]) -> None:
        self._wait(moment, self.starts[step], gap, conditions)
        self.hindrances[step].append(Hindrance(moment.time, max(gap, 0), conditions))

    def _add_train(self, train: int) -> None:
        windows = self.windows[train]
        successors = {
            (train, index): tuple((train, s) for s in sorted(set(operation.successors)) if windows[s])
            for index, operation in enumerate(self.graph.trains[train])
            if windows[index]
        }
        predecessors: dict[Step, list[Step]] = {step: [] for step in successors}
        for step, following in successors.items():
            for successor in following:
                predecessors[successor].append(step)
        # Alternatives, such as the tracks of a station, share a moment: then delay spreads before a route is chosen.
        moments: dict[tuple[Step, ...], _Moment] = {}
        for step, following in successors.items():
            forks = {successors[predecessor] for predecessor in predecessors[step]}
            fork = forks.pop() if len(forks) == 1 else (step,)
            for steps in (fork, following):
                if steps and steps not in moments:
                    moments[steps] = self._moment(steps)
            self._add_operation(step, moments[fork], moments.get(following))
            self.implied[step] = [step, *(side[0] for side in (predecessors[step], following) if len(side) == 1)]
        self._add_routes(train, successors)

    def _add_operation(self, step: Step, start: _Moment, end: _Moment | None) -> None:
        train, index = step
        runs = self.runs[step] = self.flag(step in self.hints)
        window = self.windows[train][index]
        self.starts[step] = start
        self.sat.add_linear_constraint(start.time, window[0], window[-1]).only_enforce_if(runs)
        if end:
            self.ends[step] = end
            self._wait(start, end, self.graph.trains[train][index].duration, [runs])

    def _add_routes(self, train: int, successors: dict[Step, tuple[Step, ...]]) -> None:
        """One unit of flow from the first operation to the last."""
        self.sat.add_bool_or([self.runs[step] for step in successors if step == (train, 0)])
        for step, following in successors.items():
            hinted = next((successor for successor in following if successor in self.hints), None)
            for successor in following:
                move = self.moves[successor][step] = self.flag(step in self.hints and successor == hinted)
                if self.ends[step] is not self.starts[successor]:
                    for end, start in zip(self.ends[step], self.starts[successor], strict=True):
                        self.sat.add(end == start).only_enforce_if(move)
            if following:
                self.sat.add_exactly_one([~self.runs[step], *(self.moves[onward][step] for onward in following)])
            if step != (train, 0):
                self.sat.add_exactly_one([~self.runs[step], *self.moves[step].values()])

    def _new_order(self, one: Step, two: Step) -> IntVar:
        """Whether `one` goes first."""
        return self.flag(one in self.hints and two in self.hints and self.hints[one] < self.hints[two])

    def _shared_order(self, one: tuple[Step, ...], two: tuple[Step, ...]) -> IntVar:
        """Trains cannot change order between adjacent conflicts, so a stretch has one variable (Versluis's L-hat)."""
        near_one, near_two = ([*self.implied[stay[0]], *stay[1:], *self.implied[stay[-1]]] for stay in (one, two))
        adjacent = next(filter(self.orders.__contains__, product(near_one, near_two)), None)
        order = self.orders[adjacent] if adjacent else self._new_order(one[0], two[0])
        self.orders.update(dict.fromkeys(product(one, two), order))
        return order

    def _add_conflict(self, conflict: Conflict, gaps: Gaps) -> None:
        one, two = conflict.one[0], conflict.two[0]
        order = self._new_order(one, two) if conflict.is_moving else self._shared_order(conflict.one, conflict.two)
        separate = self._follow if conflict.is_moving else self._exclude
        for leader, gap in gaps.items():
            follower, leads = (two, order) if leader[0] == one[0] else (one, ~order)
            separate(leader, follower, gap, [leads, self.runs[one], self.runs[two]])

    def _exclude(self, leader: Step, follower: Step, release: int, conditions: list[cp_model.LiteralT]) -> None:
        if leader in self.ends:
            self._hinder(self.ends[leader], follower, release, conditions)
        else:
            self.sat.add_bool_or([]).only_enforce_if(conditions)

    def _follow(self, leader: Step, follower: Step, headway: int, conditions: list[cp_model.LiteralT]) -> None:
        self._hinder(self.starts[leader], follower, headway, conditions)
        if leader in self.ends and follower in self.ends:
            self._wait(self.ends[leader], self.ends[follower], headway, conditions)
            train, index = follower
            for onward in ((train, successor) for successor in self.graph.trains[train][index].successors):
                if onward in self.runs:
                    move = self.moves[onward][follower]
                    self.hindrances[onward].append(Hindrance(self.ends[leader].time, headway, [*conditions, move]))
        elif follower in self.ends:
            self.sat.add_bool_or([]).only_enforce_if(conditions)

    def _add_objective(self, hint: int) -> None:
        costs: dict[int, list[cp_model.LinearExprT]] = defaultdict(list)
        dearest = 0
        for train, index in self.runs:
            for term in self.graph.trains[train][index].terms:
                costs[train] += self._costs((train, index), term)
                dearest += term.cost(self.windows[train][index][-1])
        if dearest > MAX_VALUE:
            raise GivenUpError
        totals = [cp_model.LinearExpr.sum(parts) for parts in costs.values()]
        if self.graph.is_maximum:
            maximum = self.variable(0, dearest, hint)
            for total in totals:
                self.sat.add(maximum >= total)
            self.sat.minimize(maximum)
        else:
            self.sat.minimize(cp_model.LinearExpr.sum(totals))

    def _costs(self, step: Step, term: Term) -> Iterator[cp_model.LinearExprT]:
        runs, lateness = self.runs[step], self.starts[step].time - term.threshold
        most = self.windows[step[0]][step[1]][-1] - term.threshold
        hint = self.hints[step][0] - term.threshold if step in self.hints else -1
        if term.rate and most > 0:
            delay = self.variable(0, most, max(hint, 0))
            self.sat.add(delay >= lateness).only_enforce_if(runs)
            yield term.rate * delay
        if term.step and most >= 0:
            is_late = self.flag(hint >= 0)
            self.sat.add(lateness < 0).only_enforce_if([runs, ~is_late])
            yield term.step * is_late
