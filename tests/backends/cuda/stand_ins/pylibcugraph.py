"""pylibcugraph: shuffled rows, the largest float for no path, and arbitrary tied predecessors."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from tests.backends.cuda.stand_ins.cupy import memory_of, result
from tests.backends.cuda.stand_ins.machine import gpu

__all__ = ["GraphProperties", "ResourceHandle", "SGGraph", "sssp"]


class ResourceHandle:
    def __init__(self):
        gpu.operate("ResourceHandle", launches=0)


class GraphProperties:
    def __init__(self, is_symmetric=False, is_multigraph=False):
        self.is_symmetric, self.is_multigraph = is_symmetric, is_multigraph


def _require(condition, message):
    """The real library checks few of these, and gives wrong answers instead."""
    if not condition:
        raise ValueError(message)


class SGGraph:
    def __init__(
        self, resource_handle, graph_properties, src_or_offset_array, dst_or_index_array,
        weight_array=None, store_transposed=False, renumber=False, do_expensive_check=False,
        *, vertices_array=None,
    ):  # fmt: skip
        gpu.operate("SGGraph", waits=1)
        arrays = src_or_offset_array, dst_or_index_array, weight_array
        tail, head, weight = map(memory_of, arrays)
        named = np.union1d(tail, head) if vertices_array is None else memory_of(vertices_array)
        _require(isinstance(resource_handle, ResourceHandle), "not a ResourceHandle")
        _require(gpu.null_stream_depth, "the arrays may not be ready on cuGraph's stream")
        _require(all(x.flags.c_contiguous for x in (tail, head, weight, named)), "strides")
        _require(tail.dtype == head.dtype == named.dtype in (np.int32, np.int64), "vertex types")
        _require(weight.dtype in (np.float32, np.float64), "weight type")
        _require(0 < len(tail) == len(head) == len(weight), "array sizes")
        _require(np.isin([tail, head], named).all(), "vertices_array must name every vertex")
        _require(renumber and not store_transposed, "SSSP is checked on the usual layout only")
        _require((weight >= 0).all(), "negative weights")
        arcs = dict(zip(zip(tail.tolist(), head.tolist(), strict=True), weight, strict=True))
        _require(graph_properties.is_multigraph or len(arcs) == len(tail), "parallel edges")
        mirrored = all(arcs.get((v, u)) == length for (u, v), length in arcs.items())
        _require(mirrored or not graph_properties.is_symmetric, "the arcs are not symmetric")
        try:
            gpu.allocate(self, head.nbytes + weight.nbytes)
        except MemoryError as error:
            raise RuntimeError(
                f"non-success value returned: CUGRAPH_UNKNOWN_ERROR {error}"
            ) from None
        size = named.max() + 1
        self._arcs = tail, head, weight
        self._matrix = csr_array((weight.astype(float), (tail, head)), shape=(size, size))
        self._random = np.random.default_rng(len(tail))
        self._vertices = self._random.permutation(named)


def _rounds(distance, parent, delta):
    """Model the rounds of the real search, each of which launches and waits at least once.

    It takes distances a range of `delta` at a time. A range needs a round for each arc of its
    longest path, and one if it is empty.
    """
    reached = np.isfinite(distance)
    band = np.where(reached, distance, 0) // delta
    inside = (parent >= 0) & (band[parent.clip(0)] == band)
    hops, above = inside.astype(int), np.where(inside, parent, np.arange(len(parent)))
    while hops[above].any():
        hops, above = hops + hops[above], above[above]
    bands, which = np.unique(band, return_inverse=True)
    np.maximum.at(longest := np.zeros(len(bands), int), which, hops)
    return int(bands[-1]) + 1 + int(longest.sum())


def sssp(resource_handle, graph, source, cutoff, compute_predecessors, do_expensive_check):
    tail, head, weight = graph._arcs
    _require(isinstance(resource_handle, ResourceHandle), "not a ResourceHandle")
    _require(gpu.null_stream_depth, "the result may not be ready on CuPy's stream")
    _require(source in graph._vertices, f"vertex {source} is not valid.")
    _require(compute_predecessors, "compute_predecessors must be True for the current release.")
    _require(weight.any(), "with all weights zero, the search would never end")
    distance, parent = dijkstra(graph._matrix, indices=source, return_predecessors=True)
    rounds = _rounds(distance, parent, 32 * weight.mean() / (len(weight) / len(distance)))
    _require(rounds < 10 * len(distance), f"the search would crawl through {rounds} rounds")
    gpu.operate("sssp", launches=rounds, waits=rounds)
    gpu.search_rounds += rounds
    reached = distance < cutoff
    tight = (distance[tail] + weight == distance[head]) & reached[head] & (head != source)
    tight = graph._random.permutation(np.flatnonzero(tight))
    predecessor = np.full(len(distance), -1, tail.dtype)
    predecessor[head[tight]] = tail[tight]
    distance = np.where(reached, distance, np.finfo(weight.dtype).max).astype(weight.dtype)
    order = graph._vertices
    return tuple(result("copy", x) for x in (order.copy(), distance[order], predecessor[order]))
