from collections import Counter

import pytest

from multiscale import simulate
from reference_cases import load_case


@pytest.mark.parametrize(("number", "load"), [(1, 15.5), (4, 18.3), (8, 22.0)])
def test_load_and_mix_follow_table_6_1(number, load):
    trains = load_case(f"liang-{number}").trains
    assert len(trains) / 6 == pytest.approx(load, abs=0.1)
    counts = Counter((train.name.split()[0], train.weight) for train in trains)
    shares = {kind: count / len(trains) for kind, count in counts.items()}
    assert shares == pytest.approx({("FRZ", 1.8): 2 / 9, ("NRZ", 1.33): 6 / 9, ("GV", 0.83): 1 / 9}, abs=0.015)


@pytest.mark.parametrize("number", range(1, 9))
def test_the_totals_under_fcfs_lie_in_the_range_of_table_6_3(number):
    summary = simulate(load_case(f"liang-{number}"), objective="liang").summary
    assert 1486 <= summary["objective"] <= 12468
    assert 0.2 < summary["trains_scored"] / summary["trains"] < 0.5
