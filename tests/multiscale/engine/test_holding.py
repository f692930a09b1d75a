"""Trains that wait at stops instead of further on: the green wave, and greatest dwell times."""

import pytest
from random_networks import random_scenario
from small_railways import Run, line, near, plain_track, train

import multiscale
import optimiser


def behind_a_slow_train(**keys):
    return plain_track(train("Slow", max_speed_kmh=36), train("T", departure=250), signalling="three-aspect", **keys)


def test_a_green_wave_meets_no_restrictive_aspect_and_leaves_no_later_than_it_must():
    assert Run(behind_a_slow_train()).summary["aspects"]["yellow"] > 0
    run = Run(behind_a_slow_train(), green_wave=True)
    assert set(run.summary["aspects"].values()) == {0}
    assert run.arrival("T", "B") - run.start("T") == near(40 + 9200 / 20)
    assert {row.hindered_by for row in run.rows("knock_on", train="T")} == {"Slow"}
    sooner = behind_a_slow_train()
    sooner["trains"][1] = train("T", departure=int(run.start("T")) - 1)
    assert Run(sooner).summary["aspects"]["yellow"] > 0


def test_a_plan_remembers_its_green_wave(tmp_path):
    scenario = multiscale.load(behind_a_slow_train())
    result = optimiser.optimise(scenario, iterations=5, jobs=1, green_wave=True)
    result.write(tmp_path)
    again = multiscale.simulate(scenario, plan=multiscale.Plan.read(tmp_path / "plan.json"))
    assert (again.objective, again.summary["settings"]["green_wave"]) == (result.objective, True)


def test_a_green_wave_is_microscopic():
    with pytest.raises(multiscale.InputError, match="green wave is microscopic"):
        Run(behind_a_slow_train(), "meso", green_wave=True)


def test_trains_that_meet_on_a_single_line_get_through_though_one_must_see_a_signal_at_danger():
    data = line("ABC", train("T", "AC"), train("U", "CA"), signalling="three-aspect")
    assert Run(data, green_wave=True).summary["knock_on_s"] < 3600


def test_a_train_is_held_before_a_stop_at_which_it_may_not_stay():
    def data(**stop):
        trains = train("Slow", "BC", max_speed_kmh=18), train("T", "AC", stops={"B": {"dwell_s": 30} | stop})
        return line("ABC", *trains, each_line={"block_m": 5000})

    free, held = Run(data()), Run(data(max_dwell_s=60))
    assert free.departure("T", "B") - free.arrival("T", "B") > 300
    assert held.departure("T", "B") - held.arrival("T", "B") == near(60, 0.03)
    assert (held.arrival("T", "C"), held.summary["long_dwells"]) == (free.arrival("T", "C"), 0)


@pytest.mark.parametrize("seed", range(6))
def test_a_green_wave_is_a_valid_run_on_any_network(seed):
    data = random_scenario(seed)
    assert Run(data, green_wave=True).summary["trains"] == Run(data).summary["trains"]
