"""Join terminals by `k` disjoint paths, with about one min-cost flow for each terminal.

The first `k` terminals are joined pair by pair. Each later one gets a fan: `k` paths that share
only their start and end at different earlier terminals. Edges that are paid for are free.

That serves every pair. Take away fewer than `k` vertices, or the pair's own edge in place of one:
a path of the fan survives, and ends at an earlier terminal, which still reaches all the others.
And every valid sketch holds such a fan, or by Menger's theorem fewer than `k` vertices would cut
its start from an earlier terminal. So no flow costs more than the optimum, and their number is
the proven factor: ``k (k - 1) / 2 + |T| - k``.

Paths that share no edge are simpler, as that relation is transitive: each terminal but the first
gets `k` of them, to any earlier ones.
"""

from collections.abc import Sequence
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


def k_of(problem: Problem, level_index: int) -> int:
    return cast(KConnected, problem.constraint).k_at(int(problem.terminals.levels[level_index]))


def is_by_edges(problem: Problem) -> bool:
    return cast(KConnected, problem.constraint).disjoint == "edges"


def flows_for(problem: Problem, level_indices: Sequence[int]) -> list[Flow]:
    """Return the flows that serve the rising `level_indices`, from the top down.

    A level needs none for the terminals that a higher one joins by as many paths.
    """
    flows, joined, by_edges = [], dict[int, int](), is_by_edges(problem)
    for level_index in reversed(level_indices):
        # More paths than edges are out of reach whatever their number.
        k = min(k_of(problem, level_index), problem.graph.edge_count + 1)
        done = max((count for paths, count in joined.items() if paths >= k), default=1)
        joined[k] = len(problem.terminals.at(level_index))
        for source in range(max(done, 1), joined[k]):
            if source < k and not by_edges:
                flows += [Flow(source, end, end + 1, level_index, k) for end in range(source)]
            else:
                flows.append(Flow(source, 0, source, level_index, k))
    return flows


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
        self.flows = flows_for(problem, range(1, terminals.top + 1))

    def router(self, costs: Costs) -> FlowRouter:
        most = max(flow.k for flow in self.flows)
        return new_flow_router(self.graph, costs, most, is_by_edges(self._problem))

    def restrict(self, edge_level: np.ndarray) -> np.ndarray:
        return self._contraction.restrict(self._simple.restrict(edge_level))

    def expand(self, edge_level: np.ndarray) -> np.ndarray:
        return self._simple.expand(self._contraction.expand(edge_level))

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
        k, shared = k_of(self._problem, flow.level_index), "edge" if router.by_edges else "vertex"
        return InfeasibleError(
            f"the graph has fewer than {k} {shared}-disjoint paths between terminals {first!r} and "
            f"{second!r}; lower k, or leave out one of them"
        )


class FlowSolver(Solver):
    """Solves each level from scratch, as the paper's single-level solver must."""

    def __init__(self, problem: Problem, run: Run) -> None:
        super().__init__(problem, run)
        self._reduced = problem.shared(ReducedProblem, problem, run.seed)

    def solve(self, level_index: int) -> np.ndarray:
        reduced, flows = self._reduced, flows_for(self.problem, [level_index])
        costs = Costs(np.sign(reduced.costs.scale), reduced.costs.row, reduced.costs.base)
        router = reduced.router(costs)
        for done, flow in enumerate(flows, start=1):
            reduced.serve(router, flow)
            self.run.report("flows", done, len(flows))
        self.run.used.add("cpu")
        return np.flatnonzero(reduced.expand(router.edge_level)).astype(np.int32)

    def factor(self) -> float:
        return float(len(self._reduced.flows))
