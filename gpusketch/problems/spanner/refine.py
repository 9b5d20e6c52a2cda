"""Choose how to make a spanner lighter: by routing pair by pair, by set cover, or by both.

On a large small world each route would read much of the graph, so routing keeps to the edges that
the set cover considered, or else to those of the paper's sketch.
"""

from collections.abc import Iterator
from itertools import count

import numpy as np

from gpusketch.backends.spanners import AllPairsBackend
from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.kernels.trees import levels_in_tree
from gpusketch.model.job.problem import Problem
from gpusketch.problems.spanner.cover.rounds import cover
from gpusketch.problems.spanner.free_edges import free_edges, merged, with_free_paths
from gpusketch.problems.spanner.search.refine import search_within
from gpusketch.problems.spanner.solve import backend_of, has_no_choice, scope_of
from gpusketch.runtime import memory
from gpusketch.runtime.run import Run


class RefineParams:
    """Where lengths are all equal, so many routes tie that routing seldom beats the set cover."""

    min_edges_to_restrict = 50_000
    min_edges_to_cover, min_terminals_to_cover = 5000, 20
    ruins, ruins_by_hops, thorough_ruins = 3, 20, 160  # of the set cover, on each level
    edges_in_ruins = 5 * 10**7  # a round on a larger graph misses the cache more, so it gets fewer
    routing_by_hops = 3 * 10**7  # arcs, after which it gives up


def refine_spanner(
    problem: Problem, edge_level: np.ndarray, thorough: bool, run: Run
) -> np.ndarray:
    """Return the lightest valid solution found, which is the given one if none is lighter."""
    if has_no_choice(problem):
        return _levels_in_tree(problem)
    if (free := free_edges(problem)) is not None:
        smaller, edges = merged(problem, free)
        start, better = edge_level[edges], np.zeros_like(edge_level)
        if smaller.terminals.has_commodities(1):
            better[edges] = refine_spanner(smaller, start, thorough, run)
        return with_free_paths(problem, free, better)
    backend = _backend_for_cover(problem, run)
    attempts = (
        _covered(problem, backend, thorough, run)
        if backend
        else _routed(problem, edge_level, thorough, run)
    )
    tried = list(attempts)
    found = [solution for solution in tried if solution is not None]
    if tried and not found:
        run.note("Refinement ran out of work or time, so the sketch is not refined.")
    return min([*found, edge_level], key=problem.costs.total)


def construct_spanner(problem: Problem, run: Run) -> np.ndarray | None:
    """Return a solution that owes nothing to the paper's, or None where that one is needed."""
    needs_paper = _is_large_small_world(problem) or _greedy_leaves_little(problem)
    if needs_paper and not _backend_for_cover(problem, run):
        return None
    if free_edges(problem) is not None:
        return None
    whole_graph = np.full(problem.graph.edge_count, problem.terminals.top, np.int32)
    found = refine_spanner(problem, whole_graph, False, run)
    return None if found is whole_graph else found


def _covered(
    problem: Problem, backend: AllPairsBackend, thorough: bool, run: Run
) -> Iterator[np.ndarray | None]:
    params, is_large = RefineParams, _is_large_small_world(problem)
    by_hops = problem.graph.has_equal_lengths
    ruins = min(params.ruins_by_hops, params.edges_in_ruins // problem.graph.edge_count) * by_hops
    covered = cover(problem, backend, max(params.ruins, int(ruins)), run)
    yield covered and covered.edge_level
    if covered is None:
        return
    work = params.routing_by_hops if by_hops and is_large else np.inf
    routed = search_within(problem, covered.was_offered if is_large else None, False, work, run)
    yield routed
    if not thorough:
        return
    until_the_limit = (params.ruins_by_hops << doubled for doubled in count(1))
    with run.share_of_time(1 if routed is None else 0.5):
        for ruins in [params.thorough_ruins] if run.time_limit is None else until_the_limit:
            if (longer := cover(problem, backend, ruins, run)) is None:
                break
            yield (covered := longer).edge_level
    if routed is not None:
        yield search_within(problem, covered.was_offered if is_large else None, True, np.inf, run)


def _routed(
    problem: Problem, edge_level: np.ndarray, thorough: bool, run: Run
) -> Iterator[np.ndarray | None]:
    is_large, is_final = _is_large_small_world(problem), _greedy_leaves_little(problem)
    if is_large and not is_final:
        yield search_within(problem, edge_level > 0, False, np.inf, run)
    if thorough or not (is_large or is_final):
        yield search_within(problem, None, thorough, np.inf, run)


def _greedy_leaves_little(problem: Problem) -> bool:
    """Whether every vertex of a large small world, narrowed or not, is a terminal of one level."""
    graph, terminals = problem.graph, problem.terminals
    was_large = problem.origin.canonical.csr.edge_count > RefineParams.min_edges_to_restrict
    is_everyone = len(terminals.vertex) == graph.vertex_count and terminals.pairs is None
    is_plain = is_everyone and not terminals.has_commodities(2) and problem.cost_is_length
    return is_plain and was_large and graph.is_small_world


def _is_large_small_world(problem: Problem) -> bool:
    graph = problem.graph
    return graph.edge_count > RefineParams.min_edges_to_restrict and graph.is_small_world


def _backend_for_cover(problem: Problem, run: Run) -> AllPairsBackend | None:
    graph, params = problem.graph, RefineParams
    if graph.edge_count < params.min_edges_to_cover or not (graph.is_small_world or graph.has_hubs):
        return None
    terminal_count = len(problem.terminals.vertex)
    if terminal_count < params.min_terminals_to_cover or not memory.fits(60 * terminal_count**2):
        return None
    backend = backend_of(problem, run)
    if isinstance(backend, AllPairsBackend) and backend.has_matrix(scope_of(problem, 1)):
        return backend
    return None


def _levels_in_tree(problem: Problem) -> np.ndarray:
    graph, terminals, _ = tree = TerminalGraph.of(problem).for_search
    own = np.zeros(graph.vertex_count, np.int32)
    own[terminals] = problem.terminals.level_index
    return tree.expand(levels_in_tree(graph, np.arange(graph.edge_count), terminals[0], own))
