"""Improve a k-connected sketch: build all levels at once, prune, then ruin and recreate.

The solver's flows, each at the level of its source, exist exactly when every level is k-connected.
They are kept as a certificate, so a change need only reroute the few that it breaks. Ruin and
recreate is by Schrimpf et al. (2000), with threshold accepting (Dueck and Scheuer 1990).
"""

import numpy as np

from gpusketch.model.job.problem import Problem
from gpusketch.problems.annealing import EffortParams
from gpusketch.problems.connectivity.certificate import (
    FlowCertificate,
    is_crowded,
    new_certificate,
    with_room,
)
from gpusketch.problems.connectivity.disjoint_paths import FlowRouter
from gpusketch.problems.connectivity.moves import MAX_REMOVED, EdgePass, visit
from gpusketch.problems.connectivity.solve import ReducedProblem
from gpusketch.runtime.run import Run
from gpusketch.runtime.threads import ARCS_PER_CALL


class ConnectivityParams:
    """The fast budget, in arcs read, about 10**8 a second. More gives a lighter sketch."""

    prune_work = 500_000_000
    search_work = 100_000_000
    search_passes = 60
    temperature = 1.0  # the most that an early move may add, over the mean cost of a kept edge


def refine_connectivity(
    problem: Problem, edge_level: np.ndarray, thorough: bool, run: Run
) -> np.ndarray:
    """Return the best valid solution found within a fixed budget of work."""
    reduced, params = problem.shared(ReducedProblem, problem, run.seed), ConnectivityParams
    effort = EffortParams.thorough if thorough else 1
    given = reduced.restrict(edge_level)

    def pruned(start: np.ndarray) -> _Search | None:
        search = _Search.of(reduced, start, run)
        if search:
            search.prune(effort * params.prune_work)
        return search

    # With one level, building all levels at once is what the solver has done.
    starts = [given] if problem.terminals.top == 1 else [given, np.zeros_like(given)]
    searches = [search for search in map(pruned, starts) if search]
    if not searches:
        return edge_level
    search = min(searches, key=lambda search: search.cost)
    # Many tiny components share the passes that one would get.
    passes = max(4 * params.search_passes // run.parts, 2 + reduced.graph.edge_count // 8)
    best = search.improve(effort * min(passes, params.search_passes), effort * params.search_work)
    last = pruned(best)
    run.used.add("cpu")
    return reduced.expand(last.router.edge_level if last else best)


class _Search:
    """A valid sketch with its flows. No step makes it invalid."""

    def __init__(self, router: FlowRouter, proof: FlowCertificate, run: Run) -> None:
        self.router, self._proof, self._run = router, proof, run

    @classmethod
    def of(cls, reduced: ReducedProblem, edge_level: np.ndarray, run: Run) -> "_Search | None":
        """Route every flow with these edge levels paid for. Return None if time runs out."""
        router = reduced.router(reduced.costs)
        router.edge_level[:] = edge_level
        flows, paths = reduced.flows, []
        for flow in flows:
            if run.expired:
                return None
            paths.append(reduced.serve(router, flow))
            run.report("flows", len(paths), len(flows))
        return cls(router, new_certificate(router, np.array(flows), paths), run)

    @property
    def cost(self) -> float:
        return self.router.costs.total(self.router.edge_level)

    def prune(self, work: int) -> None:
        """Lower each edge as far as the others allow, the costliest first."""
        kept = np.flatnonzero(self.router.edge_level)
        costliest = kept[np.argsort(-self.router.costs.at_level(1)[kept], kind="stable")]
        self._run_pass(costliest, np.zeros((0, 0)), 0.0, self.router.work[0] + work)

    def improve(self, passes: int, work: int) -> np.ndarray:
        """Try a move at each kept edge, again and again. Return the best solution seen.

        Early passes accept slightly costlier sketches (threshold accepting).
        """
        router, random = self.router, np.random.default_rng(self._run.seed)
        best, first, done, progress = router.edge_level.copy(), router.work[0], 0, 0.0
        temperature = ConnectivityParams.temperature * self.cost / np.count_nonzero(best)
        while progress < 1 and not self._run.expired:
            edges = random.permutation(np.flatnonzero(router.edge_level))
            draws = random.random((len(edges), 2 * MAX_REMOVED))
            # The first pass shows how many there is work for.
            left = max(0.0, 1 - 1.25 * (progress + progress / done)) if done else 0.0
            self._run_pass(edges, draws, temperature * left, first + work)
            if self.cost <= router.costs.total(best):
                best = router.edge_level.copy()
            done += 1
            progress = min(1.0, max(done / passes, float(router.work[0] - first) / work))
            self._run.report("refine", progress, 1)
        return best

    def _run_pass(
        self, edges: np.ndarray, draws: np.ndarray, allowance: float, last_work: int
    ) -> None:
        router, place = self.router, 0
        removed = np.empty(MAX_REMOVED, np.int64)
        edge_pass = EdgePass(edges, draws, float(allowance), removed, router.edge_level.copy())
        while place < len(edges) and router.work[0] < last_work and not self._run.expired:
            if is_crowded(self._proof.paths):
                self._proof = with_room(router, self._proof)
            pause = min(last_work, router.work[0] + ARCS_PER_CALL)
            place = visit(router, self._proof, edge_pass, place, pause)
