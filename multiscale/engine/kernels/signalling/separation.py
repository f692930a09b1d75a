"""Where the tail of the train ahead is, under moving block."""

from __future__ import annotations

import math

from multiscale.engine.jit.compiler import routine
from multiscale.engine.kernels.motion.position import locate
from multiscale.engine.tables import EPSILON, NEVER, NONE, PATIENCE_S, Record, Run


@routine
def tail_ahead(run: Run, leader: int) -> tuple[float, float]:
    """How far into its place the tail of this visit's train is, and its speed. Infinite once it no longer counts."""
    if leader == NONE or counts_until(run, run.visits[leader]) <= run.clock[0].now:
        return math.inf, 0.0
    visit = run.visits[leader]
    train = run.trains[visit.train]
    x, speed = locate(run, train, run.clock[0].now)
    return x - train.length - visit.start, speed


@routine
def counts_until(run: Run, visit: Record) -> int:
    """The margin is kept across the end of the place, until the train has left the section beyond as well."""
    train, beyond = run.trains[visit.train], visit.last_claim + 1
    if visit.left_at == NEVER or beyond == train.end_claim:
        return visit.left_at
    is_adjacent = run.claims[beyond].start < run.claims[visit.last_claim].clear - train.length + EPSILON
    return max(visit.left_at, run.claims[beyond].until) if is_adjacent else visit.left_at


@routine
def next_look(run: Run, leader: int) -> int:
    """When a train that has closed up asks again: every second, unless the one ahead waits for authority itself."""
    visit, clock = run.visits[leader], run.clock[0]
    train = run.trains[visit.train]
    if train.rest_at > clock.now:
        return clock.now + 1
    if train.watched != NONE and train.watched != visit.place:  # it can wake only one place
        return clock.now + 1 if clock.now < clock.last_grant + PATIENCE_S else NEVER
    train.watched = visit.place
    return counts_until(run, visit)
