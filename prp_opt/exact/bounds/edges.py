"""Sets of edges, as sorted arrays with one number for each."""

import numpy as np

_BASE = 2**32


def edges_between(tails: np.ndarray, heads: np.ndarray) -> np.ndarray:
    """The arrays broadcast."""
    return union((np.minimum(tails, heads).astype(np.int64) * _BASE + np.maximum(tails, heads)).ravel())


def union(*sets: np.ndarray) -> np.ndarray:
    """NumPy's own union hashes before it sorts, which takes many times as long."""
    edges = np.sort(np.concatenate(sets))
    return edges[np.diff(edges, prepend=-1) > 0]


def ends_of(edges: np.ndarray) -> np.ndarray:
    """A row for each end."""
    return np.array(np.divmod(edges, _BASE))
