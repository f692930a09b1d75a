"""Turning times and least waits in every solver, against brute force, whole recalculation and the check."""

import random
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from random_problems import brute_force, earliest_times, random_problem
from small_railways import junction, train

from multiscale import load
from multiscale.engine.model import Model
from multiscale.engine.simulator import Simulator
from multiscale.results.objectives import Goal, Objective
from optimiser.graph.exact.solver import is_installed
from optimiser.graph.greedy.resolution import resolve_conflicts
from optimiser.graph.local_search.retiming import retimed
from optimiser.graph.local_search.schedules import Schedules, events_of
from optimiser.graph.local_search.workspace import new_solution
from optimiser.graph.model.operations import Event, Operation, OperationGraph, Term, Use
from optimiser.graph.model.scenario_graph import ScenarioGraph
from optimiser.graph.model.verdict import first_fault
from optimiser.graph.solving import GraphSolver
from optimiser.stopping import StopRule

SOLVERS = ["tabu", "greedy", "exact"] if is_installed() else ["tabu", "greedy"]


def solve(graph, solver, iterations):
    search = GraphSolver(graph, StopRule(None, iterations), 0, 1, ThreadPoolExecutor(1))
    assert first_fault(graph, search.first_schedule()) is None
    events = search.improve(solver, lambda step: None).events
    assert first_fault(graph, events) is None
    return graph.cost(events)


def times_of(events):
    return {(train, operation): time for time, train, operation in events}


def passing(*uses, earliest=0, least_wait=0, latest=None):
    """A train that holds each of these for a second."""
    operations = [Operation(1, (index + 1,), (use,)) for index, use in enumerate(uses)]
    operations[0] = operations[0]._replace(earliest=earliest, latest=latest, least_wait=least_wait)
    return [*operations, Operation(0, (), terms=(Term(0, 1),))]


def in_order(graph):
    steps = [(train, index) for train, operations in enumerate(graph.trains) for index in range(len(operations))]
    return [Event(time, *step) for time, step in enumerate(steps)]


@pytest.mark.parametrize(("between", "start"), [((0, 0), 21), ((2, 20), 22), ((1, 20), 22), ((1, 3), 21)])
def test_a_switch_takes_its_time_to_turn_whatever_passes_in_between(between, start):
    """The second train has it as an overlap, has it turned, leaves it as it is, or could have it turned sooner."""
    position, turning = between
    uses = Use(0, 0, None, 1, 20), Use(0, 0, None, position, turning), Use(0, 0, None, 2, 20)
    graph = OperationGraph([passing(use) for use in uses], ["switch"])
    assert times_of(retimed(graph, in_order(graph)))[2, 0] == start


@pytest.mark.parametrize(("earliest", "start"), [(0, 7), (1, 1), (2, 2)])
def test_only_a_train_that_is_refused_has_the_least_wait(earliest, start):
    graph = OperationGraph([passing(Use(0)), passing(Use(0), earliest=earliest, least_wait=7)], ["block"])
    assert times_of(retimed(graph, in_order(graph)))[1, 0] == start


def test_an_order_is_refused_if_its_least_wait_runs_past_a_latest_start():
    graph = OperationGraph([passing(Use(0)), passing(Use(0), least_wait=7, latest=6)], ["block"])
    assert retimed(graph, in_order(graph)) is None
    assert [solve(graph, solver, 5) for solver in SOLVERS] == [1 + 2] * len(SOLVERS)


def crowded_switches(seed):
    """Many trains over three switches, in one of three positions or none, and with unequal turning times."""
    rng = random.Random(seed)

    def use(switch):
        return Use(switch, rng.choice([0, 0, 2]), None, rng.choice([0, 0, 0, 1, 2, 3]), rng.choice([9, 30, 30]))

    trains = [passing(*map(use, rng.choices(range(3), k=3)), earliest=rng.randint(0, 200)) for _ in range(16)]
    trains = [[op._replace(least_wait=rng.choice([0, 0, 5])) for op in train] for train in trains]
    return OperationGraph(trains, list("abc"))


@pytest.mark.parametrize("seed", range(12))
def test_retiming_only_what_a_move_reaches_gives_the_earliest_times(seed):
    graph = crowded_switches(seed)
    solution = new_solution(graph, 1)
    plans, accepted = Schedules(solution, np.random.default_rng(seed)), 0
    assert plans.build(lambda: True)
    for _ in range(60):
        plans.propose(0, 1, None)
        if plans.evaluate([False], 1e9)[0] < np.inf:
            plans.accept(0)
            accepted += 1
        events = events_of(solution, plans.snapshot())
        assert times_of(events) == earliest_times(graph, events)
    assert accepted > 10


def test_a_schedule_under_moving_block_gets_its_earliest_times():
    compared = 0
    for seed in range(100):
        graph = random_problem(seed, moving_block=True, precedences=seed % 2, switches=True, aspects=True)
        graph = replace(graph, trains=[[op._replace(latest=None) for op in train] for train in graph.trains])
        routes = [[0] for _ in graph.trains]
        for route, operations in zip(routes, graph.trains, strict=True):
            while successors := operations[route[-1]].successors:
                route.append(successors[0])
        if events := resolve_conflicts(graph, routes, lambda: False).events:
            assert times_of(timed := retimed(graph, events)) == earliest_times(graph, events), seed
            assert first_fault(graph, timed) is None, seed
            compared += 1
    assert compared > 50


def test_the_tabu_search_reaches_the_optimum_in_95_per_cent_and_no_solver_beats_it():
    reached = []
    for seed in range(60):
        graph = random_problem(
            seed, precedences=seed % 4 == 0, switches=True, aspects=seed % 2, has_tails=seed % 3 == 0
        )
        if (optimum := brute_force(graph)) is not None:
            tabu, greedy = solve(graph, "tabu", 300), solve(graph, "greedy", 1)
            assert min(tabu, greedy) >= optimum, seed
            reached.append(tabu == optimum)
    assert len(reached) > 30
    assert sum(reached) >= 0.95 * len(reached)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("system", ["etcs-l2", "three-aspect"])
def test_every_solver_keeps_the_turning_times_of_a_scenario(system, solver):
    trains = [train(f"T{number}", route, 20 * number) for number, route in enumerate(["AB", "AC", "BA", "AB"])]
    data = junction(["AJ", "JB", "JC"], *trains)
    data |= {"signalling": system, "signalling_systems": [{"name": system, "switch_turning_s": 200}]}
    simulator = Simulator(Model(load(data)))
    simulator.run_fcfs()
    objective = Objective(Goal(), simulator)
    timed, bare = (ScenarioGraph(simulator, objective, is_bare=is_bare).graph for is_bare in (False, True))
    assert solve(timed, solver, 20) > solve(bare, solver, 20)
