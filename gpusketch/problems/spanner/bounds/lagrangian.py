"""A lower bound for spanners on all levels at once: the Lagrangian dual of the path relaxation.

Give each commodity a share of each edge in its corridor, so that the shares of the commodities up
to any level add up to at most the edge's price on that level. An edge of a sketch serves only
commodities up to its level, so the sketch costs at least the sum of the commodities' cheapest short
enough paths, each under its own shares. That holds for any shares. They are improved by
multiplicative weights (mirror ascent, Beck and Teboulle 2003): a commodity's shares grow along its
path, and the others' shrink to make room. The bound comes from the average over the rounds.
"""

import math
from typing import NamedTuple

import numpy as np

from gpusketch.mip.contracted import ContractedProblem
from gpusketch.problems.spanner.bounds.bounded_paths import (
    LocalGraph,
    PathSearch,
    cheapest_path,
    new_path_search,
)
from gpusketch.problems.spanner.bounds.key_commodities import key_commodities
from gpusketch.problems.spanner.bounds.packed_corridors import (
    ARCS,
    BYTES_PER_EDGE,
    EDGES,
    LISTS,
    TARGET,
    VERTICES,
    Corridors,
    pack_corridors,
)
from gpusketch.runtime import memory
from gpusketch.runtime.compiling import int64, kernel, span
from gpusketch.runtime.run import Run
from gpusketch.runtime.threads import ARCS_PER_CALL, parallel_map, ranges
from gpusketch.runtime.tolerance import CHECK_SLACK


class LagrangianParams:
    """The budget and the rounds are multiplied by the caller's effort."""

    arc_budget = 2e9
    rounds = 120
    setup_share = 0.1  # of the budget, for choosing commodities, and again for their corridors
    arcs_per_edge = 200  # of the budget that each edge of a corridor needs to be worth having
    max_edges = 30_000_000  # in all corridors together
    max_levels = 8  # that have commodities; each stands for those above it too
    step = 5.0  # shares on a path grow by exp(step / round ** step_decay)
    step_decay = 0.75
    recency = 4.0  # a round counts in the average as this power of its number
    focus = 3.0  # a first share is exp(-focus * detour), over the edges of its corridor
    least_share = 1e-6  # so that one that has dwindled can come back
    labels_per_edge = 4  # of a corridor; a search that needs more gives a weaker bound
    trial = 0.2  # after this share of the work, give up
    hopeless = 0.8  # below this share of a bound that is known already


class _Block(NamedTuple):
    """Shares are fractions of an edge's price on the top level."""

    corridors: Corridors
    share: np.ndarray
    average: np.ndarray


class _Scratch(NamedTuple):
    search: PathSearch
    cost: np.ndarray  # by edge of one corridor
    paths: np.ndarray  # the edges of a block's paths


def lagrangian_bound(instance: ContractedProblem, known: float, effort: float, run: Run) -> float:
    """Return a cost that no spanner is below, the `known` one at least.

    It does not depend on the number of threads.
    """
    params = LagrangianParams
    if (shares := _first_shares(instance, effort, run)) is None:
        return known
    work, number, progress = 0, 0, 0.0
    while progress < 1 and not run.expired:
        number += 1
        estimate, spent = shares.improve(number)
        work += spent
        progress = max(number / params.rounds, work / params.arc_budget) / effort
        if progress > params.trial and estimate < params.hopeless * known:
            break
    return max(known, shares.bound())


def _first_shares(instance: ContractedProblem, effort: float, run: Run) -> "CostShares | None":
    params, budget = LagrangianParams, LagrangianParams.arc_budget * effort
    if not (levels := _levels_with_commodities(instance)):
        return None
    graph, setup_budget = instance.contraction.graph, budget * params.setup_share
    commodities = key_commodities(instance, levels, effort, setup_budget)
    max_edges = min(params.max_edges, budget / params.arcs_per_edge)
    while not memory.fits(
        BYTES_PER_EDGE * min(max_edges, len(commodities.source) * graph.edge_count)
    ):
        max_edges /= 2
    corridors = pack_corridors(graph, commodities, np.array(levels), max_edges, setup_budget, run)
    price = np.column_stack([instance.price(level_index) for level_index in levels])
    return CostShares(corridors, price) if corridors else None


def _levels_with_commodities(instance: ContractedProblem) -> list[int]:
    levels = list(filter(instance.problem.terminals.has_commodities, instance.level_indices))
    count = min(len(levels), LagrangianParams.max_levels)
    return [levels[i] for i in np.linspace(0, len(levels) - 1, count).round().astype(int)]


