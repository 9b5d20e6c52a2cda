"""cugraph.Graph: the ways to fill one, and the attributes in which the real one keeps its edges."""

from types import SimpleNamespace

import numpy as np
import pandas as pd

from tests.backends.cuda.stand_ins import cudf

__all__ = ["Graph", "MultiGraph"]


def _listed(names):
    return names if isinstance(names, list) else [names]


class Graph:
    def __init__(self, *, directed=False):
        self._directed = directed

    def _start(self, weighted, renumbered=False):
        self.input_df = self.edgelist = self.adjlist = self.renumber_map = None
        self.source_columns = self.weight_column = None
        self._weighted, self._renumbered = weighted, renumbered

    def from_cudf_edgelist(
        self, input_df, source="source", destination="destination", edge_attr=None, *, vertices=None
    ):
        ends = [input_df.to_pandas()[_listed(names)] for names in (source, destination)]
        whole_numbers = ends[0].dtypes.iloc[0] in (np.int32, np.int64)
        self._start(edge_attr is not None, isinstance(source, list) or not whole_numbers)
        weight = [] if edge_attr is None else [edge_attr]
        self.input_df = input_df[_listed(source) + _listed(destination) + weight]
        self.source_columns, self.weight_column = source, edge_attr
        both = pd.concat([end.set_axis(map(str, range(end.shape[1])), axis=1) for end in ends])
        numbers = both["0"].to_numpy()
        if self._renumbered:
            labels = both.drop_duplicates().iloc[::-1]
            labels = labels.assign(id=np.arange(len(labels)))
            self.renumber_map = SimpleNamespace(df_internal_to_external=cudf.from_pandas(labels))
            numbers = both.merge(labels, how="left")["id"].to_numpy()
        columns = dict(zip(("src", "dst"), np.split(numbers, 2), strict=True))
        if edge_attr is not None:
            columns["weights"] = input_df[edge_attr].to_numpy()
        self.edgelist = SimpleNamespace(edgelist_df=cudf.DataFrame(columns))
        self._vertices = np.unique(numbers) if vertices is None else vertices.to_numpy()

    def from_cudf_adjlist(self, offset_col, index_col, value_col=None):
        self._start(value_col is not None)
        self.adjlist = SimpleNamespace(offsets=offset_col, indices=index_col, weights=value_col)

    def to_directed(self):
        graph = type(self)(directed=True)
        graph._start(False, self._renumbered)  # the real one, too, forgets that it has weights
        graph.edgelist, graph.renumber_map = self.edgelist, self.renumber_map
        graph._vertices = np.unique(self.edgelist.edgelist_df.to_pandas()[["src", "dst"]])
        return graph

    def nodes(self):
        assert not self._renumbered
        return cudf.Series(self._vertices)

    def is_directed(self):
        return self._directed

    def is_multi_gpu(self):
        return False

    def is_renumbered(self):
        return self._renumbered

    def is_weighted(self):
        return self._weighted


class MultiGraph(Graph):
    pass
