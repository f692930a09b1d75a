"""Speed advice against closed forms, and its promise on random networks. The ideal train has no resistance."""

import math

import numpy as np
import pytest
from random_networks import random_scenario, seeds
from small_railways import START_S, Run, clock, line, near, plain_track, train

import multiscale
import optimiser
from multiscale.results.checker import check


class Advised(Run):
    """First come, first served, with advice."""

    def __init__(self, data):
        self.scenario = multiscale.load(data)
        self.result = optimiser.optimise(self.scenario, iterations=0, jobs=1, advise=True)
        self.summary = self.result.summary
        assert check(self.scenario, self.result) == []


def kinetic_kwh(speed):
    return 100_000 * speed**2 / 2 / 3.6e6


def on_time_at(seconds, **keys):
    return train("T", stops={"B": {"arrival": clock(seconds)}}, **keys)


def test_a_train_with_time_in_hand_runs_at_the_least_speed_that_brings_it_in_on_time():
    run = Advised(plain_track(on_time_at(700)))
    speed = (700 - math.sqrt(700**2 - 8 * 9200)) / 4  # 2 v + 9200 / v = 700
    assert 699 < run.arrival("T", "B") <= 700
    assert run.summary["energy_kwh"] == pytest.approx(kinetic_kwh(speed), rel=0.005)
    assert run.summary["energy_unadvised_kwh"] == near(kinetic_kwh(20))
    assert run.summary["knock_on_s"] == 0
    goal = run.rows("advice")[-1]
    assert (goal.goal, goal.place, goal.latest_s - START_S, goal.most_kmh) == ("stop", "B", near(700, 0.3), 0)


def test_coasting_takes_less_energy_than_the_steady_speed_with_the_same_arrival():
    drag = {"resistance": {"a_n": 1000, "c_n_per_kmh2": 0.8}}
    run = Advised(plain_track(on_time_at(620), stock=drag))
    assert [row.action for row in run.rows("advice")][-1] == "coast"
    steady = Run(plain_track(train("T", max_speed_kmh=56), stock=drag))
    assert run.arrival("T", "B") <= 620 < steady.arrival("T", "B")
    assert run.summary["energy_kwh"] < steady.summary["energy_kwh"]


def test_a_late_train_gets_no_advice():
    run = Advised(plain_track(on_time_at(700, delay_s=300)))
    assert (run.summary["trains_advised"], run.arrival("T", "B")) == (0, near(800))


def test_a_train_that_would_race_to_a_red_signal_runs_through_at_green_and_is_no_later():
    data = plain_track(train("Slow", max_speed_kmh=18), train("T", departure=1400), signalling="continuous")
    raced, run = Run(data), Advised(data)
    assert raced.standstills("T")
    assert not run.standstills("T")
    assert run.arrival("T", "B") <= raced.arrival("T", "B")
    assert run.rows("trains", train="T")[0].energy_kwh < 0.6 * raced.rows("trains", train="T")[0].energy_kwh
    assert ("follow", "Slow") in [(row.goal, row.other_train) for row in run.rows("advice", train="T")]


def test_a_leader_is_hurried_for_its_follower():
    alone = Advised(plain_track(on_time_at(900)))
    followed = Advised(plain_track(on_time_at(900), train("Next", departure=300)))
    assert followed.passing("T", 8200)[0] < alone.passing("T", 8200)[0] - 60
    assert ("lead", "Next") in [(row.goal, row.other_train) for row in followed.rows("advice", train="T")]
    assert followed.knock_on("Next") == 0


def test_a_train_that_must_wait_in_a_loop_takes_its_time_to_get_there():
    data = line("ABC", train("T", "AC"), train("U", "CA", max_speed_kmh=30))
    raced, run = Run(data), Advised(data)
    assert run.summary["energy_kwh"] < 0.9 * raced.summary["energy_kwh"]
    assert run.summary["knock_on_s"] <= raced.summary["knock_on_s"]


@pytest.mark.parametrize("seed", seeds(12))
def test_advice_makes_no_train_later_than_both_its_plan_and_its_timetable(seed):
    data = random_scenario(seed)
    for entry in data["trains"][::2]:
        entry["supplement_percent"] = 12
    run = Advised(data)
    planned = multiscale.simulate(run.scenario, plan=run.result.plan)
    before, after = planned.tables["trains"], run.result.tables["trains"]
    assert np.all(after["delay_s"] <= before["delay_s"] + 0.011)
    assert np.all(after["knock_on_s"] <= before["knock_on_s"] + 0.011)
    assert run.summary["energy_unadvised_kwh"] == pytest.approx(planned.summary["energy_kwh"], abs=0.05)
