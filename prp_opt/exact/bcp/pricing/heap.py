"""A binary heap of labels, by progress and then by key."""

import numpy as np

from prp_opt.jit import inlined

ITEM = np.dtype([("progress", np.float64), ("key", np.float64), ("label", np.int64)])


@inlined
def _precedes(progress: float, key: float, other_progress: float, other_key: float) -> bool:
    return (progress < other_progress) | ((progress == other_progress) & (key < other_key))


@inlined
def push(heap: np.ndarray, size: int, progress: float, key: float, label: int) -> None:
    """``size`` is the size before."""
    position = size
    while position:
        parent = (position - 1) >> 1
        if not _precedes(progress, key, heap[parent].progress, heap[parent].key):
            break
        heap[position] = heap[parent]
        position = parent
    item = heap[position]
    item.progress = progress
    item.key = key
    item.label = label


@inlined
def pop(heap: np.ndarray, size: int) -> int:
    """``size`` is the size afterwards."""
    top = heap[0].label
    last = heap[size]
    position = 0
    while 2 * position + 1 < size:
        child = 2 * position + 1
        child += _precedes(heap[child + 1].progress, heap[child + 1].key, heap[child].progress, heap[child].key)
        if child == size or not _precedes(heap[child].progress, heap[child].key, last.progress, last.key):
            break
        heap[position] = heap[child]
        position = child
    heap[position] = last
    return top
