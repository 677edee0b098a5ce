"""The dual with a soft minimum over routes in place of the true one, which a gradient method can climb."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from prp_opt.exact.bounds.cuts import Cuts
from prp_opt.exact.bounds.lbfgs import maximise
from prp_opt.exact.bounds.pausable import Steps
from prp_opt.exact.bounds.relaxation import Relaxation
from prp_opt.exact.bounds.walks import Walks


class Duals(NamedTuple):
    customers: np.ndarray  # by node
    fleet: np.ndarray  # of the fewest and of the most routes; neither is negative
    cuts: Cuts


class SmoothedDual:
    """Its variables are the duals in units of the temperature.

    Trucks that enter a set, or leave the depot, go hand in hand with the load that they bring. So that the variables
    are less entangled, a rise in such a row's dual is taken from its customers' duals, by their share of a truck.
    """

    def __init__(self, relaxation: Relaxation, edges: np.ndarray, start: Duals, temperature: float) -> None:
        self._walks = walks = Walks(relaxation.arcs, edges)
        self._start = start
        self._temperature = temperature
        fewest, most = relaxation.fleet
        levels = relaxation.grid.levels
        cuts = start.cuts
        self._shares = levels / relaxation.grid.top
        self._inside = cuts.inside(walks.tails, walks.heads)
        self._transposed = self._inside.T, cuts.members.T
        self._sides = np.concatenate([levels > 0, [fewest, -most], cuts.trucks])
        self._along = np.zeros(len(walks.tails))
        self._visits = np.zeros(len(levels))
        self._trust = 0.0

    def climb(self, iterations: int) -> Steps[Duals]:
        start = self._start
        size = len(self._start.customers)
        customers = start.customers + self._taken(start.fleet, self._transposed[1] @ start.cuts.duals)
        point = np.concatenate([customers, start.fleet, start.cuts.duals]) / self._temperature
        lower = np.where(np.arange(len(point)) < size, -np.inf, 0.0)
        return self._duals((yield from maximise(self._evaluate, point, lower, iterations)))[0]

    def flows(self) -> tuple[sparse.csr_array, np.ndarray]:
        """Between customers and into each: a mean over the points tried, in which small gradients count most."""
        walks = self._walks
        size = len(self._visits)
        return sparse.csr_array((self._along, (walks.tails, walks.heads)), shape=(size, size)), self._visits

    def _taken(self, fleet: np.ndarray, from_cuts: np.ndarray) -> np.ndarray:
        return self._shares * (from_cuts + fleet[0] - fleet[1])

    def _duals(self, point: np.ndarray) -> tuple[Duals, np.ndarray]:
        """Also, by node, the sum of its cuts' duals."""
        size = len(self._shares)
        customers, fleet, cuts = np.split(point * self._temperature, [size, size + 2])
        from_cuts = self._transposed[1] @ cuts
        return Duals(customers - self._taken(fleet, from_cuts), fleet, self._start.cuts._replace(duals=cuts)), from_cuts

    def _evaluate(self, point: np.ndarray) -> Steps[tuple[float, np.ndarray]]:
        (customers, fleet, cuts), from_cuts = self._duals(point)
        penalties = self._inside @ cuts.duals
        total, flows = yield from self._walks.weigh(
            customers + from_cuts, penalties, fleet[0] - fleet[1], self._temperature
        )
        visits = flows.first + np.bincount(self._walks.heads, flows.along, len(customers))
        missing = self._sides[: len(visits)] - visits
        trust = 1 / (missing @ missing + 1e-12)
        self._trust += trust
        self._along += (flows.along - self._along) * (trust / self._trust)
        self._visits += (visits - self._visits) * (trust / self._trust)

        routes = flows.first.sum() + self._shares @ missing
        entries = cuts.members @ (visits + self._shares * missing) - self._transposed[0] @ flows.along
        value = self._sides @ np.concatenate([customers, fleet, cuts.duals]) / self._temperature - total
        return value, self._sides - np.concatenate([visits, [routes, -routes], entries])
