"""What a refused train sees at a lineside signal.

After Luan, De Schutter, Corman and Lodewijks: an aspect is read at sight distance, and an approach speed holds until
the next signal comes into sight.
"""

from __future__ import annotations

from multiscale.engine.jit.compiler import routine
from multiscale.engine.kernels.events import second_before
from multiscale.engine.kernels.hashing import mix
from multiscale.engine.kernels.motion.position import change_run, foresee, leave_stops, locate, note_manoeuvre
from multiscale.engine.tables import DOUBLE_YELLOW, EPSILON, NEVER, NONE, RED, SEES, YELLOW, State

_ACCELERATING_M = 1.0  # what a train may gain in a second over its present speed


@routine
def read_aspect(state: State, number: int) -> bool:
    """Returns whether the aspect is one of caution. The train then slows down, and asks again at `looks_at`."""
    train, now = state.trains[number], state.clock[0].now
    block = state.blocks[train.block]
    system = state.systems[block.system]
    if not (system.aspects and block.fine) or train.aspect == RED:
        return False
    leave_stops(state, train, NEVER)
    x, speed = locate(state, train, now)
    seen = train.block
    while seen > train.first_block and system.aspects > 2 and _sight_point(state, seen) > x + speed + _ACCELERATING_M:
        seen -= 1
    train.aspect = RED if seen == train.block else YELLOW
    if seen < train.block - 1 and system.aspects > 3:
        train.aspect = DOUBLE_YELLOW
    if x < train.authority - EPSILON:  # a train that waits at its stop meets no signal
        row = note_manoeuvre(state, number, SEES)
        row.time, row.aspect = now, train.aspect
        row.signal = block.signal if state.blocks[seen].signal == NONE else state.blocks[seen].signal
    if train.aspect == RED:
        return False
    change_run(state, number, x, speed, system.yellow if train.aspect == YELLOW else system.double_yellow, 0.0)
    train.looks_at = max(now + 1, second_before(foresee(state, train, _sight_point(state, seen + 1))))
    train.fingerprint = mix(train.fingerprint, now)
    return True


@routine
def _sight_point(state: State, block: int) -> float:
    return state.blocks[block].start - state.systems[state.blocks[block].system].sight
