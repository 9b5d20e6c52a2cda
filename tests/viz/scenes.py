"""Small scenes, and ways to read them, that the tests of pictures share."""

import numpy as np
import pandas as pd

from gpusketch.io.graphs import as_graph


def segments(strokes):
    points = [tuple(point) for point in strokes.points.tolist()]
    return [(points[i - 1], points[i]) for i in np.flatnonzero(~strokes.starts)]


def table(*rows):
    return pd.DataFrame(rows, columns=["source", "target", "level"])


def placed(graph, **places):
    for vertex, (x, y) in places.items():
        graph.add_node(vertex, x=x, y=y)
    return as_graph(graph)
