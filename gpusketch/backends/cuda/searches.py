"""Rows of the metric closure, from one cuGraph search for each source.

`pylibcugraph` is called directly: `cugraph.sssp` would add a handle, a table and a sort of all
vertices to every search. Predecessors are ignored, since their ties differ from GPU to GPU.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gpusketch.backends.cuda import device
from gpusketch.backends.cuda.device import on_device
from gpusketch.model.csr import CsrGraph

# What one search takes for its results, their copies and its frontiers.
_BYTES_PER_VERTEX = 96
_BYTES_PER_ARC = 32
_MAX_BATCH_BYTES = 2**28


class Searches:
    """A shrunk graph on the device. Its first `count` vertices are the terminals."""

    @on_device("loading the graph")
    def __init__(self, core: CsrGraph, count: int) -> None:
        import cupy
        import pylibcugraph

        self.count, core = count, core.forward_only()
        self.workspace = _BYTES_PER_VERTEX * core.vertex_count + _BYTES_PER_ARC * len(core.arc_head)
        # cuGraph advances its search by a multiple of the mean length, so never if that is zero.
        self._weightless = not core.arc_length.any()
        vertices = np.arange(core.vertex_count, dtype=np.int32)
        tail, head = core.arc_tail, core.arc_head
        if core.edge_count == 0:
            # Empty arrays would reach cuGraph as null pointers. A loop changes no distance.
            tail = head = vertices[:1]
        length = np.ones(len(head)) if self._weightless else core.arc_length
        self._handle = pylibcugraph.ResourceHandle()
        properties = pylibcugraph.GraphProperties(
            is_symmetric=not core.directed, is_multigraph=False
        )
        self._graph = pylibcugraph.SGGraph(
            resource_handle=self._handle,
            graph_properties=properties,
            src_or_offset_array=cupy.asarray(tail, dtype=np.int32),
            dst_or_index_array=cupy.asarray(head, dtype=np.int32),
            weight_array=cupy.asarray(length, dtype=np.float64),
            vertices_array=cupy.asarray(vertices),  # or an isolated terminal would not exist
            store_transposed=False,
            renumber=True,
            do_expensive_check=False,
        )

    @on_device("searching the graph")
    def search(self, source: int, rows: Any, row: int) -> None:
        """Write the distances from `source` to all terminals into a row of a device matrix."""
        import pylibcugraph

        vertex, distance, _ = pylibcugraph.sssp(
            resource_handle=self._handle,
            graph=self._graph,
            source=source,
            cutoff=np.inf,
            compute_predecessors=True,  # the only value that it takes
            do_expensive_check=False,
        )
        device.launch(
            "store_row", device.blocks_for(len(vertex)), device.THREADS,
            vertex, distance, len(vertex), int(self._weightless), rows[row], self.count,
        )  # fmt: skip

    def to_host(self, sources: np.ndarray, rows: np.ndarray) -> Iterator[int]:
        """Fill the host's `rows` in batches that fit the device; yield how many are searched."""
        import cupy

        room = min(device.free_bytes() - self.workspace, _MAX_BATCH_BYTES)
        size = max(1, min(room // (8 * self.count), len(sources)))
        with on_device("allocating a batch of rows"):
            buffer = cupy.empty((size, self.count), dtype=np.float64)
        for start in range(0, len(sources), size):
            batch = sources[start : start + size].tolist()
            for row, source in enumerate(batch):
                self.search(source, buffer, row)
                yield start + row + 1
            with on_device("copying distances to the host"):
                rows[start : start + len(batch)] = buffer[: len(batch)].get()
