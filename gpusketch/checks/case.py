"""What every check is given, and where it records what it finds."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from gpusketch.labels import plain
from gpusketch.network import Network, build_network
from gpusketch.terminals import Terminals
from gpusketch.weighted import Weighted

MOST_SENTENCES = 100
BLOCK = 32  # sources whose distances are found together


@dataclass
class Findings:
    worst_stretch: dict[int, float] = field(default_factory=dict)
    sentences: list[str] = field(default_factory=list)
    count: int = 0

    def add(self, sentences: Iterable[str], count: int = 1) -> None:
        """Record `count` faults. Sentences past the cap are never made, if they come lazily."""
        self.count += count
        self.sentences.extend(islice(sentences, MOST_SENTENCES - len(self.sentences)))


@dataclass(frozen=True, eq=False)
class Case:
    """A graph, its terminals, and the sketch as distinct input rows with length and level."""

    weighted: Weighted
    terminals: Terminals
    rows: np.ndarray
    length: np.ndarray
    level: np.ndarray

    def levels(self, between: bool = False) -> list[int]:
        """Return the terminals' levels; `between` adds those below the top that only edges have.

        The latter matter only to a constraint that more edges can break.
        """
        levels = self.terminals.levels[1:]
        return (
            np.union1d(levels, self.level[self.level < levels[-1]]) if between else levels
        ).tolist()

    def terminals_at(self, level: int) -> np.ndarray:
        return self.terminals.at_level(level)

    def groups_at(self, level: int) -> list[np.ndarray]:
        """Return the terminals of `level` and above, an array for each component of the graph."""
        vertices = self.terminals_at(level)
        vertices = vertices[np.argsort(self.weighted.component[vertices], kind="stable")]
        return np.split(vertices, np.flatnonzero(np.diff(self.weighted.component[vertices])) + 1)

    def network_at(self, level: int) -> Network:
        """Return the sketch's edges of `level` and above, on all the vertices of the graph."""
        graph, kept = self.weighted.graph, self.level >= level
        rows = self.rows[kept]
        return build_network(
            graph.vertex_count, graph.source[rows], graph.target[rows], self.length[kept]
        )

    def name(self, vertex: int) -> str:
        return repr(plain(self.weighted.graph.labels[vertex]))

    def apart(self, level: int, first: int, second: int) -> str:
        return f"level {level}: no path joins {self.name(first)} and {self.name(second)}"
