"""A sketch that was found in an excerpt, and says only what holds for the whole graph."""

from copy import copy
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
import pandas as pd

from gpusketch.io.remote.graph import Excerpt
from gpusketch.io.saved.reader import as_sketch_graph
from gpusketch.model.aliases import FilePath
from gpusketch.model.job.constraints import SteinerTree
from gpusketch.model.job.job import Job
from gpusketch.pipeline import Part
from gpusketch.problems import kind_of
from gpusketch.problems.bounds import lower_bound
from gpusketch.problems.steiner.solve import VoronoiSolver
from gpusketch.remote.jobs import whole_to_check
from gpusketch.result import Sketch
from gpusketch.runtime.errors import BackendError, warn
from gpusketch.runtime.memory import TooLargeError
from gpusketch.runtime.run import Run
from gpusketch.verification import check
from gpusketch.verification.case import Report


def sketch_of(job: Job, parts: list[Part], run: Run, level: np.ndarray | None = None) -> Sketch:
    kind = RemoteSketch if isinstance(job.graph, Excerpt) else Sketch
    return kind(job, parts, run, level)


class RemoteSketch(Sketch):
    """Narrowing keeps what the solver's proof needs, so `guarantee` holds as it is."""

    def __init__(self, job: Job, parts: list[Part], run: Run, level: np.ndarray | None) -> None:
        unproven = [replace(part, level_bounds={}, proven_bound=0.0) for part in parts]
        super().__init__(job, unproven, run, level)
        self._excerpt = cast(Excerpt, job.graph)
        self.graph = self._excerpt.whole

    def prove_bound(self, effort: float = 1) -> float:
        """Prove a lower bound in the whole graph if that fits, and else a weaker one without it."""
        widened = copy(self)
        try:
            problems = self._job.on(self._excerpt.whole.gather()).problems()
        except (TooLargeError, BackendError) as error:
            warn(f"the lower bound is a weak one, from Mehlhorn's trees alone: {error}")
            widened._parts = [_ByMehlhorn(**vars(part)) for part in self._parts]
        else:
            whole = {x.origin.vertices[x.terminals.vertex[0]]: x for x in problems}
            widened._parts = [
                replace(
                    part, whole=whole[part.whole.origin.vertices[part.whole.terminals.vertex[0]]]
                )
                for part in self._parts
            ]
        self._lower_bound = Sketch.prove_bound(widened, effort)
        return self._lower_bound

    def summary(self) -> pd.DataFrame:
        table, length = super().summary(), self._excerpt.whole_length
        table["share"] = (
            table["weight"] / length if length else table["edges"] / self.graph.edge_count
        )
        return table

    def verify(self) -> Report:
        if isinstance(self.constraint, SteinerTree):  # the excerpt's rows are the table's own
            return super().verify()
        job = whole_to_check(self._excerpt.whole, self._job) or self._job
        return check(job, as_sketch_graph(self.edges, job.graph))

    def plot(self, path: FilePath | None = None, **options: Any) -> Any:
        drawn = copy(self)
        if options.get("coords") is None:  # a computed layout shows only the sketch
            drawn.graph = self._excerpt
        return Sketch.plot(drawn, path, **options)


@dataclass(frozen=True, eq=False)
class _ByMehlhorn(Part):
    """The excerpt has a minimum spanning tree of each level's closure, within twice the optimum."""

    def lower_bound(self, effort: float) -> float:
        problem, known = self.whole, {}
        solver = VoronoiSolver(problem, Run("cpu"))
        for index in filter(problem.terminals.has_commodities, range(1, problem.terminals.top + 1)):
            tree = problem.costs.at_level(index)[solver.solve(index)].sum()
            known[index] = tree / (2 - 2 / len(problem.terminals.at(index)))
        return lower_bound(
            replace(kind_of(problem), bound=None), problem, known, self.cost, effort, Run()
        )
