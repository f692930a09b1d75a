"""Lay out a train's course for its choice of tracks: blocks, claims on units, and visits to places."""

from __future__ import annotations

import math

from multiscale.engine.jit.compiler import inlined, routine
from multiscale.engine.kernels.hashing import mix
from multiscale.engine.kernels.motion.climbing import mark_climbs
from multiscale.engine.kernels.reception import degrade_claims, worst_anywhere
from multiscale.engine.tables import EPSILON, MACRO, MICRO, NONE, Record, Run


@routine
def lay_course(run: Run, number: int) -> int:
    """Rewrite the fixed fields only, so that a running train keeps its past. Returns the number of steps."""
    train = run.trains[number]
    steps = _lay_steps(run, train)
    mark_climbs(run, train, steps)
    _lay_blocks(run, number, steps)
    if len(run.degradations):
        degrade_claims(run, number)
    _link_blocks(run, train)
    run.clock[0].effort += steps
    return steps


@routine
def _link_between(run: Run, call: int, previous_choice: int, choice: int) -> int:
    """The span that leads to an option of a call, or NONE."""
    return run.links[run.calls[call].first_link + previous_choice * run.calls[call].options + choice]


@routine
def is_connected(run: Run, train: Record, call: int, choice: int) -> bool:
    """Can a train reach this option of a call, and go on from it, with its other choices as they are?"""
    if call > train.first_call and _link_between(run, call, run.calls[call - 1].choice, choice) == NONE:
        return False
    return call == train.end_call - 1 or _link_between(run, call + 1, choice, run.calls[call + 1].choice) != NONE


@routine
def is_same_profile(run: Run, call: int, one: int, other: int) -> bool:
    first = run.calls[call].first_option
    return run.options[first + one].profile == run.options[first + other].profile


@routine
def _lay_steps(run: Run, train: Record) -> int:
    """List the ways from the tail at the start to the head at the end."""
    count = 0
    x = origin = train.penalty = 0.0
    for number in range(train.first_call, train.end_call):
        call = run.calls[number]
        option = run.options[call.first_option + call.choice]
        is_first = number == train.first_call
        train.penalty += option.penalty
        lead = option.behind if is_first else _link_between(run, number, run.calls[number - 1].choice, call.choice)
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
            for index in range(run.spans[span].first, run.spans[span].end):
                way = run.way_lists[index]
                start, x = x, x + run.ways[way].length
                if abs(x - mark) < EPSILON:
                    x = mark
                if start < limit and x > origin - train.length + EPSILON:
                    step = run.steps[count]
                    step.way, step.start, step.end, step.origin = way, start, min(x, limit), origin
                    step.has_signal = run.ways[way].has_signal and origin <= x < limit
                    count += 1
    return count


@routine
def _lay_blocks(run: Run, number: int, steps: int) -> None:
    train = run.trains[number]
    train.end_block, train.end_claim, train.end_visit = train.first_block, train.first_claim, train.first_visit
    train.is_restricted = False
    signature, call = 0, train.first_call
    origin = micro_end = distant = 0.0
    signal = signal_before = -math.inf  # where the last two stand
    summit = -math.inf  # where the train last needed its momentum
    place = unit = NONE
    route = train.first_block  # the last block with track of its own
    _open_block(run, train, run.steps[0], 0.0, signature, micro_end)
    for index in range(steps):
        step = run.steps[index]
        way = run.ways[step.way]
        enters, turns = way.place != place and way.place != NONE, step.origin > origin
        if turns:
            run.visits[train.end_visit - 1].turns, run.visits[train.end_visit - 1].throughput = True, 1
        if turns or (enters and (route < train.end_block - 1 or _block_visits(run, train, way.place))):
            # After a reversal or moving block, or before the same place comes round again, a train needs new authority.
            origin, route = step.origin, train.end_block
            _open_block(run, train, step, max(origin, step.start), signature, micro_end)
        if enters:
            _open_visit(run, number, step)
        if way.place != NONE or way.unit != NONE:
            _claim(run, train, index, steps, way.place != place or way.unit != unit)
        place, unit = way.place, way.unit
        signature = mix(signature, step.way)
        step.block = route
        micro_end = step.end + train.length * way.is_moving if way.level == MICRO else micro_end
        block = run.blocks[route]
        block.is_detailed |= way.level == MICRO or way.is_restricted or (place != NONE and run.places[place].closes)
        block.is_restricted |= way.is_restricted
        train.is_restricted |= way.is_restricted
        if way.is_moving and step.end > origin:
            call = _open_moving_blocks(run, train, step, call, signature)
        summit = step.end if step.needs_momentum else summit
        warns = _warning_point(run, step, signal, signal_before) if step.has_signal else math.inf
        runs_through = step.has_signal and _would_stall(run, index, warns < summit)
        if (way.is_moving and step.needs_momentum) or (runs_through and way.level == MACRO and place != NONE):
            run.visits[train.end_visit - 1].throughput = 1  # no signal would keep it from closing up on another train
        if step.has_signal and not runs_through:
            route = train.end_block
            block = _open_block(run, train, step, step.end, signature, micro_end)
            distant = _equip_signal(run, train, block, step, distant, warns)
        if way.is_sighted and step.end >= origin:
            signal, signal_before = step.end, signal
    _open_block(run, train, run.steps[steps - 1], math.inf, NONE, micro_end)
    for call in range(train.first_call, train.end_call):
        signature = mix(signature, run.options[run.calls[call].first_option + run.calls[call].choice].profile)
    train.end_block, train.course = train.end_block - 1, signature
    run.visits[train.end_visit - 1].throughput = 1  # a train that ends inside a place must not follow another in


