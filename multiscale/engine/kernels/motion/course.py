"""Lay out a train's course for its choice of tracks: blocks, claims on units, and visits to places."""

from __future__ import annotations

import math

from multiscale.engine.jit.compiler import inlined, routine
from multiscale.engine.kernels.hashing import mix
from multiscale.engine.kernels.motion.climbing import mark_climbs
from multiscale.engine.kernels.reception import degrade_claims, worst_anywhere
from multiscale.engine.tables import EPSILON, MACRO, MICRO, NONE, Record, State


@routine
def lay_course(state: State, number: int) -> int:
    """Rewrite the fixed fields only, so that a running train keeps its past. Returns the number of steps."""
    train = state.trains[number]
    steps = _lay_steps(state, train)
    mark_climbs(state, train, steps)
    _lay_blocks(state, number, steps)
    if len(state.degradations):
        degrade_claims(state, number)
    _link_blocks(state, train)
    state.clock[0].effort += steps
    return steps


@routine
def _link_between(state: State, call: int, previous_choice: int, choice: int) -> int:
    """The span that leads to an option of a call, or NONE."""
    return state.links[state.calls[call].first_link + previous_choice * state.calls[call].options + choice]


@routine
def is_connected(state: State, train: Record, call: int, choice: int) -> bool:
    """Can a train reach this option of a call, and go on from it, with its other choices as they are?"""
    if call > train.first_call and _link_between(state, call, state.calls[call - 1].choice, choice) == NONE:
        return False
    return call == train.end_call - 1 or _link_between(state, call + 1, choice, state.calls[call + 1].choice) != NONE


@routine
def is_same_profile(state: State, call: int, one: int, other: int) -> bool:
    first = state.calls[call].first_option
    return state.options[first + one].profile == state.options[first + other].profile


@routine
def _lay_steps(state: State, train: Record) -> int:
    """List the edges from the tail at the start to the head at the end."""
    count = 0
    x = origin = train.penalty = 0.0
    for number in range(train.first_call, train.end_call):
        call = state.calls[number]
        option = state.options[call.first_option + call.choice]
        is_first = number == train.first_call
        train.penalty += option.penalty
        lead = option.behind if is_first else _link_between(state, number, state.calls[number - 1].choice, call.choice)
        for part in range(3 if call.reverses else 2):
            span, limit, mark = lead, math.inf, origin
            if part == 0 and is_first:
                x = -option.stop - option.behind_length
            elif part == 1:
                call.x = 0.0 if is_first else x + option.stop
                span, mark = option.inbound, call.x
                if call.reverses or number == train.end_call - 1:
                    limit = call.x
            elif part == 2:  # the tail becomes the head
                span, origin, mark = option.outbound, call.x, call.x
                x = call.x - (option.length - option.stop + train.length)
            for index in range(state.spans[span].first, state.spans[span].end):
                edge = state.edge_lists[index]
                start, x = x, x + state.edges[edge].length
                if abs(x - mark) < EPSILON:
                    x = mark
                if start < limit and x > origin - train.length + EPSILON:
                    step = state.steps[count]
                    step.edge, step.start, step.end, step.origin = edge, start, min(x, limit), origin
                    step.has_signal = state.edges[edge].has_signal and origin <= x < limit
                    count += 1
    return count


