"""The exact method for spanners: branch and bound (see `branching`), or else a program for HiGHS.

The program has a unit of flow for each commodity, whose mean length is within its limit. Some path
of the flow is then short enough. A few commodities settle the rest, so the program starts with
enough to join the terminals, and gains others as its solutions fail them (row generation). Linear
relaxations find most of those, far sooner than searches would.

Where all pairs count, each level also holds a tree of such paths from a central terminal, and
saying so is what makes a large stretch tractable.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import takewhile

import numpy as np
from scipy.sparse.csgraph import dijkstra

from gpusketch.mip.contracted import ContractedProblem
from gpusketch.mip.formulation import Formulation, Searched, cheapest
from gpusketch.mip.program import Outcome, OutOfTimeError
from gpusketch.model.graph.csr import as_matrix
from gpusketch.problems.spanner.bounds.corridors import Corridor, corridors, pairs_of
from gpusketch.problems.spanner.exact.branching import BranchAndBound
from gpusketch.problems.spanner.exact.completion import completed
from gpusketch.problems.spanner.exact.pair_check import PairCheck
from gpusketch.problems.spanner.exact.pricing import Pricing
from gpusketch.problems.spanner.solve import limit_of
from gpusketch.runtime.run import Run

_SAMPLE = 12  # terminals
_MIN_COEFFICIENT = 1e-5


class MethodParams:
    min_slots = 1000  # arcs in all corridors; with fewer, HiGHS is as quick and needs no compile
    trial_nodes = 50  # of branch and bound, before it is compared with the program's relaxation


class PairParams:
    """Adding more at once takes fewer rounds, but makes each of them slower."""

    per_terminal = 0.2  # failing commodities that a round adds
    tree_size = 2.0  # trees may have this many times the variables of the first commodities,
    small_trees = 3000  # or this many


def variable_count(instance: ContractedProblem) -> float:
    """Estimate the number of variables from a sample of the pairs."""
    count, listed = instance.count(1), instance.problem.terminals.pairs
    total = len(listed.first) if listed else count * (count - 1)
    sample = pairs_of(instance, np.unique(np.linspace(0, count - 1, _SAMPLE).astype(int)))
    if listed:
        sample = listed.where(np.unique(np.linspace(0, total - 1, _SAMPLE).astype(int)))
    arcs = sum(len(pair.arcs) for pair in corridors(instance, sample))
    counted_twice = not listed and not instance.graph.directed
    return (1 + arcs / len(sample.first) / (1 + counted_twice)) * total


def search(instance: ContractedProblem, start: np.ndarray, cost: float, run: Run) -> Searched:
    """Use Lagrangian branch and bound, unless the program is small or has as good a bound."""
    commodities = _commodities(instance, run)
    if not _suits_branching(commodities) or run.expired:
        return SpannerFormulation(instance, run, commodities).search(start, cost)
    tree = BranchAndBound(Pricing(instance, commodities), PairCheck(instance), cost, run)
    best = tree.search(MethodParams.trial_nodes)
    if best.proven or run.expired:
        return best
    with suppress(OutOfTimeError):
        program = SpannerFormulation(instance, run, commodities)
        relaxed = max((x.bound for x in program.relaxations(tree.cost)), default=0.0)
        if relaxed < best.lower_bound:
            best = tree.search()
        if not best.proven and not run.expired:
            start = start if best.edge_level is None else best.edge_level
            found, bound, proven = program.search(start, tree.cost)
            found = cheapest(instance, found, best.edge_level)
            best = Searched(found, max(bound, best.lower_bound), proven)
    return best


def _commodities(instance: ContractedProblem, run: Run) -> list[Corridor]:
    """Return all commodities, unless the time runs out."""
    return list(takewhile(lambda _: not run.expired, corridors(instance, pairs_of(instance))))


def _suits_branching(commodities: list[Corridor]) -> bool:
    return sum(len(x.arcs) for x in commodities) >= MethodParams.min_slots


class SpannerFormulation(Formulation):
    def __init__(
        self, instance: ContractedProblem, run: Run, commodities: list[Corridor] | None = None
    ) -> None:
        commodities = _commodities(instance, run) if commodities is None else commodities
        super().__init__(instance, ((x.level_index, x.arcs) for x in commodities), run)
        self._commodities, self._check = commodities, PairCheck(instance)
        # These have no flow yet. Those that need the fewest variables come first.
        self._waiting = sorted(commodities, key=lambda x: (-x.level_index, len(x.arcs)))
        if self._check.symmetric:
            self._add_trees()
        self._add(_spanning(self._waiting))

    def _add_trees(self) -> None:
        """Add a tree to each level, unless that would make the program much larger."""
        instance, top = self.instance, self.instance.count(self.instance.level_indices[-1])
        root = int(self._check.distance[:, :top].sum(axis=0).argmin())
        branches = {i: list(self._branches(root, i)) for i in instance.level_indices}
        size = sum(len(x.arcs) for own in branches.values() for x in own)
        spanning = sum(len(x.arcs) for x in _spanning(self._waiting))
        if size > max(PairParams.small_trees, PairParams.tree_size * spanning):
            return
        for level_index, own in branches.items():
            directed = self.orient(self._usable(level_index), level_index)
            for branch in own:
                self.program.at_most(self._route(branch), directed[branch.arcs])
        self._waiting = [x for x in self._waiting if root not in (x.source, x.target)]

    def _usable(self, level_index: int) -> np.ndarray:
        return np.flatnonzero(self.keep[level_index, self.instance.graph.arc_edge] >= 0)

    def _branches(self, root: int, level_index: int) -> Iterator[Corridor]:
        instance, near = self.instance, self._check.distance[root]
        count, usable = instance.count(level_index), self._usable(level_index)
        limits = limit_of(instance.problem, level_index).for_check(near[:count])
        for target in (x for x in range(count) if x != root):
            far, limit = self._check.distance[target], limits[target]
            arcs = instance.corridor(instance.graph.arc_length, near, far, limit)
            arcs = np.intersect1d(instance.between(arcs, root, target), usable)
            yield Corridor(root, target, level_index, limit, arcs, near, far)

    def _add(self, commodities: list[Corridor]) -> None:
        for commodity in commodities:
            kept = self.keep[commodity.level_index, self.instance.graph.arc_edge[commodity.arcs]]
            self.program.at_most(self._route(commodity), kept)
        added = set(map(id, commodities))
        self._waiting = [x for x in self._waiting if id(x) not in added]

    def relaxations(self, cost: float) -> Iterator[Outcome]:
        while (relaxed := self.program.relax(cost)).values is not None:
            yield relaxed
            if not self._add_failing(self.edge_level(relaxed.values, _MIN_COEFFICIENT)):
                break

    def _add_failing(self, edge_level: np.ndarray) -> bool:
        """Give a flow to the commodities that `edge_level` fails most. Return whether any fail."""
        graph, reached = self.instance.graph, np.zeros(len(self._waiting))
        source, target, level = np.array([x[:3] for x in self._waiting], int).reshape(-1, 3).T
        for level_index in np.unique(level):
            own = level == level_index
            length = np.where(edge_level[graph.arc_edge] >= level_index, graph.arc_length, np.inf)
            sources, row = np.unique(source[own], return_inverse=True)
            reached[own] = dijkstra(as_matrix(graph, length), indices=sources)[row, target[own]]
        limit = np.array([x.limit for x in self._waiting])
        failing = np.flatnonzero(reached > limit)
        if apart := [self._waiting[i] for i in failing if reached[i] == np.inf]:
            self._add(_spanning(apart))
        elif len(failing):
            worst = failing[np.argsort(limit[failing] / reached[failing], kind="stable")]
            count = math.ceil(PairParams.per_terminal * self.instance.count(1))
            self._add([self._waiting[i] for i in worst[:count]])
        return len(failing) > 0

    def _route(self, pair: Corridor) -> np.ndarray:
        flow = self.flow(pair.arcs, pair.source, pair.target)
        if pair.limit > 0:
            share = self.instance.graph.arc_length[pair.arcs] / pair.limit
            # Coefficients near HiGHS's tolerance mislead its presolve. `read` counts them again.
            share[share < _MIN_COEFFICIENT] = 0
            self.program.require(1, (0, flow, share), most=1)
        return flow

    def read(self, values: np.ndarray) -> np.ndarray | None:
        edge_level = self.edge_level(values)
        if self._add_failing(edge_level):
            return None
        needed = np.zeros_like(edge_level)
        for level_index in self.instance.level_indices:
            if (edges := self._check.paths(edge_level, level_index)) is None:
                keep = self.keep[level_index]
                left_out = keep[(edge_level < level_index) & (keep >= 0)]
                self.program.require(1, (0, left_out, 1), least=1)
                return None
            needed[edges] = level_index
        return needed

    def repaired(self, edge_level: np.ndarray) -> np.ndarray | None:
        usage = np.array(self.instance.level_indices)[:, np.newaxis] <= edge_level
        return self._check.needed(completed(Pricing(self.instance, self._commodities), usage))


def _spanning(commodities: list[Corridor]) -> list[Corridor]:
    """Return the commodities whose ends no earlier ones join."""
    from scipy.cluster.hierarchy import DisjointSet  # slow to import

    joined = DisjointSet(end for x in commodities for end in (x.source, x.target))
    return [x for x in commodities if joined.merge(x.source, x.target)]
