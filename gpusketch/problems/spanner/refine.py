"""Build all levels of a spanner together, then improve it by simulated annealing.

From the top level down, each pair that the sketch so far fails is routed over edges that are paid
for already, wherever its limit allows, and keeps that path as its witness. Local search reroutes
the witnesses. That may break a pair that has none, so after each cooling step all pairs are checked
again, and those that fail get a witness. Only a sketch that passed the check is returned.
"""

from functools import partial

import numpy as np

from gpusketch.backends.protocol import Demands, Rounds
from gpusketch.kernels.contraction import Contraction, TerminalGraph
from gpusketch.kernels.trees import levels_in_tree
from gpusketch.model.constraints import Spanner
from gpusketch.model.costs import Costs
from gpusketch.model.problem import Problem
from gpusketch.problems.annealing import cooling_steps, small_job_bonus
from gpusketch.problems.spanner.landmarks import SmallWorldParams, is_small_world, place_landmarks
from gpusketch.problems.spanner.moves import improve, new_move_state, serve
from gpusketch.problems.spanner.routing import WASTED, WORK, Router, new_router
from gpusketch.problems.spanner.solve import backend_of, has_no_choice, scope_of
from gpusketch.problems.spanner.witness import (
    WitnessPairs,
    WitnessPaths,
    make_room,
    new_witness_paths,
    with_pairs,
)
from gpusketch.problems.steiner.refine import forest_within_tree
from gpusketch.runtime import memory
from gpusketch.runtime.run import Run
from gpusketch.runtime.threads import ARCS_PER_CALL


class SpannerParams:
    """The fast budget, in arcs read. More work gives a lighter sketch, with falling returns."""

    construction = 10**8  # with the next two, the work after which construction gives up
    construction_per_edge = 300
    construction_per_terminal = 400_000
    small_job = 15 * 10**5
    search_base = 5 * 10**7  # plus half of the construction's work, and at most twice that work
    cooling_steps = 8  # each ends with a check of all pairs
    forest_urgency = 0.03  # scales λ where any path will do
    max_unseeded_pairs = 5000  # more listed pairs start from a tree, since each route is long
    temperature_scale, max_temperature = 0.005, 0.25


def refine_spanner(
    problem: Problem, edge_level: np.ndarray, thorough: bool, run: Run
) -> np.ndarray:
    """Return the lightest valid solution found, which is the given one if none is lighter."""
    if has_no_choice(problem):
        return _levels_in_tree(problem)
    backend, graph, terminals = backend_of(problem, run), problem.graph, problem.terminals
    levels = filter(terminals.has_demands, range(1, terminals.top + 1))
    demands = [backend.demands(scope_of(problem, level_index)) for level_index in levels]
    pinned, pairs = problem.built_index, terminals.pairs
    urgency = 1.0 if isinstance(problem.constraint, Spanner) else SpannerParams.forest_urgency
    if pairs and len(pairs.first) > SpannerParams.max_unseeded_pairs and not graph.directed:
        pinned = np.maximum(pinned, forest_within_tree(problem, thorough, run))

    def within(space: Contraction, start: np.ndarray, thorough: bool) -> np.ndarray:
        found = _search(space, problem.costs, demands, pinned, urgency, thorough, run)
        if found is None:
            run.note("Refinement ran out of work or time, so the sketch is not refined.")
            return start
        return min(space.expand(found), start, key=problem.costs.total)

    if graph.edge_count > SmallWorldParams.min_edges_to_restrict and is_small_world(graph):
        # Each route would read much of the graph, for little gain over the paper's own edges.
        # With every vertex a terminal of one level, the greedy pass has left hardly any to spare.
        classic = [x.count for x in demands] == [graph.vertex_count]
        if pairs or not (classic and problem.cost_is_length):
            edge_level = within(_kept_edges(problem, edge_level | pinned), edge_level, False)
        if not thorough:
            return edge_level
    return within(TerminalGraph.of(problem).for_search, edge_level, thorough)


def _levels_in_tree(problem: Problem) -> np.ndarray:
    graph, terminals, _ = tree = TerminalGraph.of(problem).for_search
    own = np.zeros(graph.vertex_count, np.int32)
    own[terminals] = problem.terminals.level_index
    return tree.expand(levels_in_tree(graph, np.arange(graph.edge_count), terminals[0], own))


def _kept_edges(problem: Problem, edge_level: np.ndarray) -> Contraction:
    kept = np.flatnonzero(edge_level)
    contraction = TerminalGraph.within(problem.graph, kept, problem.terminals.vertex).for_search
    chain = np.full(len(edge_level), -1, np.int32)
    chain[kept] = contraction.chain
    return contraction._replace(chain=chain)


