"""The throughput capacity, the waiting-time function and the recommended area of traffic flow.

This is our own statement of Hertel's method. It has not been checked against his text.
"""

from __future__ import annotations

import math

import numpy as np

from multiscale.engine.tables import Table

OVERLOADED = 0.04  # the share of the entering load that must stay behind at the last one, for there to be a capacity
FITTED_UP_TO = 0.9  # of the capacity; nearer to it, a run is too short for the queues to reach their length


def throughput_capacity(entering: Table, leaving: Table) -> float | None:
    """The load beyond which ever more stays behind: the knee of the best fit of slope * max(0, load - knee)."""
    behind = entering - leaving
    if behind[-1] < OVERLOADED * entering[-1]:
        return None
    knees = np.linspace(0, entering.max(), 2000, endpoint=False)[1:]
    beyond = np.maximum(0, entering - knees[:, None])
    slopes = np.clip(beyond @ behind / (beyond**2).sum(axis=1), 0, 1)
    return float(knees[((slopes[:, None] * beyond - behind) ** 2).sum(axis=1).argmin()])


def fit_waiting(x: Table, waiting: Table) -> tuple[float, float] | None:
    """a and b of the waiting time a x / (1 - x)^b, by least squares on the logarithm.

    A point weighs more as it has more trains.
    """
    is_used = (x <= FITTED_UP_TO) & (waiting > 0)
    if np.count_nonzero(is_used) < 3:
        return None
    x, waiting = x[is_used], waiting[is_used]
    b, log_a = np.polyfit(-np.log1p(-x), np.log(waiting / x), 1, w=np.sqrt(x))
    return math.exp(log_a), float(b)


def recommended_area(a: float, b: float, journey: float) -> tuple[float, float] | None:
    """From the least W'/W to the greatest x / (t0 + W), as shares of the capacity; None if that is empty."""
    from scipy.optimize import brentq  # slow to import, and the report does not need it

    if b <= 0:
        return None
    lower = 1 / (1 + math.sqrt(b))
    upper = brentq(lambda x: journey * (1 - x) ** (b + 1) - a * b * x**2, 0, 1)
    return (lower, float(upper)) if lower < upper else None
