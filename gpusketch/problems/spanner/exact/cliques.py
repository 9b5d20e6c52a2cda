"""Clique inequalities for the path relaxation: sets of slots of which a sketch uses at most one.

A path takes an edge in one direction at most. Without direction there is more. Let each commodity
of a level take its shortest path in the sketch, with ties broken by perturbing the lengths. If the
path from `a` to `b` crosses an edge from `u` to `v`, then `a` is nearer to `u`, and `b` to `v`. So
of the paths from `a` to `b`, `b` to `c` and `c` to `a`, only one crosses it that way: a triangle.

The flows of a clique add up to at most the variable of its account.
"""

from typing import NamedTuple

import numpy as np

from gpusketch.kernels.path_records import slices_of
from gpusketch.problems.spanner.exact.pricing import Pricing


class CliqueParams:
    per_account = 4  # triangles that one separation adds
    violation = 1e-3


class Cliques(NamedTuple):
    slots: np.ndarray  # three for each; the number of slots stands for none
    account: np.ndarray

    def where(self, kept: np.ndarray) -> "Cliques":
        return Cliques(self.slots.take(kept, axis=0), self.account[kept])

    def joined(self, other: "Cliques") -> "Cliques":
        return Cliques(np.vstack([self.slots, other.slots]), np.append(self.account, other.account))

    def load(self, flow: np.ndarray) -> np.ndarray:
        """Add up each clique's flows. The last flow, for no slot, must be 0."""
        return flow[self.slots[:, 0]] + flow[self.slots[:, 1]] + flow[self.slots[:, 2]]


class Separator:
    def __init__(self, pricing: Pricing) -> None:
        instance, self._pricing = pricing.instance, pricing
        self._none, self._ends = len(pricing.arc), instance.count(1)
        self._edge_count = instance.graph.edge_count
        ends = np.array([x[:2] for x in pricing.commodities])[pricing.commodity]
        forward = instance.arc_tail[pricing.arc] < instance.graph.arc_head[pricing.arc]
        # The ends of each slot's commodity, as they cross the edge to its higher vertex.
        self._first, self._second = np.where(forward, ends.T, ends.T[::-1])
        self._account = pricing.account
        keys = self._key(self._account, self._first, self._second)
        self._order = np.argsort(keys, kind="stable")
        self._keys = keys[self._order]

    def _key(self, account: np.ndarray, first: np.ndarray, second: np.ndarray | int) -> np.ndarray:
        return (account * self._ends + first) * self._ends + second

    def opposites(self) -> Cliques:
        """Return a clique for each commodity and edge: its one or two arcs."""
        key = self._pricing.commodity * self._edge_count + self._pricing.edge
        one = np.unique(key, return_index=True)[1]
        other = self._none - 1 - np.unique(key[::-1], return_index=True)[1]
        other[other == one] = self._none
        return self._on_each_level(np.column_stack([one, other, np.full(len(one), self._none)]))

    def triangles(self, flow: np.ndarray, usage: np.ndarray) -> Cliques:
        """Return the triangles whose flows exceed their accounts' `usage` the most."""
        used = np.flatnonzero(flow[self._order] * (not self._pricing.instance.graph.directed))
        keys, slots = self._keys[used], self._order[used]
        # The largest flow of a violated triangle is over a third of the usage.
        one = slots[3 * flow[slots] > usage[self._account[slots]]]
        onward = self._key(self._account[one], self._second[one], 0)
        start = keys.searchsorted(onward)
        count = keys.searchsorted(onward + self._ends) - start
        two = slices_of(slots, start, count)
        one = np.repeat(one, count)
        closing = self._key(self._account[one], self._second[two], self._first[one])
        position = self._keys.searchsorted(closing).clip(max=self._none - 1)
        three = np.where(self._keys[position] == closing, self._order[position], self._none)
        slots = np.column_stack([one, two, three])[self._second[two] != self._first[one]]
        found = self._on_each_level(np.sort(slots))
        excess = found.load(flow) - usage[found.account]
        violated = np.flatnonzero(excess > CliqueParams.violation)
        order = violated[np.lexsort((*found.slots[violated].T, found.account[violated]))]
        found, excess = found.where(order), excess[order]
        fresh = np.flatnonzero(np.diff(np.column_stack(found), axis=0, prepend=-1).any(axis=1))
        found = found.where(fresh[np.lexsort((-excess[fresh], found.account[fresh]))])
        rank = np.arange(len(fresh)) - found.account.searchsorted(found.account)
        return found.where(np.flatnonzero(rank < CliqueParams.per_account))

    def _on_each_level(self, slots: np.ndarray) -> Cliques:
        """A path needs its edges on its own level, and so on all below."""
        count = self._pricing.level_index[slots[:, 0]]
        below = np.arange(count.sum()) - np.repeat(count.cumsum() - count, count)
        slots = np.repeat(slots, count, axis=0)
        account = below * self._edge_count + self._pricing.edge[slots[:, 0]]
        return Cliques(slots.astype(np.uint32), account.astype(np.uint32))
