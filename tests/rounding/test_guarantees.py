"""The rounding guarantees, against the paper's figures, plain programs and exact optima."""

import math
import random
from itertools import accumulate, pairwise

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog

import gpusketch as gs
from gpusketch.rounding.guarantees import MAX_PROGRAM_LEVELS
from gpusketch.rounding.strategies import STRATEGIES, every_set
from tests.brute_force import optimum
from tests.support import random_instance

COMPOSITE = {1: 1, 2: 1.333, 3: 1.5, 4: 1.63, 5: 1.713, 6: 1.778, 10: 1.936, 20: 2.106, 100: 2.351}


def random_scale(seed):
    rng = random.Random(seed)
    steps = [rng.choice([0, 0.1, 1, 3, 20]) for _ in range(rng.randint(1, 5))]
    return list(accumulate(steps, initial=rng.choice([0.5, 1, 7])))


def worst_ratio(scale, sets):
    """The program as the paper states it: a row for each set, over MIN and the ratio."""
    top, rows = len(scale), []
    for chosen in sets:
        rows.append(np.eye(top + 1)[top])
        for level, following in pairwise([*chosen, top + 1]):
            rows[-1][level - 1] = -scale[following - 2]
    rows += [np.eye(top + 1)[i + 1] - np.eye(top + 1)[i] for i in range(top - 1)]
    floor = [[*np.diff(scale, prepend=0), 0]]
    return -linprog(-np.eye(top + 1)[top], rows, np.zeros(len(rows)), floor, [1]).fun


@pytest.mark.parametrize("levels", COMPOSITE)
def test_linear_costs_give_the_papers_figures(levels):
    assert gs.guarantee(levels) == pytest.approx(COMPOSITE[levels], abs=5e-4)
    assert gs.guarantee(levels, "best") == gs.guarantee(levels)
    assert gs.guarantee(levels, "bottom-up") == levels
    assert gs.guarantee(levels, "top-down") == (levels + 1) / 2
    assert gs.guarantee(levels) <= gs.guarantee(levels, "dyadic") < 4


@pytest.mark.parametrize("seed", range(12))
def test_any_g_agrees_with_a_row_per_set(seed):
    scale = random_scale(seed)
    top = len(scale)
    assert gs.guarantee(top, level_cost=scale) == pytest.approx(worst_ratio(scale, every_set(top)))
    for chosen in every_set(top):
        factor = gs.guarantee(top, chosen, scale)
        assert factor == pytest.approx(worst_ratio(scale, [chosen]))
        assert factor <= math.prod(rounding_constants(scale, chosen)) * (1 + 1e-12)


def test_the_constants_of_the_named_roundings():
    linear = [float(level) for level in range(1, 16)]
    assert rounding_constants(linear, [1]) == (15, 1)
    assert rounding_constants(linear, list(range(1, 16))) == (1, 8)
    assert rounding_constants(linear, [1, 2, 4, 8]) == (15 / 8, 15 / 8)


def test_levels_with_gaps_and_other_costs():
    assert gs.guarantee([1, 5, 10**6], "bottom-up") == 10**6
    assert gs.guarantee([10, 20]) == gs.guarantee(2)
    assert gs.guarantee(6, "top-down", "constant") == 6
    assert gs.guarantee(10_000, level_cost="constant") == 1
    assert gs.guarantee(60, level_cost="exponential") < gs.guarantee(60, "top-down", "exponential")
    assert gs.guarantee(3, level_cost=[1e-12, 1, 1e15]) == pytest.approx(1)