@routine
def _open_block(run: Run, train: Record, step: Record, x: float, signature: int, micro_end: float) -> Record:
    block = run.blocks[train.end_block]
    block.start, block.signature, block.first_claim, block.first_visit = x, signature, train.end_claim, train.end_visit
    block.distant, block.overlap, block.micro_end = math.inf, 0.0, micro_end
    block.signal, block.system, block.leaves = NONE, run.ways[step.way].system, NONE
    block.continuous, block.is_detailed, block.is_restricted, block.is_moving = True, False, False, False
    block.is_degraded = False
    train.end_block += 1
    return block


@inlined
def _warning_point(run: Run, step: Record, signal: float, signal_before: float) -> float:
    """With three aspects the signal before serves as the distant one, and with four the one before that."""
    system = run.systems[run.ways[step.way].signal_system]
    return (step.end if system.aspects <= 2 else signal if system.aspects == 3 else signal_before) - system.sight


@inlined
def _would_stall(run: Run, index: int, is_warned_on_ramp: bool) -> bool:
    """If it were refused at the signal that ends a step. That signal then begins no block for this train."""
    is_slowed = is_warned_on_ramp and run.systems[run.ways[run.steps[index].way].signal_system].aspects > 2
    return is_slowed or run.steps[index + 1].needs_momentum


@inlined
def _equip_signal(run: Run, train: Record, block: Record, step: Record, distant: float, warns: float) -> float:
    """Returns where the last distant signal stands, since they keep the order of their main signals."""
    way = run.ways[step.way]
    system = run.systems[way.signal_system]
    block.signal, block.system = step.way, way.signal_system
    block.continuous, block.is_detailed = system.continuous, way.level == MICRO
    block.overlap = way.overlap if way.level == MICRO else 0.0
    block.leaves = train.end_visit - 1 if way.level == MACRO and way.throughput > 1 else NONE
    if system.aspects:
        block.distant = distant = max(distant, warns)
    elif way.distant > 0:
        block.distant = distant = max(distant, step.end - way.distant)
    return distant


@routine
def _open_moving_blocks(run: Run, train: Record, step: Record, call: int, signature: int) -> int:
    """One where the place begins, and one at each stop within it. Returns the first call beyond the step."""
    x = math.inf if run.blocks[train.end_block - 1].is_moving else max(step.start, step.origin)
    while x < math.inf or run.calls[call].x < step.end:
        if x < math.inf:
            block = _open_block(run, train, step, x, signature, x)
            block.is_moving = block.is_detailed = True
            x = math.inf
        else:
            if run.calls[call].stops and run.calls[call].x > run.blocks[train.end_block - 1].start:
                x = run.calls[call].x
            call += 1
    return call


@routine
def _block_visits(run: Run, train: Record, place: int) -> bool:
    found = False
    for visit in range(run.blocks[train.end_block - 1].first_visit, train.end_visit):
        found |= run.visits[visit].place == place
    return found


