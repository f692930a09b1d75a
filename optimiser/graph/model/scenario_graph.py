"""A scenario as an operation graph, and a schedule of that graph as a plan.

Each block is two operations. The first takes all of its sections, and lasts no time. The second is the run to the
next request with any wait there, and keeps only the sections on which the train would stand.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator
from graphlib import TopologicalSorter
from itertools import product

import numpy as np

from multiscale.clock import LATEST_S
from multiscale.engine.simulator import IndexedPlan, Simulator, orders_by_time
from multiscale.engine.tables import Table
from multiscale.results.objectives import Objective
from multiscale.scenario.model import Scenario
from optimiser.graph.model.blocks import DETOUR_GAP, END, Block, Departure, alternative_blocks, profile_counts
from optimiser.graph.model.operations import Event, Operation, OperationGraph, Precedence, Term, Use

RATE = 100  # costs are whole numbers, so they are in hundredths of the objective


def seconds_to_compile(simulator: Simulator) -> float:
    """An estimate that is the same on any machine, from a simulator whose courses are laid."""
    state = simulator.state
    blocks = state.trains["end_block"] - state.trains["first_block"]
    if simulator.scenario.network.has_moving_block:  # its gates are not laid, but there is room for them
        blocks = np.diff(state.trains["first_block"], append=len(state.blocks))
    counts = profile_counts(state, state.calls)
    tracks, profiles = np.maximum.reduceat(
        [state.calls["options"] // counts, counts], state.trains["first_call"], axis=1
    )
    courses = (1 + (DETOUR_GAP + 1) * (tracks - 1)) * profiles**2
    examples = list({train.kind: number for number, train in enumerate(simulator.scenario.trains)}.values())
    return float(25e-6 * ((blocks * courses)[examples].sum() + (blocks * profiles).sum()))


class ScenarioGraph:
    """Uses a microscopic simulator, whose run is lost. Closures follow the trains, as trains that cannot be moved.

    A graph that `is_bare` has no turning times and least waits. It serves where the simulator alone sets the times.
    """

    def __init__(self, simulator: Simulator, objective: Objective, *, is_bare: bool = False) -> None:
        self._model, self._objective, scenario = simulator.model, objective, simulator.scenario
        if scenario.network.has_moving_block:
            simulator = Simulator(simulator.model, has_gates=True)
        has_own_reception = set(simulator.state.degradations["train"].tolist())
        kinds = [(train.kind, n if n in has_own_reception else None) for n, train in enumerate(scenario.trains)]
        examples = {kind: number for number, kind in enumerate(kinds)}
        blocks = alternative_blocks(simulator, list(examples.values()))
        if is_bare:
            blocks = [[block.bare() for block in own] for own in blocks]
        ways = dict(zip(examples, map(_Ways, blocks), strict=True))
        self._ways = [ways[kind] for kind in kinds]
        sections = {row: unit.sections[0] for row, unit in simulator.track.unit_of_row.items()}
        self._closures = list(_closures(scenario, sections))
        self.graph = OperationGraph(
            [*map(self._operations, range(len(kinds))), *self._closures],
            [scenario.network.sections[section].name for section in sections.values()],
            [*self._orders(scenario), *self._connections(scenario)],
            objective.is_maximum,
        )

    def routes(self, plan: IndexedPlan) -> list[list[int]]:
        """Each train's path of operations with the tracks and profiles of this plan, as far as the graph has them."""
        choices = np.split(plan.choices, self._model.traffic.trains["first_call"][1:])
        routes = [ways.path(options) for ways, options in zip(self._ways, choices, strict=False)]
        return routes + [[0, 1]] * (len(self.graph.trains) - len(routes))

    def blocks(self) -> Iterator[Block | None]:
        """For each operation of the graph, the block that it takes."""
        for number, operations in enumerate(self.graph.trains):
            blocks = self._ways[number].blocks if number < len(self._ways) else []
            yield from (blocks[n // 2] if n % 2 and n // 2 < len(blocks) else None for n in range(len(operations)))

    def indexed_plan(self, events: list[Event]) -> IndexedPlan:
        choices, first_calls = self._model.planned_choices.copy(), self._model.traffic.trains["first_call"].tolist()
        visits = []
        for rank, (_, train, operation) in enumerate(events):
            if train < len(self._ways) and operation % 2 and operation // 2 < len(self._ways[train].blocks):
                block = self._ways[train].blocks[operation // 2]
                visits += [(place, train, rank) for place in block.places]
                for call, option in block.choices.items():
                    choices[first_calls[train] + call] = option
        return IndexedPlan(choices, orders_by_time(*np.array(visits, int).reshape(-1, 3).T))

    def _operations(self, number: int) -> list[Operation]:
        ways, train = self._ways[number], self._model.traffic.trains[number]
        calls = self._model.traffic.calls[train["first_call"] : train["end_call"]]
        operations = ways.operations.copy()
        operations[0] = operations[0]._replace(earliest=round(train["due"]))
        planned = ways.path(calls["planned"])
        unrestricted = sum(operations[index].duration for index in planned) + calls["dwell"][-1]
        slowed = sum(ways.blocks[index // 2].is_restricted for index in planned[1:-1:2])
        extra = max(0, round((self._model.unhindered[number] - unrestricted) / slowed)) if slowed else 0
        for index, block in enumerate(ways.blocks):
            taking = operations[2 * index + 1]
            if block.departure:
                earliest = max(0, calls["earliest"][block.departure.call] + block.departure.asks_after)
                taking = taking._replace(earliest=round(earliest))
            if block.is_restricted:
                taking = taking._replace(duration=extra)
            operations[2 * index + 1] = taking
        exit_alone = self._exit_alone([operations[index] for index in planned])
        for index, term in self._terms(number, calls, exit_alone):
            operations[index] = operations[index]._replace(terms=(*operations[index].terms, term))
        leaves = calls["earliest"][-1] - calls["dwell"][-1]
        return _with_last_stand(operations, round(leaves)) if leaves > exit_alone + 1 else operations

    def _terms(self, number: int, calls: Table, exit_alone: int) -> Iterator[tuple[int, Term]]:
        ways = self._ways[number]
        weight, threshold, counts_arrival, counts_stops = self._objective.terms[number].tolist()
        if counts_stops:
            # An allowance is for the sum of the delays. Each arrival and departure gets an equal share.
            allowance = threshold / (2 * (calls["stops"].sum() - 1))
            due_times = [(index, due + allowance) for index, due in ways.due_times(calls)]
        else:
            start = 0 if counts_arrival else exit_alone - self._model.unhindered[number]
            due_times = [(len(ways.operations) - 1, start + threshold)]
        return ((index, Term(max(0, round(due)), round(RATE * weight))) for index, due in due_times)

    def _exit_alone(self, path: list[Operation]) -> int:
        """A wait for a closure is the train's own disturbance, and no knock-on delay."""
        time = 0
        for operation in path:
            time = max(time, operation.earliest)
            for closure, _ in self._closures:
                is_now = closure.earliest <= time < closure.earliest + closure.duration
                if is_now and {use.resource for use in closure.uses} & {use.resource for use in operation.uses}:
                    time = closure.earliest + closure.duration
            time += operation.duration
        return time

    def _orders(self, scenario: Scenario) -> Iterator[Precedence]:
        for first, second, places, *_ in scenario.orders:
            for place in places:
                entries = ([(n, index) for index in self._ways[n].entries(place)] for n in (first, second))
                yield from (Precedence(one, other) for one, other in product(*entries))

    def _connections(self, scenario: Scenario) -> Iterator[Precedence]:
        for feeder, feeder_call, train, call, transfer, _ in scenario.connections:
            pairs = product(enumerate(self._ways[feeder].blocks), enumerate(self._ways[train].blocks))
            for (one, arriving), (other, leaving) in pairs:
                if feeder_call in arriving.arrivals and leaving.departure and leaving.departure.call == call:
                    gap = arriving.arrivals[feeder_call] + transfer + leaving.departure.asks_after
                    yield Precedence((feeder, 2 * one + 2), (train, 2 * other + 1), max(0, gap))


class _Ways:
    """The operations of one kind of train: its entry, two for each block, and its exit."""

    def __init__(self, blocks: list[Block]) -> None:
        leaving: dict[Hashable, list[Block]] = defaultdict(list)
        sorter: TopologicalSorter[Hashable] = TopologicalSorter()
        for block in blocks:
            leaving[block.signals[0]].append(block)
            sorter.add(*block.signals[::-1])
        signals = list(sorter.static_order())
        self.blocks = [block for signal in signals for block in leaving[signal]]
        following: dict[Hashable, tuple[int, ...]] = defaultdict(tuple, {END: (2 * len(blocks) + 1,)})
        for index, block in enumerate(self.blocks):
            following[block.signals[0]] += (2 * index + 1,)
        self.operations = [Operation(0, following[signals[0]])]
        for index, block in enumerate(self.blocks):
            taken = {use.resource: use._replace(release=0) for use in block.kept}
            taken |= {use.resource: use for use in block.passed}
            terms = (Term(0, 0, round(RATE * block.penalty)),) if block.penalty else ()
            self.operations.append(Operation(0, (2 * index + 2,), tuple(taken.values()), least_wait=block.least_wait))
            self.operations.append(Operation(block.duration, following[block.signals[1]], block.kept, terms=terms))
        self.operations.append(Operation(0, ()))
        self._paths: dict[bytes, list[int]] = {}

    def path(self, options: Table) -> list[int]:
        """The one with these options at the most calls."""
        if options.tobytes() not in self._paths:
            misses, wanted, path = {len(self.operations) - 1: 0}, options.tolist(), [0]
            for index, block in reversed(list(enumerate(self.blocks))):
                onward = min(misses[successor] for successor in self.operations[2 * index + 2].successors)
                own = sum(wanted[call] != option for call, option in block.choices.items())
                misses[2 * index + 1] = misses[2 * index + 2] = onward + own
            while successors := self.operations[path[-1]].successors:
                path.append(min(successors, key=misses.__getitem__))
            self._paths[options.tobytes()] = path
        return self._paths[options.tobytes()]

    def due_times(self, calls: Table) -> Iterator[tuple[int, float]]:
        """For each arrival and departure: an operation, and the start beyond which it is late."""
        stops, waits, dwells, arrivals, departures = (
            calls[key].tolist() for key in ("stops", "waits", "dwell", "timetabled", "earliest")
        )

        def can_be_held(departure: Departure) -> bool:
            """Any other train leaves when it is ready, and waits at the signal."""
            return departure.is_at_signal or waits[departure.call]

        for index, block in enumerate(self.blocks):
            if block.departure and can_be_held(block.departure):
                yield 2 * index + 1, departures[block.departure.call] + block.departure.asks_after
            leaving = block.next_departure
            for call, arrives_after in block.arrivals.items():
                if stops[call] and 0 < call < len(calls) - 1:
                    yield 2 * index + 2, arrivals[call] - arrives_after
                is_held = leaving and leaving.call == call and can_be_held(leaving)
                if stops[call] and call < len(calls) - 1 and not is_held:
                    yield 2 * index + 2, departures[call] - dwells[call] - arrives_after
        yield len(self.operations) - 1, arrivals[-1]

    def entries(self, place: int) -> list[int]:
        """The operations with which the train may come to a place for the first time."""
        entries, visited = [], set()
        for index, block in enumerate(self.blocks):
            if place in block.places and block.signals[0] not in visited:
                entries.append(2 * index + 1)
            if place in block.places or block.signals[0] in visited:
                visited.add(block.signals[1])
        return entries


def _with_last_stand(operations: list[Operation], until: int) -> list[Operation]:
    """The train keeps its last track until it is due to leave. Its arrival is then charged as its last run begins."""
    *others, last = operations
    for index, operation in enumerate(others):
        if len(others) in operation.successors:
            terms = (term._replace(threshold=max(0, term.threshold - operation.duration)) for term in last.terms)
            others[index] = operation._replace(terms=(*operation.terms, *terms))
    return [*others, Operation(0, (), earliest=until)]


def _closures(scenario: Scenario, sections: dict[int, int]) -> Iterator[list[Operation]]:
    rows = {section: row for row, section in sections.items()}
    periods: list[list[int]] = []
    for closure in sorted(scenario.closures, key=lambda closure: (closure.place, closure.start)):
        start, until = max(0, math.floor(closure.start)), math.ceil(min(closure.until, LATEST_S))
        if periods and periods[-1][0] == closure.place and start <= periods[-1][2]:
            periods[-1][2] = max(until, periods[-1][2])
        else:
            periods.append([closure.place, start, until])
    for place, start, until in periods:
        uses = tuple(Use(rows[section]) for section in scenario.network.places[place].sections)
        yield [Operation(until - start, (1,), uses, start, start), Operation(0, ())]
