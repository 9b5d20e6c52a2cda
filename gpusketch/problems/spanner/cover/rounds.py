"""Cover each level from the top down, and improve it by ruin and recreate (Schrimpf et al. 2000).

A level starts as a star. A round finds the pairs that it fails, proposes paths for them, and takes
those that serve the most for their cost. Once all are served, a round takes some paths out, and
puts back the cheapest choice among them and new proposals.
"""

from typing import NamedTuple

import numpy as np

from gpusketch.backends.spanners import AllPairsBackend
from gpusketch.kernels.contraction import Contraction, TerminalGraph, contract
from gpusketch.model.graph.csr import distinct, subgraph_of
from gpusketch.model.job.problem import Problem
from gpusketch.problems.spanner.cover.failures import find_failures, whole_lengths, whole_limits
from gpusketch.problems.spanner.cover.paths import MAX_EDGES, Paths, key_paths, served_pairs
from gpusketch.problems.spanner.cover.proposals import (
    Ground,
    ProposalParams,
    Scratch,
    Sketched,
    grounds_of,
    propose,
)
from gpusketch.problems.spanner.cover.set_cover import choose_sets
from gpusketch.problems.spanner.cover.star import Star
from gpusketch.problems.spanner.solve import scope_of
from gpusketch.runtime import memory
from gpusketch.runtime.run import Run


class CoverParams:
    proposals = ProposalParams()
    min_share = 0.25  # of a round's best gain for its cost; lesser paths wait for fresh distances
    pairs_per_terminal = 200  # that a round looks at, of the failing ones
    ruin = 0.2  # the share of paths that a round takes out
    max_rounds = 100  # in a row that leave pairs failing, which then get shortest paths
    entries_per_ruin = 2 * 10**7  # a level with larger tables gets fewer rounds of ruin


class Covered(NamedTuple):
    edge_level: np.ndarray
    was_offered: np.ndarray  # the edges that any round considered


class _Shared(NamedTuple):
    was_offered: np.ndarray
    spare: list[Scratch]
    rng: np.random.Generator
    run: Run
    seconds_kept: float  # of a time limit, for building the lower levels


def cover(problem: Problem, backend: AllPairsBackend, ruins: int, run: Run) -> Covered | None:
    """Return a valid solution, with so many `ruins` for each level, or None if time ran out."""
    space, terminals = TerminalGraph.of(problem).for_search, problem.terminals
    graph, costs = space.graph, space.costs(problem.costs)
    edge_level = space.restrict(problem.built_index)
    star = Star(graph, space.terminals, backend.limits(scope_of(problem, 1)))
    shared = _Shared(edge_level > 0, [], np.random.default_rng(run.seed), run, run.seconds_left / 2)
    levels, grounds = list(filter(terminals.has_commodities, range(terminals.top, 0, -1))), []
    for done, level_index in enumerate(levels, start=1):
        if done == 1 or not costs.uniform:
            grounds = grounds_of(graph, costs.at_level(level_index), CoverParams.proposals)
        scope, is_kept = scope_of(problem, level_index), edge_level >= level_index
        limits, scale = whole_limits(backend.limits(scope), problem.has_exact_sums)
        sketch = Sketched(is_kept, space.terminals[: scope.count], np.empty(0, np.int32), scale)
        lightest = _Level(grounds, sketch, limits, shared).lightest(star, ruins)
        if run.expired:
            return None
        kept = space.chain[backend.completed(scope, np.flatnonzero(space.expand(lightest)))]
        edge_level[kept] = np.maximum(edge_level[kept], level_index)
        run.report("joint construction", done, len(levels))
    return Covered(space.expand(edge_level), space.expand(shared.was_offered | (edge_level > 0)))