@inlined
def _open_visit(run: Run, number: int, step: Record) -> None:
    train, way = run.trains[number], run.ways[step.way]
    visit = run.visits[train.end_visit]
    visit.train, visit.place, visit.way, visit.heading = number, way.place, step.way, way.heading
    visit.start, visit.block, visit.last_claim = step.start, train.end_block - 1, NONE
    visit.throughput = 1 if step.start < 0 else way.throughput  # a train appears only on empty track
    visit.is_in_file = way.level == MACRO and way.throughput > 1 and step.start >= 0
    visit.is_moving, visit.turns = way.is_moving, False
    train.end_visit += 1
    if visit.is_in_file:
        claim = run.claims[train.end_claim]
        claim.start, claim.clear = step.start, step.start + way.first_block + train.length
        claim.unit, claim.is_micro, claim.leaves, claim.opens = NONE, False, NONE, way.place
        claim.system, claim.lie, claim.delay, claim.is_gate = way.system, 0, 0, False
        train.end_claim += 1


@inlined
def _claim(run: Run, train: Record, index: int, steps: int, is_new: bool) -> None:
    step = run.steps[index]
    way = run.ways[step.way]
    if is_new:
        claim = run.claims[train.end_claim]
        claim.start, claim.unit, claim.is_micro, claim.leaves = step.start, way.unit, way.level == MICRO, NONE
        claim.opens, claim.system, claim.delay, claim.is_gate = NONE, way.system, 0, way.is_gate
        claim.lie = _lie(run, index, steps) if way.is_timed_switch else 0
        if way.place != NONE:
            visit = run.visits[train.end_visit - 1]
            if visit.last_claim != NONE:
                run.claims[visit.last_claim].leaves = NONE
            visit.last_claim, claim.leaves = train.end_claim, train.end_visit - 1
        train.end_claim += 1
    claim = run.claims[train.end_claim - 1]
    end = min(step.end, claim.start + run.systems[way.system].margin) if way.is_gate else step.end
    if way.detection != NONE and not train.has_integrity:
        while index + 1 < steps and run.ways[run.steps[index + 1].way].detection == way.detection:
            index, end = index + 1, run.steps[index + 1].end
    claim.clear = end + train.length


@routine
def _lie(run: Run, index: int, steps: int) -> int:
    """A number for the way through a switch section: its pieces and those on both sides, in either direction."""
    unit, lie = run.ways[run.steps[index].way].unit, mix(0, run.steps[max(0, index - 1)].way // 2)
    for step in run.steps[index:steps]:
        lie += mix(0, step.way // 2)
        if run.ways[step.way].unit != unit:
            break
    return lie & 0x7FFFFFFF | 1


@routine
def _link_blocks(run: Run, train: Record) -> None:
    """Find each block's overlap, each visit's last block, and the blocks and claims that come before each call."""
    for number in range(train.first_block, train.end_block):
        following = run.blocks[number + 1]
        claim = following.first_claim
        end = run.blocks[min(number + 2, train.end_block)].first_claim
        reach = following.start + following.overlap - EPSILON
        while claim < end and _may_overlap(run.claims[claim]) and run.claims[claim].start < reach:
            claim += 1
        run.blocks[number].end_overlap = claim
    block, error = train.first_block, worst_anywhere(run)[0]
    for number in range(train.first_visit, train.end_visit):
        visit = run.visits[number]
        while _sure_to_reach(run, block, error) < run.claims[visit.last_claim].clear - EPSILON:
            block += 1
        visit.out_block = block
    block, claim = train.first_block, train.first_claim
    for number in range(train.first_call, train.end_call):
        call = run.calls[number]
        while run.blocks[block].start < call.x:
            block += 1
        while claim < train.end_claim and run.claims[claim].clear <= call.x + EPSILON:
            claim += 1
        call.end_block, call.end_claim = block, claim
        if call.waits:  # what the train has not left at its stop, it holds until it may go on
            for visit in run.visits[train.first_visit : run.blocks[block].first_visit]:
                if visit.last_claim >= claim:
                    visit.out_block = max(visit.out_block, block)


@routine
def _may_overlap(claim: Record) -> bool:
    return claim.is_micro and claim.unit != NONE and not claim.is_gate


@routine
def _sure_to_reach(run: Run, index: int, error: float) -> float:
    """How far a train with this block can run once the train ahead has left it. That may still stand close beyond."""
    block = run.blocks[index]
    return run.blocks[index + 1].start - (run.systems[block.system].margin + error + 0.1 if block.is_moving else 0.0)
