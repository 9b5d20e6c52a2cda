"""Complete a partial or fractional solution greedily, one cheapest short enough path at a time."""

import numpy as np

from gpusketch.problems.spanner.exact.pricing import Pricing


class CompletionParams:
    least_price = 0.01  # of an edge's cost, so that paths share even the edges that are paid for


def completed(pricing: Pricing, usage: np.ndarray) -> np.ndarray:
    """Return edge levels that give each commodity a path. They still need a `PairCheck`.

    `usage` has a row for each level, and says from 0 to 1 how far each edge is paid for.
    """
    unpaid = 1 + CompletionParams.least_price - np.minimum(usage, 1)
    cost = (pricing.increments * unpaid).cumsum(axis=0)
    edge_level, price = np.zeros(cost.shape[1], np.int32), np.zeros(len(pricing.arc))
    level = np.array([x.level_index for x in pricing.commodities])
    # From the top level down, an edge that is bought serves all later commodities too.
    for commodity in np.lexsort((np.diff(pricing.first_slot), -level)).tolist():
        own = slice(*pricing.first_slot[commodity : commodity + 2])
        edges = pricing.edge[own]
        price[own] = cost[level[commodity] - 1, edges] * (edge_level[edges] == 0)
        edges = pricing.edge[pricing.cheapest(price, np.array([commodity])).slots]
        edge_level[edges] = np.maximum(edge_level[edges], level[commodity])
    return edge_level
