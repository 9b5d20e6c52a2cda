"""Small worlds, and a table whose blocks are in this process, which needs no cluster."""

from contextlib import contextmanager

import networkx as nx
import numpy as np
import pandas as pd

import gpusketch as gs
from gpusketch.io.remote.graph import RemoteGraph
from gpusketch.io.remote.table import EdgeTable, block_of
from gpusketch.model.graph.csr import edge_key

WEIGHTS = {
    "whole": lambda rng, count: rng.integers(1, 11, count),
    "floats": lambda rng, count: rng.random(count),
    "zeros": lambda rng, count: rng.integers(1, 11, count) * (rng.random(count) < 0.9),
    "equal": lambda rng, count: np.ones(count),
}


def small_world(seed=0, size=300, weights="whole"):
    """Return a table with hubs, loops and parallel edges, and 12 terminals on three levels."""
    rng = np.random.default_rng(seed)
    source = np.repeat(np.arange(1, size), 5)
    target = (source * rng.random(len(source)) ** 2).astype(int)
    target[::97] = source[::97]
    table = pd.DataFrame({"source": source, "target": target})
    table["weight"] = WEIGHTS[weights](rng, len(table))
    chosen = rng.choice(size, 12, replace=False).tolist()
    return table.sample(frac=1, random_state=seed), gs.nested(chosen, chosen[:6], chosen[:3])


def with_rows(table, rows):
    return pd.concat([table, pd.DataFrame(rows, columns=table.columns)], ignore_index=True)


def as_networkx(table):
    """Of parallel edges, the shortest comes last and stays."""
    return nx.from_pandas_edgelist(table.sort_values("weight", ascending=False), edge_attr=True)


def was_gathered(graph):
    return "_gathered" in vars(graph)


def remote(table, block_count=3):
    return RemoteGraph(TableHere(table, block_count))


class TableHere(EdgeTable):
    place = "here"

    def __init__(self, table, block_count):
        self._table, self._block_count = table, block_count

    @property
    def row_count(self):
        return len(self._table)

    def head(self, count):
        return self._table.head(min(count, 100))

    def rows(self):
        return self._table

    def labels(self, ends, run):
        return gs.Graph(*(self._table[end] for end in ends)).labels

    def rows_between(self, graph, keys, checked, run):
        for measure in checked:
            measure.of(self._table, graph.ends)
        return self._table[np.isin(edge_key(*self._ends(graph)), keys)]

    @contextmanager
    def blocks(self, graph, measures, run):
        one, other = self._ends(graph)
        tail, head = np.append(one, other), np.append(other, one)
        lengths = [np.tile(measure.of(self._table, graph.ends), 2) for measure in measures]
        chosen = (head % self._block_count == number for number in range(self._block_count))
        blocks = [block_of(tail[own], head[own], [x[own] for x in lengths]) for own in chosen]
        yield lambda work, *arguments: (work(block, *arguments) for block in blocks)

    def _ends(self, graph):
        return [graph.find(self._table[end]) for end in graph.ends]