@routine
def _lay_blocks(state: State, number: int, steps: int) -> None:
    train = state.trains[number]
    train.end_block, train.end_claim, train.end_visit = train.first_block, train.first_claim, train.first_visit
    train.is_restricted = False
    signature, call = 0, train.first_call
    origin = micro_end = distant = 0.0
    signal = signal_before = -math.inf  # where the last two stand
    summit = -math.inf  # where the train last needed its momentum
    place = unit = NONE
    route = train.first_block  # the last block with track of its own
    _open_block(state, train, state.steps[0], 0.0, signature, micro_end)
    for index in range(steps):
        step = state.steps[index]
        edge = state.edges[step.edge]
        enters, reverses = edge.place != place and edge.place != NONE, step.origin > origin
        if reverses:
            state.visits[train.end_visit - 1].reverses, state.visits[train.end_visit - 1].throughput = True, 1
        if reverses or (enters and (route < train.end_block - 1 or _block_visits(state, train, edge.place))):
            # After a reversal or moving block, or before the same place comes round again, a train needs new authority.
            origin, route = step.origin, train.end_block
            _open_block(state, train, step, max(origin, step.start), signature, micro_end)
        if enters:
            _open_visit(state, number, step)
        if edge.place != NONE or edge.unit != NONE:
            _claim(state, train, index, steps, edge.place != place or edge.unit != unit)
        place, unit = edge.place, edge.unit
        signature = mix(signature, step.edge)
        step.block = route
        micro_end = step.end + train.length * edge.is_moving if edge.level == MICRO else micro_end
        block = state.blocks[route]
        block.is_detailed |= edge.level == MICRO or edge.is_restricted or (place != NONE and state.places[place].closes)
        block.is_restricted |= edge.is_restricted
        train.is_restricted |= edge.is_restricted
        if edge.is_moving and step.end > origin:
            call = _open_moving_blocks(state, train, step, call, signature)
        summit = step.end if step.needs_momentum else summit
        warns = _warning_point(state, step, signal, signal_before) if step.has_signal else math.inf
        runs_through = step.has_signal and _would_stall(state, index, warns < summit)
        if (edge.is_moving and step.needs_momentum) or (runs_through and edge.level == MACRO and place != NONE):
            state.visits[train.end_visit - 1].throughput = 1  # no signal would keep it from closing up on another train
        if step.has_signal and not runs_through:
            route = train.end_block
            block = _open_block(state, train, step, step.end, signature, micro_end)
            distant = _equip_signal(state, train, block, step, distant, warns)
        if edge.is_sighted and step.end >= origin:
            signal, signal_before = step.end, signal
    _open_block(state, train, state.steps[steps - 1], math.inf, NONE, micro_end)
    for call in range(train.first_call, train.end_call):
        signature = mix(signature, state.options[state.calls[call].first_option + state.calls[call].choice].profile)
    train.end_block, train.course = train.end_block - 1, signature
    state.visits[train.end_visit - 1].throughput = 1  # a train that ends inside a place must not follow another in


@routine
def _open_block(state: State, train: Record, step: Record, x: float, signature: int, micro_end: float) -> Record:
    block = state.blocks[train.end_block]
    block.start, block.signature, block.first_claim, block.first_visit = x, signature, train.end_claim, train.end_visit
    block.distant, block.overlap, block.micro_end = math.inf, 0.0, micro_end
    block.signal, block.system, block.leaves = NONE, state.edges[step.edge].system, NONE
    block.continuous, block.is_detailed, block.is_restricted, block.is_moving = True, False, False, False
    block.is_degraded = False
    train.end_block += 1
    return block


@inlined
def _warning_point(state: State, step: Record, signal: float, signal_before: float) -> float:
    """With three aspects the signal before serves as the distant one, and with four the one before that."""
    system = state.systems[state.edges[step.edge].signal_system]
    return (step.end if system.aspects <= 2 else signal if system.aspects == 3 else signal_before) - system.sight


@inlined
def _would_stall(state: State, index: int, is_warned_on_ramp: bool) -> bool:
    """If it were refused at the signal that ends a step. That signal then begins no block for this train."""
    is_slowed = is_warned_on_ramp and state.systems[state.edges[state.steps[index].edge].signal_system].aspects > 2
    return is_slowed or state.steps[index + 1].needs_momentum


@inlined
def _equip_signal(state: State, train: Record, block: Record, step: Record, distant: float, warns: float) -> float:
    """Returns where the last distant signal stands, since they keep the order of their main signals."""
    edge = state.edges[step.edge]
    system = state.systems[edge.signal_system]
    block.signal, block.system = step.edge, edge.signal_system
    block.continuous, block.is_detailed = system.continuous, edge.level == MICRO
    block.overlap = edge.overlap if edge.level == MICRO else 0.0
    block.leaves = train.end_visit - 1 if edge.level == MACRO and edge.throughput > 1 else NONE
    if system.aspects:
        block.distant = distant = max(distant, warns)
    elif edge.distant > 0:
        block.distant = distant = max(distant, step.end - edge.distant)
    return distant


@routine
def _open_moving_blocks(state: State, train: Record, step: Record, call: int, signature: int) -> int:
    """One where the place begins, and one at each stop within it. Returns the first call beyond the step."""
    x = math.inf if state.blocks[train.end_block - 1].is_moving else max(step.start, step.origin)
    while x < math.inf or state.calls[call].x < step.end:
        if x < math.inf:
            block = _open_block(state, train, step, x, signature, x)
            block.is_moving = block.is_detailed = True
            x = math.inf
        else:
            if state.calls[call].stops and state.calls[call].x > state.blocks[train.end_block - 1].start:
                x = state.calls[call].x
            call += 1
    return call


@routine
def _block_visits(state: State, train: Record, place: int) -> bool:
    found = False
    for visit in range(state.blocks[train.end_block - 1].first_visit, train.end_visit):
        found |= state.visits[visit].place == place
    return found


