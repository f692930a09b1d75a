"""The capacity curve, against queueing theory and the published check values."""

from functools import partial

import numpy as np
import pytest
from small_railways import line, plain_track, train

from assess import capacity_curve
from assess.studies.capacity.hertel import fit_waiting, recommended_area, throughput_capacity
from multiscale import load
from optimiser import optimise

SERVICE_S = 130  # the ideal train's blocking time. Trains queue at rest, so waiting costs nothing more.


def bottleneck():
    return load(plain_track(train("T")), signalling="continuous")


@pytest.mark.parametrize(("b", "area"), [(1, (0.5, 0.691)), (2, (0.414, 0.522))])
def test_the_recommended_area_has_its_check_values(b, area):
    assert recommended_area(0.2 * 600, b, 600) == pytest.approx(area, abs=5e-4)


def test_the_area_is_empty_where_waiting_dwarfs_the_journey():
    assert recommended_area(1200, 1, 600) is None


def test_a_curve_and_a_knee_are_recovered():
    x = np.linspace(0.1, 0.9, 9)
    assert fit_waiting(x, 70 * x / (1 - x) ** 1.4) == pytest.approx((70, 1.4))
    loads = np.arange(2.0, 30, 3)
    assert throughput_capacity(loads, loads - 0.4 * np.maximum(0, loads - 18)) == pytest.approx(18, abs=0.02)
    assert throughput_capacity(loads, loads) is None


def test_a_simple_bottleneck_is_an_m_d_1_queue():
    shares = np.array([0.2, 0.4, 0.6, 0.8])
    summary = capacity_curve(bottleneck(), loads=shares * 3600 / SERVICE_S, runs=30, hours=24, jobs=1).summary
    for share, point in zip(shares, summary["cases"][0]["points"], strict=True):
        assert point["low"] <= share * SERVICE_S / (2 * (1 - share)) <= point["high"] < 1.2 * point["waiting_s"]


def test_its_capacity_and_curve_are_found_without_help():
    summary = capacity_curve(bottleneck(), runs=12, jobs=1).summary
    assert summary["capacity_trains_per_hour"] == pytest.approx(3600 / SERVICE_S, rel=0.05)
    assert summary["fit"] == pytest.approx({"a_s": SERVICE_S / 2, "b": 1}, rel=0.25)


def test_a_dispatcher_gets_the_same_timetables_and_waits_less():
    scenario = load(line("ABC", train("Up", "AC"), train("Down", "CA")))
    search = partial(optimise, iterations=10, jobs=1, level="micro")
    first, second = capacity_curve(scenario, dispatcher=search, loads=[9], runs=3, jobs=1).summary["cases"]
    assert first["points"][0]["entering"] == second["points"][0]["entering"]
    assert second["points"][0]["waiting_s"] < first["points"][0]["waiting_s"]
    assert first["capacity_trains_per_hour"] is first["recommended_trains_per_hour"] is None
