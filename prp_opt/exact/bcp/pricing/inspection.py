"""Pricing by inspection, once all routes that matter have been listed."""

import numpy as np

from prp_opt.exact.bcp import tuning
from prp_opt.exact.bcp.columns import Columns
from prp_opt.exact.bcp.graph import Graph
from prp_opt.exact.bcp.master import Prices, reduced_costs
from prp_opt.exact.bcp.pricing.pricer import NEGATIVE, Priced, varied


def price_pool(pool: Columns, prices: Prices, graph: Graph) -> Priced:
    """The routes that it offers have true costs. Where those are no longer negative, it looks again."""
    costs = reduced_costs(pool, prices, graph)
    while True:
        negative = np.flatnonzero(costs < NEGATIVE)
        cheapest = negative[np.argsort(costs[negative], kind="stable")[: tuning.INSPECTED_ROUTES]]
        chosen = cheapest[varied(pool.stops[cheapest], tuning.ROUTES_PER_ROUND)]
        graph.make_true(pool, chosen)
        costs[chosen] = reduced_costs(pool[chosen], prices, graph)
        offered = chosen[costs[chosen] < NEGATIVE]
        if len(offered) or not len(chosen):
            least = [
                costs.min(initial=0.0, where=pool.type_indices == type_index)
                for type_index in range(len(graph.networks))
            ]
            return Priced(pool[offered], least)