@inlined
def _open_visit(state: State, number: int, step: Record) -> None:
    train, edge = state.trains[number], state.edges[step.edge]
    visit = state.visits[train.end_visit]
    visit.train, visit.place, visit.edge, visit.heading = number, edge.place, step.edge, edge.heading
    visit.start, visit.block, visit.last_claim = step.start, train.end_block - 1, NONE
    visit.throughput = 1 if step.start < 0 else edge.throughput  # a train appears only on empty track
    visit.is_in_file = edge.level == MACRO and edge.throughput > 1 and step.start >= 0
    visit.is_moving, visit.reverses = edge.is_moving, False
    train.end_visit += 1
    if visit.is_in_file:
        claim = state.claims[train.end_claim]
        claim.start, claim.clear = step.start, step.start + edge.first_block + train.length
        claim.unit, claim.is_micro, claim.leaves, claim.opens = NONE, False, NONE, edge.place
        claim.system, claim.switch_position, claim.delay, claim.is_gate = edge.system, 0, 0, False
        train.end_claim += 1


@inlined
def _claim(state: State, train: Record, index: int, steps: int, is_new: bool) -> None:
    step = state.steps[index]
    edge = state.edges[step.edge]
    if is_new:
        claim = state.claims[train.end_claim]
        claim.start, claim.unit, claim.is_micro, claim.leaves = step.start, edge.unit, edge.level == MICRO, NONE
        claim.opens, claim.system, claim.delay, claim.is_gate = NONE, edge.system, 0, edge.is_gate
        claim.switch_position = _switch_position(state, index, steps) if edge.is_timed_switch else 0
        if edge.place != NONE:
            visit = state.visits[train.end_visit - 1]
            if visit.last_claim != NONE:
                state.claims[visit.last_claim].leaves = NONE
            visit.last_claim, claim.leaves = train.end_claim, train.end_visit - 1
        train.end_claim += 1
    claim = state.claims[train.end_claim - 1]
    end = min(step.end, claim.start + state.systems[edge.system].margin) if edge.is_gate else step.end
    if edge.detection != NONE and not train.has_integrity:
        while index + 1 < steps and state.edges[state.steps[index + 1].edge].detection == edge.detection:
            index, end = index + 1, state.steps[index + 1].end
    claim.clear = end + train.length


@routine
def _switch_position(state: State, index: int, steps: int) -> int:
    """A number for the way through a switch section: its pieces and those on both sides, in either direction."""
    unit, switch_position = state.edges[state.steps[index].edge].unit, mix(0, state.steps[max(0, index - 1)].edge // 2)
    for step in state.steps[index:steps]:
        switch_position += mix(0, step.edge // 2)
        if state.edges[step.edge].unit != unit:
            break
    return switch_position & 0x7FFFFFFF | 1


@routine
def _link_blocks(state: State, train: Record) -> None:
    """Find each block's overlap, each visit's last block, and the blocks and claims that come before each call."""
    for number in range(train.first_block, train.end_block):
        following = state.blocks[number + 1]
        claim = following.first_claim
        end = state.blocks[min(number + 2, train.end_block)].first_claim
        reach = following.start + following.overlap - EPSILON
        while claim < end and _may_overlap(state.claims[claim]) and state.claims[claim].start < reach:
            claim += 1
        state.blocks[number].end_overlap = claim
    block, error = train.first_block, worst_anywhere(state)[0]
    for number in range(train.first_visit, train.end_visit):
        visit = state.visits[number]
        while _sure_to_reach(state, block, error) < state.claims[visit.last_claim].clear - EPSILON:
            block += 1
        visit.out_block = block
    block, claim = train.first_block, train.first_claim
    for number in range(train.first_call, train.end_call):
        call = state.calls[number]
        while state.blocks[block].start < call.x:
            block += 1
        while claim < train.end_claim and state.claims[claim].clear <= call.x + EPSILON:
            claim += 1
        call.end_block, call.end_claim = block, claim
        if call.waits:  # what the train has not left at its stop, it holds until it may go on
            for visit in state.visits[train.first_visit : state.blocks[block].first_visit]:
                if visit.last_claim >= claim:
                    visit.out_block = max(visit.out_block, block)


@routine
def _may_overlap(claim: Record) -> bool:
    return claim.is_micro and claim.unit != NONE and not claim.is_gate


@routine
def _sure_to_reach(state: State, index: int, error: float) -> float:
    """How far a train with this block can run once the train ahead has left it. That may still stand close beyond."""
    block = state.blocks[index]
    return state.blocks[index + 1].start - (
        state.systems[block.system].margin + error + 0.1 if block.is_moving else 0.0
    )
