"""Rows of distances, from one cuGraph search for each source.

`pylibcugraph` is called directly: `cugraph.sssp` would add a handle, a table and a sort of all
vertices to every search. Predecessors are ignored, since their ties differ from GPU to GPU.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np

from gpusketch.backends.cuda import device
from gpusketch.backends.cuda.device import on_device
from gpusketch.kernels.hierarchy.lanes import infinity
from gpusketch.kernels.hierarchy.sweep import UpwardGraph, terminals_first
from gpusketch.model.graph.csr import CsrGraph
from gpusketch.runtime.threads import ranges

_WARP = 32


class SearchParams:
    # What one search takes for its results, their copies, two hash maps and its frontiers.
    bytes_per_vertex, bytes_per_arc = 128, 32
    max_block_bytes = 2**28  # of rows on their way to the host
    max_empty_rounds = 8  # in a row


class RowSource(ABC):
    """Computes distances from some of `count` terminals to all, in `workspace` further bytes."""

    def __init__(self, count: int, vertices: int, arcs: int) -> None:
        self.count = count
        self.workspace = (
            SearchParams.bytes_per_vertex * vertices + SearchParams.bytes_per_arc * arcs
        )

    @abstractmethod
    def fill(self, sources: np.ndarray, out: Any) -> Iterator[int]:
        """Write a row of the device matrix `out` for each source; yield how many are done."""

    def to_host(self, sources: np.ndarray, rows: np.ndarray) -> Iterator[int]:
        """Fill the host's `rows` in blocks that fit the device; yield how many are done."""
        import cupy

        wanted = min(rows.nbytes, SearchParams.max_block_bytes)
        # The other half is for the sweeps.
        room = (device.free_bytes(2 * wanted + self.workspace) - self.workspace) // 2
        size = max(1, room // (8 * self.count))
        with on_device("allocating a block of rows"):
            block = cupy.empty((size, self.count), dtype=np.float64)
        for start, stop in ranges(len(sources), size):
            for done in self.fill(sources[start:stop], block):
                yield start + done
            with on_device("copying distances to the host"):
                block[: stop - start].get(out=rows[start:stop])


class Searches(RowSource):
    """A hierarchy in cuGraph, or a simple graph whose first `count` vertices are the terminals.

    With `joined`, the graph gains a last vertex, from which an arc of length 0 leads to each.
    """

    @on_device("loading the graph")
    def __init__(
        self, graph: CsrGraph | UpwardGraph, count: int, joined: np.ndarray | None = None
    ) -> None:
        import pylibcugraph

        vertices = np.arange(len(graph.first_arc) - (joined is None), dtype=np.int32)
        tail, head, length = arcs_of(graph)
        if joined is not None:
            tail = np.append(tail, np.repeat(vertices[-1], len(joined)))
            head, length = np.append(head, joined), np.append(length, np.zeros(len(joined)))
        super().__init__(count, len(vertices), len(tail))
        tail, head = np.append(tail, vertices[0]), np.append(head, vertices[0])
        length = np.append(length, _loop_length(length, len(vertices)))
        self._handle = pylibcugraph.ResourceHandle()
        properties = pylibcugraph.GraphProperties(
            is_symmetric=not graph.directed and joined is None, is_multigraph=joined is not None
        )
        self._graph = pylibcugraph.SGGraph(
            resource_handle=self._handle,
            graph_properties=properties,
            src_or_offset_array=device.upload(tail),
            dst_or_index_array=device.upload(head),
            weight_array=device.upload(length),
            vertices_array=device.upload(vertices),  # or an isolated terminal would not exist
            store_transposed=False,
            renumber=True,
            do_expensive_check=False,
        )

    def fill(self, sources: np.ndarray, out: Any) -> Iterator[int]:
        for row, source in enumerate(sources.tolist()):
            self._search(source, out, row)
            yield row + 1

    @on_device("searching the graph")
    def _search(self, source: int, out: Any, row: int) -> None:
        import pylibcugraph

        vertex, distance, _ = pylibcugraph.sssp(
            resource_handle=self._handle,
            graph=self._graph,
            source=source,
            cutoff=np.inf,
            compute_predecessors=True,  # the only value that it takes
            do_expensive_check=False,
        )
        size = len(vertex)
        device.launch_over("store_row", size, vertex, distance, size, out[row], self.count)


def arcs_of(graph: CsrGraph | UpwardGraph) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return tails, heads and float64 lengths, with terminal `i` as vertex `i`."""
    if isinstance(graph, CsrGraph):
        graph = graph.forward_only()
        return graph.arc_tail, graph.arc_head, graph.arc_length
    number = terminals_first(graph)
    tail, head = np.repeat(number, np.diff(graph.first_arc)), number[graph.arc_head]
    one_way = slice(graph.first_arc[graph.core_size], None)
    tail, head = np.append(tail, head[one_way]), np.append(head, tail[one_way])
    length = np.append(graph.arc_length, graph.arc_back[one_way])
    is_open = length < infinity(length.dtype)
    return tail[is_open], head[is_open], length[is_open].astype(np.float64)


def _loop_length(length: np.ndarray, vertices: int) -> float:
    """Return the length of one more arc, a loop, which changes no distance but cuGraph's pace.

    Each round of its search looks 32 mean lengths over the mean degree farther, even where nothing
    lies. So it would crawl along one very long arc, and stand still if all were zero. The loop
    raises the mean to where neither happens, and keeps the arrays from being null pointers.
    """
    step = float(length.max(initial=0.0)) / SearchParams.max_empty_rounds or 1.0
    total = step * ((len(length) + 1) ** 2 / (_WARP * vertices))
    return max(0.0, total - float(length.sum()))
