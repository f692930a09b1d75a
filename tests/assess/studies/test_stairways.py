"""Pushing stairs together, against trying every shift and every order."""

from itertools import combinations_with_replacement, product

import numpy as np
import pytest

from assess.studies.capacity.compression import Room, Stairways
from assess.studies.capacity.train_order import TrainOrder, settle

PERIOD, LAPS = 24, range(-3, 4)


def random_stairs(random, trains, blocks=4):
    """Each train runs either way over a part of the line, and may wait off it between two blocks."""
    since, until = np.full((trains, blocks), np.inf), np.full((trains, blocks), -np.inf)
    for train in range(trains):
        first, last = sorted(random.integers(blocks, size=2)) if train else (0, blocks - 1)
        way = np.arange(first, last + 1)[:: random.choice([1, -1])]
        since[train, way] = np.cumsum([0, *random.choice([1, 2, 9], len(way) - 1)])
        until[train, way] = since[train, way] + random.integers(1, 4, len(way))
    return since, until


def meetings(since):
    pairs = product(range(len(since)), range(len(since)), range(since.shape[1]), LAPS)
    return [(a, b, c, lap) for a, b, c, lap in pairs if max(since[a, c], since[b, c]) < np.inf and (a != b or lap)]


def is_free(since, until, times, period):
    return not any(
        max(times[a] + since[a, c], times[b] + since[b, c] + lap * period) + 1e-4
        < min(times[a] + until[a, c], times[b] + until[b, c] + lap * period)
        for a, b, c, lap in meetings(since)
    )


@pytest.mark.parametrize("seed", range(60))
def test_no_shifts_that_keep_each_blocks_order_give_a_shorter_period(seed):
    random = np.random.default_rng(seed)
    while True:
        (since, until), times = random_stairs(random, 3), random.choice(PERIOD, 3, replace=False)
        if is_free(since, until, times := np.sort(times), PERIOD):
            break
    period, *shifts = np.ogrid[: PERIOD + 1, :1, -40:60, -40:60]
    keeps_order = np.ones((PERIOD + 1, 1, 100, 100), bool)
    for a, b, c, lap in meetings(since):
        if times[a] + since[a, c] < times[b] + since[b, c] + lap * PERIOD:
            keeps_order &= shifts[a] - shifts[b] <= int(since[b, c] - until[a, c]) + lap * period
    phases, _, undone = settle(since, until, times, PERIOD)
    compressed = Stairways(since, until).compress(TrainOrder(range(3), phases))
    assert (np.ceil(compressed.duration), undone) == (keeps_order.any(axis=(1, 2, 3)).argmax(), 0)


@pytest.mark.parametrize("seed", range(60))
def test_whatever_the_planned_conflicts_the_compressed_timetable_has_none(seed):
    random = np.random.default_rng(seed)
    (since, until), times = random_stairs(random, 6), np.sort(random.integers(PERIOD, size=6))
    stairways, order = Stairways(since, until), TrainOrder(range(6), settle(since, until, times, PERIOD).phases)
    compressed = stairways.compress(order)
    assert is_free(since, until, compressed.times, compressed.duration)
    assert sum(compressed.critical.values()) == pytest.approx(compressed.duration, abs=3)
    if groups := order.groups():
        assert stairways.compress(TrainOrder.in_turn(groups)).duration == pytest.approx(compressed.duration)


@pytest.mark.parametrize("seed", range(30))
def test_as_many_more_trains_fit_as_in_the_best_of_all_orders(seed):
    random = np.random.default_rng(seed)
    since = random.integers(30, 200, (4, 4)).cumsum(axis=1).astype(float)
    stairways, order = Stairways(since, since + random.integers(60, 200, (4, 4))), [0, 1, 2]

    def duration(gaps):
        rows = [row for old in order for row in (old, *[3] * gaps.count(old))]
        return stairways.compress(TrainOrder.in_turn(list(map(stairways.alone, rows)))).duration

    def shortest(count):
        return min(map(duration, combinations_with_replacement(order, count)))

    seconds = shortest(0) + random.integers(900)
    room = Room(stairways, list(map(stairways.alone, order)), seconds).count([3])
    assert shortest(room) <= seconds < shortest(room + 1)