def _search(
    contraction: Contraction,
    costs: Costs,
    demands: list[Demands],
    pinned: np.ndarray,
    urgency: float,
    thorough: bool,
    run: Run,
) -> np.ndarray | None:
    graph, params = contraction.graph, SpannerParams
    size = (70 + 4 * len(demands)) * graph.edge_count + 400 * graph.vertex_count
    memory.require(size, "the search", "free some")
    costs = contraction.costs(costs)
    lowest = contraction.restrict(pinned) if pinned.any() else pinned[:0]
    witness = new_witness_paths(graph, costs, lowest)
    landmarks = place_landmarks(graph, contraction.terminals, demands[-1].count)
    router = new_router(witness, landmarks, urgency)
    builder = Builder(witness, router, contraction.terminals, demands, run)
    max_work = params.construction + params.construction_per_edge * graph.edge_count
    max_work += params.construction_per_terminal * demands[0].count
    if not builder.complete(np.inf if thorough else max_work, report=True):
        return None
    best, least, built = builder.edge_level.copy(), costs.total(builder.edge_level), builder.work()
    if graph.edge_count < graph.vertex_count and not graph.directed:  # a tree leaves no choice
        return best
    budget = small_job_bonus(graph, params.small_job, run)
    budget += min(2 * built, built // 2 + params.search_base)
    # Accepting worse moves pays only where there is work enough to recover from them.
    temperature = min(params.temperature_scale * (budget / built) ** 2, params.max_temperature)
    for left in cooling_steps(budget, thorough, builder.work, run):
        builder.search(budget // params.cooling_steps + 1, temperature * left**3)
        if builder.complete(np.inf) and costs.total(builder.edge_level) < least:
            best, least = builder.edge_level.copy(), costs.total(builder.edge_level)
    return best


class Builder:
    """Owns the witness paths, which grow. ``demands[i - 1]`` is for level index `i`."""

    def __init__(
        self,
        witness: WitnessPaths,
        router: Router,
        terminals: np.ndarray,
        demands: list[Demands],
        run: Run,
    ) -> None:
        self._witness, self._router, self._terminals = witness, router, terminals
        self._demands, self._run = demands, run
        self._moves = new_move_state(witness.kept.graph.edge_count, run.seed)

    @property
    def edge_level(self) -> np.ndarray:
        return self._witness.kept.edge_level

    def work(self) -> int:
        """Return the arcs read so far, with the checks counted as arcs too."""
        return int(self._router.counters[WORK])

    def complete(self, max_work: float, report: bool = False) -> bool:
        """Serve every pair that the sketch fails. Return False if work or time ran out first."""
        top = len(self._demands)
        for level_index in range(top, 0, -1):
            demands = self._demands[level_index - 1]
            rounds = Rounds(demands, partial(self._level, level_index, demands.count))
            for pairs in rounds:
                ends = self._terminals[pairs.first], self._terminals[pairs.second]
                levels = np.full(len(pairs.first), level_index, np.int32)
                added = WitnessPairs(*ends, levels, demands.limits(pairs))
                served = self._serve(added, rounds.work_budget, max_work)
                if self.work() > max_work or self._run.expired:
                    return False
                if served < len(pairs.first):
                    rounds.resume_at(pairs.distance[served])
            self._router.counters[WORK] += int(rounds.work)
            if report:
                self._run.report("joint construction", top + 1 - level_index, top)
        return True

    def search(self, work: int, temperature: float) -> None:
        """Try moves for `work`. They keep pairs with a witness served, but maybe not the others."""
        stop = self.work() + work
        while self.work() < stop and not self._run.expired:
            pause = min(stop, self.work() + ARCS_PER_CALL)
            if not improve(self._witness, self._router, self._moves, temperature, pause):
                self._witness = make_room(self._witness)

    def _level(self, level_index: int, count: int) -> TerminalGraph:
        kept = np.flatnonzero(self.edge_level >= level_index)
        return TerminalGraph.within(self._witness.kept.graph, kept, self._terminals[:count])

    def _serve(self, pairs: WitnessPairs, work_budget: float, max_work: float) -> int:
        """Serve `pairs` in order, and return how many.

        One new path often serves thousands of the pairs after it. Once finding that out one by one
        has cost as much as filtering them all again, this stops.
        """
        self._witness = with_pairs(self._witness, pairs)
        first = pair = int(self._witness.routed[0])
        self._router.counters[WASTED] = 0
        while pair < first + len(pairs.source) and self._router.counters[WASTED] < work_budget:
            if self.work() > max_work or self._run.expired:
                break
            pause = self.work() + ARCS_PER_CALL
            pair, roomy = serve(self._witness, self._router, pair, pause, work_budget)
            if not roomy:
                self._witness = make_room(self._witness)
        return pair - first
