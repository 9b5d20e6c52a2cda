"""One panel of a figure: lines, dots, arrows and the scale bar."""

import math
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection, PolyCollection
from matplotlib.path import Path
from scipy.spatial import KDTree

from gpusketch.viz.scene.layers import Scene
from gpusketch.viz.scene.strokes import Strokes
from gpusketch.viz.style import INK, MUTED, STREETS

_POINTS_PER_PATH = 2000  # Agg fails on a path that covers too many cells
_MAX_VECTOR_POINTS = 50_000  # a larger faint graph goes into an SVG or PDF as an image


class ArrowParams:
    """In points. Closer arrows leave less doubt about a direction, and hide more lines."""

    shortest_edge = 7.0
    spacing = 16.0  # between the arrows of a large sketch; a small one gets them all


class Pen:
    """Draws a scene whose longer side is `side` inches, with less ink the more crowded it is."""

    def __init__(self, scene: Scene, side: float) -> None:
        self._scene, self._scale = scene, 72 * side
        room = self._scale * scene.width * scene.height  # the width that fills it with length 1
        self._faint = float(np.clip(0.1 * room / max(scene.background.length, 1), 0.15, 0.7))
        ink = sum(layer.strokes.length * layer.width for layer in scene.layers)
        # Terminals may crowd into a corner of a frame that is mostly empty.
        nearest = [layer.spacing * self._scale for layer in scene.layers]
        heaviest = np.clip(0.2 * min(nearest, default=0), 1.5, 2.6)
        self._bold = float(np.clip(0.1 * room / max(ink, 1), 0.4, heaviest))
        self.radii = np.full(len(scene.vertices), 2.2)
        for layer in scene.layers:
            spacing = math.sqrt(room * self._scale / max(layer.terminal_count, 1))
            diameter = np.clip(0.15 * spacing, 1, (3.5 + 2 * self._bold) * layer.width**0.7)
            self.radii[scene.vertices["level"] == layer.level] = diameter / 2

    def draw(self, axes: Axes, depth: int) -> None:
        """Draw the layers down to `depth`."""
        scene, shown = self._scene, self._scene.layers[: depth + 1]
        large = len(scene.background.points) > _MAX_VECTOR_POINTS
        if not scene.computed or len(shown) < len(scene.layers):
            _add_lines(axes, scene.background, STREETS, self._faint, 0).set_rasterized(large)
        if not shown:
            return
        vertices, lowest = scene.vertices, shown[-1].level
        x, y, few = vertices["x"], vertices["y"], len(vertices) < 500
        for order, layer in enumerate(reversed(shown), start=1):
            for strokes, width in layer.pipes or [(layer.strokes, layer.width)]:
                _add_lines(axes, strokes, layer.colour, self._bold * width, order)
            own = (vertices["level"] == layer.level).to_numpy()
            diameter = 2 * self.radii[own].max(initial=0)
            if (hollow := own & vertices["left_out"].to_numpy()).any():
                own = own & ~hollow
                axes.scatter(
                    x[hollow], y[hollow], s=(0.85 * diameter) ** 2, color="white", edgecolors=MUTED,
                    linewidths=diameter / 6, zorder=899 if few else order + 0.4,
                )  # fmt: skip
            axes.scatter(
                x[own], y[own], s=diameter**2, color=layer.colour, edgecolors="white",
                linewidths=diameter / 12, zorder=900 if few else order + 0.5,
            )  # fmt: skip
            between = (vertices["top_level"] == layer.level) & (vertices["level"] < lowest)
            axes.scatter(
                x[between], y[between], s=16, color="white", edgecolors=layer.colour,
                linewidths=0.9, zorder=900,
            )  # fmt: skip
        self._add_arrows(axes, depth)

    def _add_arrows(self, axes: Axes, depth: int) -> None:
        """Mark the middle of each arc whose reverse this panel lacks, where there is room."""
        scene = self._scene
        if scene.arcs is None:
            return
        lowest, arcs = scene.layers[depth].level, scene.arcs.assign(level=scene.edges["level"])
        arcs = arcs[(arcs["level"] >= lowest) & (arcs["reverse_level"] < lowest)]
        arcs = arcs[arcs["length"] * self._scale >= ArrowParams.shortest_edge]
        if not scene.small:
            arcs = arcs.sort_values("length", ascending=False, kind="stable")
            arcs = arcs[_spaced(arcs["middle"].to_numpy(), ArrowParams.spacing / self._scale)]
        dart = np.array([0.6, -0.5 + 0.42j, -0.28, -0.5 - 0.42j])
        for layer in scene.layers[: depth + 1]:
            own = arcs[arcs["level"] == layer.level]
            size = (4 + 2.8 * self._bold * layer.width) / self._scale
            corners = own[["middle"]].to_numpy() + size * dart * own[["heading"]].to_numpy()
            darts = PolyCollection(
                list(np.dstack([corners.real, corners.imag])), facecolors=layer.colour,
                edgecolors="white", linewidths=0.35, zorder=700,
            )  # fmt: skip
            axes.add_collection(darts, autolim=False)


def add_scale_bar(axes: Axes, scene: Scene, side: float) -> None:
    """Draw a bar just below the panel's left corner, where it can hide nothing."""
    assert scene.scale is not None
    length, caption = scene.scale.bar(0.25 * scene.width)
    point = 1 / (72 * side)
    heights = np.array([-6, -10, -10, -6]) * point
    axes.plot([0, 0, length, length], heights, color=INK, linewidth=0.9, clip_on=False)
    axes.text(length + 5 * point, -8.5 * point, caption, size=8, color=INK, va="center")


def _spaced(points: np.ndarray, gap: float) -> np.ndarray:
    """Choose each point x + iy in turn, unless one within `gap` is chosen already."""
    xy = np.column_stack([points.real, points.imag])
    index, chosen = KDTree(xy), np.ones(len(xy), dtype=bool)
    for row in range(len(xy)):
        if chosen[row]:
            chosen[index.query_ball_point(xy[row], gap)] = False
            chosen[row] = True
    return chosen


def _add_lines(
    axes: Axes, strokes: Strokes, colour: str, width: float, order: int
) -> PathCollection:
    codes = np.where(strokes.starts, Path.MOVETO, Path.LINETO)
    paths = []
    for start, stop in pairwise([*range(0, len(codes), _POINTS_PER_PATH), len(codes)]):
        segment = slice(start, stop + 1)
        paths.append(Path(strokes.points[segment], np.append(Path.MOVETO, codes[segment][1:])))
    lines = PathCollection(paths, facecolors="none", edgecolors=colour, linewidths=width)
    lines.set(capstyle="round", joinstyle="round", zorder=order, snap=False)
    axes.add_collection(lines, autolim=False)
    return lines
