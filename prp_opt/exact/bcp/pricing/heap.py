"""A binary heap of labels, by progress and then by cost."""

import numpy as np

from prp_opt.jit import inlined

ITEM = np.dtype([("order", np.float64), ("key", np.float64), ("label", np.int64)])


@inlined
def _precedes(order: float, key: float, other_order: float, other_key: float) -> bool:
    return (order < other_order) | ((order == other_order) & (key < other_key))


@inlined
def push(heap: np.ndarray, size: int, order: float, key: float, label: int) -> None:
    """``size`` is the size before."""
    position = size
    while position and _precedes(order, key, heap[(position - 1) >> 1].order, heap[(position - 1) >> 1].key):
        heap[position] = heap[(position - 1) >> 1]
        position = (position - 1) >> 1
    heap[position].order, heap[position].key, heap[position].label = order, key, label


@inlined
def pop(heap: np.ndarray, size: int) -> int:
    """``size`` is the size afterwards."""
    top, last, position = heap[0].label, heap[size], 0
    while 2 * position + 1 < size:
        child = 2 * position + 1
        child += _precedes(heap[child + 1].order, heap[child + 1].key, heap[child].order, heap[child].key)
        if child == size or not _precedes(heap[child].order, heap[child].key, last.order, last.key):
            break
        heap[position] = heap[child]
        position = child
    heap[position] = last
    return top
