"""Distances between coordinates."""

from typing import Any

import numpy as np

METRICS = ("euclidean", "ceil", "floor", "manhattan", "maximum", "att", "geo", "great_circle")
EUCLIDEAN, CEIL, FLOOR, MANHATTAN, MAXIMUM, ATT, GEO, GREAT_CIRCLE = range(len(METRICS))
ROUNDINGS = ("none", "nearest", "dimacs")
UNROUNDED, NEAREST, DIMACS = range(len(ROUNDINGS))

EARTH_RADIUS_KM = 6371.0088
_TSPLIB_RADIUS_KM = 6378.388
_TSPLIB_DEGREE = 3.141592 / 180


def measure(metric: int, x1: Any, y1: Any, x2: Any, y2: Any) -> Any:
    """The distance between two points, or between two arrays of points.

    NumPy and numba both run this one function. All metrics but the first and the last are
    TSPLIB's, with its rounding. On the globe, x is the longitude and y the latitude, in degrees.
    """
    dx = np.abs(x1 - x2)
    dy = np.abs(y1 - y2)
    if metric == GREAT_CIRCLE:
        narrowing = np.cos(np.radians(y1)) * np.cos(np.radians(y2))
        haversine = np.sin(np.radians(dy) / 2) ** 2 + narrowing * np.sin(np.radians(dx) / 2) ** 2
        return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1.0)))
    if metric == GEO:
        q1 = np.cos(dx * _TSPLIB_DEGREE)
        q2 = np.cos(dy * _TSPLIB_DEGREE)
        q3 = np.cos((y1 + y2) * _TSPLIB_DEGREE)
        cosine = np.maximum(-1.0, np.minimum(1.0, 0.5 * ((1 + q1) * q2 - (1 - q1) * q3)))
        return np.floor(_TSPLIB_RADIUS_KM * np.arccos(cosine) + 1)
    if metric == MANHATTAN:
        return np.floor(dx + dy + 0.5)
    if metric == MAXIMUM:
        return np.floor(np.maximum(dx, dy) + 0.5)
    if metric == ATT:
        return np.ceil(np.sqrt((dx * dx + dy * dy) / 10))
    straight = np.sqrt(dx * dx + dy * dy)
    if metric == CEIL:
        return np.ceil(straight)
    if metric == FLOOR:
        return np.floor(straight)
    return straight


def rounded(rounding: int, length: Any) -> Any:
    """NumPy and numba both run this too."""
    if rounding == NEAREST:
        return np.floor(length + 0.5)
    if rounding == DIMACS:
        return np.floor(length * 10 + 1e-9) / 10
    return length


def flatten(longitude_latitude: np.ndarray) -> np.ndarray:
    """Project points on the globe to km east and north of the first one."""
    east, north = (longitude_latitude - longitude_latitude[0]).T
    east = (east + 180) % 360 - 180
    narrowing = np.cos(np.radians(longitude_latitude[:, 1].mean()))
    return np.radians(np.column_stack([east * narrowing, north])) * EARTH_RADIUS_KM


def embed(matrix: np.ndarray) -> np.ndarray:
    """Points in the plane whose distances resemble the matrix (classical scaling)."""
    squares = ((matrix + matrix.T) / 2) ** 2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    gram = -0.5 * squares
    # Only the leading eigenvectors matter, so a large matrix is first reduced to their subspace.
    size = len(gram)
    basis = np.linalg.qr(gram[:, np.linspace(0, size - 1, min(size, 40)).astype(int)])[0]
    for _ in range(4):
        basis = np.linalg.qr(gram @ basis)[0]
    values, vectors = np.linalg.eigh(basis.T @ gram @ basis)
    points = (basis @ vectors[:, [-1, -2]]) * np.sqrt(np.maximum(values[[-1, -2]], 0))
    # An eigenvector's sign is arbitrary; fixing it makes every machine agree.
    return points * np.where(points[np.abs(points).argmax(axis=0), [0, 1]] < 0, -1, 1)


def on_unit_sphere(coords: np.ndarray) -> np.ndarray:
    """Longitudes and latitudes as points in space."""
    east, north = np.radians(coords).T
    return np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
