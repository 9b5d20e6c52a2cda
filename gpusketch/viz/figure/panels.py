"""A scene as a Matplotlib figure: a panel per level, or all levels in one."""

import io
import math
import os
import sys
import textwrap

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from gpusketch.viz.figure.label_placement import LabelPlacement
from gpusketch.viz.figure.panel import Pen, add_scale_bar
from gpusketch.viz.scene.layers import Layer, Scene
from gpusketch.viz.style import INK, MUTED, STREETS

_MAX_PANELS = 12
_DPI = 160
# In inches.
_MARGIN, _HEADING, _TITLE, _FOOT, _LEGEND = 0.2, 0.55, 0.5, 0.2, 2.5
_MAX_SIZE = 32  # to which the panels together may grow, to make room for names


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
    placement = LabelPlacement(scene)
    columns, side = _arrange(scene, count, placement.side)
    pen, rim = Pen(scene, side), placement.margin / side
    notes = [scene.note, placement.place(side, pen.radii)]
    has_hollow = 0 < (scene.vertices["level"] == 0).sum() < len(scene.vertices)
    notes.append("Filled dots are the level's terminals." * bool(has_hollow and depths))
    has_bar = scene.scale is not None and scene.scale.suits_a_figure

    width, height = side * (scene.width + 2 * rim), side * (scene.height + 2 * rim)
    cell = max(width, 2.6) + _MARGIN, height + _HEADING * bool(depths) + _MARGIN
    across = _MARGIN + columns * cell[0] + _LEGEND * (not depths)
    # Small type runs to some 14 letters an inch.
    footnotes = textwrap.wrap(" ".join(filter(None, notes)), int(14 * (across - 2 * _MARGIN)))
    top, bottom = _MARGIN + _TITLE * bool(title), _FOOT * (bool(credit) + len(footnotes))
    size = across, top + math.ceil(count / columns) * cell[1] + bottom + _FOOT * has_bar / 2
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
        axes.set(xlim=(-rim, scene.width + rim), ylim=(-rim, scene.height + rim), aspect="equal")
        axes.set_axis_off()
        pen.draw(axes, depth)
        if scene.layers:
            placement.write(axes, scene.layers[depth].level)
        if depths:
            layer, above = scene.layers[depth], base + height
            write(left, above + 0.3, f"Level {layer.level}", size=13, weight="bold", c=layer.colour)
            write(left, above + 0.1, layer.caption, size=10, c=MUTED)
    if has_bar:
        add_scale_bar(figure.axes[(count - 1) // columns * columns], scene, side)
    if not depths:
        _add_legend(figure.axes[0], scene, has_hollow)
    if title:
        write(_MARGIN, size[1] - _MARGIN, str(title), size=16, weight="bold", c=INK, va="top")
    for line, footnote in enumerate(reversed(footnotes), start=bool(credit)):
        write(_MARGIN, 0.14 + line * _FOOT, footnote, size=9, c=MUTED)
    if credit:
        write(size[0] - _MARGIN, 0.14, str(credit), size=9, c=MUTED, ha="right")
    return figure


def save(figure: Figure, path: str | os.PathLike[str], kind: str) -> None:
    """Write the figure; with no date and no random ids, the same figure gives the same file."""
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
    with rc_context({"svg.hashsalt": "gpusketch"}):
        figure.savefig(path, format=kind, dpi=_DPI, metadata=undated)


def _arrange(scene: Scene, count: int, needed: float) -> tuple[int, float]:
    """Return the number of columns, and the inches of a panel's longer side."""
    columns = count if count < 4 or (count == 4 and scene.width < 0.9) else math.ceil(count**0.5)
    if count < 4 and scene.height < 0.6:
        columns = 1
    elif count <= 4 and columns * scene.width * needed > _MAX_SIZE / 2:
        columns = min(count, 2)  # a long row would shrink too far on a page
    across, down = columns * scene.width, math.ceil(count / columns) * scene.height
    usual = min(8.5 if scene.height >= 0.6 else 11, 13 / across, 12 / down)
    return columns, max(usual, min(needed, _MAX_SIZE / max(across, down)))


def _evenly_spaced(count: int) -> list[int]:
    """Choose the layers that get a panel or a line of the legend: all, or evenly spaced ones."""
    return np.linspace(0, count - 1, min(count, _MAX_PANELS)).round().astype(int).tolist()


def _add_legend(axes: Axes, scene: Scene, has_hollow: bool) -> None:
    def entry(layer: Layer) -> Line2D:
        label = f"Level {layer.level}\n{layer.caption}"
        return Line2D([], [], color=layer.colour, linewidth=3 * layer.width, label=label)

    handles = [entry(scene.layers[depth]) for depth in _evenly_spaced(len(scene.layers))]
    if has_hollow:
        for fill, label in (INK, "Terminal"), ("white", "Vertex between terminals"):
            handles.append(Line2D([], [], ls="", marker="o", ms=5, c=INK, mfc=fill, label=label))
    if not scene.computed:
        label = f"Whole graph\n{scene.caption}"
        handles.append(Line2D([], [], color=STREETS, linewidth=1, label=label))
    axes.legend(
        handles=handles,
        loc="upper left",
        bbox_to_anchor=(1, 1),
        frameon=False,
        fontsize=9,
        labelcolor=INK,
        labelspacing=1,
        handlelength=1.4,
    )
