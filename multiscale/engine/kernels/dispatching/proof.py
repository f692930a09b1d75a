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
from multiscale.engine.tables import NONE, Record, Run

# The rows of run.stacks: the train of each block given in thought; the length of that trail before each block of our
# train; the trains still to be moved, and how far; and the trains that were in the way, with room for a copy.
_TRAIL, _MARKS, _TRAINS, _BLOCKS, INVOLVED, INVOLVED_BEFORE = range(6)
MOST_INVOLVED = 16


@routine
def leave_queues(run: Run, number: int) -> None:
    train = run.trains[number]
    for index in range(train.end_visit - 1, run.blocks[train.block].first_visit - 1, -1):
        run.visits[index].was_behind = run.queues[index].ahead
        dequeue(run, index)


@routine
def drop_out(run: Run, train: Record) -> None:
    """Leave the queues after a trial, without noting the positions."""
    for index in range(run.blocks[train.block].first_visit, train.end_visit):
        dequeue(run, index)


@routine
def rejoin_queues(run: Run, number: int) -> None:
    """Go back to the positions that were left last. A free train outside the network has none."""
    train = run.trains[number]
    if train.block > train.first_block or train.is_bound:
        for index in range(run.blocks[train.block].first_visit, train.end_visit):
            enqueue(run, index, run.visits[index].was_behind)


@routine
def join_queues(run: Run, number: int, asked: int, by_time: bool) -> int:
    """Queue a train first for all blocks up to `asked`, and elsewhere as early as possible or when it is expected.

    Returns NONE, or a visit that must go before it. Then the train is left out of the queues, and the row INVOLVED
    lists the first few trains that were in its way, ended by NONE.
    """
    train, clock = run.trains[number], run.clock[0]
    for index in range(run.blocks[train.block].first_visit, train.end_visit):
        enqueue(run, index, _position(run, index, by_time and run.visits[index].block > asked))
    block, obstacle, run.stacks[INVOLVED, 0] = train.block, NONE, NONE
    while block <= train.end_block and obstacle == NONE:
        run.stacks[_MARKS, block - train.first_block] = clock.trail
        in_the_way = _make_room(run, number, block, asked)
        if in_the_way == NONE:
            block += 1
            continue
        _note_involved(run, run.stacks[_MARKS, block - train.first_block])
        if run.visits[in_the_way].train != number:
            obstacle = in_the_way
        elif run.visits[in_the_way].block <= asked or is_granted(run, in_the_way):
            obstacle = run.queues[in_the_way].behind
        else:
            _step_back(run, in_the_way)
            block = run.visits[in_the_way].block
            _undo_trail(run, run.stacks[_MARKS, block - train.first_block])
    if obstacle != NONE:
        drop_out(run, train)
    _undo_trail(run, 0)
    return obstacle


@routine
def _position(run: Run, index: int, by_time: bool) -> int:
    """The visit behind which this one is put at first."""
    visit = run.visits[index]
    ahead, other = NONE, run.heads[visit.place]
    while other != NONE and (is_granted(run, other) or run.visits[other].train == visit.train or by_time):
        if is_granted(run, other) or run.visits[other].train == visit.train or _is_sooner(run, other, index):
            ahead = other
        other = run.queues[other].behind
    return ahead


@routine
def _is_sooner(run: Run, index: int, other_index: int) -> bool:
    one, other = run.visits[index], run.visits[other_index]
    time = expected_request(run, run.trains[one.train], one.block)
    return time <= expected_request(run, run.trains[other.train], other.block)


@routine
def _make_room(run: Run, number: int, block: int, asked: int) -> int:
    """Move on, in thought, all trains that must move before ours can have a block.

    Returns NONE; or a visit that ours holds at this point and that one of them needs; or a visit of one that waits
    for ours to come further.
    """
    clock, train = run.clock[0], run.trains[number]
    clock.pending = 0
    for index in range(_first_visit(run, train, block), _end_visit(run, train, block)):
        _await_leaving(run, run.queues[index].ahead, number)
    if train.is_bound:
        _await_decisions(run, number, block, number, block)
    while clock.pending:
        clock.pending -= 1
        other, target = run.stacks[_TRAINS, clock.pending], run.stacks[_BLOCKS, clock.pending]
        moved = run.trains[other]
        while moved.block + moved.pulled <= target:
            needed = moved.block + moved.pulled
            run.stacks[_TRAIL, clock.trail] = other
            clock.trail += 1
            moved.pulled += 1
            for index in range(_first_visit(run, moved, needed), _end_visit(run, moved, needed)):
                held = _pass_ours(run, index, number, block, asked)
                if held != NONE:
                    return held
                _await_leaving(run, run.queues[index].ahead, number)
            if moved.is_bound and not _await_decisions(run, other, needed, number, block):
                return min(moved.visit, moved.end_visit - 1)
    return NONE


