from collections import Counter

import pytest
from scipy import stats

from multiscale import load, simulate
from reference_cases import load_case
from reference_cases.experiments import luan
from reference_cases.luan import WEIBULL, luan_case


def test_the_trains_are_the_published_ones():
    trains = load_case("luan").trains
    assert Counter(train.name.split()[0] for train in trains) == {"Intercity": 8, "Sprinter": 8, "Freight": 4}
    assert trains[-1].departure - trains[0].departure < 5400


def test_no_punctual_train_meets_a_caution():
    result = simulate(load(luan_case(0)), objective="total-delay")
    assert (result.objective, sum(result.summary["aspects"].values())) == (0, 0)


@pytest.mark.parametrize("kind", WEIBULL)
def test_delays_follow_the_weibull_distribution(kind):
    scale, shape, shift = WEIBULL[kind]
    trains = (train for number in range(1, 301) for train in luan_case(number)["trains"])
    delays = [train["delay_s"] for train in trains if train["name"].startswith(kind)]
    for limit in (0, 120, 300):
        share = sum(delay <= limit for delay in delays) / len(delays)
        assert share == pytest.approx(stats.weibull_min.cdf(limit, shape, shift, scale), abs=0.04)


def test_a_train_that_ignores_a_yellow_aspect_loses_no_time():
    case = luan_case(0)
    leader = case["trains"][0] | {"departure": "08:00"}
    case["trains"] = [leader, leader | {"name": "Follower", "departure": "08:02:20"}]
    respected, ignored = simulate(load(case)).summary, simulate(luan.with_signals(case, aspects=0)).summary
    assert respected["aspects"]["yellow"] == 1 and respected["knock_on_s"] > 30
    assert ignored["knock_on_s"] == 0


def test_the_reproduction_reports_what_the_runs_gave(short_experiments):
    comparison = luan.reproduce(lambda done: None, iterations=0, jobs=1)
    ignored, respected, green = comparison.summary["policies"].values()
    fcfs = simulate(load_case("luan"), objective="total-delay")
    assert (respected["delay_s"], respected["yellow"]) == (round(fcfs.objective), fcfs.summary["aspects"]["yellow"])
    assert ignored["delay_s"] < respected["delay_s"] and ignored["travel_time_s"] < respected["travel_time_s"]
    assert green["yellow"] == green["red"] == 0
    change = 100 * (respected["delay_s"] / ignored["delay_s"] - 1)
    assert f"{change:+.1f} % against the published +16 %" in "\n".join(comparison.lines)
