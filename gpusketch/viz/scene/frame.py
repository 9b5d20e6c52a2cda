"""Where vertices and edges go in a picture whose longer side is 1."""

import numpy as np
import pandas as pd

from gpusketch.io.formats.geojson import line_between
from gpusketch.model.graph.graph import Graph
from gpusketch.viz.scene.edges import graph_values
from gpusketch.viz.scene.globe import Globe
from gpusketch.viz.scene.positions import Positions
from gpusketch.viz.scene.scale import measure
from gpusketch.viz.scene.strokes import Strokes, join_edges


class Frame:
    """A box around the sketch's `edges` and `terminals`, and the part of the graph near them.

    All of these, and all edges given to `strokes`, must have positions.
    """

    def __init__(
        self, graph: Graph, positions: Positions, edges: pd.DataFrame, terminals: np.ndarray
    ) -> None:
        self._graph, self._given = graph, positions.xy
        self._shaped = "geometry" in graph.edge_data and positions.unit != "layout"
        lines, flat, self._globe = self._lines(edges), self._given, None
        if positions.unit.endswith("degrees"):
            self._globe = Globe(lines, flat[terminals])
            lines, flat = self._globe.project_lines(lines), self._globe.project(flat)
        focus = np.concatenate([lines.points, flat[terminals]])
        self._corner, size = _box(np.concatenate([flat[np.isfinite(flat[:, 0])], focus]), focus)
        self._side = size.max()
        self.width, self.height = (size / self._side).tolist()
        self.xy = (flat - self._corner) / self._side
        self.scale = measure(positions.unit, positions.crs, self._globe, self._corner, size)

    def strokes(self, edges: pd.DataFrame) -> Strokes:
        """Return the lines for a table of edges, which follow their `geometry` if they have any."""
        lines = self._lines(edges)
        if self._globe is not None:
            lines = self._globe.project_lines(lines)
        return lines._replace(points=(lines.points - self._corner) / self._side)

    def _lines(self, edges: pd.DataFrame) -> Strokes:
        tail, head = edges["source"].to_numpy(), edges["target"].to_numpy()
        if not self._shaped or not len(edges):
            return join_edges(self._given, tail, head)
        ends = np.stack([self._given[tail], self._given[head]], axis=1).tolist()
        lines = list(map(line_between, graph_values(self._graph, edges, "geometry"), ends))
        points = np.array([point for line in lines for point in line])
        arcs = np.repeat(2 * np.arange(len(lines)), list(map(len, lines)))
        return Strokes(points, np.diff(arcs, prepend=-1) > 0, arcs)


def _box(everything: np.ndarray, focus: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the frame's lower left corner and its size."""
    if not len(everything):
        return np.zeros(2), np.ones(2)
    low, high = everything.min(axis=0), everything.max(axis=0)
    if len(focus) and (reach := 0.15 * np.ptp(focus, axis=0).max()):
        low = np.maximum(low, focus.min(axis=0) - reach)
        high = np.minimum(high, focus.max(axis=0) + reach)
    longest = (high - low).max() or 1.0
    size = np.maximum(high - low + 0.04 * longest, 0.3 * longest)
    return (low + high - size) / 2, size
