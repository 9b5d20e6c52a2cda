"""Which vertices a picture marks, and what it calls them."""

import numpy as np
import pandas as pd

from gpusketch.model.graph.graph import Graph

NAME_ATTRIBUTES = ("name", "label", "Name", "Label")


class NameParams:
    """More names tell more, and hide more of the picture."""

    small_sketch = 200  # vertices, up to which those between the terminals are named too
    letters = 32


def marked_vertices(
    graph: Graph, edges: pd.DataFrame, terminals: pd.Series, names: str, between: bool
) -> pd.DataFrame:
    """Return a row for each of the `terminals`, and perhaps those `between`, by importance.

    `level` is a terminal's own or 0, and `top_level` the highest whose picture marks the vertex.
    `name` identifies it, and `text` is what to write beside it, if anything.
    """
    top_level = terminals
    if between:
        ends = [pd.Series(edges["level"].to_numpy(), edges[end]) for end in ("source", "target")]
        parts = [x for x in (terminals, *ends) if len(x)]  # pandas 2 warns of an empty one
        top_level = pd.concat(parts or [terminals]).groupby(level=0).max()
    table = pd.DataFrame({"top_level": top_level})
    table["level"] = terminals.reindex(table.index, fill_value=0)
    table = table.sort_index().sort_values(["level", "top_level"], ascending=False, kind="stable")
    vertices = table.index.to_numpy(dtype=int)
    table["name"] = full_names(graph, vertices)
    table["text"] = [_text(name, names) for name in _short_names(graph, vertices)]
    return table[(table["level"] > 0) | (table["text"] != "")]


def full_names(graph: Graph, vertices: np.ndarray) -> list[str]:
    """Return each vertex's label, after its name if it has one."""
    labels = list(map(str, graph.labels[vertices].tolist()))
    if graph.node_data.keys().isdisjoint(NAME_ATTRIBUTES):
        return labels
    return [
        label if name == label else f"{name} ({label})"
        for name, label in zip(_short_names(graph, vertices), labels, strict=True)
    ]


def _short_names(graph: Graph, vertices: np.ndarray) -> list[str]:
    labels = graph.labels[vertices].tolist()
    attribute = next((name for name in NAME_ATTRIBUTES if name in graph.node_data), None)
    names = labels if attribute is None else graph.node_data[attribute][vertices]
    return [
        str(name if isinstance(name, str) and name else label)
        for name, label in zip(names, labels, strict=True)
    ]


def _text(name: str, names: str) -> str:
    # On a real map a bare number says less than the place does.
    if names == "none" or (names == "auto" and not any(map(str.isalpha, name))):
        return ""
    name = " ".join(name.split())
    return name if len(name) <= NameParams.letters else name[: NameParams.letters - 1] + "…"
