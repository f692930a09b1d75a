"""The Monte Carlo study, against closed forms and against scenarios that state the same delays."""

import math

import numpy as np
import pytest
from scipy import stats
from small_railways import closed, line, plain_track, train

from assess import robustness
from assess.studies.draws import Delays, keys_of, run_seeds, uniform_draws
from assess.studies.estimates import EDGES, percentile, ratio
from multiscale import InputError, StuckError, load, simulate
from optimiser import optimise


def meeting(**keys):
    stop = {"stops": {"B": 30}}
    return line("ABC", train("Up", "AC", **stop), train("Down", "CA", **stop), train("Next", "AC", 400), **keys)


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        ("exponential:90", stats.expon(scale=90)),
        ("weibull:200,1.5", stats.weibull_min(1.5, scale=200)),
        ("uniform:30,90", stats.uniform(30, 60)),
    ],
)
def test_draws_follow_their_distribution(text, truth):
    draws = uniform_draws(run_seeds(0, range(100)), keys_of(map(str, range(100))))
    assert stats.kstest(Delays.parse(text).at(draws).ravel(), truth.cdf).pvalue > 0.01
    some = Delays.parse(f"{text},30%").at(draws)
    assert (some > 0).mean() == pytest.approx(0.3, abs=0.015)
    assert stats.kstest(some[some > 0], truth.cdf).pvalue > 0.01


def test_observed_delays_are_drawn_as_often_as_they_occur(tmp_path):
    (tmp_path / "seen.csv").write_text("Date;Train;Delay (s)\nMon;1;-20\nTue;1;60,5\nWed;1;60,5\nThu;1;600\n")
    delays = Delays.parse(f"observed:{tmp_path / 'seen.csv'}").at((np.arange(8) + 0.5) / 8)
    assert delays.tolist() == [0, 0, 60.5, 60.5, 60.5, 60.5, 600, 600]
    for row, cause in (("2,soon", "delay_s should be a number"), ("Total,12", "this row sums up")):
        (tmp_path / "seen.csv").write_text(f"train,delay_s\n1,12\n{row}\n")
        with pytest.raises(InputError, match=f"seen.csv, line 3: {cause}"):
            Delays.parse(f"observed:{tmp_path / 'seen.csv'}")


@pytest.mark.parametrize(
    "text",
    [
        "",
        "normal:3",
        "exponential",
        "exponential:-1",
        "uniform:5,1",
        "weibull:9,0",
        "uniform:0,nan",
        "exponential:5,0%",
    ],
)
def test_what_is_no_distribution_is_refused(text):
    with pytest.raises(InputError, match="is no distribution"):
        Delays.parse(text)


def test_intervals_cover_the_truth_19_times_in_20_though_trains_depend_on_each_other():
    random, means, medians = np.random.default_rng(1), 0, 0
    for _ in range(300):
        delays = (300 + random.normal(0, 40, (40, 1)) + random.normal(0, 30, (40, 20))).round().astype(int)
        mean = ratio(delays.sum(axis=1), np.full(40, 20))
        median = percentile(np.array([np.bincount(row, minlength=len(EDGES)) for row in delays]), 50)
        means, medians = (
            means + (mean["low"] <= 300 <= mean["high"]),
            medians + (median["low"] <= 300 <= median["high"]),
        )
    assert (means / 300, medians / 300) == pytest.approx((0.95, 0.95), abs=0.035)


def test_a_lone_train_is_as_late_as_it_enters():
    summary = robustness(load(plain_track(train("T"))), runs=4000, entry_delay="exponential:100").summary
    assert summary["mean_knock_on_s"] == 0
    for row in summary["punctuality"]:
        assert row["percent"] == pytest.approx(
            100 * (1 - math.exp(-row["threshold_s"] / 100)), abs=row["high"] - row["low"]
        )
    for row in summary["percentiles"][:4]:
        assert row["seconds"] == pytest.approx(
            -100 * math.log(1 - row["percentile"] / 100), abs=row["high"] - row["low"]
        )


def test_two_trains_at_a_bottleneck_wait_as_the_closed_form_says():
    """The second waits 130 s less the gap between them, which is triangular: 130^2 / 400 - 130^3 / (3 * 400^2)."""
    scenario = load(plain_track(train("One"), train("Two")), signalling="continuous")
    case = robustness(scenario, runs=4000, entry_delay="uniform:0,400").summary["cases"][0]
    low, high = case["mean_knock_on_interval_s"]
    assert low - 0.3 <= (130**2 / 400 - 130**3 / (3 * 400**2)) / 2 <= high + 0.3  # requests are in whole seconds
    assert sum(row["knock_on_s"] for row in case["trains_blamed"]) == pytest.approx(
        2 * case["mean_knock_on_s"], abs=0.05
    )


@pytest.mark.parametrize("closures", [[], [closed(500, line="B-C")]])
@pytest.mark.parametrize("is_planned", [False, True])
def test_a_run_is_that_of_a_scenario_with_the_same_delays(closures, is_planned):
    scenario = load(meeting(disturbances=closures))
    plan = optimise(scenario, iterations=10).plan if is_planned else None
    for seed in range(5):
        delays = {"entry_delay": "uniform:0,600", "dwell_delay": "uniform:0,200"}
        case = robustness(scenario, runs=1, seed=seed, plan=plan, **delays).summary["cases"][-1]
        draws = uniform_draws([seed], keys_of(["Up", "Down", "Next", "Up\nB\n1", "Down\nB\n1"]))[0]
        stated = [
            {"train": name, "delay_s": round(600 * u, 3)}
            for name, u in zip(("Up", "Down", "Next"), draws, strict=False)
        ]
        stated += [
            {"train": name, "station": "B", "extra_dwell_s": round(200 * u, 3)}
            for name, u in zip(("Up", "Down"), draws[3:], strict=True)
        ]
        trains = simulate(load(meeting(disturbances=closures + stated)), plan=plan).tables["trains"]
        assert case["mean_knock_on_s"] == pytest.approx(trains["knock_on_s"].mean(), abs=0.01)
        assert case["mean_delay_s"] == pytest.approx(trains["delay_s"].mean(), abs=0.01)


def test_scenarios_get_the_same_draws_whatever_else_they_hold():
    more = meeting()
    more["trains"].insert(0, train("Evening", "AC", 30_000))
    first, second = robustness([load(meeting()), load(more)], runs=50, period="08:00-09:00").summary["cases"]
    assert first["mean_knock_on_s"] == second["mean_knock_on_s"] > 0
    assert (second["name"], second["knock_on_change_interval_s"]) == ("scenario #2", [0, 0])


def test_a_failed_run_is_reported_with_a_seed_that_repeats_it():
    """A train that comes late meets a speed restriction, loses its momentum and stalls."""
    ramp = {"gradients": [{"from_m": 6300, "to_m": 7900, "permille": 61}]}
    slow = {"track": "main", "speed_kmh": 20, "from": "08:06", "until": "12:00"}
    scenario = load(plain_track(train("One"), track=ramp, disturbances=[slow]))
    summary = robustness(scenario, runs=20).summary
    assert 0 < summary["runs_failed"] == 20 - summary["cases"][0]["runs"] < 20
    failure = summary["failures"][-1]
    with pytest.raises(StuckError) as error:
        robustness(scenario, runs=1, seed=failure["seed"])
    assert failure["cause"] in str(error.value)
