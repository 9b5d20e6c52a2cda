"""Join terminals by `k` vertex-disjoint paths, with about one min-cost flow for each terminal.

The first `k` terminals are joined pair by pair. Each later one gets a fan: `k` paths that share
only their start and end at different earlier terminals. Edges that are paid for are free.

That serves every pair. Take away fewer than `k` vertices, or the pair's own edge in place of one:
a path of the fan survives, and ends at an earlier terminal, which still reaches all the others.
And every valid sketch holds such a fan, or by Menger's theorem fewer than `k` vertices would part
its start from an earlier terminal. So no flow costs more than the optimum, and their number is
the proven factor: ``k (k - 1) / 2 + |T| - k``.
"""

from collections.abc import Iterator
from typing import cast

import numpy as np

from gpusketch.constraints import KConnected
from gpusketch.costs import Costs
from gpusketch.errors import InfeasibleError
from gpusketch.kernels.contraction import contract
from gpusketch.problem import Problem
from gpusketch.run import Run
from gpusketch.solvers.disjoint_paths import Demand, Router, new_router, route
from gpusketch.solvers.parallel_edges import simplify
from gpusketch.solvers.protocol import Solver


def flow_count(terminal_count: int, k: int) -> int:
    """Return the number of flows that serve so many terminals."""
    first = min(k, terminal_count)
    return first * (first - 1) // 2 + terminal_count - first


class Reduced:
    """A problem without parallel edges, dead ends or chains, whose terminals are 0, 1, 2, ...

    They go from the top rank down. Within a rank they are shuffled, which spreads the earlier
    ones evenly, so that fans are short.
    """

    def __init__(self, problem: Problem, seed: int) -> None:
        terminals = problem.terminals
        shuffle = np.random.default_rng(seed).permutation(len(terminals.vertex))
        self._vertex = terminals.vertex[np.lexsort((shuffle, -terminals.rank))]
        self._problem, self._simple = problem, simplify(problem)
        self._contraction = contract(self._simple.network, self._vertex)
        self.network = self._contraction.network
        self.costs = self._contraction.costs(self._simple.costs)
        # More paths than edges are out of reach whatever their number.
        self.k = min(int(cast(KConnected, problem.constraint).k), self.network.edge_count + 1)

    def restrict(self, grade: np.ndarray) -> np.ndarray:
        return self._contraction.restrict(self._simple.restrict(grade))

    def expand(self, grade: np.ndarray) -> np.ndarray:
        return self._simple.expand(self._contraction.expand(grade))

    def demands(self, ranks: list[int]) -> Iterator[Demand]:
        """Yield the flows that serve the first terminals, which have these `ranks`."""
        for source, rank in enumerate(ranks):
            if source < self.k:
                yield from (Demand(source, target, target + 1, rank) for target in range(source))
            else:
                yield Demand(source, 0, source, rank)

    def serve(self, router: Router, demand: Demand) -> np.ndarray:
        """Pay for the demand's cheapest paths, and return their edges."""
        edges = router.edges[: route(router, demand, np.inf)].copy()
        if not len(edges):
            raise self._infeasible(router, demand)
        router.grade[edges] = np.maximum(router.grade[edges], demand.rank)
        return edges

    def _infeasible(self, router: Router, demand: Demand) -> InfeasibleError:
        """Name a pair. What blocks a fan is fewer than `k` vertices, so one of any `k` will do."""
        target = next(
            target
            for target in range(demand.low, demand.high)
            if not route(router, demand._replace(low=target, high=target + 1), np.inf)
        )
        first, second = (self._problem.label(self._vertex[end]) for end in (target, demand.source))
        k = cast(KConnected, self._problem.constraint).k
        return InfeasibleError(
            f"the graph has fewer than {k} vertex-disjoint paths between terminals {first!r} and "
            f"{second!r}; lower k, or leave out one of them"
        )


class FlowSolver(Solver):
    """Solves each rank from nothing, as the paper's single-level solver must."""

    def __init__(self, problem: Problem, run: Run) -> None:
        super().__init__(problem, run)
        self._reduced = Reduced(problem, run.seed)

    def solve(self, rank: int) -> np.ndarray:
        reduced, count = self._reduced, len(self.problem.terminals.at(rank))
        costs = Costs(np.sign(reduced.costs.scale), reduced.costs.row, reduced.costs.base)
        router = new_router(reduced.network, costs, reduced.k)
        for done, demand in enumerate(reduced.demands([rank] * count), start=1):
            reduced.serve(router, demand)
            self.run.report("flows", done, flow_count(count, reduced.k))
        self.run.used.add("cpu")
        return np.flatnonzero(reduced.expand(router.grade)).astype(np.int32)

    def factor(self) -> float:
        return float(flow_count(len(self.problem.terminals.vertex), self._reduced.k))
