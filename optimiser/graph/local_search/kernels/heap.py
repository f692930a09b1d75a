"""A binary heap, by key and then by item; and the solution's random numbers."""

from __future__ import annotations

from multiscale.engine.jit.compiler import routine
from multiscale.engine.kernels.hashing import mix
from optimiser.graph.local_search.kernels.tables import Solution


@routine
def push(solution: Solution, key: float, item: int) -> None:
    heap, slot = solution.heap, solution.work[0].heap
    solution.work[0].heap += 1
    while slot > 0:
        above = heap[(slot - 1) >> 1]
        if above.key < key or (above.key == key and above.item < item):
            break
        heap[slot].key, heap[slot].item = above.key, above.item
        slot = (slot - 1) >> 1
    heap[slot].key, heap[slot].item = key, item


@routine
def pop(solution: Solution) -> int:
    heap, size = solution.heap, solution.work[0].heap - 1
    solution.work[0].heap = size
    first, key, item = heap[0].item, heap[size].key, heap[size].item
    slot, child = 0, 1
    while child < size:
        left, right = heap[child], heap[child + 1]
        child += child + 1 < size and (right.key < left.key or (right.key == left.key and right.item < left.item))
        below = heap[child]
        if key < below.key or (key == below.key and item < below.item):
            break
        heap[slot].key, heap[slot].item = below.key, below.item
        slot, child = child, 2 * child + 1
    heap[slot].key, heap[slot].item = key, item
    return first


@routine
def draw(solution: Solution) -> float:
    """From 0 up to 1."""
    work = solution.work[0]
    work.random += 1
    return (mix(mix(mix(work.random, 1), 2), 3) & (2**52 - 1)) / 2.0**52
