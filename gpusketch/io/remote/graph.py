"""A graph whose table of edges is held elsewhere, and an excerpt of it that is held here."""

from collections.abc import Hashable, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gpusketch.io.adapters import from_table
from gpusketch.io.doubts import doubt_labels
from gpusketch.io.reading import Graph, Reading
from gpusketch.io.remote.table import Block, EdgeTable, Measure
from gpusketch.io.tables.ends import EndParams, choose_ends
from gpusketch.model.graph import graph as model
from gpusketch.runtime.run import Run


class RemoteGraph(Graph):
    """It serves wherever a `Graph` does: asking for its edges brings the table here, if it fits."""

    bipartite: bool | None = None  # False if the user has said so

    def __init__(self, table: EdgeTable, source: Hashable = None, target: Hashable = None) -> None:
        head = table.head(EndParams.sample_rows)
        self.table, self.ends = table, choose_ends(list(head), table.head, source, target)
        # A column of numbers that opens with a long gap must still count as one.
        gaps = [x for x in head.select_dtypes("number") if x not in self.ends]
        self.sample = self._graph_of(head.fillna(dict.fromkeys(gaps, 0)))
        vars(self).update(
            {name: x for name, x in vars(self.sample).items() if not hasattr(RemoteGraph, name)}
        )
        self.edge_data, self.reading = _Columns(self), Reading(ends=self.ends)

    def number(self, run: Run) -> np.ndarray:
        """Return the labels. Finding them reads the table, which `run` may show."""
        if "labels" not in vars(self):
            self.labels = self.table.labels(self.ends, run)
            doubt_labels(self.excerpt(self.sample), self.bipartite)
        return self.labels

    @cached_property
    def labels(self) -> np.ndarray:  # type: ignore[override]
        return self.number(Run())

    @cached_property
    def edge_count(self) -> int:
        with self.table.blocks(self, [Measure(None)], Run()) as passes:
            return sum(passes(_arc_count)) // 2

    @cached_property
    def source(self) -> np.ndarray:  # type: ignore[override]
        return self.gather().source

    @cached_property
    def target(self) -> np.ndarray:  # type: ignore[override]
        return self.gather().target

    @cached_property
    def keys(self) -> np.ndarray | None:  # type: ignore[override]
        return None if self.sample.keys is None else self.gather().keys

    def gather(self, because: str = "this needs every edge") -> model.Graph:
        """Return the whole graph in memory, or raise `TooLargeError`. It is kept for next time."""
        if "_gathered" not in vars(self):
            rows = self.table.row_count
            why = f"the table cannot stay {self.table.place}, because {because}"
            self.table.require_room(rows, f"{why}. Gathering its {rows:,} rows")
            self._gathered = self._graph_of(self.table.rows())
            if "labels" not in vars(self):
                doubt_labels(self._gathered, self.bipartite)
            self.labels = self._gathered.labels
        return self._gathered

    def excerpt(self, rows: pd.DataFrame | model.Graph) -> "Excerpt":
        """Return the graph of some of the table's rows, with all the vertices."""
        own = rows if isinstance(rows, model.Graph) else self._graph_of(rows)
        excerpt = Excerpt.__new__(Excerpt)
        vertex = self.find(own.labels)
        vars(excerpt).update(vars(own), labels=self.labels, reading=self.reading, whole=self)
        excerpt.source, excerpt.target = vertex[own.source], vertex[own.target]
        return excerpt

    def _graph_of(self, rows: pd.DataFrame) -> model.Graph:
        return from_table(rows, *self.ends, frames=self.table.frames)

    def __repr__(self) -> str:
        return f"<gpusketch.Graph: a table of edges {self.table.place}>"


class Excerpt(Graph):
    """Some edges of a `RemoteGraph`, with the same numbers for the vertices."""

    whole: RemoteGraph
    whole_length: float  # of all its edges, by the weight for which it was narrowed

    def find(self, labels: Any) -> np.ndarray:
        return self.whole.find(labels)  # which has the one dictionary of text labels


class _Columns(Mapping[Hashable, np.ndarray]):
    """The edges' attributes. Their names are known without their values."""

    def __init__(self, graph: RemoteGraph) -> None:
        self._graph = graph

    def __getitem__(self, name: Hashable) -> np.ndarray:
        if name not in self:
            raise KeyError(name)
        return self._graph.gather().edge_data[name]

    def __contains__(self, name: object) -> bool:
        return name in self._graph.sample.edge_data

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._graph.sample.edge_data)

    def __len__(self) -> int:
        return len(self._graph.sample.edge_data)


def _arc_count(block: Block) -> int:
    return len(block.tail)
