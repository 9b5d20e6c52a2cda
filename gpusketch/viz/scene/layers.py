"""What there is to draw, layer by layer. Figures and maps both start here."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from gpusketch.io.terminals.resolve import resolve_terminals
from gpusketch.io.wording import counted
from gpusketch.model.graph.csr import distinct
from gpusketch.model.graph.graph import Graph
from gpusketch.model.graph.weight_columns import as_floats
from gpusketch.viz.scene.edges import read_edges, reverse_rows
from gpusketch.viz.scene.frame import Frame
from gpusketch.viz.scene.positions import find_positions
from gpusketch.viz.scene.scale import Scale
from gpusketch.viz.scene.strokes import Strokes
from gpusketch.viz.scene.vertices import NameParams, marked_vertices
from gpusketch.viz.style import level_colours, level_widths

# The faint graph is sampled once its edges add up to this many frame widths: by then it is solid.
_MAX_INK = 4000
_SPACING_SAMPLE = 500
_GAUGES = np.geomspace(0.35, 3.2, 9)
_LEFT_OUT = "Hollow grey dots are terminals that are left out."


class Layer(NamedTuple):
    """The edges of exactly one level. The counts include the levels above."""

    level: int
    strokes: Strokes
    first_row: int  # in the scene's edges; the strokes count their rows from here
    edge_count: int
    terminal_count: int
    spacing: float  # the usual distance from one of those terminals to the nearest other
    colour: str
    width: float
    left_out_count: int
    pipes: list[tuple[Strokes, float]]  # if the edges have loads: the strokes again, by width

    @property
    def caption(self) -> str:
        terminals = [counted(self.terminal_count, "terminal")] * (self.terminal_count > 0)
        if self.left_out_count:
            terminals = [f"{self.terminal_count - self.left_out_count:,} of {terminals[0]}"]
        return " · ".join([*terminals, counted(self.edge_count, "edge")])


class Scene(NamedTuple):
    graph: Graph
    width: float
    height: float
    background: Strokes  # the whole graph, or on a computed layout the whole sketch
    caption: str  # of the background
    layers: list[Layer]  # from the top level down
    vertices: pd.DataFrame  # as `marked_vertices` gives them, with x, y, `estimated`, `left_out`
    edges: pd.DataFrame  # those that are drawn, from the top level down
    # For a directed sketch, each edge's `Strokes.midpoints`, `reverse` row and `reverse_level`.
    arcs: pd.DataFrame | None
    computed: bool  # whether the positions are a computed layout
    small: bool  # whether the vertices between the terminals are marked too
    scale: Scale | None
    note: str

    def drawing_order(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the edges' rows as the layers draw them, and 1 for each drawn backwards."""
        arcs = [2 * x.first_row + x.strokes.arcs[x.strokes.new_edge] for x in self.layers]
        return np.divmod(np.concatenate([np.zeros(0, dtype=int), *arcs]), 2)


def build_scene(
    graph: Graph,
    edges: Any,
    terminals: Mapping[Any, int] | None,
    coords: Any,
    *,
    directed: bool = False,
    unit: str = "auto",
    names: str = "auto",
    left_out: Collection[Any] | None = None,
) -> Scene:
    """Place the graph, and split the sketch into layers."""
    table = read_edges(graph, edges).sort_values("level", ascending=False, kind="stable")
    marked, marked_level = np.zeros((2, 0), dtype=np.int64)
    if terminals is not None:
        resolved = resolve_terminals(graph, terminals)
        marked, marked_level = resolved.vertex, resolved.levels[resolved.level_index]
    used = distinct(table["source"].to_numpy(), table["target"].to_numpy(), marked)
    ends = table[["source", "target"]].to_numpy()
    is_left_out = (
        ~np.isin(marked, ends) & (len(marked) > 1)
        if left_out is None
        else np.isin(marked, graph.find(list(left_out)))
    )
    positions = find_positions(graph, coords, unit, table, used)
    computed, small = positions.unit == "layout", len(used) <= NameParams.small_sketch

    placed = np.isfinite(positions.xy[:, 0])
    drawn = table[placed[table["source"]] & placed[table["target"]]].reset_index(drop=True)
    dots = pd.Series(marked_level, marked)[placed[marked]]
    frame = Frame(graph, positions, drawn, dots.index.to_numpy())
    names = "all" if computed and names == "auto" else names
    vertices = marked_vertices(graph, drawn, dots, names, between=small)
    rows = vertices.index.to_numpy(dtype=int)
    vertices = vertices.assign(
        x=frame.xy[rows, 0],
        y=frame.xy[rows, 1],
        estimated=positions.estimated[rows],
        left_out=np.isin(rows, marked[is_left_out]),
    )
    layers = _layers(frame, drawn, vertices, table["level"].to_numpy(), marked_level, is_left_out)
    notes = [positions.note, _LEFT_OUT * bool(is_left_out.any()), _load_note(drawn)]
    return Scene(
        graph,
        frame.width,
        frame.height,
        frame.strokes(drawn if computed else _faint_edges(graph, frame)),
        counted(len(drawn) if computed else graph.edge_count, "edge"),
        layers,
        vertices,
        drawn,
        _arcs(drawn, layers) if directed and len(drawn) else None,
        computed,
        small,
        frame.scale,
        " ".join(filter(None, notes)),
    )


