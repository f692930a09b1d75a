"""The closed loop knows nothing in advance, and leaves the past alone."""

import pytest
from random_networks import random_scenario, seeds
from small_railways import START_S, Run, closed, line, train

import multiscale
import optimiser
from multiscale.clock import parse_clock
from multiscale.results.checker import check


class Controlled(Run):
    def __init__(self, data, **options):
        self.scenario = multiscale.load(data)
        self.result = optimiser.control(self.scenario, **{"iterations": 5} | options)
        self.summary = self.result.summary
        assert check(self.scenario, self.result) == []

    def occupations_before(self, second):
        rows = self.rows("occupations")
        return sorted((row.train, row.section, row.start_s) for row in rows if row.start_s < second)


def meeting(delay_s=0, **keys):
    return line("ABC", train("Up", "AC", delay_s=delay_s), train("Down", "CA", 700), **keys)


def test_a_timetable_that_holds_is_never_searched():
    run = Controlled(meeting())
    assert (run.summary["replans"], run.summary["plan_changes"], run.summary["knock_on_s"]) == (0, 0, 0)


def test_a_train_does_not_wait_for_one_that_is_known_to_be_very_late():
    run = Controlled(meeting(3000))
    stubborn = Run(meeting(3000), plan=Run(meeting()).plan)
    assert stubborn.knock_on("Down") > 2000
    assert (run.summary["knock_on_s"], run.summary["plan_changes"]) == (0, 1)
    (replan,) = run.rows("replans")
    assert (replan.time_s - START_S, replan.train, replan.late_s) == (0, "Up", 3000)


def test_a_wait_for_a_train_that_turns_out_late_is_not_undone():
    data = line("AB", train("Slow", max_speed_kmh=18, weight=0.1), train("Fast", departure=60, delay_s=3000))
    run = Controlled(data)
    assert (Run(data).start("Slow"), run.start("Slow"), run.summary["plan_changes"]) == (0, pytest.approx(60, abs=2), 2)


def test_a_closed_track_is_left_for_another():
    run = Controlled(line("ABC", train("T", "AC"), disturbances=[closed(7200, 20, station="B", track=1)]))
    assert (run.call("T", "B").track, run.summary["plan_changes"]) == ("2", 1)


@pytest.mark.parametrize("seed", seeds(8))
def test_nothing_that_happens_depends_on_a_delay_that_is_not_yet_known(seed):
    data, other = random_scenario(seed), random_scenario(seed)
    last = max(other["trains"], key=lambda entry: entry["departure"])
    last["delay_s"] += 900
    before = parse_clock(last["departure"]) - 200  # routes are set some time ahead
    assert Controlled(data).occupations_before(before) == Controlled(other).occupations_before(before)


@pytest.mark.parametrize("trains", [[], [train("Lone")]])
def test_one_train_or_none_is_valid_for_every_job(trains):
    scenario = multiscale.load(line("AB", *trains))
    advised = optimiser.optimise(scenario, iterations=1, advise=True, green_wave=True)
    assert [result.objective for result in (advised, optimiser.control(scenario), optimiser.warn(scenario))] == [0] * 3
