"""The fusion of two schedules, against trying every mix of their trains."""

from itertools import product

import numpy as np
from random_problems import random_problem

from optimiser.graph.local_search.fusion import fuse
from optimiser.graph.local_search.schedules import Schedule, Schedules, events_of
from optimiser.graph.local_search.workspace import copy_solution, new_solution
from optimiser.graph.model.verdict import first_fault


def schedule(solution, seed):
    """A first schedule, and a random walk from there."""
    plans, attempts = Schedules(copy_solution(solution), np.random.default_rng(seed)), iter(range(50))
    if not plans.build(lambda: next(attempts, None) is None):
        return None
    for _ in range(10):
        plans.propose(0, 1, None)
        if plans.evaluate([False], 1e9)[0] < np.inf:
            plans.accept(0)
    return plans.snapshot().starts


def test_a_fusion_is_sound_and_as_cheap_as_any_mix_of_whole_trains():
    gains = 0
    for seed in range(400):
        graph = random_problem(seed)
        solution = new_solution(graph, 1)
        first, second = schedule(solution, 1), schedule(solution, 2)
        if first is None or second is None:
            continue
        fused = fuse(solution, first, second)
        events = events_of(solution, Schedule(0, first if fused is None else fused))
        assert first_fault(graph, events) is None
        costs = []
        for mix in product([False, True], repeat=len(graph.trains)):
            starts = np.where(np.array(mix)[solution.operations["train"]], second, first)
            mixed = events_of(solution, Schedule(0, starts))
            costs.append(graph.cost(mixed) if is_clear(graph, solution, starts) else np.inf)
        assert graph.cost(events) <= min(costs)
        gains += graph.cost(events) < min(costs[0], costs[-1])
    assert gains > 0


def is_clear(graph, solution, starts):
    """No two trains hold a resource in the same tick."""
    spans = []
    for number, train in enumerate(graph.trains):
        first = solution.trains["first"][number]
        path = [(operation, starts[first + n]) for n, operation in enumerate(train) if starts[first + n] >= 0]
        for (operation, start), end in zip(path, [start for _, start in path[1:]] + [np.inf], strict=True):
            spans += [(use.resource, number, start, end + 2**20 * use.release) for use in operation.uses]
    return not any(a[0] == b[0] and a[1] != b[1] and a[2] <= b[2] <= a[3] for a, b in product(spans, repeat=2))
