"""A scene as a Matplotlib figure: a panel per level, or all levels in one."""

import io
import math
import os
import sys
from itertools import pairwise

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.patheffects import withStroke

from gpusketch.viz.scene import Layer, Scene
from gpusketch.viz.strokes import Strokes
from gpusketch.viz.style import INK, MUTED, STREETS

_MAX_PANELS = 12
_MAX_NAMES = 30
_DPI = 160
_POINTS_PER_PATH = 2000  # Agg fails on a path that covers too many cells
_MAX_VECTOR_POINTS = 50_000  # a larger faint graph goes into an SVG or PDF as an image
# In inches.
_MARGIN, _HEADING, _TITLE, _FOOT, _LEGEND = 0.2, 0.55, 0.5, 0.2, 2.5


class _ShownFigure(Figure):
    """Shows in a notebook whether or not pyplot was imported, and only once."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


def draw(
    scene: Scene, layout: str, title: str | None, credit: str | None, for_screen: bool
) -> Figure:
    """Return the figure. One `for_screen` belongs to pyplot, so that `plt.show()` opens it."""
    depths = _evenly_spaced(len(scene.layers)) if layout == "panels" and scene.layers else []
    count = max(len(depths), 1)
    columns = count if count < 4 or (count == 4 and scene.width < 0.9) else math.ceil(count**0.5)
    rows = math.ceil(count / columns)
    side = min(8.5, 13 / (columns * scene.width), 12 / (rows * scene.height))
    width, height = side * scene.width, side * scene.height
    cell = max(width, 2.6) + _MARGIN, height + _HEADING * bool(depths) + _MARGIN
    top, bottom = _MARGIN + _TITLE * bool(title), _FOOT * bool(credit)
    size = _MARGIN + columns * cell[0] + _LEGEND * (not depths), top + rows * cell[1] + bottom
    if for_screen and "ipykernel" not in sys.modules:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=size, facecolor="white")
    else:
        figure = _ShownFigure(figsize=size, facecolor="white")

    def write(x: float, y: float, text: str, **style: object) -> None:
        figure.text(x / size[0], y / size[1], text, parse_math=False, **style)  # type: ignore[arg-type]

    for panel, depth in enumerate(depths or [len(scene.layers) - 1]):
        left = _MARGIN + panel % columns * cell[0]
        base = size[1] - top - (panel // columns + 1) * cell[1] + _MARGIN
        axes = figure.add_axes((left / size[0], base / size[1], width / size[0], height / size[1]))
        _draw_panel(axes, scene, depth, side)
        if depths:
            layer, above = scene.layers[depth], base + height
            write(left, above + 0.3, f"Level {layer.level}", size=13, weight="bold", c=layer.colour)
            write(left, above + 0.1, layer.caption, size=10, c=MUTED)
    if not depths:
        _add_legend(figure.axes[0], scene)
    if title:
        write(_MARGIN, size[1] - _MARGIN, str(title), size=16, weight="bold", c=INK, va="top")
    if credit:
        write(size[0] - _MARGIN, 0.14, str(credit), size=9, c=MUTED, ha="right")
    return figure


def save(figure: Figure, path: str | os.PathLike[str], kind: str) -> None:
    """Write the figure; with no date and no random ids, the same figure gives the same file."""
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
    with rc_context({"svg.hashsalt": "gpusketch"}):
        figure.savefig(path, format=kind, dpi=_DPI, metadata=undated)


def _evenly_spaced(count: int) -> list[int]:
    """Choose the layers that get a panel or a line of the legend: all, or evenly spaced ones."""
    return np.linspace(0, count - 1, min(count, _MAX_PANELS)).round().astype(int).tolist()


def _draw_panel(axes: Axes, scene: Scene, depth: int, side: float) -> None:
    """Draw the layers down to `depth`, with less ink the more crowded the picture is."""
    axes.set(xlim=(0, scene.width), ylim=(0, scene.height), aspect="equal")
    axes.set_axis_off()
    room = 72 * side * scene.width * scene.height  # the line width that fills it with length 1
    faint = float(np.clip(0.1 * room / max(scene.background.length, 1), 0.15, 0.7))
    large = len(scene.background.points) > _MAX_VECTOR_POINTS
    _add_lines(axes, scene.background, STREETS, faint, 0).set_rasterized(large)
    ink = sum(layer.strokes.length * layer.width for layer in scene.layers)
    bold = float(np.clip(0.1 * room / max(ink, 1), 0.4, 2.6))
    dots = scene.layers[-1].terminal_count if scene.layers else 0
    for order, layer in enumerate(reversed(scene.layers[: depth + 1]), start=1):
        _add_lines(axes, layer.strokes, layer.colour, bold * layer.width, order)
        spacing = math.sqrt(room * 72 * side / max(layer.terminal_count, 1))
        diameter = float(np.clip(0.15 * spacing, 1, (3.5 + 2 * bold) * layer.width**0.7))
        axes.scatter(
            layer.terminals[:, 0],
            layer.terminals[:, 1],
            s=diameter**2,
            color=layer.colour,
            edgecolors="white",
            linewidths=diameter / 12,
            zorder=order + 0.5 + depth * (dots < 500),
        )
        if dots <= _MAX_NAMES:
            _add_names(axes, layer, scene.width)


def _add_names(axes: Axes, layer: Layer, width: float) -> None:
    """Write the terminals' names, turned inwards near the edge. Bare numbers say too little."""
    font = get_font(findfont(FontProperties()))
    for name, (x, y) in zip(layer.names, layer.terminals.tolist(), strict=True):
        if any(map(str.isalpha, name)) and all(font.get_char_index(ord(c)) for c in name):
            inwards = -1 if x > 0.8 * width else 1
            axes.annotate(
                name if len(name) <= 24 else name[:23] + "…", (x, y), (5 * inwards, 4),
                textcoords="offset points", ha="left" if inwards > 0 else "right", size=8,
                color=INK, path_effects=[withStroke(linewidth=2.5, foreground="white")],
                parse_math=False, zorder=1000,
            )  # fmt: skip


def _add_lines(
    axes: Axes, strokes: Strokes, colour: str, width: float, order: int
) -> PathCollection:
    codes = np.where(strokes.starts, Path.MOVETO, Path.LINETO)
    paths = []
    for start, stop in pairwise([*range(0, len(codes), _POINTS_PER_PATH), len(codes)]):
        piece = slice(start, stop + 1)
        paths.append(Path(strokes.points[piece], np.append(Path.MOVETO, codes[piece][1:])))
    lines = PathCollection(paths, facecolors="none", edgecolors=colour, linewidths=width)
    lines.set(capstyle="round", joinstyle="round", zorder=order, snap=False)
    axes.add_collection(lines, autolim=False)
    return lines


def _add_legend(axes: Axes, scene: Scene) -> None:
    def entry(layer: Layer) -> Line2D:
        label = f"Level {layer.level}\n{layer.caption}"
        return Line2D([], [], color=layer.colour, linewidth=3 * layer.width, label=label)

    whole = Line2D([], [], color=STREETS, linewidth=1, label=f"Whole graph\n{scene.caption}")
    axes.legend(
        handles=[
            *(entry(scene.layers[depth]) for depth in _evenly_spaced(len(scene.layers))),
            whole,
        ],
        loc="upper left",
        bbox_to_anchor=(1, 1),
        frameon=False,
        fontsize=9,
        labelcolor=INK,
        labelspacing=1,
        handlelength=1.4,
    )
