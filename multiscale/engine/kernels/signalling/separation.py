"""Where the tail of the train ahead is, under moving block."""

from __future__ import annotations

import math

from multiscale.engine.jit.compiler import routine
from multiscale.engine.kernels.motion.position import locate
from multiscale.engine.tables import EPSILON, NEVER, NONE, PATIENCE_S, Record, State


@routine
def tail_ahead(state: State, leader: int) -> tuple[float, float]:
    """How far into its place the tail of this visit's train is, and its speed. Infinite once it no longer counts."""
    if leader == NONE or counts_until(state, state.visits[leader]) <= state.clock[0].now:
        return math.inf, 0.0
    visit = state.visits[leader]
    train = state.trains[visit.train]
    x, speed = locate(state, train, state.clock[0].now)
    return x - train.length - visit.start, speed


@routine
def counts_until(state: State, visit: Record) -> int:
    """The margin is kept across the end of the place, until the train has left the section beyond as well."""
    train, beyond = state.trains[visit.train], visit.last_claim + 1
    if visit.left_at == NEVER or beyond == train.end_claim:
        return visit.left_at
    is_adjacent = state.claims[beyond].start < state.claims[visit.last_claim].clear - train.length + EPSILON
    return max(visit.left_at, state.claims[beyond].until) if is_adjacent else visit.left_at


@routine
def next_look(state: State, leader: int) -> int:
    """When a train that has closed up asks again: every second, unless the one ahead waits for authority itself."""
    visit, clock = state.visits[leader], state.clock[0]
    train = state.trains[visit.train]
    if train.rest_at > clock.now:
        return clock.now + 1
    if train.watched != NONE and train.watched != visit.place:  # it can wake only one place
        return clock.now + 1 if clock.now < clock.last_grant + PATIENCE_S else NEVER
    train.watched = visit.place
    return counts_until(state, visit)
