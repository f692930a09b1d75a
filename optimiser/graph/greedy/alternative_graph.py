"""The alternative graph of trains on fixed routes, with its longest paths kept up to date as arcs come and go.

A node is the start of an operation. Lengths are in ticks, and every arc between two trains is one tick longer than
its seconds. So trains that swap places close a positive cycle, and sorting by ticks puts the events in a valid order.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from heapq import heappop, heappush
from typing import NamedTuple

from optimiser.graph.model.operations import Event, Operation, OperationGraph, Term, Use

SECOND = 2**20  # in ticks; more than any path has arcs
NEVER = 2**80  # when a train's last operation ends

Arc = tuple[int, int, int]  # from node, to node, length


@dataclass(eq=False, slots=True)
class Occupation:
    """A train's unbroken stay in a fixed block, or one operation's passage through a moving block."""

    train: int
    resource: int
    entry: int  # node
    exit: int
    gaps: list[tuple[int, int]]  # a node of this train, and the ticks by which a follower stays behind it
    longest_gap: int
    is_moving_block: bool = False
    switch_uses: tuple[tuple[int, Use], ...] = ()  # the nodes that need the switch in one position


class Order(NamedTuple):
    """One side of an alternative pair: which of two trains goes first on a resource."""

    leader: Occupation
    follower: Occupation

    def reverse(self) -> Order:
        return Order(self.follower, self.leader)

    def arcs(self) -> list[Arc]:
        leader, follower = self
        if leader.is_moving_block:  # COMBINE's Figure 5: entry follows entry, and exit follows exit
            (_, on_entry), (_, on_exit) = leader.gaps
            return [(leader.entry, follower.entry, on_entry), (leader.exit, follower.exit, on_exit)]
        arcs = [(node, follower.entry, gap) for node, gap in leader.gaps]
        for node, use in leader.switch_uses:
            turned = (target for target, other in follower.switch_uses if use.release_for(other) > use.release)
            if (target := next(turned, None)) is not None:
                arcs.append((node + 1, target, _ticks_behind(use.release + use.turning)))
        return arcs

    def implies(self, other: Order) -> bool:
        """Whether reversing the other order of the same two trains closes a cycle along their own routes."""
        return any(j <= h and k <= i for i, j, _ in self.arcs() for h, k, _ in other.reverse().arcs())


_Cause = tuple[int, Order | None]  # the last arc of a longest path: its source, and its order unless it is fixed


class Forbidden(Exception):
    """These orders cannot all hold. If there are none, the routes have no schedule."""

    def __init__(self, orders: set[Order]) -> None:
        self.orders = orders


class Checkpoint(NamedTuple):
    arcs: int
    delays: int


class AlternativeGraph:
    """Starts with the fixed arcs, and raises Forbidden if they contradict each other.

    A train's nodes are consecutive. One more node, at NEVER, ends its last operation.
    """

    def __init__(self, graph: OperationGraph, routes: list[list[int]]) -> None:
        self.times: list[int] = []  # for each node, the longest path to it
        self.trains: list[int] = []  # for each node
        self.occupations: list[Occupation] = []
        self._starts: list[range] = []  # for each train, the nodes of its operations
        self._terms: list[tuple[Term, ...]] = []
        self._latest: list[int] = []
        self._nodes: dict[tuple[int, int], int] = {}
        self._arcs_from: dict[int, list[tuple[int, int, Order | None]]] = defaultdict(list)
        self._cause: dict[int, _Cause | None] = {}
        self._added: list[int] = []  # to undo: each arc's source
        self._delays: list[tuple[int, int, _Cause | None]] = []  # to undo: a node, with its former time and cause
        moving = graph.moving_blocks()
        for train, route in enumerate(routes):
            operations = [graph.trains[train][index] for index in route]
            self._add_train(train, route, operations)
            self.occupations += _occupations(train, self._starts[train], operations, moving)
        for first, second, gap in graph.precedences:
            if first in self._nodes and second in self._nodes:
                self.add((self._nodes[first], self._nodes[second], _ticks_behind(gap)))

    def _add_train(self, train: int, route: list[int], operations: list[Operation]) -> None:
        nodes = range(len(self.times), len(self.times) + len(route))
        self._starts.append(nodes)
        self._nodes.update({(train, operation): node for operation, node in zip(route, nodes, strict=True)})
        self.times += [*(operation.earliest * SECOND for operation in operations), NEVER]
        self.trains += [train] * (len(nodes) + 1)
        self._terms += [*(operation.terms for operation in operations), ()]
        self._latest += [*(_latest_tick(operation) for operation in operations), 2 * NEVER]
        for node, operation in zip(nodes, operations, strict=True):
            if self.times[node] > self._latest[node]:
                raise Forbidden(set())
            self.add((node, node + 1, operation.duration * SECOND))

    def holds(self, order: Order) -> bool:
        """Whether the present times already keep the order."""
        return all(self.push(arc) <= 0 for arc in order.arcs())

    def push(self, arc: Arc) -> int:
        """By how much the arc would delay its target."""
        source, target, length = arc
        return self.times[source] + length - self.times[target]

    def add(self, arc: Arc, order: Order | None = None) -> None:
        """Add an arc on behalf of an order, or a fixed one. After Forbidden, `restore` a checkpoint."""
        source, target, length = arc
        self._arcs_from[source].append((target, length, order))
        self._added.append(source)
        if self.push(arc) > 0:
            self._spread_delay(source)

    def _spread_delay(self, origin: int) -> None:
        times = self.times
        waiting = [(times[origin], origin)]  # the times before the delay are a topological order
        reached = {origin}
        while waiting:
            _, node = heappop(waiting)
            for target, length, order in self._arcs_from[node]:
                if times[node] + length <= times[target]:
                    continue
                if target not in reached:
                    reached.add(target)
                    heappush(waiting, (times[target], target))
                self._delays.append((target, times[target], self._cause.get(target)))
                times[target], self._cause[target] = times[node] + length, (node, order)
                if target == origin or times[target] > self._latest[target]:
                    raise Forbidden(self._orders_behind(target))

    def _orders_behind(self, node: int) -> set[Order]:
        """The orders on the longest path to a node, followed back to its start or once round a cycle."""
        path: dict[int, Order | None] = {}
        while node not in path and (cause := self._cause.get(node)):
            path[node], node = cause[1], cause[0]
        return {order for order in path.values() if order}

    def checkpoint(self) -> Checkpoint:
        return Checkpoint(len(self._added), len(self._delays))

    def former_times(self, checkpoint: Checkpoint) -> dict[int, int]:
        """The nodes that have been delayed since the checkpoint, with their times then."""
        return {node: time for node, time, _ in reversed(self._delays[checkpoint.delays :])}

    def restore(self, checkpoint: Checkpoint) -> None:
        while len(self._added) > checkpoint.arcs:
            self._arcs_from[self._added.pop()].pop()
        while len(self._delays) > checkpoint.delays:
            node, time, cause = self._delays.pop()
            self.times[node], self._cause[node] = time, cause

    def cost(self, node: int, time: int) -> int:
        return sum(term.cost(time // SECOND) for term in terms) if (terms := self._terms[node]) else 0

    def train_cost(self, train: int) -> int:
        return sum(self.cost(node, self.times[node]) for node in self._starts[train])

    def events(self) -> list[Event]:
        starts = sorted((self.times[node], train, operation) for (train, operation), node in self._nodes.items())
        return [Event(ticks // SECOND, train, operation) for ticks, train, operation in starts]


def _ticks_behind(seconds: int) -> int:
    return max(seconds, 0) * SECOND + 1


def _latest_tick(operation: Operation) -> int:
    return (NEVER if operation.latest is None else (operation.latest + 1) * SECOND) - 1


def _occupations(train: int, nodes: range, operations: list[Operation], moving: set[int]) -> Iterator[Occupation]:
    stays: dict[int, list[tuple[int, Use]]] = defaultdict(list)
    for node, operation in zip(nodes, operations, strict=True):
        kept = {use.resource for use in operation.uses}
        for resource in [resource for resource in stays if resource not in kept]:
            yield _fixed_block(train, stays.pop(resource))
        for use in operation.uses:
            if use.resource in moving:
                yield _moving_block(train, node, use)
            else:
                stays[use.resource].append((node, use))
    for stay in stays.values():
        yield _fixed_block(train, stay)


def _fixed_block(train: int, stay: list[tuple[int, Use]]) -> Occupation:
    (entry, _), (last_node, last) = stay[0], stay[-1]
    # An earlier operation's release matters only if it is the longer one.
    gaps = [(node + 1, _ticks_behind(use.release)) for node, use in stay if use.release > last.release]
    gaps.append((last_node + 1, _ticks_behind(last.release)))
    switch_uses = tuple((node, use) for node, use in stay if use.switch_position)
    longest = _ticks_behind(max(use.release + use.turning for _, use in stay))
    return Occupation(train, last.resource, entry, last_node + 1, gaps, longest, switch_uses=switch_uses)


def _moving_block(train: int, node: int, use: Use) -> Occupation:
    gap = _ticks_behind(use.headway or 0)
    return Occupation(train, use.resource, node, node + 1, [(node, gap), (node + 1, gap)], gap, is_moving_block=True)
