"""Keep the nearest of a stream of pairs, by selection whenever twice too many have gathered.

A pair is a distance and a key, which breaks ties. So the result is the same in whatever order the
pairs come.
"""

import numpy as np

Cut = tuple[float, int]  # a place in the order of pairs: a distance and a key
_LAST_KEY = 2**62
END = np.inf, _LAST_KEY


def up_to(cut: Cut, distance: np.ndarray, keys: np.ndarray) -> np.ndarray:
    return (distance < cut[0]) | ((distance == cut[0]) & (keys <= cut[1]))


class Nearest:
    """Gathers the `most` nearest pairs. None past `cut` is among them, so callers skip those."""

    def __init__(self, most: int, below: float = np.inf) -> None:
        self.cut, self._most = (below, _LAST_KEY), most
        self._batches, self._size = [(np.zeros(0), np.zeros(0, np.int64))], 0

    def add(self, distance: np.ndarray, keys: np.ndarray) -> None:
        self._batches.append((distance, keys))
        self._size += len(keys)
        if self._size > 2 * self._most:
            self.gathered()

    def gathered(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the distances and the keys, in the order in which they came."""
        distance, keys = self.trimmed(*map(np.concatenate, zip(*self._batches, strict=True)))
        self._batches, self._size = [(distance, keys)], len(keys)
        return distance, keys

    def trimmed(self, distance: np.ndarray, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the `most` nearest of these pairs, and lower `cut`. Any thread may call it."""
        if len(keys) <= self._most:
            return distance, keys
        last = float(np.partition(distance, self._most - 1)[self._most - 1])
        rank = self._most - 1 - np.count_nonzero(distance < last)
        cut = last, int(np.partition(keys[distance == last], rank)[rank])
        self.cut, kept = min(self.cut, cut), up_to(cut, distance, keys)
        return distance[kept], keys[kept]
