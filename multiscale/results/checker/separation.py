"""The rule of moving block: a train can always stop a margin short of the tail ahead, even if that stopped dead."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from multiscale.results.checker.holding import BRAKING_DISTANCE_M
from multiscale.results.checker.journey import Journey
from multiscale.results.checker.paths import Passage
from multiscale.results.checker.trajectory import POSITION_M, TIME_S

SAMPLE_S = 0.5  # between the trajectories' own points


def check_separation(
    leader: Journey, ahead: Passage, follower: Journey, behind: Passage, margin: float
) -> Iterator[str]:
    """Both pass one place in one direction. It is judged while the follower needs the place and the leader is in it."""
    until = float(leader.trajectory.reaching(np.array([min(ahead.clears, leader.path.stops[-1]) - POSITION_M]))[0][0])
    if ahead.clears >= leader.path.stops[-1]:
        until = float(leader.trajectory.times[-1]) - TIME_S
    furthest = follower.train.max_speed**2 / (2 * follower.train.stock.braking)
    since = float(follower.trajectory.reaching(np.array([behind.enters - furthest]))[0][0])
    times = np.concatenate([leader.trajectory.times, follower.trajectory.times, np.arange(since, until, SAMPLE_S)])
    times = np.unique(times[(times >= since) & (times < until)])
    heads, speeds = follower.trajectory.at(times)
    needed = heads + speeds**2 / (2 * follower.train.stock.braking) - behind.enters
    gaps = leader.trajectory.at(times)[0] - leader.train.length - ahead.enters - needed
    is_wrong = (needed > BRAKING_DISTANCE_M) & (gaps < margin - 2 * BRAKING_DISTANCE_M)
    for index in np.flatnonzero(is_wrong)[:1]:
        what = f"could stop only {gaps[index]:.1f} m behind {leader.train.name}, and not {margin:g} m"
        yield follower.finding(what, heads[index], times[index])
