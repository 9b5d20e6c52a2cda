"""Build all levels of a spanner together, then improve it by simulated annealing.

From the top level down, each pair that the sketch so far fails is routed over edges that are paid
for already, wherever its limit allows, and keeps that path as its witness. Local search reroutes
the witnesses. That may break a pair that has none, so between cooling steps all pairs are checked
again, and those that fail get a witness. Only a sketch that passed the check is returned.
"""

import numpy as np

from gpusketch.backends.protocol import SeparationOracle
from gpusketch.kernels.contraction import Contraction, TerminalGraph
from gpusketch.model.graph.csr import CsrGraph
from gpusketch.model.job.constraints import Spanner
from gpusketch.model.job.problem import Problem
from gpusketch.problems.annealing import small_job_bonus
from gpusketch.problems.spanner.search.builder import Builder
from gpusketch.problems.spanner.search.landmarks import place_landmarks
from gpusketch.problems.spanner.search.routing import new_router, usual_rate
from gpusketch.problems.spanner.search.schedule import Effort, ScheduleParams, anneal, construct
from gpusketch.problems.spanner.solve import backend_of, scope_of
from gpusketch.problems.steiner.refine import forest_within_tree
from gpusketch.runtime import memory
from gpusketch.runtime.run import Run


class SpannerParams:
    """Work is in arcs read."""

    construction = 10**8  # with the next two, the work after which construction gives up
    construction_per_edge = 300
    construction_per_terminal = 400_000
    small_job = 15 * 10**5  # the most extra work for the search of a small graph
    forest_urgency = 0.03  # scales λ where any path will do
    max_unseeded_pairs = 5000  # more listed pairs start from a tree, since each route is long


def search_within(
    problem: Problem, edges: np.ndarray | None, thorough: bool, max_work: float, run: Run
) -> np.ndarray | None:
    """Return a valid solution among the marked `edges`, or among all. They must hold one.

    Return None if time or `max_work` ran out before the first was built.
    """
    backend, graph, terminals = backend_of(problem, run), problem.graph, problem.terminals
    levels = filter(terminals.has_commodities, range(1, terminals.top + 1))
    oracles = [backend.oracle(scope_of(problem, level_index)) for level_index in levels]
    pinned, pairs = problem.built_index, terminals.pairs
    if pairs and len(pairs.first) > SpannerParams.max_unseeded_pairs and not graph.directed:
        pinned = np.maximum(pinned, forest_within_tree(problem, thorough, run))
    whole = TerminalGraph.of(problem).for_search
    space = whole if edges is None else _kept_edges(problem, edges | (pinned > 0))
    found = _search(space, problem, oracles, pinned, thorough, max_work, run)
    return None if found is None else space.expand(found)


def _kept_edges(problem: Problem, is_kept: np.ndarray) -> Contraction:
    kept = np.flatnonzero(is_kept)
    contraction = TerminalGraph.within(problem.graph, kept, problem.terminals.vertex).for_search
    chain = np.full(len(is_kept), -1, np.int32)
    chain[kept] = contraction.chain
    return contraction._replace(chain=chain)


def _search(
    contraction: Contraction,
    problem: Problem,
    oracles: list[SeparationOracle],
    pinned: np.ndarray,
    thorough: bool,
    max_work: float,
    run: Run,
) -> np.ndarray | None:
    graph, params = contraction.graph, SpannerParams
    size = (70 + 4 * len(oracles)) * graph.edge_count + 400 * graph.vertex_count
    memory.require(size, "the search", "free some")
    costs = contraction.costs(problem.costs)
    lowest = contraction.restrict(pinned) if pinned.any() else pinned[:0]
    landmarks = place_landmarks(graph, contraction.terminals, oracles[-1].count)
    urgency = 1.0 if isinstance(problem.constraint, Spanner) else params.forest_urgency
    router = new_router(graph, landmarks, urgency * usual_rate(graph, costs))
    builder = Builder(contraction, costs, lowest, router, run)
    usual_work = params.construction + params.construction_per_edge * graph.edge_count
    max_work = min(max_work, usual_work + params.construction_per_terminal * oracles[0].count)
    # Without a matrix all pairs are checked only at the end, unless a run may stop before that.
    anytime = thorough or run.time_limit is not None
    checked = oracles if anytime else [own.likeliest() for own in oracles]
    effort = _effort(problem, graph)
    if not construct(builder, checked, np.inf if thorough else max_work, effort, run):
        return None
    bonus = small_job_bonus(graph, params.small_job, run)
    return anneal(builder, oracles, checked, costs, effort, bonus, thorough, run)


def _effort(problem: Problem, graph: CsrGraph) -> Effort:
    if graph.edge_count < graph.vertex_count and not graph.directed:  # a tree leaves no choice
        return Effort(0, 0)
    if problem.terminals.pairs:
        return ScheduleParams.for_trips
    small_world = problem.graph.is_small_world
    return ScheduleParams.for_small_worlds if small_world else ScheduleParams.for_all_pairs
