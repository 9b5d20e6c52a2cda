"""Check the distance of every required pair on each level against the spanner's limit."""

from functools import partial
from itertools import chain, starmap, takewhile
from typing import TYPE_CHECKING, cast

import numpy as np
from scipy.sparse.csgraph import dijkstra

from gpusketch.model.graph.csr import as_matrix
from gpusketch.model.job.constraints import Spanner
from gpusketch.model.job.distance_limit import DistanceLimit
from gpusketch.model.job.terminals import ListedPairs
from gpusketch.runtime.threads import parallel_map, ranges
from gpusketch.runtime.tolerance import CHECK_SLACK
from gpusketch.verification.case import BLOCK, Case, CheckParams, Findings
from gpusketch.verification.distances import Searches, hierarchy_of, is_small, listed_distances
from gpusketch.verification.tally import Tally

if TYPE_CHECKING:
    from gpusketch.verification.hops import HopTable


def check_spanner(case: Case, spanner: Spanner, findings: Findings) -> None:
    exact_sums = case.canonical.csr.has_exact_sums
    tallies = [Tally(case, x, DistanceLimit(spanner.at(x), exact_sums)) for x in case.levels()]
    if case.terminals.pairs is not None:
        _check_list(case, tallies, case.terminals.pairs)
    else:
        left = list(tallies)
        while left and spanner.multiplicative and _check_neighbours(case, left[0]):
            del left[0]
        if left:
            _check_all_pairs(case, left)
    for tally in tallies:
        tally.report(findings)


def _check_list(case: Case, tallies: list[Tally], pairs: ListedPairs) -> None:
    true = listed_distances(case.canonical.csr, case.terminals.vertex, pairs.first, pairs.second)
    for level_index, tally in enumerate(tallies, start=1):
        first, second = pairs.at(level_index)
        sketch = case.edges_at(tally.level)
        found = listed_distances(sketch, tally.terminals, first, second, len(tallies))
        tally.add_pairs(first, second, found, true[: len(first)])


def _check_all_pairs(case: Case, tallies: list[Tally]) -> None:
    csr, terminals = case.canonical.csr, tallies[0].terminals
    graphs = chain([(csr, terminals)], ((case.edges_at(x.level), x.terminals) for x in tallies))
    if is_small(csr, len(terminals)):
        return _check_by_tables(case, tallies, *starmap(Searches, graphs))
    by_hops = csr.is_small_world and csr.has_equal_lengths
    if by_hops and len(terminals) <= CheckParams.hop_terminals:
        from gpusketch.verification.hops import HopTable

        tables = list(takewhile(lambda table: table.is_complete, starmap(HopTable, graphs)))
        if len(tables) > len(tallies):
            return _check_by_tables(case, tallies, *tables)
    return _check_by_centres(case, tallies)


def _check_by_tables(case: Case, tallies: list[Tally], *tables: "Searches | HopTable") -> None:
    """The levels' terminals are prefixes of the lowest's, so they share the graph's distances."""
    in_graph, in_sketch = tables[0], dict(zip(tallies, tables[1:], strict=True))
    everyone = np.arange(len(tallies[0].terminals))
    for start, stop in ranges(len(everyone), BLOCK):
        left = 0 if case.edges.directed else start  # without direction, one triangle has all pairs
        true = in_graph.table(everyone[start:stop], everyone[left:])
        for tally, searches in in_sketch.items():
            own = everyone[: len(tally.terminals)]
            sources, targets = own[start:stop], own[left:]
            if len(sources):
                found = searches.table(sources, targets)
                tally.add_table(sources, targets, found, true[: len(targets), : len(sources)])


def _check_by_centres(case: Case, tallies: list[Tally]) -> None:
    from gpusketch.verification.centres import check_all_pairs
    from gpusketch.verification.sweeps import Hierarchy

    def reduced(tally: Tally | None, scratch: None) -> Hierarchy:
        if tally is None:
            return hierarchy_of(case.canonical.csr, tallies[0].terminals)
        return hierarchy_of(case.edges_at(tally.level), tally.terminals)

    graph, *sketch = parallel_map(reduced, [None, *tallies], lambda: None)
    check_all_pairs(graph, dict(zip(tallies, sketch, strict=True)))


def _check_neighbours(case: Case, tally: Tally) -> bool:
    """Check only pairs with no terminal between them. Return False if they are not few."""
    csr, terminals = case.canonical.csr, tally.terminals
    count = len(terminals)
    # In a small world, proofs through centres save little.
    per_edge = CheckParams.dense_pairs_per_edge / (10 if csr.is_small_world else 1)
    few_pairs = count**2 / 2 < per_edge * csr.edge_count
    sparse = count < CheckParams.dense_share * csr.vertex_count
    if count < CheckParams.dense_terminals or few_pairs or sparse or csr.directed:
        return False
    from gpusketch.verification.neighbours import neighbouring_pairs, pair_distances

    pairs = neighbouring_pairs(csr, terminals)
    if pairs is None:
        return False
    stretch = cast(float, tally.limit.spanner.stretch)
    found = pair_distances(case.edges_at(tally.level), pairs, stretch)
    position = np.empty(csr.vertex_count, np.int64)
    position[terminals] = np.arange(count)
    tally.add_pairs(position[pairs.tail], position[pairs.head], found, pairs.length)
    # The pair's own path avoids other terminals, and may not be the shortest.
    search = partial(dijkstra, as_matrix(csr))
    for index, fault in enumerate(tally.faults):
        row = search(indices=terminals[fault.first], limit=fault.true * CHECK_SLACK)
        tally.faults[index] = fault._replace(true=row[terminals[fault.second]])
    return True
