"""What there is to draw, layer by layer. Figures and maps both start here."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gpusketch.io.adapters import as_kind
from gpusketch.io.terminals import resolve_terminals
from gpusketch.model.csr import distinct
from gpusketch.model.graph import Graph
from gpusketch.model.labels import label_array, plain
from gpusketch.model.terminals import whole_levels
from gpusketch.runtime.errors import InputError, warn
from gpusketch.viz.frame import Frame
from gpusketch.viz.strokes import Strokes
from gpusketch.viz.style import counted, level_colours, level_widths

# The faint graph is sampled once its edges add up to this many frame widths: by then it is solid.
_MAX_INK = 4000
_NAME_ATTRIBUTES = ("name", "label", "Name", "Label")


class Layer(NamedTuple):
    """The edges and terminals of exactly one level. The counts include the levels above."""

    level: int
    strokes: Strokes
    terminals: np.ndarray  # x and y
    names: list[str]
    edge_count: int
    terminal_count: int
    colour: str
    width: float

    @property
    def caption(self) -> str:
        terminals = [counted(self.terminal_count, "terminal")] * (self.terminal_count > 0)
        return " · ".join([*terminals, counted(self.edge_count, "edge")])


class Scene(NamedTuple):
    width: float
    height: float
    background: Strokes
    layers: list[Layer]  # from the top level down
    caption: str


def build_scene(
    graph: Graph, edges: Any, terminals: Mapping[Any, int] | None, coords: Any
) -> Scene:
    """Place the graph, and split the sketch into layers."""
    table = _read_edges(graph, edges)
    tail, head, edge_level = (table[name].to_numpy() for name in ("source", "target", "level"))
    marked, marked_level = np.zeros((2, 0), dtype=np.int64)
    if terminals is not None:
        resolved = resolve_terminals(graph, terminals)
        marked, marked_level = resolved.vertex, resolved.levels[resolved.level_index]

    frame = Frame(graph, coords, table, marked)
    if lost := np.count_nonzero(~frame.placed[distinct(tail, head, marked)]):
        warn(f"{lost:,} of the sketch's vertices have no coordinates, and are not drawn")

    levels = np.union1d(edge_level, marked_level)[::-1].tolist()
    layers = []
    for level, colour, width in zip(
        levels, level_colours(len(levels)), level_widths(len(levels)), strict=True
    ):
        dots = marked[(marked_level == level) & frame.placed[marked]]
        counts = int(np.sum(edge_level >= level)), int(np.sum(marked_level >= level))
        strokes = frame.strokes(table[edge_level == level])
        layers.append(
            Layer(level, strokes, frame.xy[dots], _names(graph, dots), *counts, colour, width)
        )
    return Scene(
        frame.width,
        frame.height,
        _background(graph, frame),
        layers,
        counted(graph.edge_count, "edge"),
    )


def _read_edges(graph: Graph, edges: Any) -> pd.DataFrame:
    """Return the table with vertex numbers for labels, and whole levels of at least 1."""
    table = as_kind(edges, "pandas") if hasattr(edges, "to_pandas") else edges
    if not isinstance(table, pd.DataFrame) or not {"source", "target"} <= set(table.columns):
        raise InputError("the edges to draw must be a table of source, target and level")
    labels = label_array(pd.concat([table["source"], table["target"]]))
    ends = graph.find(labels)
    if (ends < 0).any():
        raise InputError(
            f"the sketch's vertex {plain(labels[ends.argmin()])!r} is not in the graph"
        )
    given = table["level"].to_numpy() if "level" in table else np.ones(len(table))
    level = whole_levels(labels, given)
    source, target = ends.reshape(2, -1)
    return table.assign(source=source, target=target, level=level)[level > 0]


def _background(graph: Graph, frame: Frame) -> Strokes:
    low, high = np.minimum(graph.source, graph.target), np.maximum(graph.source, graph.target)
    table = pd.DataFrame({"source": low, "target": high})
    if graph.keys is not None:
        table["key"] = graph.keys
    length = np.hypot(*(frame.xy[low] - frame.xy[high]).T).clip(max=1)
    keep = np.isfinite(length) & ~table.duplicated().to_numpy()
    if (ink := length[keep].sum()) > _MAX_INK:
        keep &= np.random.default_rng(0).random(len(keep)) < _MAX_INK / ink
    return frame.strokes(table[keep])


def _names(graph: Graph, vertices: np.ndarray) -> list[str]:
    labels = [str(label) for label in graph.labels[vertices].tolist()]
    attribute = next((name for name in _NAME_ATTRIBUTES if name in graph.node_data), None)
    if attribute is None:
        return labels
    return [
        f"{name} ({label})" if isinstance(name, str) and name not in ("", label) else label
        for name, label in zip(graph.node_data[attribute][vertices], labels, strict=True)
    ]
