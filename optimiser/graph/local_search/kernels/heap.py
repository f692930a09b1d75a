"""A binary heap, by key and then by item; and the board's random numbers."""

from __future__ import annotations

from multiscale.engine.jit.compiler import routine
from multiscale.engine.kernels.hashing import mix
from optimiser.graph.local_search.kernels.tables import Board


@routine
def push(board: Board, key: float, item: int) -> None:
    heap, slot = board.heap, board.state[0].heap
    board.state[0].heap += 1
    while slot > 0:
        above = heap[(slot - 1) >> 1]
        if above.key < key or (above.key == key and above.item < item):
            break
        heap[slot].key, heap[slot].item = above.key, above.item
        slot = (slot - 1) >> 1
    heap[slot].key, heap[slot].item = key, item


@routine
def pop(board: Board) -> int:
    heap, size = board.heap, board.state[0].heap - 1
    board.state[0].heap = size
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
def draw(board: Board) -> float:
    """From 0 up to 1."""
    state = board.state[0]
    state.random += 1
    return (mix(mix(mix(state.random, 1), 2), 3) & (2**52 - 1)) / 2.0**52
