"""Distances between terminals, by SciPy's searches where loading a kernel would take longer."""

from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse.csgraph import dijkstra

from gpusketch.model.graph.csr import CsrGraph, as_matrix, subgraph_of
from gpusketch.runtime.threads import parallel_map, ranges
from gpusketch.verification.case import BLOCK, CheckParams
from gpusketch.verification.hubs import useful_edges

if TYPE_CHECKING:
    from gpusketch.verification.sweeps import Hierarchy


def is_small(csr: CsrGraph, terminal_count: int, alike: int = 1) -> bool:
    """`alike` is how many graphs of this kind would share the loading of a kernel."""
    work = alike * terminal_count * csr.edge_count
    return terminal_count <= CheckParams.plain_terminals or work <= CheckParams.plain_work


def hierarchy_of(csr: CsrGraph, terminals: np.ndarray) -> "Hierarchy":
    from gpusketch.verification.sweeps import Hierarchy

    if csr.has_hubs:
        csr, terminals = _on_edges(csr, useful_edges(csr, terminals), terminals)
    return Hierarchy.of(*_without_lone_vertices(csr, terminals))


class Searches:
    """Dijkstra's search from each source. Terminals go by their positions."""

    def __init__(self, csr: CsrGraph, terminals: np.ndarray) -> None:
        csr, self._terminals = _without_lone_vertices(csr, terminals)
        self._matrix = as_matrix(csr)

    def table(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """Return a row for each target and a lane for each source."""
        return dijkstra(self._matrix, indices=self._terminals[sources]).T[self._terminals[targets]]


def listed_distances(
    csr: CsrGraph, terminals: np.ndarray, first: np.ndarray, second: np.ndarray, alike: int = 1
) -> np.ndarray:
    """Return the distance of each pair of positions."""
    graph = (Searches if is_small(csr, len(terminals), alike) else hierarchy_of)(csr, terminals)
    order, found = np.argsort(first), np.empty(len(first))
    sources, starts, number = np.unique(first[order], return_index=True, return_inverse=True)
    starts = np.append(starts, len(first))

    def block(task: tuple[int, int], scratch: None) -> None:
        pairs = slice(starts[task[0]], starts[task[1]])
        batch, lane = sources[slice(*task)], number[pairs] - task[0]
        targets, row = np.unique(second[order[pairs]], return_inverse=True)
        if isinstance(graph, Searches):
            table = graph.table(batch, targets)
        else:
            table = graph.part(np.append(batch, targets)).sweep(batch).to(targets)
        found[order[pairs]] = table[row, lane]

    list(parallel_map(block, ranges(len(sources), BLOCK), lambda: None))
    return found


def _without_lone_vertices(csr: CsrGraph, terminals: np.ndarray) -> tuple[CsrGraph, np.ndarray]:
    if csr.edge_count >= csr.vertex_count - 1:
        return csr, terminals
    return _on_edges(csr, np.arange(csr.edge_count), terminals)


def _on_edges(
    csr: CsrGraph, edges: np.ndarray, terminals: np.ndarray
) -> tuple[CsrGraph, np.ndarray]:
    csr, vertices = subgraph_of(csr, edges, terminals)
    return csr, np.searchsorted(vertices, terminals)
