"""The names in a figure: which to write, how large, and where."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.patheffects import withStroke
from matplotlib.textpath import text_to_path
from scipy.spatial import KDTree

from gpusketch.viz.figure.overlaps import place_labels
from gpusketch.viz.scene.layers import Scene
from gpusketch.viz.style import INK, MUTED


class NameParams:
    """Larger type and more air read better, and need a larger figure."""

    top_size, terminal_size, between_size = 9.0, 8.0, 7.0  # in points
    shrinking = (1.0, 0.85, 0.72)  # tried in turn, until the required names fit
    air = 13.0  # a panel's area over that of its required names
    crowd = 8  # this many neighbouring names should fill half the circle round their dots,
    growth = 2.5  # unless that makes the figure more than this much wider
    dot_spacing = 16.0  # points between neighbouring terminals of a computed layout, likewise
    few_dots = 1000  # up to which names also keep off the dots that have none
    always_named = 40  # a lower level is named in full up to this many terminals,
    lower_terminals = 100  # and up to this many, where there is room
    most = 1500  # past which no figure could hold all, so it neither grows nor has leader lines
    padding = 1.0


class LabelPlacement:
    """One placement of the names, which all panels share so that the eye can follow them."""

    def __init__(self, scene: Scene) -> None:
        self._scene, level = scene, scene.vertices["level"]
        self._top = ((level == level.max()) & (level > 0)).to_numpy()
        count = level.map({layer.level: layer.terminal_count for layer in scene.layers}).to_numpy()
        named = (scene.vertices["text"] != "").to_numpy()
        self._required = named & (self._top | scene.small | (count <= NameParams.always_named))
        wanted = self._required | (named & (count <= NameParams.lower_terminals))
        self._font_sizes = np.select(
            [self._top, level > 0],
            [NameParams.top_size, NameParams.terminal_size],
            NameParams.between_size,
        )
        self._boxes = np.zeros((len(level), 2))
        self._too_many = wanted.sum() > NameParams.most
        for row in np.flatnonzero(wanted)[:: wanted.sum() // (NameParams.most + 1) + 1]:
            text = scene.vertices["text"].iat[row]
            self._boxes[row] = _measure(text, self._font_sizes[row], self._top[row])
        self._named = self._boxes[:, 0] > 0
        self._placed = pd.DataFrame()

    @property
    def side(self) -> float:
        """The inches that the frame's longer side needs to hold the names."""
        if self._too_many:
            return 0
        scene, crowd = self._scene, NameParams.crowd
        # A diagram is there for its names, but a map need not grow for those of lower levels.
        counted = self._named & (self._required | scene.computed)
        area = self._boxes[counted].prod(axis=1)
        side = math.sqrt(NameParams.air * area.sum() / (scene.width * scene.height)) / 72
        most = NameParams.growth * side
        if scene.computed and scene.layers:
            apart = NameParams.dot_spacing / 72 / max(scene.layers[-1].spacing, 1e-9)
            side = max(side, min(apart, most))
        if len(area) <= crowd:
            return side
        radius = np.quantile(_elbow_room(scene.vertices.loc[counted, ["x", "y"]].to_numpy()), 0.25)
        local = math.sqrt(2 * crowd * area.mean() / math.pi) / 72 / max(radius, 1e-9)
        return max(side, min(local, most))

    @property
    def margin(self) -> float:
        """The inches to leave around a computed layout, whose leaves lie at the frame's edge."""
        widths = self._boxes[self._required, 0]
        return float(np.median(widths)) / 72 if self._scene.computed and len(widths) else 0.0

    def place(self, side: float, radii: np.ndarray) -> str:
        """Place the names in a frame of `side` inches. Return a note on any that are left out."""
        named, wanted = self._named, int(self._required.sum())
        few_dots = len(named) <= NameParams.few_dots
        *larger, smallest = NameParams.shrinking
        tries = [(factor, few_dots) for factor in larger if not self._too_many]
        for factor, all_dots in [*tries, (smallest, self._scene.small)] if named.any() else []:
            rows = np.flatnonzero(all_dots | self._top | named)
            self._placed = self._try(rows, factor, 72 * side, radii)
            if self._placed["required"].sum() == (self._required & named).sum():
                break
        missing = wanted - int(np.sum(self._placed.get("required", 0)))
        note = f"{missing:,} of {wanted:,} names are left out, for lack of room or of a font."
        return note if missing else ""

    def _try(
        self, rows: np.ndarray, factor: float, scale: float, radii: np.ndarray
    ) -> pd.DataFrame:
        """Return the names that fit among the dots of `rows`, at `factor` times their size."""
        scene, margin = self._scene, 72 * self.margin
        xy = scene.vertices[["x", "y"]].to_numpy()
        # Within a rank, those in a crowd choose first, while they still have a way out of it.
        room, named = np.zeros(len(xy)), self._named
        room[named] = _elbow_room(xy[named])
        rows = rows[np.lexsort((room[rows], ~self._required[rows], ~self._top[rows]))]
        sizes = (self._boxes[rows] * factor + 2 * NameParams.padding) * named[rows, np.newaxis]
        lines = [
            (layer.strokes._replace(points=layer.strokes.points * scale + margin), layer.width)
            for layer in scene.layers
        ]
        bounds = np.array([scene.width, scene.height]) * scale + 2 * margin
        required = self._required[rows]
        points, insist = xy[rows] * scale + margin, factor == NameParams.shrinking[-1]
        may_roam = required & ~self._too_many
        found = place_labels(points, radii[rows], sizes, may_roam, lines, bounds, insist)
        placed = scene.vertices.iloc[rows].assign(
            font_size=factor * self._font_sizes[rows], top=self._top[rows], required=required
        )
        placed[["text_x", "text_y", "tip_x", "tip_y"]] = (np.hstack(found) - margin) / scale
        return placed[placed["text_x"].notna()]

    def write(self, axes: Axes, level: int) -> None:
        """Write the names of the vertices that the picture of `level` marks."""
        if self._placed.empty:
            return
        shown = self._placed[self._placed["top_level"] >= level]
        halo = [withStroke(linewidth=2.2, foreground="white")]
        for name in shown.itertuples():
            axes.text(
                name.text_x, name.text_y, name.text, size=name.font_size, ha="center", va="center",
                weight="bold" if name.top else "normal", path_effects=halo, parse_math=False,
                color=INK if name.level >= level else MUTED, zorder=1000,
            )  # fmt: skip
        leaders = shown[["x", "y", "tip_x", "tip_y"]].dropna().to_numpy().reshape(-1, 2, 2)
        lines = LineCollection(list(leaders), colors=INK, linewidths=0.4, zorder=800)
        lines.set_path_effects([withStroke(linewidth=1.3, foreground="white")])
        axes.add_collection(lines, autolim=False)


def _elbow_room(xy: np.ndarray) -> np.ndarray:
    """Return the radius round each point that holds a crowd of the others."""
    return KDTree(xy).query(xy, k=[min(NameParams.crowd, len(xy))])[0][:, 0]


def _measure(text: str, size: float, bold: bool) -> tuple[float, float]:
    """Return a name's width and height in points, or zeros if the font lacks a letter of it."""
    style = FontProperties(size=size, weight="bold" if bold else "normal")
    font = get_font(findfont(style))
    if not all(font.get_char_index(ord(letter)) for letter in text):
        return 0, 0
    width, height, _ = text_to_path.get_text_width_height_descent(text, style, ismath=False)
    return 1.04 * width, max(height, size)  # hinting widens small type a little
