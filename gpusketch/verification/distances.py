"""Distances between terminals: a block of rows at a time, or for listed pairs."""

from typing import Any

import numpy as np
from scipy.sparse.csgraph import dijkstra

from gpusketch.model.csr import CsrGraph, as_matrix, subgraph_of
from gpusketch.runtime.threads import parallel_map, ranges
from gpusketch.verification.case import BLOCK, CheckParams


class Distances:
    """`alike` is how many graphs of this kind would share the loading of a kernel."""

    def __init__(self, csr: CsrGraph, terminals: np.ndarray, alike: int = 1) -> None:
        if csr.edge_count < csr.vertex_count - 1:
            csr, vertices = subgraph_of(csr, np.arange(csr.edge_count), terminals)
            terminals = np.searchsorted(vertices, terminals)
        self._matrix, self._terminals, self._sweeps = as_matrix(csr), terminals, None
        work = alike * len(terminals) * csr.edge_count
        if len(terminals) > CheckParams.plain_terminals and work > CheckParams.plain_work:
            from gpusketch.verification.sweeps import Sweeps

            self._sweeps = Sweeps(csr, terminals)

    def rows(self, start: int, first_column: int) -> np.ndarray:
        """Return the block of rows from the terminal at the position `start` on."""
        if self._sweeps:
            return self._sweeps.rows(start, first_column)
        sources, targets = self._terminals[start : start + BLOCK], self._terminals[first_column:]
        return dijkstra(self._matrix, indices=sources)[:, targets]

    def between(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Return the distance of each pair of positions."""
        order, found = np.argsort(first), np.empty(len(first))
        sources, starts, number = np.unique(first[order], return_index=True, return_inverse=True)
        starts, sweeps = np.append(starts, len(first)), self._sweeps

        def block(piece: tuple[int, int], table: Any) -> None:
            pairs = slice(starts[piece[0]], starts[piece[1]])
            batch, lane = sources[slice(*piece)], number[pairs] - piece[0]
            targets = second[order[pairs]]
            if sweeps:
                found[order[pairs]] = sweeps.between(table, batch, lane, targets)
            else:
                rows = dijkstra(self._matrix, indices=self._terminals[batch])
                found[order[pairs]] = rows[lane, self._terminals[targets]]

        new_table = sweeps.new_table if sweeps else lambda: None
        list(parallel_map(block, ranges(len(sources), BLOCK), new_table))
        return found
