"""Fill the tables of the replan move from an operation graph."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from multiscale.engine.fields import REAL, record
from multiscale.engine.tables import NONE, Table
from multiscale.errors import InputError
from optimiser.graph.local_search.kernels import tables
from optimiser.graph.local_search.kernels.tables import FOREVER, SECOND, Solution
from optimiser.graph.model.operations import Operation, OperationGraph

MOST_CHOSEN = 10  # trains in one move
MOST_OPERATIONS = 1_000_000  # fewer than a second has ticks


def new_solution(graph: OperationGraph, candidates: int) -> Solution:
    """With an empty schedule."""
    sizes = np.array([len(train) for train in graph.trains], int)
    flat = [operation for train in graph.trains for operation in train]
    if len(flat) > MOST_OPERATIONS:
        raise InputError(f"{len(flat):,} operations are too many to search; the limit is {MOST_OPERATIONS:,}")
    trains = np.zeros(len(sizes), tables.TRAIN)
    trains["first"], trains["end"], trains["last"] = np.cumsum(sizes) - sizes, np.cumsum(sizes), NONE
    trains["is_in_focus"] = True
    operations, links = _operations(graph, flat, sizes), _links(graph, trains["first"])
    _share_out(operations, "link", np.bincount([row[0] for row in links], minlength=len(flat)))
    uses = np.zeros(operations["end_use"][-1], tables.USE)
    uses["operation"] = np.repeat(np.arange(len(flat)), [len(operation.uses) for operation in flat])
    uses["train"] = operations["train"][uses["operation"]]
    uses["resource"] = [use.resource for operation in flat for use in operation.uses]
    uses["release"] = [SECOND * use.release for operation in flat for use in operation.uses]
    _set_switches(uses, flat, len(graph.resources))
    steps, work = np.zeros(len(flat), tables.STEP), np.zeros(1, tables.WORK)
    steps["start"], work["stamp"], work["listing"], work["is_maximum"] = NONE, 1, 1, graph.is_maximum
    firsts = trains["first"][operations["train"]].tolist()
    labels = 1000 + 40 * sizes.max()
    return Solution(
        operations=operations,
        successors=np.array([first + n for first, op in zip(firsts, flat, strict=True) for n in op.successors], int),
        terms=np.array([term for operation in flat for term in operation.terms], tables.TERM),
        links=np.array([row[1:] for row in links], tables.LINK),
        steps=steps,
        uses=uses,
        fingers=np.full(len(graph.resources), NONE),
        trains=trains,
        work=work,
        moves=np.zeros(candidates, tables.MOVE),
        odds=np.array([tuple(tables.ODDS.values())], record(**dict.fromkeys(tables.ODDS, REAL))),
        old_steps=np.zeros_like(steps),
        old_uses=np.zeros_like(uses),
        dirty=np.zeros(len(flat), np.int64),
        heap=np.zeros(max(labels, len(flat)) + 2, tables.HEAP),
        labels=np.zeros(labels, tables.LABEL),
        chosen=np.zeros(MOST_CHOSEN, np.int64),
    )


def copy_solution(solution: Solution) -> Solution:
    shared = ("operations", "successors", "terms", "links", "odds")
    own = {name: getattr(solution, name).copy() for name in solution.__dataclass_fields__ if name not in shared}
    return replace(solution, **own)


def _operations(graph: OperationGraph, flat: list[Operation], sizes: Table) -> Table:
    operations = np.zeros(len(flat), tables.OPERATION)
    operations["train"] = np.repeat(np.arange(len(sizes)), sizes)
    operations["duration"] = [SECOND * op.duration if op.successors else FOREVER for op in flat]
    operations["earliest"] = [SECOND * op.earliest for op in flat]
    operations["latest"] = [FOREVER // 2 if op.latest is None else SECOND * (op.latest + 1) - 1 for op in flat]
    operations["least_wait"] = [SECOND * op.least_wait for op in flat]
    bounds = SECOND * np.array([bound for train in graph.trains for bound in _exit_bounds(train)])
    operations["tail"], operations["floor"] = bounds.T
    _share_out(operations, "use", [len(operation.uses) for operation in flat])
    _share_out(operations, "successor", [len(operation.successors) for operation in flat])
    _share_out(operations, "term", [len(operation.terms) for operation in flat])
    return operations


def _set_switches(uses: Table, flat: list[Operation], resources: int) -> None:
    turnings = [SECOND * use.turning if use.switch_position else 0 for operation in flat for use in operation.uses]
    if any(turnings):
        longest = np.zeros(resources, np.int64)
        np.maximum.at(longest, uses["resource"], turnings)
        uses["turning"] = turnings
        uses["switch_position"] = [use.switch_position for operation in flat for use in operation.uses]
        uses["sets_switch"] = (uses["switch_position"] != 0) & (uses["turning"] == longest[uses["resource"]])


def _share_out(operations: Table, table: str, counts: Table | list[int]) -> None:
    operations[f"end_{table}"] = np.cumsum(counts)
    operations[f"first_{table}"] = operations[f"end_{table}"] - counts


def _exit_bounds(train: list[Operation]) -> list[tuple[int, int]]:
    """For each operation, the least time from it to the train's exit, and the earliest exit by way of it."""
    bounds = [(0, train[-1].earliest)] * len(train)
    for index in range(len(train) - 2, -1, -1):
        duration, successors, _, earliest, _, _, _ = train[index]
        tail, floor = bounds[successors[0]]
        for successor in successors[1:]:
            tail, floor = map(min, (tail, floor), bounds[successor])
        bounds[index] = duration + tail, max(floor, earliest + duration + tail)
    return bounds


def _links(graph: OperationGraph, firsts: Table) -> list[tuple[int, int, int, bool]]:
    rows = []
    for precedence in graph.precedences:
        first, second = (int(firsts[train]) + index for train, index in (precedence.first, precedence.second))
        gap = SECOND * max(precedence.gap, 0)
        rows += [(first, gap, second, False), (second, gap, first, True)]
    return sorted(rows)
