"""The counting sorts give NumPy's stable order."""

import numpy as np
import pytest

from gpusketch.backends.protocol import PairList
from gpusketch.model.csr import group_by


@pytest.mark.parametrize(
    ("size", "count"), [(0, 3), (900, 40), (900, 70_000), (50_000, 40), (0, 70_000)]
)
def test_grouping_is_a_stable_sort(size, count):
    keys = np.random.default_rng(0).integers(count, size=size)
    order, starts = group_by(keys, count)
    assert np.array_equal(order, np.argsort(keys, kind="stable"))
    assert np.array_equal(starts, np.searchsorted(keys[order], np.arange(count + 1)))


@pytest.mark.parametrize("unit", [1, 0.3, 1e12])
def test_pairs_sort_by_distance_and_then_by_ends(unit):
    first, second, steps = np.random.default_rng(0).integers(9, size=(3, 500), dtype=np.int32)
    pairs = PairList(first, second, steps * float(unit))
    found = pairs.sorted()
    expected = sorted(zip(pairs.distance, first, second, strict=True))
    assert list(zip(found.distance, found.first, found.second, strict=True)) == expected
