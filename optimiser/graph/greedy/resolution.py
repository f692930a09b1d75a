"""COMBINE's conflict resolution: settle the earliest conflict greedily, and go back on a deadlock (its Figure 8)."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from heapq import heappop, heappush
from typing import NamedTuple

from optimiser.graph.greedy.alternative_graph import AlternativeGraph, Checkpoint, Forbidden, Occupation, Order
from optimiser.graph.model.operations import OperationGraph, Outcome


def resolve_conflicts(graph: OperationGraph, routes: list[list[int]], should_stop: Callable[[], bool]) -> Outcome:
    """Schedule the trains on the given paths of operations. Unless stopped, it finds a schedule if they have one."""
    try:
        resolver = _Resolver(AlternativeGraph(graph, routes), graph.is_maximum)
        while not should_stop():
            if resolver.conflicts.are_settled():
                return Outcome(resolver.graph.events())
            if first_come := resolver.conflicts.look_ahead():
                resolver.settle(first_come)
    except Forbidden:
        has_alternatives = any(len(operation.successors) > 1 for train in graph.trains for operation in train)
        return Outcome(None, is_proved=not has_alternatives)
    return Outcome(None)


class _Conflicts:
    """Finds conflicts in order of time, which is when the second train enters. Looks again only at what has moved."""

    def __init__(self, graph: AlternativeGraph) -> None:
        self._graph = graph
        self._on_resource: dict[int, list[Occupation]] = defaultdict(list)
        self._timed_by: dict[int, list[int]] = defaultdict(list)  # node -> occupations
        self._due: dict[int, int] = {}  # occupation -> a time before which it has no conflict
        self._queue: list[tuple[int, int]] = []
        for index, occupation in enumerate(graph.occupations):
            self._on_resource[occupation.resource].append(occupation)
            switched = (node + end for node, _ in occupation.switch_uses for end in (0, 1))
            for node in {occupation.entry, *(node for node, _ in occupation.gaps), *switched}:
                self._timed_by[node].append(index)
        self.recheck(self._timed_by)

    def are_settled(self) -> bool:
        return not self._due

    def recheck(self, moved_nodes: Iterable[int]) -> None:
        for node in moved_nodes:
            for index in self._timed_by.get(node, ()):
                self._check_at(self._graph.times[self._graph.occupations[index].entry], index)

    def look_ahead(self) -> Order | None:
        """Check the occupation that is due next. If it is in the earliest conflict, give that, first come first."""
        due, index = heappop(self._queue)
        if self._due.get(index) != due:
            return None
        del self._due[index]
        times, occupation = self._graph.times, self._graph.occupations[index]
        if times[occupation.entry] > due:
            self._check_at(times[occupation.entry], index)
            return None
        conflict = min(self._conflicts_of(occupation), key=lambda order: times[order.follower.entry], default=None)
        if conflict is None:
            return None
        self._check_at(times[conflict.follower.entry], index)
        return conflict if times[conflict.follower.entry] <= due else None

    def _check_at(self, time: int, index: int) -> None:
        if index not in self._due or time < self._due[index]:
            self._due[index] = time
            heappush(self._queue, (time, index))

    def _conflicts_of(self, own: Occupation) -> Iterator[Order]:
        times = self._graph.times
        entry, clear = times[own.entry], times[own.exit] + own.longest_gap
        for rival in self._on_resource[own.resource]:
            if times[rival.entry] < clear and entry < times[rival.exit] + rival.longest_gap:
                order = Order(own, rival) if entry <= times[rival.entry] else Order(rival, own)
                if rival.train != own.train and not self._graph.holds(order):
                    yield order


class _Choice(NamedTuple):
    before: Checkpoint
    orders: list[Order]  # those that it put in force


class _Resolver:
    """Chooses orders, and remembers each set of them that ended in a deadlock, so that none is tried twice."""

    def __init__(self, graph: AlternativeGraph, is_maximum: bool) -> None:
        self.graph = graph
        self.conflicts = _Conflicts(graph)
        self._is_maximum = is_maximum
        self._choices: list[_Choice] = []
        self._in_force: dict[Order, int] = {}  # -> its place in the choices
        self._deadlocks: dict[Order, list[set[Order]]] = defaultdict(list)
        self._touching: dict[int, list[Occupation]] = defaultdict(list)  # by node
        for occupation in graph.occupations:
            for node in range(occupation.entry, occupation.exit + 1):
                self._touching[node].append(occupation)

    def settle(self, first_come: Order) -> None:
        """Take the cheaper order that is allowed, or else go back. Raises Forbidden if there is no way back."""
        before = self.graph.checkpoint()
        culprits: set[Order] = set()
        options = []
        for stretch in map(self._stretch, (first_come, first_come.reverse())):
            try:
                self._impose(stretch)
                options.append((self._price(before), stretch))
            except Forbidden as forbidden:
                culprits |= forbidden.orders & self._in_force.keys()
            self.graph.restore(before)
        if options:
            self._choose(min(options, key=lambda option: option[0])[1])
        else:
            self._jump_back(culprits)

    def _stretch(self, order: Order) -> list[Order]:
        """The order, and those that it implies along the adjoining resources that the two trains share."""
        stretch, seen = [order], {order}
        for known in stretch:
            followers = self._adjoining(known.follower)
            for resource, leaders in self._adjoining(known.leader).items():
                for other in (Order(a, b) for a in leaders for b in followers.get(resource, ())):
                    if other not in seen and known.implies(other):
                        seen.add(other)
                        stretch.append(other)
        return stretch

    def _adjoining(self, occupation: Occupation) -> dict[int, list[Occupation]]:
        by_resource = defaultdict(list)
        for other in self._touching[occupation.entry] + self._touching[occupation.exit]:
            by_resource[other.resource].append(other)
        return by_resource

    def _price(self, before: Checkpoint) -> tuple[int, int]:
        """COMBINE's rule (1) for the arcs since the checkpoint. The shorter wait breaks a tie."""
        graph, former = self.graph, self.graph.former_times(before)
        wait = max(graph.times[node] - time for node, time in former.items())
        if self._is_maximum:
            return max(map(graph.train_cost, {graph.trains[node] for node in former})), wait
        return sum(graph.cost(node, graph.times[node]) - graph.cost(node, time) for node, time in former.items()), wait

    def _impose(self, stretch: list[Order]) -> None:
        proposed = set(stretch)
        for order in stretch:
            for deadlock in self._deadlocks.get(order, ()):
                if all(other in self._in_force or other in proposed for other in deadlock):
                    raise Forbidden(deadlock)
        arcs = [(arc, order) for order in stretch for arc in order.arcs()]
        # The greatest push first, since it leaves the others little to spread.
        for arc, order in sorted(arcs, key=lambda pair: -self.graph.push(pair[0])):
            self.graph.add(arc, order)

    def _choose(self, stretch: list[Order]) -> None:
        before = self.graph.checkpoint()
        self._impose(stretch)
        orders = [order for order in stretch if order not in self._in_force]
        self._in_force.update(dict.fromkeys(orders, len(self._choices)))
        self._choices.append(_Choice(before, orders))
        self.conflicts.recheck(self.graph.former_times(before))

    def _jump_back(self, culprits: set[Order]) -> None:
        """Undo everything from the latest choice that has a part in the deadlock."""
        if not culprits:
            raise Forbidden(culprits)
        for order in culprits:
            self._deadlocks[order].append(culprits)
        latest = max(self._in_force[order] for order in culprits)
        before = self._choices[latest].before
        while len(self._choices) > latest:
            for order in self._choices.pop().orders:
                del self._in_force[order]
        moved = self.graph.former_times(before)
        self.graph.restore(before)
        self.conflicts.recheck(moved)
