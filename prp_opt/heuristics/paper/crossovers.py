"""The paper's four crossovers (section 2.3.4). Each makes one child; swap the parents for the other.

``place`` is scratch space, indexed by stop.
"""

import numpy as np

from prp_opt.jit import inlined


@inlined
def _locate(parent: np.ndarray, place: np.ndarray) -> None:
    for position in range(len(parent)):
        place[parent[position]] = position


@inlined
def partially_mapped(
    first: np.ndarray, second: np.ndarray, start: int, end: int, child: np.ndarray, place: np.ndarray
) -> None:
    """Keep ``first[start:end]``, and the rest of ``second`` where it stands, as far as possible."""
    for position in range(len(second)):
        child[position] = second[position]
        place[second[position]] = position
    for position in range(start, end):
        wanted = first[position]
        displaced = child[position]
        other = place[wanted]
        child[other] = displaced
        place[displaced] = other
        child[position] = wanted


@inlined
def order_one(
    first: np.ndarray, second: np.ndarray, start: int, end: int, child: np.ndarray, place: np.ndarray
) -> None:
    """Keep ``first[start:end]``, and go on from there with the other stops in the order of ``second``."""
    size = len(first)
    _locate(first, place)
    free = end if end < size else 0
    for step in range(end, end + size):
        stop = second[step if step < size else step - size]
        # Writing always and advancing conditionally avoids a branch that cannot be predicted.
        child[free] = stop
        free += (place[stop] < start) | (place[stop] >= end)
        free = free if free < size else 0
    for position in range(start, end):
        child[position] = first[position]


@inlined
def cycle(first: np.ndarray, second: np.ndarray, child: np.ndarray, place: np.ndarray) -> None:
    """Take the cycle through the first position from ``first``, and all else from ``second``."""
    for position in range(len(first)):
        child[position] = second[position]
        place[first[position]] = position
    position = 0
    while True:
        child[position] = first[position]
        position = place[second[position]]
        if position == 0:
            break


@inlined
def modified_order(first: np.ndarray, second: np.ndarray, cut: int, child: np.ndarray, place: np.ndarray) -> None:
    """The stops of ``second[cut:]`` stay where ``first`` has them; ``second[:cut]`` fills the gaps in order."""
    _locate(second, place)
    taken = 0
    for position in range(len(first)):
        stop = first[position]
        filler = second[taken]
        gap = place[stop] < cut
        child[position] = filler if gap else stop
        taken += gap
