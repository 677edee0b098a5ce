"""Fit customers into a fleet that a greedy assignment overflows. Uses no random numbers."""

import numpy as np

from prp_opt.problem.run import Run

_MOVES = 3000
_BACKTRACKS = 200_000


def repack(demands: np.ndarray, trucks: np.ndarray, limits: np.ndarray, run: Run) -> np.ndarray | None:
    """Each customer's truck, as a place in ``limits``, keeping ``trucks`` where that helps. None if none is found."""
    packed = _relieve(demands, np.where(trucks < len(limits), trucks, -1), limits, run)
    if packed is None:
        packed = _relieve(demands, np.full(len(demands), -1), limits, run)
    if packed is None:
        packed = _backtrack(demands, limits, run)
    return packed


def _relieve(demands: np.ndarray, trucks: np.ndarray, limits: np.ndarray, run: Run) -> np.ndarray | None:
    """Place those without a truck (-1) by first fit, then move and swap customers out of overloaded trucks."""
    size = len(demands)
    fleet = len(limits)
    loads = np.bincount(trucks[trucks >= 0], demands[trucks >= 0], fleet).astype(float)
    for customer in np.argsort(-demands, kind="stable"):
        if trucks[customer] < 0:
            fits = np.flatnonzero(loads + demands[customer] <= limits)
            trucks[customer] = fits[0] if len(fits) else (loads - (limits - limits.max())).argmin()
            loads[trucks[customer]] += demands[customer]
    # With a dummy of no weight on each truck, a move is a swap with that dummy.
    weights = np.append(demands, np.zeros(fleet))
    trucks = np.append(trucks, np.arange(fleet))
    frozen_until = np.zeros(len(weights), int)
    for move in range(_MOVES + size):
        excess = np.bincount(trucks, weights, fleet) - limits
        overloaded = np.flatnonzero(excess > 0)
        if not len(overloaded):
            return trucks[:size]
        if run.should_stop():
            break
        source = overloaded[move % len(overloaded)]
        own = np.flatnonzero((trucks[:size] == source) & (frozen_until[:size] <= move))[:64]
        shift = weights[own, None] - weights
        after = np.maximum(excess[source] - shift, 0) + np.maximum(excess[trucks] + shift, 0)
        change = after - np.maximum(excess[trucks], 0)
        change[(shift == 0) | (trucks == source) | (frozen_until > move)] = np.inf
        if change.size and change.min() < np.inf:
            ties = np.argwhere(change == change.min())
            row, other = ties[move * 7919 % len(ties)]
            trucks[own[row]] = trucks[other]
            frozen_until[own[row]] = move + 2 + move % 5
            if other < size:
                trucks[other] = source
                frozen_until[other] = move + 2 + move % 3
    return None


def _backtrack(demands: np.ndarray, limits: np.ndarray, run: Run) -> np.ndarray | None:
    """Depth-first search, heaviest first. Complete for small instances."""
    order = np.argsort(-demands, kind="stable")
    weights = demands[order].tolist()
    rooms = limits.tolist()
    fleet = len(limits)
    loads = [0.0] * fleet
    before = [0.0] * len(weights)
    chosen = [-1] * len(weights)
    depth = 0
    for _ in range(_BACKTRACKS if fleet <= 30 else 0):
        if depth < 0 or run.should_stop():
            break
        if chosen[depth] >= 0:
            loads[chosen[depth]] = before[depth]
        options = range(chosen[depth] + 1, fleet)
        states = list(zip(loads, rooms, strict=True))
        fitting = (k for k in options if loads[k] + weights[depth] <= rooms[k] and states[k] not in states[:k])
        truck = chosen[depth] = next(fitting, -1)
        if truck < 0:
            depth -= 1
            continue
        before[depth] = loads[truck]
        loads[truck] += weights[depth]
        depth += 1
        if depth == len(weights):
            return np.array(chosen)[np.argsort(order)]
    return None