class _Level:
    """The edges that `sketch` has at first are pinned."""

    def __init__(
        self, grounds: list[Ground], sketch: Sketched, limits: np.ndarray, shared: _Shared
    ) -> None:
        self._grounds, self._sketch, self._limits = grounds, sketch, limits
        self._was_offered, self._spare, self._rng, self._run, self._seconds_kept = shared
        self._graph, self._cost = grounds[0].graph, grounds[0].cost
        self._is_pinned, self._entries = sketch.is_kept.copy(), 0

    def lightest(self, star: Star, ruins: int) -> np.ndarray:
        """Mark the edges of the lightest sketch found. Rounding may leave a few pairs failing."""
        is_kept = self._sketch.is_kept
        star.add(self._sketch.terminals, is_kept)
        self._was_offered |= is_kept
        is_served = self._serve(Paths.blank(0), CoverParams.min_share)
        kept, chains = self._without_dead_ends()
        best = kept[is_kept[kept]]
        ruins = min(ruins, ruins * CoverParams.entries_per_ruin // (1 + self._entries))
        for _ in range(ruins * is_served):
            if self._run.seconds_left < self._seconds_kept:
                break
            if not self._serve(self._round(self._ruin(kept, chains), None)[0], 0.0):
                break
            kept, chains = self._without_dead_ends()
            best = min(kept[is_kept[kept]], best, key=lambda edges: self._cost[edges].sum())
        is_kept.fill(False)
        is_kept[best] = True
        return is_kept

    def _serve(self, spares: Paths, min_share: float) -> bool:
        for _ in range(CoverParams.max_rounds):
            spares, is_done = self._round(spares, min_share)
            if is_done or self._run.expired:
                break
        return is_done and not self._run.expired

    def _without_dead_ends(self) -> tuple[np.ndarray, Contraction]:
        """Drop them. Return the edges that were kept until now, and their key paths."""
        is_kept, kept = self._sketch.is_kept, np.flatnonzero(self._sketch.is_kept)
        level = TerminalGraph.within(self._graph, kept, self._sketch.terminals)
        scaled = level.graph.with_lengths(whole_lengths(level.graph.length, self._sketch.scale))
        chains = contract(scaled, level.terminals)
        is_kept[kept[(chains.chain < 0) & ~self._is_pinned[kept]]] = False
        return kept, chains

    def _ruin(self, kept: np.ndarray, chains: Contraction) -> Paths:
        """Take out random key paths."""
        is_pinned, count = self._is_pinned[kept], chains.graph.edge_count
        size = np.bincount(chains.chain + 1, 1 + MAX_EDGES * is_pinned, count + 1)[1:]
        chosen = (size <= MAX_EDGES) & (self._rng.random(count) < CoverParams.ruin)
        paths = key_paths(self._graph, kept, chains, chosen)
        self._sketch.is_kept[paths.all_edges] = False
        return paths

    def _round(self, known: Paths, min_share: float | None) -> tuple[Paths, bool]:
        """Choose among `known` paths and proposals. Return the first left over, and if that is all.

        Without a `min_share`, the choice is only to serve what the known paths would.
        """
        graph, sketch, params, rng = self._graph, self._sketch, CoverParams, self._rng
        ends = distinct(sketch.terminals, known.start, known.end)
        own, vertices = subgraph_of(graph, np.flatnonzero(sketch.is_kept), ends)
        own = own.with_lengths(whole_lengths(own.length, sketch.scale))
        row_of = np.full(graph.vertex_count, -1, np.int32)
        row_of[vertices], count = np.arange(len(vertices)), len(sketch.terminals)
        self._entries = len(vertices) * count * len(self._grounds)
        memory.require(2 * self._entries + 20 * count**2, "the search", "free some")
        most = params.pairs_per_terminal * count
        failures = find_failures(own, row_of[sketch.terminals], self._limits, most, rng)
        if not len(failures[0].pair):
            return known, True
        must_serve, seed = min_share is not None, int(rng.integers(2**31))
        sketch = sketch._replace(row_of=row_of)
        new = propose(
            self._grounds, sketch, failures, params.proposals, must_serve, self._spare, seed
        )
        paths, given = Paths.joined([known, new]), len(known.length)
        first, pairs = served_pairs(paths, row_of, *failures)
        cost = self._price(paths, np.diff(first))
        chosen = choose_sets(first, pairs, cost, given * (not must_serve), min_share or 0.0, rng)
        sketch.is_kept[paths.select(chosen).all_edges] = True
        self._was_offered[paths.all_edges] = True
        return known.select(~chosen[:given]), not chosen.any()

    def _price(self, paths: Paths, served: np.ndarray) -> np.ndarray:
        """Of equally cheap paths, those that reach hubs or serve more may make others needless."""
        ground, is_new = self._grounds[0], (paths.edges >= 0) & ~self._sketch.is_kept[paths.edges]
        cost = (self._cost[paths.edges] * is_new).sum(axis=1)
        merit = ground.standing[paths.start] + ground.standing[paths.end] + np.log1p(served)
        merit += self._rng.random(len(cost)) / 2
        return (cost + 1e-6 * (cost.max(initial=0) or 1.0)) * (1 - merit / 1000)
