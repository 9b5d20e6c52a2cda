"""A closure in the host's memory: its matrix, and its table of pairs."""

import numpy as np
import pandas as pd

from gpusketch.runtime import memory


def pair_table(distances: np.ndarray, names: np.ndarray, directed: bool) -> pd.DataFrame:
    """Return source, target and distance row by row, for ``i < j`` or if directed ``i != j``."""
    count = len(names)
    size = (1 + directed) * 12 * count * count
    memory.require(size, f"a table of all pairs of {count:,} terminals", "use fewer")
    if directed:
        others = ~np.eye(count, dtype=bool)
        ends = np.repeat(names, count - 1), np.broadcast_to(names, others.shape)[others]
        return pd.DataFrame({"source": ends[0], "target": ends[1], "distance": distances[others]})
    columns = {
        "source": np.repeat(names, np.arange(count - 1, -1, -1)),
        "target": np.concatenate([names[row + 1 :] for row in range(count)]),
        "distance": np.concatenate([distances[row, row + 1 :] for row in range(count)]),
    }
    return pd.DataFrame(columns, copy=False)


def host_matrix(count: int) -> np.ndarray:
    """Return room for the distances between `count` terminals, or refuse."""
    advice = "use fewer terminals, or a stretch or SteinerTree, which need no matrix"
    memory.require(8 * count * count, f"the distance matrix of {count:,} terminals", advice)
    return np.empty((count, count))
