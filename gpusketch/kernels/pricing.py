"""What an edge costs at a level, for kernels."""

from gpusketch.model.job.costs import Costs
from gpusketch.runtime.compiling import inlined


@inlined
def price(costs: Costs, level_index: int, edge: int) -> float:
    return costs.scale[level_index] * costs.base[costs.row[level_index], edge]


@inlined
def upgrade_cost(costs: Costs, current: int, level_index: int, edge: int) -> float:
    """Return what it adds to move `edge` from the level index `current` to `level_index`."""
    return price(costs, level_index, edge) - price(costs, current, edge)
