"""Small closures for the CUDA tests, and the comparison with the NetworkX back end."""

from itertools import islice
from unittest import mock

import numpy as np

import gpusketch as gs
from gpusketch.backends import compute_closure
from gpusketch.backends.cpu.closure.paths import PathFinder
from gpusketch.backends.cpu.separation.oracles import AllPairs
from gpusketch.backends.protocol import Rounds
from gpusketch.backends.reference import ReferenceClosure
from gpusketch.io.adapters import as_kind
from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.model.graph.csr import build_csr
from gpusketch.model.job.distance_limit import DistanceLimit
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


def tangled_job(weights=(1, 9), count=40, directed=False, size=150):
    """Return a strongly connected graph with hubs, in which elimination leaves a core."""
    rng, cycle = np.random.default_rng(0), np.arange(size)
    tail = np.append(cycle, rng.integers(size, size=3 * size))
    head = np.append(np.roll(cycle, 1), (size * rng.random(3 * size) ** 3).astype(int))
    tail, head = tail[tail != head], head[tail != head]
    length = rng.integers(*weights, len(tail), endpoint=True)
    graph = build_csr(size, tail, head, length, directed)
    return TerminalGraph(graph, rng.permutation(size)[:count].astype(np.int32))


def all_rounds(job, closure, oracle, stalled=False):
    """Grow a subgraph by the paths of failing pairs, and return all that each round says."""
    edges, said = np.zeros(0, np.int32), []
    terminals = job.terminals[: oracle.count]
    rounds = Rounds(oracle, lambda: TerminalGraph.within(job.graph, edges, terminals))
    rounds.batch_size, rounds.setbacks = 20, rounds.max_setbacks * stalled
    for pairs in islice(rounds, 30):
        arrays = *pairs, oracle.limits(pairs), rounds.suspects
        said.append([(x.dtype, x.tolist()) for x in arrays])
        said.append([rounds.min_distance, rounds.work, rounds.work_budget])
        edges = np.union1d(edges, closure.paths(pairs))
    return said


def assert_same_rounds(job, count, spanner, stalled=False, run=None):
    """Compare the device's check of all pairs with the CPU's, and return the device's oracle."""
    on_cpu, limit = compute_closure(job, Run("cpu")), DistanceLimit(spanner)
    ours = compute_closure(job, run or Run("cuda")).oracle(count, limit)
    theirs = AllPairs(on_cpu.distances(), count, limit, job.graph.directed)
    expected = all_rounds(job, on_cpu, theirs, stalled)
    assert len(expected) > 2 and all_rounds(job, on_cpu, ours, stalled) == expected
    return ours


def assert_same_paths(job, run=None):
    """Compare a spanner's paths with the CPU's, where both come from sweeps."""
    ours, theirs = compute_closure(job, run or Run("cuda")), compute_closure(job, Run("cpu"))
    pairs = theirs.greedy(len(job.terminals), DistanceLimit(gs.Spanner(1.1)))
    with mock.patch.object(PathFinder, "_searches_are_long", return_value=True):
        np.testing.assert_array_equal(ours.paths(pairs), theirs.paths(pairs), strict=True)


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
