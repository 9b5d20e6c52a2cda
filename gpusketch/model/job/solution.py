"""The edges that a job keeps, and their table in the user's labels."""

import numpy as np
import pandas as pd

from gpusketch.model.job.flows import away_from_root
from gpusketch.model.job.job import Job


class Solution:
    """`edges` has the ids of the kept edges from the top level down, and `levels` their levels.

    `total` is what the job minimises.
    """

    def __init__(self, job: Job, level: np.ndarray) -> None:
        """`level` has the user's level for each edge of the graph, or 0."""
        if job.canonical.built is not None:
            level = np.maximum(level, job.canonical.built)
        kept = np.flatnonzero(level)
        self.job, self.edges = job, kept[np.argsort(-level[kept], kind="stable")]
        self.levels = level[self.edges]
        self.cost = job.objective.total(kept, level[kept])
        # By terminal: whether it is left out. And the sum of those terminals' prizes.
        group = job.component[job.terminals.vertex] if job.prizes else job.terminals.vertex
        self.left_out, self.lost = job.objective.left_out(level, group)
        self.total = job.prizes.total(self.cost, self.lost) if job.prizes else self.cost
        self.source, self.target = job.canonical.ends(self.edges)
        self.load: np.ndarray | None = None
        if job.root >= 0:
            self._point_away_from_root()

    def served_at(self, level: int) -> np.ndarray:
        """Return the terminals of `level` and above that are not left out."""
        vertex = self.job.terminals.at_level(level)
        return vertex[~self.left_out[: len(vertex)]]

    def _point_away_from_root(self) -> None:
        job, load = self.job, np.zeros(self.job.graph.vertex_count)
        if job.loads is not None:
            load[job.terminals.vertex] = job.loads * ~self.left_out
        ends = self.source, self.target
        turned, carried = away_from_root(*ends, job.root, load, job.canonical.csr.directed)
        self.source, self.target = np.where(turned, ends[::-1], ends)
        self.load = None if job.loads is None else carried

    def table(self) -> pd.DataFrame:
        graph, canonical = self.job.graph, self.job.canonical
        source, target = graph.labels[self.source], graph.labels[self.target]
        weight = canonical.csr.length[self.edges]
        columns = {"source": source, "target": target, "level": self.levels, "weight": weight}
        if canonical.cost_names:
            columns["cost"] = self.job.objective.base_cost(self.edges, self.levels)
        if graph.keys is not None:
            columns["key"] = graph.keys[canonical.rows[self.edges]]
        if canonical.built is not None:
            columns["existing"] = canonical.built[self.edges] > 0
        if graph.has_connectors:
            columns["connector"] = graph.edge_data["connector"][canonical.rows[self.edges]]
        if self.load is not None:
            columns["load"] = self.load
        return pd.DataFrame(columns)
