"""Each commodity's cheapest short enough path under prices of its own, by label setting.

The search is that of Desrochers and Soumis (1988), in `bounded_paths`.

A slot is one arc of one commodity's corridor. Prices, flows and paths are all given by slot. An
account is one edge on one level, numbered ``(level index - 1) * edges + edge``.
"""

from typing import NamedTuple

import numpy as np

from gpusketch.mip.contracted import ContractedProblem
from gpusketch.model.graph.csr import group_by
from gpusketch.problems.spanner.bounds.bounded_paths import (
    LocalGraph,
    PathSearch,
    cheapest_path,
    new_path_search,
)
from gpusketch.problems.spanner.bounds.corridors import Corridor
from gpusketch.runtime.compiling import inner, int64, kernel


class PricingParams:
    labels = 200_000  # a search that needs more gives a path that is too long, and a weaker bound


class Network(NamedTuple):
    """All corridors side by side. Each numbers its own vertices, from its source."""

    first_vertex: np.ndarray  # by commodity
    target: np.ndarray
    remaining: np.ndarray  # by vertex; lengths are fractions of the limit
    first_out: np.ndarray
    first_in: np.ndarray
    neighbour: np.ndarray  # by entry of the lists out and in
    slot: np.ndarray
    length: np.ndarray  # by slot

    def within(self, allowed: np.ndarray) -> "Network":
        """Keep only the `allowed` slots."""
        kept = np.flatnonzero(allowed[self.slot])
        position = np.zeros(len(self.slot) + 1, np.int64)
        position[kept + 1] = 1
        np.cumsum(position, out=position)
        return self._replace(
            first_out=position[self.first_out],
            first_in=position[self.first_in],
            neighbour=self.neighbour[kept],
            slot=self.slot[kept],
        )


class Paths(NamedTuple):
    cost: np.ndarray
    first: np.ndarray  # where each starts in `slots`
    slots: np.ndarray


class Pricing:
    """`commodity`, `arc`, `edge`, `level_index` and `account` are by slot."""

    def __init__(self, instance: ContractedProblem, commodities: list[Corridor]) -> None:
        self.instance, self.commodities = instance, commodities
        sizes = [len(x.arcs) for x in commodities]
        self.first_slot = np.append(0, np.cumsum(sizes))
        self.commodity = np.repeat(np.arange(len(commodities)), sizes)
        self.arc = np.concatenate([x.arcs for x in commodities])
        self.edge = instance.graph.arc_edge[self.arc].astype(np.int64)
        self.level_index = np.repeat([x.level_index for x in commodities], sizes)
        self.account = (self.level_index - 1) * instance.graph.edge_count + self.edge
        self.increments = np.array(list(map(instance.increment, instance.level_indices)), float)
        self.network = self._network()
        vertices = np.diff(self.network.first_vertex)
        self.search = new_path_search(int(vertices.max()), PricingParams.labels)
        self.scratch = np.empty(2 * vertices.sum(), np.int32)  # holds a path for each commodity

    def _network(self) -> Network:
        graph, commodities, count = self.instance.graph, self.commodities, len(self.commodities)
        source, target = np.array([x[:2] for x in commodities]).T
        limit = np.array([x.limit or 1.0 for x in commodities])

        def key(commodity: np.ndarray, vertex: np.ndarray) -> np.ndarray:
            return (
                commodity * graph.vertex_count + (vertex - source[commodity]) % graph.vertex_count
            )

        ends = [key(self.commodity, x[self.arc]) for x in (self.instance.arc_tail, graph.arc_head)]
        keys = np.unique(np.concatenate(ends))
        tail, head = (keys.searchsorted(x) for x in ends)
        first = keys.searchsorted(np.arange(count + 1) * graph.vertex_count)
        remaining = np.zeros(len(keys))
        remaining[head] = np.concatenate([x.end[graph.arc_head[x.arcs]] for x in commodities])
        (out, first_out), (into, first_in) = (group_by(x, len(keys)) for x in (tail, head))
        slot = np.append(out, into)
        return Network(
            first,
            keys.searchsorted(key(np.arange(count), target)) - first[:-1],
            remaining / np.repeat(limit, np.diff(first)),
            first_out.astype(np.int64),
            first_in.astype(np.int64) + len(out),
            (np.append(head[out], tail[into]) - first[self.commodity[slot]]).astype(np.int32),
            slot,
            graph.arc_length[self.arc] / limit[self.commodity],
        )

    def cheapest(self, price: np.ndarray, commodities: np.ndarray) -> Paths:
        """Return a path for each of `commodities`. No short enough one costs less."""
        paths = Paths(
            np.empty(len(commodities)), np.zeros(len(commodities) + 1, np.int64), self.scratch
        )
        _route_all(self.network, commodities, price, self.search, paths)
        return paths._replace(slots=self.scratch[: paths.first[-1]].copy())

    def detours(
        self, price: np.ndarray, commodity: int, slots: np.ndarray, toll: float
    ) -> np.ndarray:
        """Return the cost of a commodity's cheapest path with a `toll` on each one of `slots`."""
        cost = np.empty(len(slots))
        _detours(self.network, commodity, price, slots, toll, self.search, self.scratch, cost)
        return cost


@inner
def route(
    network: Network, commodity: int, price: np.ndarray, search: PathSearch, path: np.ndarray
) -> tuple[float, int, int]:
    """Write a commodity's slots to `path`. Return its cost, their number, and the work."""
    start, stop = network.first_vertex[commodity], network.first_vertex[commodity + 1]
    graph = LocalGraph(
        network.remaining[start:stop],
        network.first_out[start : stop + 1],
        network.first_in[start : stop + 1],
        network.neighbour,
        network.slot,
        network.length,
        int64(network.target[commodity]),
    )
    return cheapest_path(graph, price, search, len(search.labels.cost), path)


@kernel
def _route_all(
    network: Network, commodities: np.ndarray, price: np.ndarray, search: PathSearch, paths: Paths
) -> None:
    for index in range(len(commodities)):
        path = paths.slots[paths.first[index] :]
        cost, size, _ = route(network, commodities[index], price, search, path)
        paths.cost[index], paths.first[index + 1] = cost, paths.first[index] + size


@kernel
def _detours(
    network: Network,
    commodity: int,
    price: np.ndarray,
    slots: np.ndarray,
    toll: float,
    search: PathSearch,
    path: np.ndarray,
    cost: np.ndarray,
) -> None:
    for index, slot in enumerate(slots):
        before = price[slot]
        price[slot] += toll
        cost[index] = route(network, commodity, price, search, path)[0]
        price[slot] = before
