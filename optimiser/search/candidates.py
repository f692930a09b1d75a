"""Build the candidate list (Liang 6.1.4)."""

from __future__ import annotations

from multiscale.engine.jit.compiler import kernel, routine
from multiscale.engine.tables import NONE, Record, Table
from optimiser.search.evaluation.changes import make_liangs_move, undo
from optimiser.search.evaluation.deadlock import is_free_of_deadlock
from optimiser.search.moves.actions import liangs_action, other_action
from optimiser.search.moves.profiles import draw_profile_change
from optimiser.search.tables import REPLAN, Current, Trial


@kernel
def propose(trial: Trial, knock_ons: Table, ranking: Table, intensify: int, draws: Table, moves: Table) -> int:
    """Fill `moves`: `intensify` from the top of the ranking, the others from the rest of it at random.

    `draws` are random numbers, two for each attempt. Returns how many moves were found.
    """
    has_more_moves = trial.current.settings[0].has_more_moves
    used, count = 0, min(len(moves), trial.current.settings[0].replans)
    for index in range(count):
        _seed_move(trial.current, knock_ons, ranking, draws[2 * index], moves[index])
        moves[index].kind, moves[index].place, moves[index].other = REPLAN, NONE, draws[2 * index + 1]
    for _ in range(min(len(moves) - count, trial.current.settings[0].profile_changes)):
        move = moves[count]
        _seed_move(trial.current, knock_ons, ranking, draws[2 * count], move)
        draw, side = divmod(draws[2 * count + 1], 2)
        draw_profile_change(trial.state, move.partner if side and move.partner != NONE else move.train, move, draw)
        count += 1
    intensify = count + intensify * (len(moves) - count) // len(moves)
    for attempt in range(count, len(draws) // 2):
        if count == len(moves) or (used == len(ranking) and not (has_more_moves and used)):
            break
        used %= len(ranking)
        if count >= intensify:
            drawn = used + draws[2 * attempt] % (len(ranking) - used)
            ranking[used], ranking[drawn] = ranking[drawn], ranking[used]
        hindrance, move = trial.current.state.hindrances[knock_ons[ranking[used]].row], moves[count]
        used += 1
        draw, style = divmod(draws[2 * attempt + 1], 4)
        if has_more_moves and style:
            is_found = other_action(trial, hindrance, move, draw)
        else:
            is_found = liangs_action(trial, hindrance, move)
        if is_found and not _is_remembered(moves, count, move):
            count += has_more_moves or _can_be_run(trial, move)
    return count


@routine
def _seed_move(current: Current, knock_ons: Table, ranking: Table, draw: int, move: Record) -> None:
    """Mostly a knock-on delay, the likelier the higher it ranks. A train may also lose time on a slow track."""
    share = draw / 2.0**62
    if len(ranking) and draw % 7:
        hindrance = current.state.hindrances[knock_ons[ranking[int((len(ranking) - 1e-9) * share**2)]].row]
        move.train, move.partner, move.visit = hindrance.train, hindrance.hinderer, hindrance.since
        return
    left = 0.0
    for cost in current.costs:
        left += share * cost
    move.train, move.partner, move.visit = 0, NONE, 0
    while move.train < len(current.costs) - 1 and left >= current.costs[move.train]:
        left -= current.costs[move.train]
        move.train += 1


@routine
def _can_be_run(trial: Trial, move: Record) -> bool:
    """Liang's short list is refilled after a deadlock. A long one is not, so that its tests can run in parallel."""
    make_liangs_move(trial, move)
    is_free = is_free_of_deadlock(trial)
    undo(trial)
    return is_free


@routine
def _is_remembered(moves: Table, count: int, move: Record) -> bool:
    """The sensory memory: no action is tried twice in an iteration."""
    found = False
    for index in range(count):
        other = moves[index]
        found |= other.visit == move.visit and other.other == move.other and other.kind == move.kind
    return found
