"""Where vertices and edges go in a picture whose longer side is 1."""

from typing import Any

import numpy as np
import pandas as pd

from gpusketch.io.coordinates import Coordinates, find_coordinates
from gpusketch.io.formats.geojson import line_between
from gpusketch.model.graph import Graph
from gpusketch.runtime.errors import warn
from gpusketch.viz.layout import compute_layout, fill_gaps
from gpusketch.viz.strokes import Strokes, join_edges


class Frame:
    """A box around the sketch's `edges` and `terminals`, and the part of the graph near them."""

    def __init__(
        self, graph: Graph, coords: Any, edges: pd.DataFrame, terminals: np.ndarray
    ) -> None:
        found = find_coordinates(graph, coords) or Coordinates(compute_layout(graph), False)
        self._graph, self._geographic = graph, found.geographic
        self._given = fill_gaps(graph, found.xy.clip(-1e150, 1e150))  # differences must be finite
        if (absent := np.isnan(found.xy[:, 0]).sum()) > graph.vertex_count / 2:
            warn(f"{absent:,} of the {graph.vertex_count:,} vertices have no coordinates")
        self._flat = self._flatten(self._given)
        self.placed = np.isfinite(self._given[:, 0])
        dots = self._flat[terminals[self.placed[terminals]]]
        focus = np.concatenate([self._lines(edges).points, dots])
        self._corner, size = _box(np.concatenate([self._flat[self.placed], focus]), focus)
        self._side = size.max()
        self.width, self.height = (size / self._side).tolist()
        self.xy = (self._flat - self._corner) / self._side

    def strokes(self, edges: pd.DataFrame) -> Strokes:
        """Return the lines for a table of edges, which follow their `geometry` if they have any."""
        points, starts = self._lines(edges)
        return Strokes((points - self._corner) / self._side, starts)

    def _lines(self, edges: pd.DataFrame) -> Strokes:
        edges = edges[self.placed[edges["source"]] & self.placed[edges["target"]]]
        tail, head = edges["source"].to_numpy(), edges["target"].to_numpy()
        if "geometry" not in self._graph.edge_data or not len(edges):
            return join_edges(self._flat, tail, head)
        ends = np.stack([self._given[tail], self._given[head]], axis=1).tolist()
        lines = list(map(line_between, self._shapes(edges), ends))
        points = np.array([point for line in lines for point in line])
        starts = np.array([step == 0 for line in lines for step in range(len(line))])
        return Strokes(self._flatten(points), starts)

    def _shapes(self, edges: pd.DataFrame) -> np.ndarray:
        """Return each edge's geometry, from the row with its direction if there is one."""
        graph = self._graph
        rows = pd.DataFrame({"source": graph.source, "target": graph.target})
        if graph.keys is not None and "key" in edges:
            rows["key"] = graph.keys.astype(object)
            edges = edges.astype({"key": object})
        names = list(rows.columns)
        rows["geometry"] = graph.edge_data["geometry"]
        backwards = rows.rename(columns={"source": "target", "target": "source"})
        both = pd.concat([rows, backwards]).drop_duplicates(names)
        return edges[names].merge(both, how="left", on=names)["geometry"].to_numpy()

    def _flatten(self, xy: np.ndarray) -> np.ndarray:
        if not self._geographic:
            return xy
        # Mercator, which keeps the shapes of streets.
        northing = np.degrees(np.arcsinh(np.tan(np.radians(xy[:, 1].clip(-85, 85)))))
        return np.column_stack([xy[:, 0], northing])


def _box(everything: np.ndarray, focus: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the frame's lower left corner and its size."""
    low, high = everything.min(axis=0), everything.max(axis=0)
    if len(focus) and (reach := 0.15 * np.ptp(focus, axis=0).max()):
        low = np.maximum(low, focus.min(axis=0) - reach)
        high = np.minimum(high, focus.max(axis=0) + reach)
    longest = (high - low).max() or 1.0
    size = np.maximum(high - low + 0.04 * longest, 0.3 * longest)
    return (low + high - size) / 2, size
