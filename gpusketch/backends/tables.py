"""The table of pairs for a closure that is held on the host."""

import numpy as np
import pandas as pd

from gpusketch import memory


def pair_table(distances: np.ndarray, names: np.ndarray) -> pd.DataFrame:
    """Return source, target and distance for each pair ``i < j``, row by row."""
    count = len(names)
    memory.require(12 * count * count, f"a table of all pairs of {count:,} terminals", "use fewer")
    columns = {
        "source": np.repeat(names, np.arange(count - 1, -1, -1)),
        "target": np.concatenate([names[row + 1 :] for row in range(count)]),
        "distance": np.concatenate([distances[row, row + 1 :] for row in range(count)]),
    }
    return pd.DataFrame(columns, copy=False)
