"""Check a sketch from anywhere against its graph. The work is in `checks`, loaded on first use."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

from gpusketch.constraints import AnyConstraint, require_constraint
from gpusketch.errors import require_choice

_SHOWN = 5


@dataclass(frozen=True, repr=False)
class Report:
    """What `verify` found. It is true when the sketch is valid.

    Attributes
    ----------
    worst_stretch : for a spanner, the greatest ratio of sketch to graph distance on each level.
    violations : a sentence for each fault, up to 100 of them.
    violation_count : how many faults were found in all.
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


def verify(
    graph: Any,
    terminals: Any,
    constraint: AnyConstraint,
    edges: Any,
    *,
    weight: Hashable = "auto",
    cost: Any = None,
    disconnected: str = "raise",
) -> Report:
    """Return whether every level of `edges` meets `constraint`, and where it does not.

    Nothing is sampled, lengths come from `graph` alone, and no search code is shared with the
    solvers. An edge that the graph lacks, or whose weight is not the graph's, is a violation.

    Parameters
    ----------
    graph, terminals, constraint, weight, cost, disconnected
        As for `sketch`. Only a constraint of your own looks at `cost`.
    edges
        A `Sketch`, a path, a NetworkX graph whose edges have `level`, or a pandas or cuDF table of
        source, target and level. `weight` and `key` tell parallel edges apart. `level` may be
        left out if all terminals have the same one.

    Raises
    ------
    InputError
        If an argument cannot be read.
    InfeasibleError
        If the graph does not join the terminals and `disconnected` is "raise".

    Examples
    --------
    >>> import networkx as nx, gpusketch as gs
    >>> gs.verify(nx.cycle_graph(4), [0, 3], gs.Spanner(stretch=2), nx.path_graph(4))
    <gpusketch.Report: not valid, 1 violation, worst stretch 3
      level 1: 0 and 3 are 3 apart in the sketch and 1 in the graph; the limit is 2>
    """
    from gpusketch.checks import check

    require_constraint(constraint)
    require_choice("disconnected", disconnected, ("raise", "separate"))
    findings = check(graph, terminals, constraint, edges, weight, cost, disconnected)
    return Report(findings.worst_stretch, findings.sentences, findings.count)
