"""Liang's ranking, dispatching actions and deadlock test, on cases that can be followed by hand."""

import math
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from random_networks import random_scenario, seeds
from small_railways import line, train

from multiscale import StuckError, load
from multiscale.engine.model import Model
from multiscale.engine.simulator import Simulator
from multiscale.results.objectives import Goal, Objective
from multiscale.results.plan import name_plan
from multiscale.scenario.network.model import PlaceKind
from optimiser.search.simulated import SimulatedPlans
from optimiser.search.tables import EXCHANGE
from optimiser.tabu import Strategy


class Search:
    def __init__(self, data, **strategy):
        self.scenario = load(data)
        self.fcfs, simulator = (Simulator(Model(self.scenario)) for _ in range(2))
        self.fcfs.run_fcfs()
        is_ordered = np.array([place.kind != PlaceKind.SWITCH_AREA for place in self.scenario.network.places])
        simulator.run_plan(self.fcfs.indexed_plan().only_at(is_ordered))
        simulator.require_complete()
        objective = Objective(Goal(), self.fcfs)
        self.plans = SimulatedPlans(simulator, objective, Strategy(**strategy), ThreadPoolExecutor(1), 1)

    def moves(self):
        """From the top of the ranking down."""
        places, trains = self.scenario.network.places, self.scenario.trains
        return [
            ("insert", trains[key[0]].name, places[key[2]].name)
            if is_insert
            else ("swap", {trains[key[0]].name, trains[key[1]].name}, places[key[2]].name)
            for is_insert, key in self.plans.propose(5, 5, np.random.default_rng(0))
        ]

    def take_first(self):
        self.moves()
        self.plans.accept(0)
        self.plans.keep_as_best()
        return name_plan(self.scenario, self.plans.best_plan(), Goal())


def tracks(plan, name):
    return "".join(waypoint.track for waypoint in plan.routes[name])


def test_a_train_that_waits_in_a_loop_for_the_single_line_passes_first():
    search = Search(line("AB", train("Down", "BA"), train("Up", "AB", 10)))
    assert search.moves() == [("swap", {"Down", "Up"}, "A-B")]
    assert search.take_first().orders["A-B"] == ["Up", "Down"]


def test_a_train_that_waits_before_an_occupied_track_is_replatformed_to_the_emptiest():
    trains = (
        train("Local", "AC", stops={"B": 600}),
        train("Other", "CA", stops={"B": 900}),
        train("Fast", "AC", 300),
    )
    search = Search(line("ABC", *trains, at={"B": {"tracks": 3}}, each_line={"tracks": 2}))
    assert search.moves()[0] == ("insert", "Fast", "B track 3")


def test_overtaking_holds_along_the_common_path_and_frees_a_track_at_its_ends():
    trains = train("Slow", "AC", max_speed_kmh=36), train("Fast", "AC", 150)
    search = Search(line("ABC", *trains, each_line={"tracks": 2, "block_m": 1000}, at={"B": {"tracks": 1}}))
    assert search.moves()[0][:2] == ("swap", {"Slow", "Fast"})
    plan = search.take_first()
    assert [plan.orders[place] for place in ("A-B 1", "B track 1", "B-C 1")] == [["Fast", "Slow"]] * 3
    assert (tracks(plan, "Slow"), tracks(plan, "Fast")) == ("212", "111")


def test_passing_is_carried_back_over_the_loop_at_which_the_trains_used_to_meet():
    search = Search(line("ABCD", train("Down", "DA"), train("Up", "AD", 60)))
    before = name_plan(search.scenario, search.fcfs.indexed_plan(), Goal()).orders
    after = search.take_first().orders
    firsts = [[orders[place][0] for place in ("A-B", "B-C", "C-D")] for orders in (before, after)]
    assert firsts == [["Up", "Down", "Down"], ["Up", "Up", "Down"]]


def test_the_same_action_is_not_proposed_twice():
    trains = train("Slow", "AB", max_speed_kmh=30), train("Fast", "AB", 200)
    search = Search(line("AB", *trains, each_line={"length_km": 8, "block_m": 1000}))
    assert len(search.fcfs.hindrances()) > 3
    assert [move for move in search.moves() if move[2] == "A-B"] == [("swap", {"Slow", "Fast"}, "A-B")]


@pytest.mark.parametrize(("direct_share", "first"), [(1.0, {"Up", "Heavy"}), (0.0, {"Down", "Up"})])
def test_a_delay_is_ranked_by_its_own_weight_or_by_what_follows_from_it(direct_share, first):
    """Down holds up Up for a little while, which then holds up Heavy."""
    trains = train("Down", "BA"), train("Up", "AC", 100), train("Heavy", "CB", 540, weight=10)
    assert Search(line("ABC", *trains), direct_share=direct_share).moves()[0][1] == first


def test_the_deadlock_test_agrees_with_the_simulation():
    """It may pass a plan that sticks on a switch area or an overlap, but must refuse none that can be run."""
    verdicts = Counter()
    for seed in seeds(40):
        try:
            search = Search(random_scenario(seed))
        except StuckError:  # this plan needs its orders on switch areas
            continue
        plans, state = search.plans, search.plans._current.state
        for visit in np.flatnonzero(state.queues["queued"] & (state.queues["ahead"] >= 0)):
            if state.visits["train"][visit] != state.visits["train"][state.queues["ahead"][visit]]:
                move = plans._candidates = plans._moves[:1]
                move["kind"], move["visit"], move["other"] = EXCHANGE, visit, state.queues["ahead"][visit]
                plans.evaluate([True], math.inf)
                plans.accept(0)  # is run whatever the test says
                verdicts[bool(move["is_simulated"][0]), plans.cost < math.inf] += 1
                plans.return_to_best()
    assert verdicts[False, True] == 0
    assert verdicts[False, False] > 10 * verdicts[True, False]
    assert verdicts[True, True] > 100
