"""The coordinator, against the paper's algorithm written out with sets."""

from itertools import combinations

import networkx as nx
import pytest

import gpusketch as gs
from tests.support import random_instance


class AllShortestPaths:
    """A single-level solver that remembers the sizes of the terminal sets it was given."""

    def __init__(self):
        self.sizes = []

    def __call__(self, graph, terminals, constraint=None):
        self.sizes.append(len(terminals))
        paths = (nx.dijkstra_path(graph, *pair) for pair in combinations(terminals, 2))
        return {tuple(sorted(step)) for path in paths for step in nx.utils.pairwise(path)}


def instance(seed, top):
    graph, drawn = random_instance(seed, 40, 30, terminal_count=top + 1, weights=(1, 10**6))
    return graph, {vertex: min(index + 1, top) for index, vertex in enumerate(drawn)}


def by_the_paper(graph, terminals, chosen):
    """Return the cost for the rounding set `chosen`, and the paper's upper bound on it."""
    level, bound = {}, 0
    for low, high in nx.utils.pairwise([*chosen, max(terminals.values()) + 1]):
        edges = AllShortestPaths()(graph, [v for v in terminals if terminals[v] >= low])
        level |= dict.fromkeys(edges, high - 1)
        bound += (high - 1) * sum(graph.edges[edge]["weight"] for edge in edges)
    return sum(level[edge] * graph.edges[edge]["weight"] for edge in level), bound


def run(graph, terminals, rounding, **options):
    solver = AllShortestPaths()
    result = gs.sketch(
        graph, terminals, gs.Preserver(), rounding=rounding, solver=solver, refine="none", **options
    )
    assert len(solver.sizes) == len(set(solver.sizes))
    return result, len(solver.sizes)


@pytest.mark.parametrize(
    ("rounding", "chosen"),
    [
        ("bottom-up", [1]),
        ("top-down", list(range(1, 10))),
        ("dyadic", [1, 2, 4, 8]),
        ({6, 1, 4}, [1, 4, 6]),
    ],
)
def test_a_fixed_set_solves_just_its_levels(rounding, chosen):
    graph, terminals = instance(0, 9)
    result, calls = run(graph, terminals, rounding)
    assert (result.rounding, calls) == (chosen, len(chosen))
    assert result.cost == by_the_paper(graph, terminals, chosen)[0]


@pytest.mark.parametrize("seed", range(3))
def test_composite_has_the_least_cost_and_best_the_least_bound(seed):
    graph, terminals = instance(seed, 5)
    sets = [(1, *rest) for size in range(5) for rest in combinations(range(2, 6), size)]
    paper = {chosen: by_the_paper(graph, terminals, chosen) for chosen in sets}
    assert run(graph, terminals, "composite")[0].cost == min(cost for cost, _ in paper.values())
    best = run(graph, terminals, "best")[0]
    assert paper[tuple(best.rounding)] == (best.cost, min(bound for _, bound in paper.values()))


def test_dyadic_rounding_skips_the_gaps():
    graph, terminals = instance(0, 3)
    spaced = {vertex: [3, 4, 10**6][level - 1] for vertex, level in terminals.items()}
    result, calls = run(graph, spaced, "dyadic")
    assert (result.rounding, calls) == ([3, 4, 10**6], 3)


@pytest.mark.parametrize("rounding", [[2, 3], [1, 4], [1, 1.5], [], "middle-out", 3])
def test_wrong_rounding(rounding):
    with pytest.raises(gs.InputError, match="rounding"):
        run(*instance(0, 3), rounding)


def test_composite_over_forty_levels_is_refused_before_any_work():
    solver, terminals = AllShortestPaths(), {vertex: vertex for vertex in range(1, 41)}
    with pytest.raises(gs.InputError, match=r'2\*\*39.*rounding="best"'):
        gs.sketch(nx.path_graph(41), terminals, gs.Preserver(), rounding="composite", solver=solver)
    assert not solver.sizes


def test_with_no_time_left_the_first_level_serves_all():
    result, calls = run(*instance(0, 4), "top-down", time_limit=0)
    assert (result.rounding, calls) == ([1], 1)
    assert result.verify().ok


@pytest.mark.parametrize(
    ("answer", "error", "message"),
    [
        ([], gs.SketchError, "do not meet the constraint"),
        ([(0, "x")], gs.InputError, "not an edge"),
        (None, gs.InputError, "must return edges"),
    ],
)
def test_a_wrong_answer_from_the_users_solver_is_caught(answer, error, message):
    with pytest.raises(error, match=message):
        gs.sketch(*instance(0, 2), gs.Preserver(), solver=lambda *_: answer, refine="none")


@pytest.mark.parametrize(
    ("merge", "message"),
    [
        (lambda graph, upper, lower, _: set(lower) - set(upper), "dropped"),
        (lambda graph, *_: graph, "added"),
    ],
)
def test_a_merge_must_keep_the_upper_edges_and_invent_none(merge, message):
    class Own:
        solve = staticmethod(AllShortestPaths())
        check = staticmethod(lambda graph, subgraph, terminals: nx.is_connected(subgraph))

    Own.merge = staticmethod(merge)
    with pytest.raises(gs.InputError, match=message):
        gs.sketch(*instance(0, 2), Own(), rounding="top-down")
