"""What every check is given, where it records what it finds, and the report made of that."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

import numpy as np

from gpusketch.model.graph.arcs import InputEdges
from gpusketch.model.graph.canonical import CanonicalGraph
from gpusketch.model.graph.csr import CsrGraph, build_csr
from gpusketch.model.graph.labels import plain
from gpusketch.model.job.job import Job
from gpusketch.model.job.terminals import Terminals

MAX_SENTENCES, _SHOWN = 100, 5
BLOCK = 32  # sources whose distances are found together


class CheckParams:
    """Which method checks a spanner. All give the same verdict; they differ in time."""

    plain_work = 1e7  # terminals times edges, below which SciPy is done before a kernel has loaded
    plain_terminals = 8  # SciPy also takes so few terminals on any graph
    hop_terminals = 10_000  # up to here, a small world with equal lengths gets a table of hops
    dense_terminals = 4000  # from here on, only neighbouring pairs may be checked,
    dense_pairs_per_edge = 1000  # if all pairs would be this many for each edge
    dense_share = 0.1  # and this share of the vertices are terminals


@dataclass
class Findings:
    worst_stretch: dict[int, float] = field(default_factory=dict)
    sentences: list[str] = field(default_factory=list)
    count: int = 0

    def add(self, sentences: Iterable[str], count: int = 1) -> None:
        """Record `count` faults. Sentences past the cap are never made, if they come lazily."""
        self.count += count
        self.sentences.extend(islice(sentences, MAX_SENTENCES - len(self.sentences)))


@dataclass(frozen=True, eq=False)
class Case:
    """A job, and the sketch as distinct edges of the input."""

    job: Job
    edges: InputEdges
    level: np.ndarray
    built: np.ndarray  # the level at which each edge was there before, or 0

    @property
    def existing(self) -> np.ndarray:
        return self.built > 0

    @property
    def canonical(self) -> CanonicalGraph:
        return self.job.canonical

    @property
    def terminals(self) -> Terminals:
        return self.job.servable

    @cached_property
    def home(self) -> np.ndarray:
        """Each terminal's component. Only terminals that share one make a pair."""
        return self.job.component[self.terminals.vertex]

    def pairs_at(self, level: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the vertices of the listed pairs of `level` and above."""
        assert self.terminals.pairs
        first, second = self.terminals.pairs.at(int(np.searchsorted(self.terminals.levels, level)))
        return self.terminals.vertex[first], self.terminals.vertex[second]

    def levels(self, between: bool = False) -> list[int]:
        """Return the terminals' levels; `between` adds those below the top that only edges have.

        The latter matter only to a constraint that more edges can break.
        """
        levels = self.terminals.levels[1:]
        return np.union1d(levels, self.level[between & (self.level < levels[-1])]).tolist()

    def groups_at(self, level: int) -> list[np.ndarray]:
        """Return the terminals of `level` and above, an array for each component of the graph."""
        vertices = self.terminals.at_level(level)
        vertices = vertices[np.argsort(self.canonical.component[vertices], kind="stable")]
        return np.split(vertices, np.flatnonzero(np.diff(self.canonical.component[vertices])) + 1)

    def edges_at(self, level: int) -> CsrGraph:
        """Return the sketch's edges of `level` and above, on all the vertices of the graph."""
        _, tail, head, length, directed = self.edges.where(self.level >= level)
        return build_csr(self.job.graph.vertex_count, tail, head, length, directed)

    def name(self, vertex: int) -> str:
        return repr(plain(self.canonical.graph.labels[vertex]))

    def apart(self, level: int, first: int, second: int) -> str:
        if self.edges.directed:
            return f"level {level}: no path leads from {self.name(first)} to {self.name(second)}"
        return f"level {level}: no path joins {self.name(first)} and {self.name(second)}"


@dataclass(frozen=True, repr=False)
class Report:
    """What `verify` found. It is true when the sketch is valid.

    Attributes
    ----------
    ok
        Whether there is no violation.
    worst_stretch
        For a spanner, the greatest ratio of sketch to graph distance on each level; else empty. It
        is infinite if a pair is not joined, or if a distance of 0 has grown.
    violations, violation_count
        A sentence for each fault, up to 100 of them; and how many were found in all.

    Examples
    --------
    >>> import networkx as nx, gpusketch as gs
    >>> report = gs.verify(nx.cycle_graph(4), [0, 3], gs.Spanner(stretch=3), nx.path_graph(4))
    >>> report.ok, report.worst_stretch
    (True, {1: 3.0})
    """

    worst_stretch: dict[int, float]
    violations: list[str]
    violation_count: int

    @property
    def ok(self) -> bool:
        return self.violation_count == 0

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        count = self.violation_count
        head = "valid" if self.ok else f"not valid, {count:,} violation{'s' * (count > 1)}"
        if self.worst_stretch:
            head += f", worst stretch {max(self.worst_stretch.values()):.6g}"
        lines = self.violations[:_SHOWN] + [f"and {count - _SHOWN:,} more"] * (count > _SHOWN)
        return "\n  ".join([f"<gpusketch.Report: {head}", *lines]) + ">"