@routine
def _first_visit(run: Run, train: Record, block: int) -> int:
    """Before its next block, a train must also see off those that it has followed into a place."""
    return train.visit if block == train.block else run.blocks[block].first_visit


@routine
def _end_visit(run: Run, train: Record, block: int) -> int:
    return run.blocks[block + 1].first_visit if block < train.end_block else train.end_visit


@routine
def _pass_ours(run: Run, index: int, number: int, block: int, asked: int) -> int:
    """Let a visit go before those of our train that still lie ahead of it. Returns NONE, or one that it holds."""
    entry = run.queues[index]
    while entry.ahead != NONE and run.visits[entry.ahead].train == number:
        ours = run.visits[entry.ahead]
        if ours.out_block < block:
            break
        if ours.block <= max(block, asked):
            return entry.ahead
        _step_behind_moved(run, entry.ahead)
    return NONE


@routine
def _await_leaving(run: Run, index: int, number: int) -> None:
    if index != NONE and run.visits[index].train != number:
        _await(run, run.visits[index].train, run.visits[index].out_block)


@routine
def _await(run: Run, number: int, block: int) -> None:
    clock = run.clock[0]
    run.stacks[_TRAINS, clock.pending], run.stacks[_BLOCKS, clock.pending] = number, block
    clock.pending += 1


@routine
def _await_decisions(run: Run, waiting: int, block: int, number: int, reached: int) -> bool:
    """Note the trains that must have come before one gets a block. False if ours would have to be beyond `reached`."""
    train, is_possible = run.trains[waiting], True
    for connection in run.connections[train.first_connection : train.end_connection]:
        if run.calls[connection.call].end_block == block:
            arriving = run.calls[connection.feeder_call].end_block - 1
            is_possible &= _await_bound(run, connection.feeder, arriving, number, reached)
    for order in run.orders[train.first_order : train.end_order]:
        for visit in run.visits[run.blocks[block].first_visit : _end_visit(run, train, block)]:
            first = first_visit_under(run, order) if visit.place == order.place else NONE
            if first != NONE:
                is_possible &= _await_bound(run, order.first, run.visits[first].block, number, reached)
    return is_possible


@routine
def _await_bound(run: Run, awaited: int, block: int, number: int, reached: int) -> bool:
    if not run.trains[awaited].is_bound:
        return True
    if awaited == number:
        return block < reached
    _await(run, awaited, block)
    return True


@routine
def _step_behind_moved(run: Run, index: int) -> None:
    """Trains further back in the queue may have been moved through the place already. They go first too."""
    while run.queues[index].behind != NONE:
        behind = run.visits[run.queues[index].behind]
        other = run.trains[behind.train]
        if behind.block >= other.block + other.pulled:
            return
        _step_back(run, index)


@routine
def _step_back(run: Run, index: int) -> None:
    behind = run.queues[index].behind
    dequeue(run, index)
    enqueue(run, index, behind)


@routine
def _undo_trail(run: Run, length: int) -> None:
    clock = run.clock[0]
    while clock.trail > length:
        clock.trail -= 1
        run.trains[run.stacks[_TRAIL, clock.trail]].pulled -= 1


@routine
def _note_involved(run: Run, since: int) -> None:
    count = 0
    while run.stacks[INVOLVED, count] != NONE:
        count += 1
    for step in range(since, run.clock[0].trail):
        is_new = count < MOST_INVOLVED
        for index in range(count):
            is_new &= run.stacks[INVOLVED, index] != run.stacks[_TRAIL, step]
        if is_new:
            run.stacks[INVOLVED, count] = run.stacks[_TRAIL, step]
            count += 1
    run.stacks[INVOLVED, count] = NONE
