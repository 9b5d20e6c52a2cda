"""Turn the edges of a rooted tree away from its root, and add up what each one carries."""

import numpy as np

from gpusketch.model.graph.csr import as_matrix, build_csr


def away_from_root(
    tail: np.ndarray, head: np.ndarray, root: int, load: np.ndarray, directed: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return which edges must be turned round, and the sum of the vertices' `load` beyond each.

    Existing edges may form a ring, of which the one that is reached last carries nothing. An edge
    that the root does not reach stays as it is, and carries NaN.
    """
    from scipy.sparse.csgraph import breadth_first_order

    tree = build_csr(len(load), tail, head, np.ones(len(tail)), directed)
    order, parent = breadth_first_order(as_matrix(tree), root)
    place = np.full(len(load), len(load))
    place[order] = np.arange(len(order))
    turned = (place[head] < place[tail]) & (not directed)
    near, far = np.where(turned, head, tail), np.where(turned, tail, head)
    beyond, above = load[order].tolist(), place[parent[order[1:]]].tolist()
    for child in range(len(order) - 1, 0, -1):
        beyond[above[child - 1]] += beyond[child]
    feeds = np.flatnonzero(parent[far] == near)
    feeds = feeds[np.unique(far[feeds], return_index=True)[1]]
    carried = np.where(place[near] < len(load), 0, np.nan)
    carried[feeds] = np.array(beyond)[place[far[feeds]]]
    return turned, carried
