"""The verifier. It shares no search code with the solvers, so that one bug cannot hide itself."""

from collections.abc import Callable
from typing import Any

from gpusketch.model.graph.graph import Graph
from gpusketch.model.job import constraints
from gpusketch.model.job.job import Job
from gpusketch.verification.case import Case, Findings, Report
from gpusketch.verification.connectivity import check_connectivity
from gpusketch.verification.custom import check_custom
from gpusketch.verification.edges import read_case
from gpusketch.verification.flows import check_flows
from gpusketch.verification.spanner import check_spanner
from gpusketch.verification.tree import check_trees

_CHECKS: dict[type, Callable[[Case, Any, Findings], None]] = {
    constraints.Spanner: check_spanner,
    constraints.SteinerTree: check_trees,
    constraints.KConnected: check_connectivity,
    constraints.Constraint: check_custom,
}


def check(job: Job, sketch: Graph, oriented: bool = False) -> Report:
    """Find the sketch's edges in the graph, then check each level against the constraint.

    The rows must point away from the root if they are said to be `oriented`, or have loads.
    """
    findings = Findings()
    case = read_case(job, sketch, findings)
    _CHECKS[constraints.constraint_type(job.constraint)](case, job.constraint, findings)
    if (oriented or job.loads is not None) and not findings.count:
        check_flows(case, sketch, findings)
    return Report(findings.worst_stretch, findings.sentences, findings.count)
