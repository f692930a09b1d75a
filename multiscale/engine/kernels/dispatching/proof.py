"""The proof that all trains can leave the network, and how one train is fitted into it.

Every train in the network stands in a queue at each place still ahead of it, and the queues together can always be
worked off. So do all trains that an order or a connection binds, even before they are due. A train is fitted in by
running it in thought, together with only those trains that must make room for it or that it must wait for. Where one
of them needs a place that it holds, it steps back behind that one. It holds a place until it has the block in which
its tail gets clear, so lengths are respected.
"""

from __future__ import annotations

from multiscale.engine.jit.compiler import routine
from multiscale.engine.kernels.dispatching.forecast import expected_request
from multiscale.engine.kernels.signalling.interlocking import first_visit_under
from multiscale.engine.kernels.signalling.queues import dequeue, enqueue, is_granted
from multiscale.engine.tables import NONE, Record, State

STACKS = 6
# The rows of `stacks`: the train of each block given in thought; the length of that trail before each block of our
# train; the trains still to be moved, and how far; and the trains that were in the way, with room for a copy.
_TRAIL, _MARKS, _TRAINS, _BLOCKS, INVOLVED, INVOLVED_BEFORE = range(STACKS)
MOST_INVOLVED = 16


@routine
def leave_queues(state: State, number: int) -> None:
    train = state.trains[number]
    for index in range(train.end_visit - 1, state.blocks[train.block].first_visit - 1, -1):
        state.visits[index].was_behind = state.queues[index].ahead
        dequeue(state, index)


@routine
def drop_out(state: State, train: Record) -> None:
    """Leave the queues after a trial, without noting the positions."""
    for index in range(state.blocks[train.block].first_visit, train.end_visit):
        dequeue(state, index)


@routine
def rejoin_queues(state: State, number: int) -> None:
    """Go back to the positions that were left last. A free train outside the network has none."""
    train = state.trains[number]
    if train.block > train.first_block or train.is_bound:
        for index in range(state.blocks[train.block].first_visit, train.end_visit):
            enqueue(state, index, state.visits[index].was_behind)


@routine
def join_queues(state: State, number: int, asked: int, by_time: bool) -> int:
    """Queue a train first for all blocks up to `asked`, and elsewhere as early as possible or when it is expected.

    Returns NONE, or a visit that must go before it. Then the train is left out of the queues, and the row INVOLVED
    lists the first few trains that were in its way, ended by NONE.
    """
    train, clock = state.trains[number], state.clock[0]
    for index in range(state.blocks[train.block].first_visit, train.end_visit):
        enqueue(state, index, _position(state, index, by_time and state.visits[index].block > asked))
    block, obstacle, state.stacks[INVOLVED, 0] = train.block, NONE, NONE
    while block <= train.end_block and obstacle == NONE:
        state.stacks[_MARKS, block - train.first_block] = clock.trail
        in_the_way = _make_room(state, number, block, asked)
        if in_the_way == NONE:
            block += 1
            continue
        _note_involved(state, state.stacks[_MARKS, block - train.first_block])
        if state.visits[in_the_way].train != number:
            obstacle = in_the_way
        elif state.visits[in_the_way].block <= asked or is_granted(state, in_the_way):
            obstacle = state.queues[in_the_way].behind
        else:
            _step_back(state, in_the_way)
            block = state.visits[in_the_way].block
            _undo_trail(state, state.stacks[_MARKS, block - train.first_block])
    if obstacle != NONE:
        drop_out(state, train)
    _undo_trail(state, 0)
    return obstacle


@routine
def _position(state: State, index: int, by_time: bool) -> int:
    """The visit behind which this one is put at first."""
    visit = state.visits[index]
    ahead, other = NONE, state.heads[visit.place]
    while other != NONE and (is_granted(state, other) or state.visits[other].train == visit.train or by_time):
        if is_granted(state, other) or state.visits[other].train == visit.train or _is_sooner(state, other, index):
            ahead = other
        other = state.queues[other].behind
    return ahead


@routine
def _is_sooner(state: State, index: int, other_index: int) -> bool:
    one, other = state.visits[index], state.visits[other_index]
    time = expected_request(state, state.trains[one.train], one.block)
    return time <= expected_request(state, state.trains[other.train], other.block)


