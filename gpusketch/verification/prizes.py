"""Check a tree that may leave terminals out, and its budget."""

from dataclasses import replace

import numpy as np

from gpusketch.model.graph.csr import build_csr
from gpusketch.model.graph.weight_columns import read_column
from gpusketch.model.job.objective import Objective
from gpusketch.verification.case import Case, Findings


def groups_to_join(case: Case, level: int) -> list[np.ndarray]:
    """Return, for each tree, its required terminals and new edges' ends from `level` up."""
    assert case.job.prizes
    terminals = case.terminals
    required = terminals.vertex[case.job.prizes.required & (terminals.level >= level)]
    vertices = np.append(required, case.edges.tail[(case.level >= level) & ~case.existing])
    home = case.job.component[vertices]
    order = np.argsort(home, kind="stable")
    return np.split(vertices[order], np.flatnonzero(np.diff(home[order])) + 1)


def check_budget(case: Case, findings: Findings) -> None:
    job, (rows, tail, head, length, _) = case.job, case.edges
    if job.prizes is None or job.prizes.budget is None:
        return
    costs = [read_column(job.graph, name, "cost")[rows] for name in case.canonical.cost_names]
    csr = build_csr(job.graph.vertex_count, tail, head, length)
    built = case.built if case.existing.any() else None
    own = replace(case.canonical, csr=csr, rows=rows, cost=np.array(costs or [length]), built=built)
    objective = Objective(own, job.terminals, job.request.cost, job.request.level_cost, None)
    if (cost := objective.total(np.arange(len(rows)), case.level)) > job.prizes.limit:
        findings.add(
            [f"the sketch costs {cost:,.15g}, but the budget is {job.prizes.budget:,.15g}"]
        )
