"""Small closures for the CUDA tests, and the comparison with the NetworkX back end."""

import numpy as np

import gpusketch as gs
from gpusketch.backends import compute_closure
from gpusketch.backends.reference import ReferenceClosure
from gpusketch.io.adapters import as_kind
from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.model.csr import build_csr
from gpusketch.model.distance_limit import DistanceLimit
from gpusketch.runtime.run import Run

SPANNERS = [
    gs.Preserver(),
    gs.Spanner(1.05),
    gs.Spanner(1.72),
    gs.Spanner(1.2, additive=3),
    gs.Spanner(3, diameter=25),
    gs.Spanner(distortion=lambda d: d + d**0.5),
]


def random_job(seed, size=60, count=24, weights=(0, 9), isolated=0):
    """Return a network with ties, zero lengths and parallel edges, and its terminals.

    The last `isolated` terminals have no edge; the others are connected.
    """
    rng = np.random.default_rng(seed)
    tail = np.tile(np.arange(1, size), 2)
    head = np.maximum(0, tail - rng.integers(1, 7, len(tail)))
    length = rng.integers(*weights, len(tail), endpoint=True)
    terminals = np.append(rng.permutation(size)[:count], size + np.arange(isolated))
    return TerminalGraph(build_csr(size + isolated, tail, head, length), terminals.astype(np.int32))


def assert_same_pairs(found, expected):
    for ours, theirs in zip(found, expected, strict=True):
        np.testing.assert_array_equal(ours, theirs, strict=True)


def assert_matches_reference(job, count, spanners=SPANNERS, run=None):
    """Compare distances, table, and greedy passes over `count` terminals and over half as many."""
    closure = compute_closure(job, run or Run("cuda"))
    reference = ReferenceClosure(job, Run())
    for spanner in spanners:
        for corner in (count, count // 2 + 1):
            assert_same_pairs(
                closure.greedy(corner, DistanceLimit(spanner)),
                reference.greedy(corner, DistanceLimit(spanner)),
            )
    names = 10 * np.arange(len(job.terminals))
    assert as_kind(closure.table(names), "pandas").equals(reference.table(names))
    np.testing.assert_array_equal(closure.distances(), reference.distances(), strict=True)


def plant(text, old, new):
    """Return `text` with a fault in the one place that reads `old`."""
    assert text.count(old) == 1
    return text.replace(old, new)
