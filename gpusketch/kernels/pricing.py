"""`Costs`, as kernels read them."""

from gpusketch.costs import Costs
from gpusketch.kernels.jit import inlined


@inlined
def price(costs: Costs, rank: int, edge: int) -> float:
    return costs.scale[rank] * costs.base[costs.row[rank], edge]
