"""Lower bounds on distances by the triangle inequality (ALT, Goldberg and Harrelson 2005)."""

from functools import partial
from itertools import product

import numpy as np

from gpusketch.kernels.dijkstra import Search, new_search, search_rows
from gpusketch.kernels.hierarchy.lanes import new_rows
from gpusketch.model.graph.csr import CsrGraph
from gpusketch.runtime.threads import parallel_map

_PROBES = 4


def place_landmarks(graph: CsrGraph, terminals: np.ndarray, fewest: int) -> np.ndarray:
    """Return each vertex's distances to far-apart terminals; no rows where they would not help.

    They do not where even the level with the `fewest` terminals has only short paths to find.
    """
    size = graph.vertex_count
    if size < 4 * fewest:
        return np.zeros((0, 16))
    rows = new_rows(size, np.dtype(np.float64))
    ways, unreached = [graph, graph.reversed()][: 1 + graph.directed], 2 * graph.length.sum()

    def distances(task: tuple[int, int], search: Search) -> np.ndarray:
        """With direction, every second lane has minus the distance to the landmark."""
        (source, back), row = task, np.empty((1, size))
        search_rows(ways[back], search, np.array([source], np.int32), everyone, wanted, row)
        return np.minimum(row[0], unreached) * (-1 if back else 1)

    everyone, wanted = np.arange(size, dtype=np.int32), np.ones(size, np.bool_)
    scratch = partial(new_search, size)
    probes = terminals[np.linspace(0, len(terminals) - 1, _PROBES).astype(int)]
    seen = [row[terminals] for row in parallel_map(distances, [(x, 0) for x in probes], scratch)]
    chosen = terminals[_far_apart(np.array(seen), rows.shape[1] // len(ways))]
    tasks = list(product(chosen, range(len(ways))))
    for lane, row in enumerate(parallel_map(distances, tasks, scratch)):
        rows[:, lane] = row
    return rows


def _far_apart(seen: np.ndarray, count: int) -> list[int]:
    """Take columns farthest first, judging their distances by those that the probes have `seen`.

    True distances would need one search after another.
    """
    chosen, gap = [], seen.sum(axis=0)
    for _ in range(count):
        chosen.append(best := int(gap.argmax()))
        apart = np.abs(seen - seen[:, [best]]).max(axis=0)
        gap = np.minimum(gap, apart) if len(chosen) > 1 else apart
    return chosen
