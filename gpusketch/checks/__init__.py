"""The verifier. It shares no search code with the solvers, so that one bug cannot hide itself."""

from collections.abc import Hashable
from typing import Any

from gpusketch.checks.case import Case, Findings
from gpusketch.checks.connectivity import check_connectivity
from gpusketch.checks.edges import match_edges
from gpusketch.checks.spanner import check_spanner
from gpusketch.checks.tree import check_trees
from gpusketch.constraints import AnyConstraint, KConnected, Spanner, SteinerTree
from gpusketch.costs import cost_names
from gpusketch.io.adapters import as_graph
from gpusketch.problem import require_together
from gpusketch.terminals import resolve_terminals
from gpusketch.weighted import weigh


def check(
    graph: Any,
    terminals: Any,
    constraint: AnyConstraint,
    edges: Any,
    weight: Hashable,
    cost: Any,
    disconnected: str,
) -> Findings:
    """Find the sketch's edges in the graph, then hold each level to the constraint."""
    graph = as_graph(graph)
    ranked = resolve_terminals(graph, terminals)
    weighted = weigh(graph, weight, cost_names(cost, ranked.levels[1:].tolist()))
    if disconnected == "raise":
        home = weighted.component[ranked.vertex]
        require_together(weighted, ranked.vertex, home != home[0])
    findings = Findings()
    case = Case(weighted, ranked, *match_edges(weighted, ranked, edges, findings))
    if isinstance(constraint, Spanner):
        check_spanner(case, constraint, findings)
    elif isinstance(constraint, SteinerTree):
        check_trees(case, findings)
    elif isinstance(constraint, KConnected):
        check_connectivity(case, constraint.k, findings)
    else:
        from gpusketch.checks.custom import check_custom

        check_custom(case, constraint, findings)
    return findings
