"""The cheapest schedule that can be pieced together from two.

Each train's run is cut wherever both schedules agree. Taking a piece from the second forces in every piece whose first
version stands in its way. The best set of pieces is thus a closure of greatest gain, which a minimum cut finds.
"""

from __future__ import annotations

import numpy as np

from multiscale.engine.tables import NONE, Table
from optimiser.graph.local_search.kernels.tables import FOREVER, SECOND, Solution

UNCUTTABLE = 2**30  # scipy's capacities have 32 bits


def fuse(solution: Solution, first: Table, second: Table) -> Table | None:
    """Schedules are the starts of the operations. Returns None if no mix is cheaper than the first."""
    if len(solution.links) or solution.work["is_maximum"][0]:
        return None
    is_cut = (first == second) & (first != NONE)
    is_cut[solution.trains["first"]] = True
    pieces = np.cumsum(is_cut) - 1
    gains = np.bincount(pieces, _costs(solution, first) - _costs(solution, second)).astype(np.int64)
    if not 0 < gains[gains > 0].sum() < UNCUTTABLE:
        return None
    differs = (np.bincount(pieces, first != second) > 0)[pieces]
    taken, blocking = _clashes(solution, second, first, differs)
    is_taken = _best_closure(gains, pieces[taken], pieces[blocking])
    return np.where(is_taken[pieces], second, first) if is_taken.any() else None


def _costs(solution: Solution, starts: Table) -> Table:
    owners = np.repeat(np.arange(len(starts)), solution.operations["end_term"] - solution.operations["first_term"])
    terms, late = solution.terms, starts[owners] // SECOND - solution.terms["threshold"]
    is_due = (starts[owners] != NONE) & (late >= 0)
    return np.bincount(owners, is_due * (terms["rate"] * late + terms["step"]), len(starts))


def _clashes(solution: Solution, starts: Table, others: Table, differs: Table) -> tuple[Table, Table]:
    """The pairs of operations, one from each schedule, in which two trains hold a resource at once."""
    uses, spans = _occupations(solution, starts, differs)
    rivals, rival_spans = _occupations(solution, others, differs)
    times, ranks = np.unique(np.concatenate([spans, rival_spans], axis=1), return_inverse=True)
    keys = ranks.reshape(2, -1) + len(times) * solution.uses["resource"][np.concatenate([uses, rivals])]
    order = np.argsort(keys[0, len(uses) :])
    rivals, (since, until) = rivals[order], keys[:, len(uses) + order]
    lowest = np.searchsorted(np.maximum.accumulate(until), keys[0, : len(uses)])
    counts = np.maximum(0, np.searchsorted(since, keys[1, : len(uses)], "right") - lowest)
    uses, rivals = (
        np.repeat(uses, counts),
        rivals[np.repeat(lowest + counts - counts.cumsum(), counts) + np.arange(counts.sum())],
    )
    is_clash = solution.uses["train"][uses] != solution.uses["train"][rivals]
    return solution.uses["operation"][uses[is_clash]], solution.uses["operation"][rivals[is_clash]]


def _occupations(solution: Solution, starts: Table, differs: Table) -> tuple[Table, Table]:
    run, ends = np.flatnonzero(starts != NONE), np.zeros_like(starts)
    ends[run[:-1]] = starts[run[1:]]
    ends[solution.trains["end"] - 1] = FOREVER
    uses = np.flatnonzero((differs & (starts != NONE))[solution.uses["operation"]])
    operations = solution.uses["operation"][uses]
    return uses, np.array([starts[operations], ends[operations] + solution.uses["release"][uses]])


def _best_closure(gains: Table, takers: Table, forced: Table) -> Table:
    """The smallest set of greatest gain that holds, with each of its `takers`, the piece that is `forced` by it."""
    from scipy.sparse import coo_array  # slow to import, and a search of a scenario does not need it
    from scipy.sparse.csgraph import breadth_first_order, maximum_flow

    source, sink = len(gains), len(gains) + 1
    takers, forced = np.divmod(np.unique(takers * len(gains) + forced), len(gains))
    winners, losers = np.flatnonzero(gains > 0), np.flatnonzero(gains < 0)
    tails = np.concatenate([takers, np.full(len(winners), source), losers]).astype(np.int32)
    heads = np.concatenate([forced, winners, np.full(len(losers), sink)]).astype(np.int32)
    widths = np.concatenate([np.full(len(takers), UNCUTTABLE - 1), gains[winners], -gains[losers]])
    capacities = coo_array((widths.clip(max=UNCUTTABLE - 1).astype(np.int32), (tails, heads)), (sink + 1,) * 2).tocsr()
    is_open = capacities - maximum_flow(capacities, source, sink).flow > 0
    is_taken = np.zeros(sink + 1, bool)
    is_taken[breadth_first_order(is_open, source, return_predecessors=False)] = True
    return is_taken[:source]
