"""Distances and routes inside one level of a sketch, which is prepared once for many queries.

One pair gets a bidirectional search. Many share the sweeps over a hierarchy.
"""

from collections.abc import Hashable, Iterable, Mapping, Set
from functools import cached_property
from typing import Any

import numpy as np

from gpusketch.backends.cpu import CpuListedClosure
from gpusketch.io.adapters import as_pandas
from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.kernels.dijkstra import Search, bidirectional, new_search, restart
from gpusketch.model.graph.csr import CsrGraph, subgraph_of
from gpusketch.model.graph.graph import Graph
from gpusketch.model.graph.labels import is_cupy, label_array, object_array, plain
from gpusketch.runtime.compiling import int32, int64, kernel
from gpusketch.runtime.errors import InputError
from gpusketch.runtime.run import Run


class Router:
    """The `edges` of `csr`, whose vertices have the labels of `graph`."""

    def __init__(self, graph: Graph, csr: CsrGraph, edges: np.ndarray) -> None:
        self._graph = graph
        self._csr, self._vertices = subgraph_of(csr, np.sort(edges), np.zeros(0, np.int32))
        self._spare: list[tuple[Search, Search]] = []  # a pair for each thread that asks at once

    def distance(self, source: Hashable, target: Hashable) -> float:
        return self._search(source, target, with_route=False)[0]

    def route(self, source: Hashable, target: Hashable) -> list[Any]:
        """Return the labels along a shortest path, or none if there is no path."""
        return self._search(source, target, with_route=True)[1]

    def distances(self, sources: Iterable[Hashable], targets: Iterable[Hashable]) -> np.ndarray:
        first = self._find(_labels(sources, "sources"))
        second = self._find(_labels(targets, "targets"))
        if len(first) != len(second):
            raise InputError(
                f"there are {len(first):,} sources but {len(second):,} targets; "
                "each source is paired with the target beside it"
            )
        found = np.where(first == second, 0.0, np.inf)
        inside = np.full(self._graph.vertex_count, -1, np.int32)
        inside[self._vertices] = np.arange(len(self._vertices))
        first, second = inside[first], inside[second]
        if len(asked := np.flatnonzero((first >= 0) & (second >= 0) & (first != second))):
            found[asked] = _between(self._csr, first[asked], second[asked])
        return found

    @cached_property
    def _number(self) -> dict[Hashable, int]:
        return {label: vertex for vertex, label in enumerate(self._labels)}

    @cached_property
    def _labels(self) -> list[Any]:
        return self._graph.labels[self._vertices].tolist()

    def _find(self, labels: np.ndarray) -> np.ndarray:
        if (lacking := (vertices := self._graph.find(labels)) < 0).any():
            raise InputError(f"{plain(labels[lacking.argmax()])!r} is not a vertex of the graph")
        return vertices

    def _search(
        self, source: Hashable, target: Hashable, with_route: bool
    ) -> tuple[float, list[Any]]:
        try:
            start, end = self._number[source], self._number[target]
        except (KeyError, TypeError):  # no edge of this level ends there
            start, end = self._find(object_array([source, target]))
            return (0.0, self._graph.labels[[start]].tolist()) if start == end else (np.inf, [])
        try:
            searches = self._spare.pop()
        except IndexError:
            searches = new_search(len(self._vertices)), new_search(len(self._vertices))
        distance, middle = _meet(self._csr, *searches, start, end)
        path = []
        if with_route and middle >= 0:
            back, onwards = (self._to_start(search, middle) for search in searches)
            path = [self._labels[vertex] for vertex in (*back[:0:-1], *onwards)]
        self._spare.append(searches)
        return distance, path

    def _to_start(self, search: Search, vertex: int) -> list[int]:
        path, tail, head = [vertex], self._csr.tail.data, self._csr.head.data
        while (edge := search.via.data[path[-1]]) >= 0:
            path.append(tail[edge] ^ head[edge] ^ path[-1])
        return path


def _labels(given: Any, name: str) -> np.ndarray:
    given = as_pandas(given)
    given = given.get() if is_cupy(given) else given
    is_list = isinstance(given, Iterable) and not isinstance(given, str | bytes | Set | Mapping)
    if not is_list or getattr(given, "ndim", 1) != 1:
        raise InputError(
            f"{name} must be a list, array or column with a vertex for each pair; "
            f"got {type(given).__name__}. For one pair, use distance()"
        )
    return label_array(given)


def _between(graph: CsrGraph, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    is_end = np.zeros(graph.vertex_count, np.bool_)
    is_end[first] = is_end[second] = True
    position = is_end.cumsum(dtype=np.int32) - 1
    given = TerminalGraph(graph, np.flatnonzero(is_end).astype(np.int32))
    return CpuListedClosure(given, Run()).distances(position[first], position[second])


@kernel
def _meet(
    graph: CsrGraph, forward: Search, backward: Search, source: int, target: int
) -> tuple[float, int]:
    """Return the distance, and a vertex of a shortest path that both searches reached, or -1."""
    restart(forward, int32(source))
    middle = bidirectional(graph, forward, backward, int32(target), np.inf, int64(1))
    return np.inf if middle < 0 else forward.distance[middle] + backward.distance[middle], middle
