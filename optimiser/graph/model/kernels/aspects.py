"""The least time that a train loses at an aspect of caution.

It is the yellow-then-green case of equation 10 in Luan, De Schutter, Corman and Lodewijks: the train keeps to the
approach speed until the next signal comes into sight, and then accelerates again.
"""

from __future__ import annotations

import math

from multiscale.engine.jit.compiler import kernel, routine
from multiscale.engine.kernels.motion.phases import next_phase, time_into_phase
from multiscale.engine.tables import FREE, Record, State, Table


@kernel
def time_cautions(state: State, number: int, losses: Table) -> None:
    """For each block of a laid course, the loss if it is refused at first and free at the next look."""
    train = state.trains[number]
    start = state.calls[train.first_call]
    for stop in state.calls[train.first_call + 1 : train.end_call]:
        if stop.stops:
            for block in range(start.end_block, stop.end_block):
                if state.systems[state.blocks[block].system].aspects > 2:
                    losses[block - train.first_block] = _loss(state, train, block, start.x, stop.x)
            start = stop


@routine
def _loss(state: State, train: Record, block: int, start: float, stop: float) -> float:
    system = state.systems[state.blocks[block].system]
    asks = max(start, min(state.blocks[block].distant, state.approaches[block, FREE].brake_x))
    unseen = block
    while unseen > train.first_block and _sight_point(state, unseen - 1) > asks + 1:
        unseen -= 1
    looks = max(asks, _sight_point(state, unseen))
    cap = system.double_yellow if unseen < block and system.aspects > 3 else system.yellow
    speed = _drive(state, train, start, 0.0, asks, math.inf)[1]
    slowed, slow_speed = _drive(state, train, asks, speed, looks, cap)
    onward = _drive(state, train, looks, slow_speed, stop, math.inf)[0]
    loss = slowed + onward - _drive(state, train, asks, speed, stop, math.inf)[0]
    return loss if 0 < loss < math.inf else 0.0


@routine
def _sight_point(state: State, block: int) -> float:
    return state.blocks[block].start - state.systems[state.blocks[block].system].sight


@routine
def _drive(state: State, train: Record, x: float, speed: float, until: float, cap: float) -> tuple[float, float]:
    """The time taken, and the speed reached."""
    time, stretch = 0.0, train.first_stretch
    while x < until and time < math.inf:
        while state.stretches[stretch].end <= x:
            stretch += 1
        end, end_speed, duration = next_phase(state, train, state.stretches[stretch], x, speed, cap)
        if end > until:
            duration, end_speed = time_into_phase(until - x, end - x, speed, end_speed)
        time, x, speed = time + duration, end, end_speed
    return time, speed
