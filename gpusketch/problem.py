"""One connected instance, in integer ids: what solvers and refinement take."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpusketch.constraints import AnyConstraint
from gpusketch.costs import Costs
from gpusketch.errors import InfeasibleError, require_choice
from gpusketch.labels import plain
from gpusketch.network import Network, subnetwork
from gpusketch.terminals import Terminals
from gpusketch.weighted import Weighted


class Origin(NamedTuple):
    """Where a problem's vertices and edges are in the whole graph; both arrays rise."""

    weighted: Weighted
    vertices: np.ndarray
    edges: np.ndarray


@dataclass(frozen=True, eq=False)
class Problem:
    """A connected network, its terminals by rank, costs and constraint.

    A solution is a `grade`: an int32 array with the rank of each edge, 0 for one left out.
    """

    network: Network
    terminals: Terminals
    costs: Costs
    constraint: AnyConstraint
    origin: Origin

    @property
    def cost_is_length(self) -> bool:
        return self.costs.uniform and np.array_equal(self.costs.base[0], self.network.length)

    def label(self, vertex: int) -> Hashable:
        """Return a vertex's label, for a message."""
        return plain(self.origin.weighted.graph.labels[self.origin.vertices[vertex]])


def split(
    weighted: Weighted,
    terminals: Terminals,
    costs: Costs,
    constraint: AnyConstraint,
    disconnected: str,
) -> list[Problem]:
    """Return a problem for each component that holds two terminals or more."""
    require_choice("disconnected", disconnected, ("raise", "separate"))
    home = weighted.component[terminals.vertex]
    if disconnected == "raise":
        require_together(weighted, terminals.vertex, home != home[0])
    edges_of = _members(weighted.component[weighted.network.tail], home)
    problems = []
    for component, members in _members(home, home).items():
        if len(members) < 2:
            continue
        edges, vertex = edges_of[component], terminals.vertex[members]
        if weighted.component.any():
            network, vertices = subnetwork(weighted.network, edges, vertex)
        else:
            network, vertices = weighted.network, np.arange(weighted.network.vertex_count)
        own = Terminals.of(
            np.searchsorted(vertices, vertex), terminals.levels[terminals.rank[members]]
        )
        ranks = np.searchsorted(terminals.levels, own.levels)
        own_costs = Costs(costs.scale[ranks], costs.row[ranks], costs.base).of_edges(edges)
        problems.append(
            Problem(network, own, own_costs, constraint, Origin(weighted, vertices, edges))
        )
    return problems


def require_together(weighted: Weighted, vertices: np.ndarray, apart: np.ndarray) -> None:
    """Raise `InfeasibleError` if `apart` marks any of `vertices` as cut off from the first."""
    if apart.any():
        first, other = (plain(weighted.graph.labels[vertices[i]]) for i in (0, apart.argmax()))
        raise InfeasibleError(
            f"terminals {first!r} and {other!r} are in different components; to take each "
            'component by itself, pass disconnected="separate" (--disconnected separate)'
        )


def _members(component: np.ndarray, wanted: np.ndarray) -> dict[int, np.ndarray]:
    """Return the positions in `component` of each number that is `wanted`."""
    numbers = np.unique(wanted)
    if len(numbers) == 1:
        return {int(numbers[0]): np.flatnonzero(component == numbers[0])}
    order = np.argsort(component, kind="stable")
    starts, stops = (np.searchsorted(component[order], numbers, side) for side in ("left", "right"))
    return {
        int(n): order[start:stop] for n, start, stop in zip(numbers, starts, stops, strict=True)
    }
