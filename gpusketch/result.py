"""The answer, back in the user's labels."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from functools import cached_property
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from gpusketch import viz
from gpusketch.io.adapters import as_kind
from gpusketch.io.jobs import notes_on
from gpusketch.io.saved.reader import as_sketch_graph
from gpusketch.io.saved.writers import check_path, geo_frame, write_sketch
from gpusketch.io.source.content import ending_of
from gpusketch.io.terminals.levels import own_columns
from gpusketch.io.terminals.resolve import terminals_of
from gpusketch.io.wording import counted
from gpusketch.model.aliases import CoordinatesLike, DataFrame, FilePath
from gpusketch.model.graph.csr import pair_key
from gpusketch.model.graph.graph import attribute_records
from gpusketch.model.graph.networkx_view import networkx_view
from gpusketch.model.job.job import Job
from gpusketch.model.job.solution import Solution
from gpusketch.pipeline import Part
from gpusketch.queries import Router
from gpusketch.runtime.errors import InfeasibleError, InputError
from gpusketch.runtime.run import Run
from gpusketch.runtime.tolerance import CHECK_SLACK
from gpusketch.verification import check
from gpusketch.verification.case import Report
from gpusketch.viz.notebook import summary_html

if TYPE_CHECKING:
    import geopandas
    import networkx as nx


class Sketch:
    """A nested stack of subgraphs, as `sketch`, `optimal_sketch` and `load` return it.

    Attributes
    ----------
    cost
        The sum of ``g(level) * cost`` over the kept edges, less what exists already.
    objective
        `cost`, plus the prizes of the terminals that are left out.
    left_out
        The terminals that prizes or a budget have left unserved, from the top level down.
    collected, lost
        The prizes of the terminals that are served (None without prizes), and of those left out.
    levels, rounding
        The levels that hold terminals, rising; and those that the paper's method solved.
    backend
        "cuda", "cugraph", "cpu" or "networkx", whichever did the work.
    timings, notes
        Seconds for each stage; and sentences on what the run decided, such as its back end.
    weight
        The name of the column that held the lengths, or None if every edge counted 1.
    graph, constraint, directed, budget
        What was sketched.

    Examples
    --------
    >>> import networkx as nx, gpusketch as gs
    >>> tree = gs.SteinerTree(root=0)
    >>> result = gs.sketch(nx.path_graph(6), [2, 5], tree, prize={2: 4, 5: 1}, backend="cpu")
    >>> result.cost, result.collected, result.left_out, result.lost, result.objective
    (2.0, 4.0, [5], 1.0, 3.0)
    >>> result.levels, result.rounding, result.backend, result.notes, "load" in result.timings
    ([1], [1], 'cpu', [], True)
    >>> result.graph.vertex_count, result.constraint, result.weight, result.directed, result.budget
    (6, SteinerTree(root=0), None, False, None)
    """

    def __init__(
        self, job: Job, parts: list[Part], run: Run, level: np.ndarray | None = None
    ) -> None:
        """`level` has the level of each edge of the graph, where `parts` do not cover them all."""
        if level is None:
            level = np.zeros(job.canonical.csr.edge_count, dtype=np.int64)
            for part in parts:
                problem, kept = part.problem, np.flatnonzero(part.edge_level)
                level[problem.origin.edges[kept]] = problem.terminals.levels[part.edge_level[kept]]
        self._job, self._parts, self._solution = job, parts, Solution(job, level)
        self._routers: dict[int, Router] = {}
        self._lower_bound: float | None = None

        self.graph, self.constraint, self.levels = job.graph, job.constraint, list(job.levels)
        self.weight, self.directed = job.canonical.weight_name, job.canonical.csr.directed
        self.cost = self._solution.cost
        self.objective = self.cost + self._solution.lost
        left_out = job.terminals.vertex[self._solution.left_out]
        self.left_out: list[Any] = job.graph.labels[left_out].tolist()
        self.lost, self.budget, self.collected = self._solution.lost, job.request.budget, None
        if job.prizes:
            self.collected = float(
                job.prizes.value[~(self._solution.left_out | job.prizes.required)].sum()
            )
        solved = {int(part.problem.terminals.levels[i]) for part in parts for i in part.chosen}
        self.rounding: list[int] = sorted(solved) or self.levels[:1]
        # With nothing to connect, no back end runs.
        idle = "networkx" if run.backend == "networkx" else "cpu"
        self.backend = next(
            (x for x in ("cugraph", "cuda", "networkx", "cpu") if x in run.used), idle
        )
        self.timings = dict(run.timings)
        self.notes = [*job.notes, *run.notes, *notes_on(self._solution)]
        if run.backend not in ("auto", self.backend):
            self.notes.append(f"Nothing in this job uses the {run.backend} back end.")

    @cached_property
    def edges(self) -> DataFrame:
        """Source, target, level and weight of each kept edge, from the top level down.

        `cost` follows where it is separate from the weight, `key` for a multigraph, and `existing`,
        `connector` and `load` if those were asked for. A rooted tree's rows point away from the
        root. The table is cuDF for cuDF or cuGraph input, and else pandas.

        >>> import networkx as nx, gpusketch as gs
        >>> gs.sketch(nx.path_graph(3), {0: 2, 1: 2, 2: 1}, gs.SteinerTree()).edges
           source  target  level  weight
        0       0       1      2     1.0
        1       1       2      1     1.0
        """
        return as_kind(self._solution.table(), self.graph.frames)

    @cached_property
    def terminals(self) -> dict[Any, int]:
        """Each terminal's level, even if it is left out.

        >>> import networkx as nx, gpusketch as gs
        >>> gs.sketch(nx.path_graph(4), [0, 3], gs.SteinerTree()).terminals
        {0: 1, 3: 1}
        """
        return terminals_of(self._job)

    @cached_property
    def guarantee(self) -> float | None:
        """The cost is at most this many times the optimum. None if there is no such proof.

        >>> import networkx as nx, gpusketch as gs
        >>> gs.sketch(nx.wheel_graph(9), [1, 3, 5, 7], gs.SteinerTree(), refine="none").guarantee
        1.5
        """
        factors = [part.guarantee() for part in self._parts]
        return None if None in factors else max(filter(None, factors), default=1.0)

    @property
    def lower_bound(self) -> float:
        """A proven lower bound on the cost of any sketch, computed when first asked for.

        With prizes it bounds `objective`, and with a budget the prize that is left out.

        >>> import networkx as nx, gpusketch as gs
        >>> gs.sketch(nx.cycle_graph(7), [0, 1, 3], gs.SteinerTree()).lower_bound
        3.0
        """
        return self.prove_bound() if self._lower_bound is None else self._lower_bound

    def prove_bound(self, effort: float = 1) -> float:
        """Prove a lower bound with `effort` times the usual work, and return the best so far.

        `lower_bound` and `gap` then use it.

        >>> import networkx as nx, gpusketch as gs
        >>> gs.sketch(nx.cycle_graph(7), [0, 1, 3], gs.SteinerTree()).prove_bound(effort=4)
        3.0
        """
        if isinstance(effort, bool) or not (isinstance(effort, Real) and 0 < effort < np.inf):
            raise InputError(f"effort must be a finite number above 0; got {effort!r}")
        bounds = (part.lower_bound(float(effort)) for part in self._parts)
        total = self._solution.total
        bound = total if self.optimal else min(total, float(sum(bounds)))
        self._lower_bound = max(bound, self._lower_bound or 0.0)
        return self._lower_bound

    @property
    def gap(self) -> float:
        """The most that could yet be saved, as a share of the cost, ``1 - lower_bound / cost``.

        With prizes or a budget, it is a share of what `lower_bound` then bounds.

        >>> import networkx as nx, gpusketch as gs
        >>> gs.sketch(nx.cycle_graph(7), [0, 1, 3], gs.SteinerTree()).gap
        0.0
        """
        return 1 - self.lower_bound / self._solution.total if self._solution.total else 0.0

    @property
    def optimal(self) -> bool:
        """Whether the run proved that no sketch costs less.

        >>> import networkx as nx, gpusketch as gs
        >>> gs.optimal_sketch(nx.cycle_graph(7), [0, 1, 3], gs.SteinerTree()).optimal
        True
        """
        proven = sum(part.cost for part in self._parts) * CHECK_SLACK >= self._solution.total
        return proven and all(part.optimal for part in self._parts)

    def level(self, level: int) -> nx.Graph:
        """Return the edges and terminals of `level` and above, as a NetworkX graph.

        It has the input's attributes. Edges also have `level`, `weight` and any `load`, and the
        terminals that are served have `level` and their own columns. It is directed if the job
        was, and a multigraph if the input had keys or kept edges are parallel.

        >>> import networkx as nx, gpusketch as gs
        >>> result = gs.sketch(nx.path_graph(4), {0: 2, 1: 2, 3: 1}, gs.SteinerTree())
        >>> list(result.level(2).edges)
        [(0, 1)]
        """
        edges, terminals = self._edges_at(level), self._solution.served_at(level)
        weight = self._job.canonical.csr.length[edges]
        extra = {"level": self._solution.levels[: len(edges)], "weight": weight}
        if self._solution.load is not None:
            extra["load"] = self._solution.load[: len(edges)]
        view = networkx_view(self._job.canonical, edges, terminals, extra)
        labels = self.graph.labels[terminals]
        own = attribute_records(own_columns(self._job.terminal_columns, labels), len(labels))
        for label, columns in zip(labels.tolist(), own, strict=True):
            view.nodes[label].update(
                {**columns, **view.nodes[label], "level": self.terminals[label]}
            )
        return view

    def to_networkx(self) -> nx.Graph:
        """Return the whole sketch, as `level` does.

        >>> import networkx as nx, gpusketch as gs
        >>> gs.sketch(nx.cycle_graph(7), [0, 2], gs.SteinerTree()).to_networkx().size()
        2
        """
        return self.level(1)

    def to_geopandas(
        self, layer: str = "edges", *, coords: CoordinatesLike = None
    ) -> geopandas.GeoDataFrame:
        """Return the "edges" or the "terminals" with the input's attributes and geometry.

        `coords` places the vertices, if the graph does not. This needs the geo extra.

        >>> import networkx as nx, gpusketch as gs
        >>> result = gs.sketch(nx.path_graph(2), None, gs.SteinerTree())
        >>> result.to_geopandas(coords={0: (0, 0), 1: (300, 400)}).geometry[0]
        <LINESTRING (0 0, 300 400)>
        """
        return geo_frame(self._solution, layer, coords)

    def to_scipy(self, level: int = 1) -> csr_array:
        """Return `level` and above as a matrix of weights, indexed as `graph.labels`.

        It is symmetric unless the job was directed.

        >>> import networkx as nx, gpusketch as gs
        >>> gs.sketch(nx.path_graph(3), [0, 1], gs.SteinerTree()).to_scipy().toarray().tolist()
        [[0.0, 1.0, 0.0], [1.0, 0.0, 0.0], [0.0, 0.0, 0.0]]
        """
        csr, size = self._job.canonical.csr, self.graph.vertex_count
        # Parallel edges are numbered shortest first, and a matrix has room for only that one.
        edges = np.sort(self._edges_at(level))
        edges = edges[np.diff(pair_key(csr.tail[edges], csr.head[edges]), prepend=-1) > 0]
        tail, head = csr.tail[edges], csr.head[edges]
        if self.directed:
            return csr_array((csr.length[edges], (tail, head)), shape=(size, size))
        ends = np.append(tail, head), np.append(head, tail)
        return csr_array((np.tile(csr.length[edges], 2), ends), shape=(size, size))

    def distance(self, source: Hashable, target: Hashable, level: int = 1) -> float:
        """Return the length of a shortest path inside `level` and above, or infinity.

        >>> import networkx as nx, gpusketch as gs
        >>> result = gs.sketch(nx.path_graph(4), {0: 2, 1: 2, 3: 1}, gs.SteinerTree())
        >>> result.distance(0, 3), result.distance(0, 3, level=2)
        (3.0, inf)
        """
        return self._router(level).distance(source, target)

    def distances(
        self, sources: Iterable[Hashable], targets: Iterable[Hashable], level: int = 1
    ) -> np.ndarray:
        """Return `distance` from each source to the target beside it, far faster than one by one.

        >>> import networkx as nx, gpusketch as gs
        >>> result = gs.sketch(nx.cycle_graph(7), [0, 1, 3], gs.SteinerTree())
        >>> result.distances([0, 1, 0], [3, 2, 5])
        array([ 3.,  1., inf])
        """
        return self._router(level).distances(sources, targets)

    def route(self, source: Hashable, target: Hashable, level: int = 1) -> list[Any]:
        """Return the vertices of a shortest path inside `level` and above.

        Raises `InfeasibleError` if there is none.

        >>> import networkx as nx, gpusketch as gs
        >>> gs.sketch(nx.cycle_graph(7), [0, 1, 3], gs.SteinerTree()).route(0, 3)
        [0, 1, 2, 3]
        """
        if not (path := self._router(level).route(source, target)):
            raise InfeasibleError(
                f"level {level} of the sketch has no path from {source!r} to {target!r}"
            )
        return path

    def summary(self) -> pd.DataFrame:
        """Return a row for each level, which includes the levels above it.

        `share` is that of the graph's weight, and ``summary().attrs["weight"]`` names the weight.

        >>> import networkx as nx, gpusketch as gs
        >>> gs.sketch(nx.path_graph(5), {0: 2, 1: 2, 3: 1}, gs.SteinerTree()).summary()
           level  terminals  vertices  edges  weight  share
        0      1          3         4      3     3.0   0.75
        1      2          2         2      1     1.0   0.25
        """
        csr, rows = self._job.canonical.csr, []
        whole = csr.length.sum()
        if self.graph.has_connectors:  # those that were not chosen are no part of the map
            unused = self.graph.edge_data["connector"][self._job.canonical.rows]
            unused[self._solution.edges] = False
            whole -= csr.length[unused].sum()
        present = np.zeros(csr.vertex_count, dtype=bool)
        for level in reversed(self.levels):
            edges, terminals = self._edges_at(level), self._solution.served_at(level)
            present[csr.tail[edges]] = present[csr.head[edges]] = present[terminals] = True
            weight = float(csr.length[edges].sum())
            share = weight / whole if whole else len(edges) / max(csr.edge_count, 1)
            rows.append((level, len(terminals), int(present.sum()), len(edges), weight, share))
        columns = ["level", "terminals", "vertices", "edges", "weight", "share"]
        table = pd.DataFrame(rows[::-1], columns=columns)
        table.attrs["weight"] = "hops" if self.weight is None else self.weight
        return table

    def verify(self) -> Report:
        """Return a `Report` on every level, from code that the solvers do not share.

        >>> import networkx as nx, gpusketch as gs
        >>> gs.sketch(nx.cycle_graph(7), None, gs.Spanner(stretch=2)).verify().ok
        True
        """
        sketch = as_sketch_graph(self._solution.table(), self.graph)
        return check(self._job, sketch, oriented=self._job.root >= 0)

    def write(self, path: FilePath, **options: Any) -> None:
        """Save the sketch, whole or not at all, in the format that the file's ending names.

        The endings are .csv, .tsv, .parquet, .graphml, .geojson, .gpkg, .fgb and .pmtiles, and
        those of `plot`. `coords` places the vertices. `zooms` has each level's first zoom in tiles.

        >>> import networkx as nx, gpusketch as gs
        >>> gs.sketch(nx.path_graph(4), [0, 2], gs.SteinerTree()).write("tree.csv")
        >>> len(gs.read_sketch("tree.csv"))
        2
        """
        check_output(path)
        if viz.is_picture(path):
            self.plot(path, **options)
        elif extra := ", ".join(name for name in options if name not in ("coords", "zooms")):
            raise InputError(f"{extra} can be given for a picture only, not for {ending_of(path)}")
        else:
            write_sketch(self._solution, path, **options)

    def plot(self, path: FilePath | None = None, **options: Any) -> Any:
        """Draw the levels over the faint graph; `gpusketch.viz.plot` lists the options.

        >>> import gpusketch as gs
        >>> from gpusketch.generators import road_network
        >>> result = gs.sketch(road_network(500), [0, 100, 200], gs.SteinerTree())
        >>> result.plot("map.html", title="Three places")
        """
        options = {"directed": self.directed, "left_out": self.left_out, **options}
        return viz.plot(self.graph, self._solution.table(), self.terminals, path, **options)

    def __repr__(self) -> str:
        return (
            f"<gpusketch.Sketch: {self.constraint!r}, {counted(len(self.levels), 'level')}, "
            f"{counted(len(self._solution.edges), 'edge')}, cost {self.cost:,.10g}, "
            f"on {self.backend}>"
        )

    def _repr_html_(self) -> str:
        cost = f"cost {self.cost:,.10g}" + " (optimal)" * self.optimal
        ran = f"on {self.backend} in {sum(self.timings.values()):.2f} s"
        return summary_html(self.summary(), repr(self.constraint), f"{cost}, {ran}", self.notes)

    def _router(self, level: int) -> Router:
        if level not in self._routers:
            edges = self._edges_at(level)
            self._routers[level] = Router(self.graph, self._job.canonical.csr, edges)
        return self._routers[level]

    def _edges_at(self, level: int) -> np.ndarray:
        top = max([self.levels[-1], *self._solution.levels[:1].tolist()])
        if not isinstance(level, Integral) or not 1 <= level <= top:
            raise InputError(f"level must be a whole number from 1 to {top}; got {level!r}")
        return self._solution.edges[self._solution.levels >= level]


def check_output(path: FilePath) -> None:
    """Raise now the `InputError` that `Sketch.write` would raise after a long job."""
    check_path(path, viz.PICTURE_ENDINGS)
    if viz.is_picture(path):
        viz.check_picture(path)
