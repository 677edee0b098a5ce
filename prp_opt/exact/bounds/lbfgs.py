"""L-BFGS with lower limits on the variables. Unlike SciPy's, it can be paused in the middle of an evaluation."""

from collections import deque
from collections.abc import Callable

import numpy as np

from prp_opt.exact.bounds.pausable import Steps

_MEMORY = 30  # steps
_FIRST_SCALE = 0.1  # of the gradient, before any curvature is known
_LONGEST = 10.0  # the most that a variable moves in one step
_FLAT = 1e-3  # a gradient at which the climb ends
_TRIES = 8  # of the line search
_ARMIJO = 1e-4  # the share of the promised gain that a step must bring
_LEAST_CUT = 0.1  # a step that fails shrinks to no less than this share
_BLIND_CUT = 0.3  # and to this share if it promised nothing

Function = Callable[[np.ndarray], Steps[tuple[float, np.ndarray]]]


def maximise(function: Function, point: np.ndarray, lower: np.ndarray, iterations: int) -> Steps[np.ndarray]:
    """Climb a concave function whose curvature is of the order of 1."""
    value, gradient = yield from function(point)
    history: deque[tuple[np.ndarray, np.ndarray, float]] = deque(maxlen=_MEMORY)
    for _ in range(iterations):
        free = (point > lower) | (gradient > 0)
        if np.abs(gradient * free).max() < _FLAT:
            break
        direction = _direction(gradient * free, history) * free
        length = min(1.0, _LONGEST / np.abs(direction).max())
        for _ in range(_TRIES):
            trial = np.maximum(point + length * direction, lower)
            reached, slopes = yield from function(trial)
            promised = gradient @ (trial - point)
            if reached > value + _ARMIJO * max(promised, 0.0):
                break
            length *= max(_LEAST_CUT, 0.5 * promised / (promised + value - reached)) if promised > 0 else _BLIND_CUT
        else:
            if not history:
                break
            history.clear()
            continue
        step = trial - point
        change = (gradient - slopes) * free
        if (curvature := step @ change) > 1e-9 * (step @ step):
            history.append((step, change, curvature))
        else:  # the function is straight here, so the next step may be longer
            history.append((step, gradient * free / 4, max(promised, 1e-12) / 4))
        point = trial
        value = reached
        gradient = slopes
    return point


def _direction(gradient: np.ndarray, history: deque[tuple[np.ndarray, np.ndarray, float]]) -> np.ndarray:
    """The two loops of Nocedal (1980)."""
    if not history:
        return _FIRST_SCALE * gradient
    direction = gradient.copy()
    weights = []
    for step, change, curvature in reversed(history):
        weights.append(step @ direction / curvature)
        direction -= weights[-1] * change
    _, change, curvature = history[-1]
    direction *= curvature / (change @ change)
    for (step, change, curvature), weight in zip(history, reversed(weights), strict=True):
        direction += (weight - change @ direction / curvature) * step
    return direction
