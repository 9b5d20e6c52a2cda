"""Distances and routes inside a sketch, against NetworkX on the same level."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import gpusketch as gs
from gpusketch.kernels.hierarchy.distances import Hierarchy, HierarchyParams


def sketched(directed=False, label=int):
    """Return a sketch with parallel edges, zero weights, two components and unused vertices."""
    rng, cycle = np.random.default_rng(0), np.arange(60)
    source = np.concatenate([cycle, rng.integers(60, size=150), [60, 61]])
    target = np.concatenate([np.roll(cycle, 1), rng.integers(60, size=150), [61, 60]])
    ends = [[label(x) for x in end.tolist()] for end in (source, target)]
    graph = gs.Graph(*ends, edge_data={"weight": rng.integers(9, size=len(source)) / 4})
    levels = {label(vertex): 1 + (vertex < 12) for vertex in [*range(0, 62, 3), 61]}
    options = {"directed": directed, "disconnected": "separate", "refine": "none"}
    return gs.sketch(graph, levels, gs.Spanner(1.3), **options)


@pytest.mark.parametrize("label", [int, str, lambda vertex: (vertex, "x")])
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("level", [1, 2])
def test_every_pair_has_networkxs_distance_and_a_route_of_that_length(
    level, directed, label, monkeypatch
):
    result = sketched(directed, label)
    inside, pairs = result.level(level), list(product(result.graph.labels.tolist(), repeat=2))
    known = dict(nx.all_pairs_dijkstra_path_length(inside))
    expected = [known.get(u, {u: 0}).get(v, np.inf) for u, v in pairs]
    assert np.inf in expected and len(inside) < result.graph.vertex_count
    for cost_of_sweeps in (-np.inf, np.inf):
        monkeypatch.setattr(HierarchyParams, "prepare_fixed", cost_of_sweeps)
        assert result.distances(*zip(*pairs, strict=True), level).tolist() == expected
    for (u, v), distance in list(zip(pairs, expected, strict=True))[::7]:
        assert result.distance(u, v, level) == distance
        if distance < np.inf and u != v:
            route = result.route(u, v, level)
            assert (route[0], route[-1]) == (u, v) and len(set(route)) == len(route)
            assert nx.path_weight(inside, route, "weight") == distance


def test_columns_of_any_kind_are_paired_by_position():
    result, sources, targets = sketched(), [0, 3, 9], [9, 9, 60]
    expected = list(map(result.distance, sources, targets))
    backwards = pd.Series(targets, index=[2, 1, 0])
    assert result.distances(np.array(sources, np.uint8), backwards).tolist() == expected
    assert result.distances(iter(sources), pd.Index(targets, float)).tolist() == expected
    assert result.distances([], []).shape == (0,)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([0, 3], [9]), "2 sources but 1 targets"),
        (([0], [99]), "99 is not a vertex"),
        ((0, [9]), "sources must be a list.*distance"),
        (([0], "9"), "targets must be a list"),
        (({0, 3}, [9, 6]), "got set"),
        ((np.zeros((2, 2), int), [9, 6]), "sources must be a list"),
        (([[0]], [9]), "hashable"),
        (([0], [9], 3), "level must be"),
    ],
)
def test_what_is_no_list_of_pairs_is_refused(arguments, words):
    with pytest.raises(gs.InputError, match=words):
        sketched().distances(*arguments)


def test_threads_and_copies_of_a_sketch_get_the_same_answers():
    result, ends = sketched(), np.random.default_rng(0).integers(62, size=(2, 2000)).tolist()
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(result.distance, *ends)) == result.distances(*ends).tolist()
    assert pickle.loads(pickle.dumps(result)).route(0, 9) == result.route(0, 9)


def test_many_sources_and_one_target_share_one_search(monkeypatch):
    result, searched, build = sketched(), [], Hierarchy.build
    monkeypatch.setattr(
        Hierarchy, "build", lambda *given: searched.append(given[1]) or build(*given)
    )
    inside = result.level(1)
    known = nx.single_source_dijkstra_path_length(inside, 0)
    assert result.distances(list(known), [0] * len(known)).tolist() == list(known.values())
    assert searched == [1]