@routine
def _make_room(state: State, number: int, block: int, asked: int) -> int:
    """Move on, in thought, all trains that must move before ours can have a block.

    Returns NONE; or a visit that ours holds at this point and that one of them needs; or a visit of one that waits
    for ours to come further.
    """
    clock, train = state.clock[0], state.trains[number]
    clock.pending = 0
    for index in range(_first_visit(state, train, block), _end_visit(state, train, block)):
        _await_leaving(state, state.queues[index].ahead, number)
    if train.is_bound:
        _await_decisions(state, number, block, number, block)
    while clock.pending:
        clock.pending -= 1
        other, target = state.stacks[_TRAINS, clock.pending], state.stacks[_BLOCKS, clock.pending]
        moved = state.trains[other]
        while moved.block + moved.pulled <= target:
            needed = moved.block + moved.pulled
            state.stacks[_TRAIL, clock.trail] = other
            clock.trail += 1
            moved.pulled += 1
            for index in range(_first_visit(state, moved, needed), _end_visit(state, moved, needed)):
                held = _pass_ours(state, index, number, block, asked)
                if held != NONE:
                    return held
                _await_leaving(state, state.queues[index].ahead, number)
            if moved.is_bound and not _await_decisions(state, other, needed, number, block):
                return min(moved.visit, moved.end_visit - 1)
    return NONE


@routine
def _first_visit(state: State, train: Record, block: int) -> int:
    """Before its next block, a train must also see off those that it has followed into a place."""
    return train.visit if block == train.block else state.blocks[block].first_visit


@routine
def _end_visit(state: State, train: Record, block: int) -> int:
    return state.blocks[block + 1].first_visit if block < train.end_block else train.end_visit


@routine
def _pass_ours(state: State, index: int, number: int, block: int, asked: int) -> int:
    """Let a visit go before those of our train that still lie ahead of it. Returns NONE, or one that it holds."""
    entry = state.queues[index]
    while entry.ahead != NONE and state.visits[entry.ahead].train == number:
        ours = state.visits[entry.ahead]
        if ours.out_block < block:
            break
        if ours.block <= max(block, asked):
            return entry.ahead
        _step_behind_moved(state, entry.ahead)
    return NONE


@routine
def _await_leaving(state: State, index: int, number: int) -> None:
    if index != NONE and state.visits[index].train != number:
        _await(state, state.visits[index].train, state.visits[index].out_block)


@routine
def _await(state: State, number: int, block: int) -> None:
    clock = state.clock[0]
    state.stacks[_TRAINS, clock.pending], state.stacks[_BLOCKS, clock.pending] = number, block
    clock.pending += 1


@routine
def _await_decisions(state: State, waiting: int, block: int, number: int, reached: int) -> bool:
    """Note the trains that must have come before one gets a block. False if ours would have to be beyond `reached`."""
    train, is_possible = state.trains[waiting], True
    for connection in state.connections[train.first_connection : train.end_connection]:
        if state.calls[connection.call].end_block == block:
            arriving = state.calls[connection.feeder_call].end_block - 1
            is_possible &= _await_bound(state, connection.feeder, arriving, number, reached)
    for order in state.orders[train.first_order : train.end_order]:
        for visit in state.visits[state.blocks[block].first_visit : _end_visit(state, train, block)]:
            first = first_visit_under(state, order) if visit.place == order.place else NONE
            if first != NONE:
                is_possible &= _await_bound(state, order.first, state.visits[first].block, number, reached)
    return is_possible


@routine
def _await_bound(state: State, awaited: int, block: int, number: int, reached: int) -> bool:
    if not state.trains[awaited].is_bound:
        return True
    if awaited == number:
        return block < reached
    _await(state, awaited, block)
    return True


@routine
def _step_behind_moved(state: State, index: int) -> None:
    """Trains further back in the queue may have been moved through the place already. They go first too."""
    while state.queues[index].behind != NONE:
        behind = state.visits[state.queues[index].behind]
        other = state.trains[behind.train]
        if behind.block >= other.block + other.pulled:
            return
        _step_back(state, index)


@routine
def _step_back(state: State, index: int) -> None:
    behind = state.queues[index].behind
    dequeue(state, index)
    enqueue(state, index, behind)


@routine
def _undo_trail(state: State, length: int) -> None:
    clock = state.clock[0]
    while clock.trail > length:
        clock.trail -= 1
        state.trains[state.stacks[_TRAIL, clock.trail]].pulled -= 1


@routine
def _note_involved(state: State, since: int) -> None:
    count = 0
    while state.stacks[INVOLVED, count] != NONE:
        count += 1
    for step in range(since, state.clock[0].trail):
        is_new = count < MOST_INVOLVED
        for index in range(count):
            is_new &= state.stacks[INVOLVED, index] != state.stacks[_TRAIL, step]
        if is_new:
            state.stacks[INVOLVED, count] = state.stacks[_TRAIL, step]
            count += 1
    state.stacks[INVOLVED, count] = NONE
