"""Read a finished run into a study's tables, without holding the interpreter."""

from __future__ import annotations

from multiscale.engine.jit.compiler import kernel
from multiscale.engine.tables import NONE, State, Table


@kernel
def note_ends(state: State, ends: Table) -> None:
    """[train, 2]: its time under way, and its last arrival."""
    for number in range(len(state.trains)):
        train = state.trains[number]
        last = state.calls[train.end_call - 1]
        ends[number, 0], ends[number, 1] = last.departure - train.due - train.slack, last.arrival


@kernel
def add_blame(state: State, is_counted: Table, by_place: Table, by_train: Table) -> None:
    """In milliseconds: where the counted trains lost time, and to whom."""
    for number in range(len(state.trains)):
        train = state.trains[number]
        for row in state.hindrances[train.first_hindrance : train.end_hindrance]:
            if is_counted[number] and row.hinderer != NONE:
                by_place[row.place] += round(1000 * row.loss)
                by_train[row.hinderer] += round(1000 * row.loss)
