"""Liang's section 4.2, against the sums over subsets that it spells out."""

import math
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from assess.levels.aggregation import INTERVAL_S, MEAN_DELAY_S, overlap_by_throughput


def chance_of_blocking(interval, start, length):
    """Figures 4-5 and 4-6: add up the delays under which the blocking time covers the interval."""
    rate = INTERVAL_S / MEAN_DELAY_S
    delays = [delay for delay in range(interval + 1) if start + delay <= interval < start + delay + length]
    return sum(math.exp(-rate * delay) - math.exp(-rate * (delay + 1)) for delay in delays)


def overlap_by_subsets(blockings, throughput):
    total = 0.0
    for interval in range(130):
        chances = [chance_of_blocking(interval, start, length) for start, length in blockings]
        for size in range(2, len(chances) + 1):
            for subset in combinations(range(len(chances)), size):
                probability = math.prod(p if n in subset else 1 - p for n, p in enumerate(chances))
                total += probability * max(0, math.comb(size, 2) - math.comb(throughput, 2)) * INTERVAL_S
    return total


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.integers(0, 30), st.integers(1, 15)), max_size=5))
def test_convolution_equals_the_sum_over_subsets(blockings):
    starts = np.array([start for start, _ in blockings], int) * INTERVAL_S
    ends = starts + np.array([length for _, length in blockings], int) * INTERVAL_S
    expected = [overlap_by_subsets(blockings, throughput) for throughput in (1, 2, 3)]
    assert overlap_by_throughput(starts, ends, 3)[1:] == pytest.approx(expected, abs=1e-4)


def test_trains_hours_apart_do_not_overlap():
    starts = np.array([0, 7200, 7210])
    pair = overlap_by_throughput(starts[1:], starts[1:] + 100, 1)[1]
    assert overlap_by_throughput(starts, starts + 100, 1)[1] == pytest.approx(pair)
    assert pair > 0
