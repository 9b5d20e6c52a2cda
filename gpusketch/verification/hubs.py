"""In a small world, leave out the edges that lie on no shortest path between terminals.

No such path is longer than the way through the greatest hub `c`. So an arc from `x` to `y` matters
only if some terminals `u` and `v` have

    (d(u, x) - d(u, c)) + length + (d(y, v) - d(c, v)) <= 0,

and one search from all terminals, each with a head start, finds the least of either bracket.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from gpusketch.model.graph.csr import CsrGraph, as_matrix, components
from gpusketch.runtime.tolerance import CHECK_SLACK


def useful_edges(csr: CsrGraph, terminals: np.ndarray) -> np.ndarray:
    """Return edges that keep every distance between `terminals`."""
    hub = int(np.diff(csr.first_arc).argmax())
    forward, backward = as_matrix(csr), as_matrix(csr.reversed())
    to_hub = dijkstra(backward, indices=hub)[terminals]
    from_hub = dijkstra(forward, indices=hub)[terminals] if csr.directed else to_hub
    served = to_hub + from_hub < np.inf
    lead = max(to_hub[served].max(initial=0), from_hub[served].max(initial=0))
    most = 2 * lead * CHECK_SLACK
    before = after = _earliest(forward, terminals[served], lead - to_hub[served], most)
    if csr.directed:
        after = _earliest(backward, terminals[served], lead - from_hub[served], most)
    useful = before[csr.tail] + csr.length + after[csr.head] <= most
    if not served.all():
        component = components(csr)
        useful |= np.isin(component, component[terminals[~served]])[csr.tail]
    return np.flatnonzero(useful)


def _earliest(matrix: csr_array, sources: np.ndarray, delay: np.ndarray, most: float) -> np.ndarray:
    """Return the least of delay and distance to each vertex, by a search from one more vertex."""
    size, first = matrix.shape[0], np.append(matrix.indptr, np.int32(matrix.nnz + len(sources)))
    arcs = np.append(matrix.data, delay), np.append(matrix.indices, sources.astype(np.int32)), first
    return dijkstra(csr_array(arcs, (size + 1, size + 1)), indices=size, limit=most)[:size]
