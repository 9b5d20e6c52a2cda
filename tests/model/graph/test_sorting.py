"""The faster sorts give the order of Python's and NumPy's own."""

import numpy as np
import pytest

import gpusketch as gs
from gpusketch.backends.protocol import PairList
from gpusketch.model.graph import canonical
from gpusketch.model.graph.csr import group_by


@pytest.mark.parametrize(
    ("size", "count"), [(0, 3), (900, 40), (900, 70_000), (50_000, 40), (0, 70_000)]
)
def test_grouping_is_a_stable_sort(size, count):
    keys = np.random.default_rng(0).integers(count, size=size)
    order, starts = group_by(keys, count)
    assert np.array_equal(order, np.argsort(keys, kind="stable"))
    assert np.array_equal(starts, np.searchsorted(keys[order], np.arange(count + 1)))


@pytest.mark.parametrize("unit", [1, 0.3, 1e12])
@pytest.mark.parametrize("spacing", [1, 2**27])
def test_pairs_sort_by_distance_and_then_by_ends(unit, spacing):
    first, second, steps = np.random.default_rng(0).integers(9, size=(3, 500), dtype=np.int32)
    first, second = first * spacing, second * spacing
    pairs = PairList(first, second, steps * float(unit))
    found = pairs.sorted()
    expected = sorted(zip(pairs.distance, first, second, strict=True))
    assert list(zip(found.distance, found.first, found.second, strict=True)) == expected


@pytest.mark.parametrize("rows_at_once", [7, 10**6])
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("costs", [(), ("toll",)])
def test_of_parallel_rows_the_first_best_ones_stay(rows_at_once, directed, costs, monkeypatch):
    monkeypatch.setattr(canonical, "_ROWS_AT_ONCE", rows_at_once)
    rng = np.random.default_rng(1)
    (source, target), (length, toll) = (
        rng.integers(25, size=(2, 900)),
        rng.integers(4, size=(2, 900)),
    )
    source[::3] = 0  # a hub, whose rows are all for one thread
    graph = gs.Graph(source, target, edge_data={"length": length, "toll": toll})
    rows = [
        ((u, v) if directed else tuple(sorted((u, v))), length[i], toll[i] * len(costs), u > v, i)
        for i, (u, v) in enumerate(zip(source, target, strict=True))
        if u != v
    ]
    expected, cheapest = [], {}
    for ends, _, cost, _, row in sorted(rows):
        if cost < cheapest.get(ends, np.inf):
            cheapest[ends] = cost
            expected.append(row)
    assert canonical.canonical_form(graph, "length", costs, directed).rows.tolist() == expected
