"""The expected overlap of blocking times on one occupation unit (Liang 4-6 to 4-18)."""

from __future__ import annotations

import math

from multiscale.engine.jit.compiler import kernel, routine
from multiscale.engine.tables import Table

LONGEST_DELAY = 12  # in mean delays; the probability of more is 6e-6


@routine
def blocking_probability(interval: int, start: int, end: int, mean_delay: float) -> float:
    """That a blocking time covers an interval when it is shifted by an exponential delay. Times are in intervals."""
    return math.exp(-max(0, interval + 1 - end) / mean_delay) - math.exp(-(interval + 1 - start) / mean_delay)


@kernel
def expected_overlaps(starts: Table, ends: Table, mean_delay: float, counts: Table, overlaps: Table) -> None:
    """Set `overlaps[k]` to the expected overlap, in intervals, at a throughput of k. `starts` must be sorted.

    The paper sums over all subsets of trains. The number n of trains that block an interval is Poisson-binomial, so
    `counts` is convolved train by train instead; its last entry stands for all larger n.
    """
    first = last = 0
    reach = math.ceil(LONGEST_DELAY * mean_delay)
    interval = starts[0] if len(starts) else 0
    while first < len(starts):
        while last < len(starts) and starts[last] <= interval:
            last += 1
        for n in range(len(counts)):
            counts[n] = n == 0
        trains = pairs = 0.0  # their expected numbers
        for train in range(first, last):
            chance = blocking_probability(interval, starts[train], ends[train], mean_delay)
            pairs, trains = pairs + chance * trains, trains + chance
            counts[-1] += chance * counts[-2]
            for n in range(len(counts) - 2, -1, -1):
                counts[n] = (1 - chance) * counts[n] + (chance * counts[n - 1] if n else 0.0)
        for throughput in range(1, len(overlaps)):
            overlaps[throughput] += pairs
            for n in range(len(counts)):
                overlaps[throughput] -= counts[n] * min(n, throughput) * (min(n, throughput) - 1) / 2
        interval += 1
        while first < last and ends[first] + reach < interval:
            first += 1
        if first == last < len(starts):
            interval = max(interval, starts[first])
