"""Each vertex's distance to the nearest terminal, from one cuGraph search."""

from collections import deque

import numpy as np

from gpusketch.backends.cuda import device
from gpusketch.backends.cuda.fallback import Fallback
from gpusketch.backends.cuda.searches import Searches
from gpusketch.model.graph.csr import CsrGraph
from gpusketch.runtime.run import Run


def nearest_distances(graph: CsrGraph, terminals: np.ndarray, run: Run) -> np.ndarray | None:
    """Return the distances, or None if the CPU must find them.

    cuGraph's ties differ from GPU to GPU, so paths must follow from the distances alone. They do
    not where an edge adds nothing to a sum.
    """
    if graph.length.min() < np.spacing(graph.length.sum()):
        run.note("Used the CPU for a search from all terminals in which some edges cost nothing.")
        return None
    with Fallback(run).attempt("search from all terminals"):
        device.require_device()
        size = graph.vertex_count
        row = np.empty((1, size))
        deque(Searches(graph, size, joined=terminals).to_host(np.array([size]), row))
        run.used.add(run.backend)
        return row[0]
    return None