class CostShares:
    """Every commodity's shares. An account sums those of one edge and one level."""

    def __init__(self, corridors: list[Corridors], price: np.ndarray) -> None:
        """`price` has a row for each edge, and a column for each level that has commodities."""
        top = price[:, -1:]
        self._room = np.divide(price, top, out=np.zeros_like(price), where=top > 0)
        self._unit = np.repeat(top, price.shape[1])
        self._blocks = []
        for own in corridors:
            share = own.detour  # which is not needed again
            np.exp(-np.float32(LagrangianParams.focus) * np.fmin(share, 1), out=share)
            share /= np.repeat(own.shape[:, EDGES], own.shape[:, EDGES])
            self._blocks.append(_Block(own, share, share.copy()))
        self._held, self._weight = self._totals(), 0.0
        self._largest = np.max([own.shape.max(axis=0) for own in corridors], axis=0)
        self._longest = max(len(own.remaining) for own in corridors)

    def improve(self, number: int) -> tuple[float, int]:
        """Do one round. Return about the bound that its shares gave, and its work."""
        params, weight = LagrangianParams, number**LagrangianParams.recency
        self._weight += weight
        factor, growth = self._fit(self._held), math.exp(params.step / number**params.step_decay)
        self._held *= factor

        def route(block: _Block, scratch: _Scratch) -> tuple[np.ndarray, np.ndarray, float, int]:
            _rescale(block, factor, params.least_share, weight / self._weight)
            cost, size, work = _route(
                block.corridors, block.share, self._unit, params.labels_per_edge, scratch
            )
            edges = scratch.paths[:size]
            before = block.share[edges]
            block.share[edges] = before * growth
            return block.corridors.account[edges], before * (growth - 1), cost, work

        estimate, spent = 0.0, self._held.size
        for accounts, added, cost, work in parallel_map(route, self._blocks, self._new_scratch):
            np.add.at(self._held, accounts, added.astype(float))
            estimate, spent = estimate + cost, spent + work
        return estimate, spent

    def bound(self) -> float:
        """Return the bound that the average shares prove."""
        # The sums are taken afresh, so the proof does not rest on the rounds' float32 arithmetic.
        unit, labels = self._unit * self._fit(self._totals()), LagrangianParams.labels_per_edge

        def route(block: _Block, scratch: _Scratch) -> float:
            return _route(block.corridors, block.average, unit, labels, scratch)[0]

        return math.fsum(parallel_map(route, self._blocks, self._new_scratch)) / CHECK_SLACK

    def _totals(self) -> np.ndarray:
        totals = np.zeros(self._room.size)
        for block in self._blocks:
            np.add.at(totals, block.corridors.account, block.average.astype(float))
        return totals

    def _fit(self, held: np.ndarray) -> np.ndarray:
        """Return the factor by which each account's shares just fit into the prices."""
        held, factor = held.reshape(self._room.shape), np.zeros(self._room.shape)
        for task in ranges(len(held), ARCS_PER_CALL // held.shape[1] ** 2):
            own = slice(*task)
            _project(held[own], self._room[own], factor[own])
        return factor.ravel()

    def _new_scratch(self) -> _Scratch:
        vertices, edges = self._largest[[VERTICES, EDGES]].tolist()
        search = new_path_search(vertices, 1 + LagrangianParams.labels_per_edge * edges)
        return _Scratch(search, np.empty(edges), np.empty(2 * self._longest, np.int32))


@kernel
def _project(held: np.ndarray, room: np.ndarray, factor: np.ndarray) -> None:
    """Project each edge's accounts onto its prices, by relative entropy.

    The lowest levels are scaled together, up to the one whose price is the tightest for them. The
    levels above then divide what is left in the same way.
    """
    edges, levels = held.shape
    for edge in range(edges):
        start, spent = 0, 0.0
        while start < levels:
            least, end, total = np.inf, levels - 1, 0.0
            for level in range(start, levels):
                total += held[edge, level]
                ratio = (room[edge, level] - spent) / total if total > 0 else np.inf
                if ratio <= least:
                    least, end = ratio, level
            for level in range(start, end + 1):
                factor[edge, level] = max(least, 0.0) if least < np.inf else 0.0
            start, spent = end + 1, max(spent, room[edge, end])


@kernel
def _rescale(block: _Block, factor: np.ndarray, least: float, weight: float) -> None:
    """Multiply the shares by their accounts' factors, and move the average towards them."""
    account, share, average = block.corridors.account, block.share, block.average
    for edge in span(0, len(share)):
        share[edge] = max(share[edge] * factor[np.uint32(account[edge])], least)
        average[edge] += weight * (share[edge] - average[edge])


@kernel
def _route(
    corridors: Corridors,
    share: np.ndarray,
    unit: np.ndarray,
    labels_per_edge: int,
    scratch: _Scratch,
) -> tuple[float, int, int]:
    """Find each commodity's path. Return their cost, their number of edges, and the work."""
    vertex = first = arc = edge = size = work = 0
    total = 0.0
    for shape in corridors.shape:
        vertices, lists, arcs, edges = shape[VERTICES], shape[LISTS], shape[ARCS], shape[EDGES]
        graph = LocalGraph(
            corridors.remaining[vertex : vertex + vertices],
            corridors.first_arc[first : first + vertices + 1],
            corridors.first_arc[first + lists - vertices - 1 : first + lists],
            corridors.arc_head[arc : arc + arcs],
            corridors.arc_edge[arc : arc + arcs],
            corridors.length[edge : edge + edges],
            int64(shape[TARGET]),
        )
        own_share, account = share[edge:], corridors.account[edge:]
        for own in span(0, edges):
            scratch.cost[own] = own_share[own] * unit[np.uint32(account[own])]
        path = scratch.paths[size:]
        cost, count, searched = cheapest_path(
            graph, scratch.cost, scratch.search, labels_per_edge * edges, path
        )
        for step in range(count):
            path[step] += edge
        total, size, work = total + cost, size + count, work + edges + searched
        vertex, first, arc, edge = vertex + vertices, first + lists, arc + arcs, edge + edges
    return total, size, work
