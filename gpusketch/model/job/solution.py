"""The edges that a job keeps, and their table in the user's labels."""

import numpy as np
import pandas as pd

from gpusketch.model.job.job import Job


class Solution:
    """`edges` has the ids of the kept edges from the top level down, and `levels` their levels."""

    def __init__(self, job: Job, level: np.ndarray) -> None:
        """`level` has the user's level for each edge of the graph, or 0."""
        if job.canonical.built is not None:
            level = np.maximum(level, job.canonical.built)
        kept = np.flatnonzero(level)
        self.job, self.edges = job, kept[np.argsort(-level[kept], kind="stable")]
        self.levels = level[self.edges]
        self.cost = job.objective.total(kept, level[kept])

    def table(self) -> pd.DataFrame:
        graph, canonical = self.job.graph, self.job.canonical
        source, target = (graph.labels[ends] for ends in canonical.ends(self.edges))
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
        return pd.DataFrame(columns)