def test_many_levels_fall_back_on_a_bound_for_all():
    assert gs.guarantee(MAX_PROGRAM_LEVELS) < gs.guarantee(MAX_PROGRAM_LEVELS + 1) == math.e


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        *[((levels,), "levels") for levels in (0, -1, 2.5, True, "3", None, [], [0, 1], [1.5])],
        ((10**30,), "at most 100,000 levels"),
        ((3, "sideways"), "rounding must be one of"),
        ((3, [2, 3]), "lowest level"),
        ((3, "best", [3, 2, 1]), "must not fall"),
        ((2000, "best", "exponential"), "no finite number"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(gs.InputError, match=cause):
        gs.guarantee(*arguments)


@pytest.mark.parametrize("constraint", [gs.Spanner(1.5), gs.SteinerTree(), gs.KConnected(2)])
@pytest.mark.parametrize("seed", range(3))
def test_the_bounds_hold_against_exact_optima(constraint, seed):
    rng, graph = random.Random(seed), nx.cycle_graph(6)
    graph.add_edges_from([(0, 3), (1, 4), (1, 5)])
    nx.set_edge_attributes(graph, {edge: rng.randint(1, 10) for edge in graph.edges}, "weight")
    terminals = dict(zip(rng.sample(range(6), 5), [4, 4, 3, 2, 1], strict=True))
    scale = [[1, 2, 3, 4], [1, 1, 1, 1], [1, 1.5, 6, 7]][seed]
    best = optimum(graph, terminals, constraint, lambda e, level: scale[level - 1] * e["weight"])
    for rounding in (*STRATEGIES, [1, 3]):
        options = {"rounding": rounding, "level_cost": scale, "refine": "none"}
        result = gs.sketch(graph, terminals, constraint, solver="exact", **options)
        assert result.guarantee == pytest.approx(gs.guarantee(4, rounding, scale))
        assert best <= result.cost <= result.guarantee * best
        result = gs.sketch(graph, terminals, constraint, **options)
        assert best <= result.cost <= result.guarantee * best


def ratio_to_optimum(graph, terminals, rounding):
    spanner = gs.Spanner(2)
    result = gs.sketch(graph, terminals, spanner, solver="exact", rounding=rounding, refine="none")
    return result.cost / gs.optimal_sketch(graph, terminals, spanner).cost


@pytest.mark.parametrize("levels", [2, 3, 5])
def test_top_down_approaches_its_bound(levels):
    """Each level has chords of its own, a hair shorter than the path below that serves all."""
    length, graph, terminals = 2 ** (levels - 1), nx.Graph(), {}
    for level in range(1, levels + 1):
        stops = range(0, length + 1, 2 ** (level - 1))
        nx.add_path(graph, stops, weight=stops.step * (10_000 - level))
        terminals |= dict.fromkeys(stops, level)
    bound = gs.guarantee(levels, "top-down")
    assert 0.999 * bound < ratio_to_optimum(graph, terminals, "top-down") <= bound


@pytest.mark.parametrize("levels", [2, 3, 5])
def test_bottom_up_approaches_its_bound(levels):
    """Nearly all the cost is one edge that only the lowest level needs."""
    graph = nx.path_graph(levels + 1)
    nx.set_edge_attributes(graph, 1, "weight")
    graph.edges[0, 1]["weight"] = 100_000
    terminals = {vertex: min(vertex + 1, levels) for vertex in graph}
    bound = gs.guarantee(levels, "bottom-up")
    assert 0.999 * bound < ratio_to_optimum(graph, terminals, "bottom-up") <= bound


def test_a_result_multiplies_in_the_solvers_factor():
    graph, terminals = random_instance(1)
    result = gs.sketch(graph, terminals, gs.Spanner(3), rounding="top-down")
    assert result.guarantee == (2 + len(terminals)) * gs.guarantee(result.levels, "top-down")


@pytest.mark.parametrize(
    ("constraint", "options"),
    [
        (gs.Preserver(), {}),
        (gs.Spanner(3), {"cost": "toll"}),
        (gs.Spanner(3, diameter=1000), {}),
        (gs.Spanner(3), {"cost": ["weight", "toll", "toll"], "solver": "exact"}),
        (gs.Spanner(additive=2), {"weight": None, "solver": "additive"}),
    ],
)
def test_there_is_no_guarantee_without_a_proof(constraint, options):
    graph, terminals = random_instance(1)
    for _, _, data in graph.edges(data=True):
        data["toll"] = data["weight"] + 5
    assert gs.sketch(graph, terminals, constraint, refine="none", **options).guarantee is None


def rounding_constants(scale, chosen):
    """Return the paper's A, the most that rounding up raises a cost, and B, for paying it again."""
    solved = np.array([scale[i - 1] for i in chosen])
    served = np.array([*(scale[i - 2] for i in chosen[1:]), scale[-1]])
    return max(served / solved), max(solved.cumsum() / solved)
