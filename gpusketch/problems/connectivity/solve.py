"""Join terminals by `k` vertex-disjoint paths, with about one min-cost flow for each terminal.

The first `k` terminals are joined pair by pair. Each later one gets a fan: `k` paths that share
only their start and end at different earlier terminals. Edges that are paid for are free.

That serves every pair. Take away fewer than `k` vertices, or the pair's own edge in place of one:
a path of the fan survives, and ends at an earlier terminal, which still reaches all the others.
And every valid sketch holds such a fan, or by Menger's theorem fewer than `k` vertices would cut
its start from an earlier terminal. So no flow costs more than the optimum, and their number is
the proven factor: ``k (k - 1) / 2 + |T| - k``.
"""

from collections.abc import Iterator
from typing import cast

import numpy as np

from gpusketch.kernels.contraction import contract
from gpusketch.model.job.constraints import KConnected
from gpusketch.model.job.costs import Costs
from gpusketch.model.job.problem import Problem
from gpusketch.problems.connectivity.disjoint_paths import (
    Flow,
    FlowRouter,
    new_flow_router,
    route_flow,
)
from gpusketch.problems.kind import Solver
from gpusketch.problems.parallel_edges import simplify
from gpusketch.runtime.errors import InfeasibleError
from gpusketch.runtime.run import Run


def k_of(problem: Problem) -> int:
    return int(cast(KConnected, problem.constraint).k)


def flow_count(terminal_count: int, k: int) -> int:
    """Return the number of flows that serve so many terminals."""
    first = min(k, terminal_count)
    return first * (first - 1) // 2 + terminal_count - first


class ReducedProblem:
    """A problem without parallel edges, dead ends or chains, whose terminals are 0, 1, 2, ...

    They go from the top level down. Within a level they are shuffled, which spreads the earlier
    ones evenly, so that fans are short.
    """

    def __init__(self, problem: Problem, seed: int) -> None:
        terminals = problem.terminals
        shuffle = np.random.default_rng(seed).permutation(len(terminals.vertex))
        self._vertex = terminals.vertex[np.lexsort((shuffle, -terminals.level_index))]
        self._problem, self._simple = problem, simplify(problem)
        self._contraction = contract(self._simple.graph, self._vertex)
        self.graph = self._contraction.graph
        self.costs = self._contraction.costs(self._simple.costs)
        # More paths than edges are out of reach whatever their number.
        self.k = min(k_of(problem), self.graph.edge_count + 1)

    def restrict(self, edge_level: np.ndarray) -> np.ndarray:
        return self._contraction.restrict(self._simple.restrict(edge_level))

    def expand(self, edge_level: np.ndarray) -> np.ndarray:
        return self._simple.expand(self._contraction.expand(edge_level))

    def flows(self, level_indices: list[int]) -> Iterator[Flow]:
        """Yield the flows that serve the first terminals, which have these `level_indices`."""
        for source, level_index in enumerate(level_indices):
            if source < self.k:
                yield from (Flow(source, end, end + 1, level_index) for end in range(source))
            else:
                yield Flow(source, 0, source, level_index)

    def serve(self, router: FlowRouter, flow: Flow) -> np.ndarray:
        """Pay for the flow's cheapest paths, and return their edges."""
        edges = router.edges[: route_flow(router, flow, np.inf)].copy()
        if not len(edges):
            raise self._infeasible(router, flow)
        router.edge_level[edges] = np.maximum(router.edge_level[edges], flow.level_index)
        return edges

    def _infeasible(self, router: FlowRouter, flow: Flow) -> InfeasibleError:
        """Name a pair. What blocks a fan is fewer than `k` vertices, so one of any `k` will do."""
        singles = (flow._replace(low=end, high=end + 1) for end in range(flow.low, flow.high))
        target = next(single.low for single in singles if not route_flow(router, single, np.inf))
        first, second = (self._problem.label(self._vertex[end]) for end in (target, flow.source))
        k = k_of(self._problem)
        return InfeasibleError(
            f"the graph has fewer than {k} vertex-disjoint paths between terminals {first!r} and "
            f"{second!r}; lower k, or leave out one of them"
        )


class FlowSolver(Solver):
    """Solves each level from scratch, as the paper's single-level solver must."""

    def __init__(self, problem: Problem, run: Run) -> None:
        super().__init__(problem, run)
        self._reduced = problem.shared(ReducedProblem, problem, run.seed)

    def solve(self, level_index: int) -> np.ndarray:
        reduced, count = self._reduced, len(self.problem.terminals.at(level_index))
        costs = Costs(np.sign(reduced.costs.scale), reduced.costs.row, reduced.costs.base)
        router = new_flow_router(reduced.graph, costs, reduced.k)
        for done, flow in enumerate(reduced.flows([level_index] * count), start=1):
            reduced.serve(router, flow)
            self.run.report("flows", done, flow_count(count, reduced.k))
        self.run.used.add("cpu")
        return np.flatnonzero(reduced.expand(router.edge_level)).astype(np.int32)

    def factor(self) -> float:
        return float(flow_count(len(self.problem.terminals.vertex), self._reduced.k))