def _layers(
    frame: Frame,
    drawn: pd.DataFrame,
    vertices: pd.DataFrame,
    edge_level: np.ndarray,
    terminal_level: np.ndarray,
    is_left_out: np.ndarray,
) -> list[Layer]:
    levels = np.union1d(edge_level, terminal_level)[::-1].tolist()
    gauge = _gauges(_loads(drawn))
    styles = zip(level_colours(len(levels)), level_widths(len(levels)), strict=True)
    return [
        Layer(
            level,
            frame.strokes(drawn[drawn["level"] == level]),
            int(np.sum(drawn["level"] > level)),
            int(np.sum(edge_level >= level)),
            int(np.sum(terminal_level >= level)),
            _spacing(vertices.loc[vertices["level"] >= level, ["x", "y"]].to_numpy()),
            *style,
            int(np.sum(terminal_level[is_left_out] >= level)),
            [
                (frame.strokes(drawn[(drawn["level"] == level) & (gauge == width)]), float(width))
                for width in np.unique(gauge[(drawn["level"] == level) & (gauge > 0)])
            ],
        )
        for level, style in zip(levels, styles, strict=True)
    ]


def _loads(drawn: pd.DataFrame) -> np.ndarray:
    load = as_floats(drawn["load"].to_numpy()) if "load" in drawn else np.zeros(len(drawn))
    return np.where((load > 0) & (load < np.inf), load, 0)


def _gauges(load: np.ndarray) -> np.ndarray:
    """Return each pipe's relative width, which grows as a diameter would, or 0 without loads."""
    if not load.any():
        return load
    return _GAUGES[np.searchsorted(_GAUGES, _GAUGES[-1] * np.sqrt(load / load.max()))]


def _load_note(drawn: pd.DataFrame) -> str:
    most = _loads(drawn).max(initial=0)
    return f"Wider lines carry more load, up to {float(f'{most:.4g}'):,.10g}." * bool(most)


def _spacing(xy: np.ndarray) -> float:
    if len(xy) < 2:
        return 1.0
    sample = xy[:: len(xy) // _SPACING_SAMPLE + 1]
    return float(np.median(KDTree(xy, balanced_tree=False).query(sample, k=[2])[0]))


def _arcs(drawn: pd.DataFrame, layers: list[Layer]) -> pd.DataFrame:
    parts = [layer.strokes.midpoints() for layer in layers if len(layer.strokes.points)]
    midpoints = pd.concat(parts, ignore_index=True)
    reverse = reverse_rows(drawn, midpoints)
    reverse_level = np.where(reverse >= 0, drawn["level"].to_numpy()[reverse], 0)
    return midpoints.assign(reverse=reverse, reverse_level=reverse_level)


def _faint_edges(graph: Graph, frame: Frame) -> pd.DataFrame:
    low, high = np.minimum(graph.source, graph.target), np.maximum(graph.source, graph.target)
    table = pd.DataFrame({"source": low, "target": high})
    if graph.keys is not None:
        table["key"] = graph.keys
    length = np.hypot(*(frame.xy[low] - frame.xy[high]).T).clip(max=1)
    keep = np.isfinite(length) & ~table.duplicated().to_numpy()
    if graph.has_connectors:  # a place has several to choose from, which are no part of the map
        keep &= ~graph.edge_data["connector"]
    if (ink := length[keep].sum()) > _MAX_INK:
        keep &= np.random.default_rng(0).random(len(keep)) < _MAX_INK / ink
    return table[keep]
