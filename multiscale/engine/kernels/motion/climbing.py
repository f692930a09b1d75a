"""Where a train depends on its momentum. It is given such track only together with the block beyond."""

from __future__ import annotations

import math

from multiscale.engine.jit.compiler import routine
from multiscale.engine.kernels.motion.phases import CRAWL, LEAST_ACCELERATION, acceleration
from multiscale.engine.tables import TRACTION, Record, State

_STEP_M = 20.0


@routine
def mark_climbs(state: State, train: Record, steps: int) -> None:
    """Backwards from the end: the least speed with which the train gets over the ramps ahead."""
    speed, call = 0.0, train.end_call - 1
    steepest = (acceleration(state, train, 0.0, TRACTION, CRAWL) - LEAST_ACCELERATION) / train.gravity
    for index in range(steps - 1, -1, -1):
        step = state.steps[index]
        gradient, left = state.edges[step.edge].gradient, step.end - step.start
        if gradient > steepest:
            speed = max(speed, CRAWL)
        while speed > 0 and left > 0:
            rate = acceleration(state, train, gradient, TRACTION, min(speed, train.max_speed)) - LEAST_ACCELERATION
            speed, left = math.sqrt(max(0.0, speed**2 - 2 * rate * min(left, _STEP_M))), left - _STEP_M
        while call >= train.first_call and state.calls[call].x >= step.start:
            speed = 0.0 if state.calls[call].stops else speed  # its run alone has shown that it can start there
            call -= 1
        step.needs_momentum = speed > 0
