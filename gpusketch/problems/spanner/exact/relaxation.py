"""The path relaxation with clique inequalities, solved in its dual by multiplicative weights.

Each account's cost is divided among its cliques, and a slot's price is the sum of its cliques'
shares. A sketch uses one slot of a clique at most, so it costs at least the sum of the commodities'
cheapest short enough paths, however the costs were divided. Each step raises the shares along those
paths. Most steps search only the core, which is the slots that paths have used of late; bounds
always come from whole corridors.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpusketch.problems.spanner.bounds.bounded_paths import PathSearch
from gpusketch.problems.spanner.exact.cliques import Cliques, Separator
from gpusketch.problems.spanner.exact.pricing import Network, Paths, Pricing, route
from gpusketch.runtime.compiling import kernel, span
from gpusketch.runtime.run import Run
from gpusketch.runtime.threads import ARCS_PER_CALL, ranges


class AscentParams:
    """A round is one step in whole corridors, and then several in the core."""

    reach = 10.0  # the sum of the core's step sizes; more would fit the shares to the core alone
    max_steps = 100
    memory = 0.5  # the weight of earlier rounds in the average flow,
    blend = 0.4  # and in the prices that give the bound
    core_flow = 1e-3  # a slot leaves the core when its average flow falls below this
    least_share = 1e-6  # so that one that has dwindled can come back
    new_share = 0.03  # of a triangle, times the step size
    stale_share = 1e-4  # a triangle with less is dropped


@dataclass
class Subproblem:
    """Limits on the edges' levels, and the ascent's state. Copies share arrays, so none changes."""

    low: np.ndarray  # by edge: the least level index that it may have,
    high: np.ndarray  # and the greatest
    cliques: Cliques
    share: np.ndarray  # by clique
    flow: np.ndarray  # by slot, averaged over the steps
    usage: np.ndarray  # by account: the greatest load of its cliques
    bound: float = 0.0


class Proof(NamedTuple):
    bound: float
    price: np.ndarray  # by slot
    paths: Paths


class _Prices(NamedTuple):
    cost: np.ndarray  # by account
    toll: np.ndarray  # by slot: prohibitive where the subproblem rules it out
    visits: np.ndarray  # by slot: the paths so far in this round
    growth: float  # of a share, for each path through its clique


class _Scratch(NamedTuple):
    total: np.ndarray  # by account
    price: np.ndarray  # by slot
    gain: np.ndarray  # by slot; 1 between steps
    paths: np.ndarray
    search: PathSearch


class Relaxation:
    def __init__(self, pricing: Pricing, ceiling: float, run: Run) -> None:
        """No bound over `ceiling` is of interest."""
        self._pricing, self._toll, self._run = pricing, 2 * ceiling, run
        self._levels = np.array(pricing.instance.level_indices)[:, np.newaxis]
        self._separator = Separator(pricing)
        self._opposites = self._separator.opposites()
        total, slots = np.empty(pricing.increments.size), len(pricing.arc) + 1
        price, gain = np.ones((2, slots))
        self._scratch = _Scratch(total, price, gain, pricing.scratch, pricing.search)

    def root(self) -> Subproblem:
        pricing, (levels, edges) = self._pricing, self._pricing.increments.shape
        # A commodity with a narrow corridor has few ways round a price.
        share = np.diff(pricing.first_slot)[pricing.commodity[self._opposites.slots[:, 0]]] ** -2.0
        low, high = np.zeros(edges, np.int32), np.full(edges, levels, np.int32)
        flow, usage = np.zeros(len(pricing.arc) + 1), np.zeros(levels * edges)
        return Subproblem(low, high, self._opposites, share, flow, usage)

    def open_cost(self, node: Subproblem) -> np.ndarray:
        """Return the cost of each account, or 0 if the subproblem has decided it."""
        undecided = (node.low < self._levels) & (self._levels <= node.high)
        return (self._pricing.increments * undecided).ravel()

    def improve(self, node: Subproblem, step: float, earlier: Proof | None) -> Proof:
        """Do one round. The `earlier` proof must be for the same limits."""
        params, pricing, (slots, account) = AscentParams, self._pricing, node.cliques
        cost, (toll, visits) = self.open_cost(node), np.zeros((2, len(node.flow)))
        toll[:-1][pricing.level_index > node.high[pricing.edge]] = self._toll
        prices, share = _Prices(cost, toll, visits, math.exp(step)), node.share.copy()
        steps = min(math.ceil(params.reach / step), params.max_steps)
        self._ascend(pricing.network, node.cliques, share, prices, 1)
        core = (visits > 0) | (node.flow > 0)
        node.share, average = self._ascend_in(core, node.cliques, share, prices, steps)

        # The sums are taken afresh, so the proof rests on nothing that the steps did.
        average *= cost[account] / np.bincount(account, average)[account]
        price = toll + np.bincount(slots.ravel(), np.repeat(average, 3), len(toll))
        if earlier:
            price = (1 - params.blend) * price + params.blend * earlier.price
        paths = pricing.cheapest(price, np.arange(len(pricing.commodities)))
        bound = float(pricing.increments[self._levels <= node.low].sum()) + math.fsum(paths.cost)

        flow = params.memory * node.flow + (1 - params.memory) * visits / (1 + steps)
        flow[flow < params.core_flow] = 0
        flow[paths.slots] = np.maximum(flow[paths.slots], 4 * params.core_flow)  # for a few rounds
        node.bound, node.flow = max(node.bound, bound), flow
        self._separate(node, cost, params.new_share * step)
        return Proof(bound, price, paths)

    def _ascend_in(
        self, core: np.ndarray, cliques: Cliques, share: np.ndarray, prices: _Prices, steps: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the last and the average shares. An account's cliques off the core act as one."""
        count = len(prices.cost)
        inside = (cliques.load(core) > 0) & (prices.cost[cliques.account] > 0)
        own = cliques.where(np.flatnonzero(inside))
        rest = np.bincount(cliques.account, share * ~inside, count)
        accounts = np.flatnonzero(np.bincount(own.account, minlength=count) * rest)
        empty = np.full((len(accounts), 3), len(core) - 1, np.uint32)
        lumped = own.joined(Cliques(empty, accounts.astype(np.uint32)))
        last = np.append(share[inside], rest[accounts])
        average = self._ascend(self._pricing.network.within(core), lumped, last, prices, steps)

        def spread(values: np.ndarray) -> np.ndarray:
            factor = np.ones(count)
            factor[accounts] = values[len(own.account) :] / rest[accounts]
            result = share * factor[cliques.account]
            result[inside] = values[: len(own.account)]
            return result

        return spread(last), spread(average)

    def _ascend(
        self, network: Network, cliques: Cliques, share: np.ndarray, prices: _Prices, steps: int
    ) -> np.ndarray:
        """Change `share` in place, and return its average over the steps."""
        total, least = np.zeros(len(share)), AscentParams.least_share
        self._scratch.price[:] = prices.toll
        work = 4 * len(network.slot) + len(network.remaining) + len(share)  # of a step, roughly
        for start, done in ranges(steps, max(1, ARCS_PER_CALL // work)):
            _steps(network, cliques, share, total, prices, done - start, least, self._scratch)
            if self._run.expired:
                break
        return total / done

    def _separate(self, node: Subproblem, cost: np.ndarray, first_share: float) -> None:
        """Exchange the triangles that have lost their shares for violated ones."""
        kept = (node.share > AscentParams.stale_share) & (cost[node.cliques.account] > 0)
        kept[: len(self._opposites.account)] = True
        cliques, node.usage = node.cliques.where(np.flatnonzero(kept)), np.zeros(len(cost))
        np.maximum.at(node.usage, cliques.account, cliques.load(node.flow))
        new = self._separator.triangles(node.flow, np.where(cost > 0, node.usage, np.inf))
        node.cliques = cliques.joined(new)
        node.share = np.append(node.share[kept], np.full(len(new.account), first_share))


@kernel
def _steps(
    network: Network,
    cliques: Cliques,
    share: np.ndarray,
    summed: np.ndarray,
    prices: _Prices,
    steps: int,
    least: float,
    scratch: _Scratch,
) -> None:
    slots, account, search = cliques.slots, cliques.account, scratch.search
    total, price, gain, paths = scratch.total, scratch.price, scratch.gain, scratch.paths
    for _ in range(steps):
        total[:] = 0
        for clique in span(0, len(share)):
            total[account[clique]] += share[clique]
            for corner in range(3):
                price[slots[clique, corner]] = prices.toll[slots[clique, corner]]
        for clique in span(0, len(share)):
            share[clique] = max(share[clique] / total[account[clique]], least)
            summed[clique] += share[clique]
            for corner in range(3):
                price[slots[clique, corner]] += share[clique] * prices.cost[account[clique]]
        size = 0
        for commodity in range(len(network.target)):
            size += route(network, commodity, price, search, paths[size:])[1]
        for slot in paths[:size]:
            gain[slot] = prices.growth
            prices.visits[slot] += 1
        for clique in span(0, len(share)):
            for corner in range(3):
                share[clique] *= gain[slots[clique, corner]]
        for slot in paths[:size]:
            gain[slot] = 1
