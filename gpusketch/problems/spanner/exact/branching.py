"""Lagrangian branch and bound on the path relaxation, best bound first.

It branches on whether an edge reaches a level. Each subproblem goes on from its parent's shares,
rounds its average flow to a solution, and probes for edges that no cheaper solution can avoid.
"""

import heapq
import itertools
import math
from dataclasses import replace

import numpy as np

from gpusketch.mip.formulation import Searched
from gpusketch.problems.spanner.exact.completion import completed
from gpusketch.problems.spanner.exact.pair_check import PairCheck
from gpusketch.problems.spanner.exact.pricing import Pricing
from gpusketch.problems.spanner.exact.relaxation import Proof, Relaxation, Subproblem
from gpusketch.runtime.run import Run
from gpusketch.runtime.tolerance import RELATIVE_TOLERANCE, SOLVE_SLACK


class BranchParams:
    root_step, root_decay, root_rounds = 1.0, 0.9, 22
    step, decay = 0.4, 0.8  # in other subproblems; the step size decays with each round
    min_rounds, max_rounds = 3, 25
    patience = 30  # branch when the gap is over so many rounds' gain
    probe_gap = 0.005  # probing fixes few edges at a wider gap
    probe_usage = 0.9
    probe_share = 0.9  # of the bound; the commodities that give the rest have the widest corridors
    tie_gap, max_ties = 1e-4, 100  # give up after branching so often on so narrow a gap
    max_bytes = 2**28  # of waiting subproblems, past which the search goes depth first


class BranchAndBound:
    def __init__(self, pricing: Pricing, check: PairCheck, cost: float, run: Run) -> None:
        """Some solution is known to have this `cost`."""
        self._pricing, self._check, self._run = pricing, check, run
        self._relaxation = Relaxation(pricing, cost, run)
        self._levels = np.array(pricing.instance.level_indices)[:, np.newaxis]
        self._best: np.ndarray | None = None
        self.cost, self._unit = cost, _common_unit(pricing.increments)
        self._root = root = self._relaxation.root()
        size = root.flow.nbytes + root.share.nbytes + root.cliques.slots.nbytes
        self._room, self._order = BranchParams.max_bytes // size, itertools.count()
        self._queue: list[tuple[float, int, Subproblem]] = []
        self._stack, self._ties = [root], 0

    def search(self, max_nodes: float = math.inf) -> Searched:
        """Go on until the optimum is proven, a limit comes, or only the simplex method can help.

        The ascent nears a bound without reaching it, so it would try all solutions of equal cost.
        Nor can it rule out a path that is too long by less than the tolerance of `Pricing`.
        """
        queue, stack, params = self._queue, self._stack, BranchParams
        while self._bound < self._cutoff and self._ties <= params.max_ties:
            if self._run.expired or (max_nodes := max_nodes - 1) < 0:
                break
            node = stack.pop() if stack else heapq.heappop(queue)[2]
            if (children := self._expand(node)) is None:
                stack.append(node)
                break
            self._ties += bool(children) and node.bound > self._cutoff * (1 - params.tie_gap)
            for child in children:
                if len(queue) < self._room:
                    heapq.heappush(queue, (child.bound, next(self._order), child))
                else:
                    stack.append(child)
            self._run.report("exact", self._bound / self.cost if self.cost else 1, 1)
        return Searched(self._best, self._bound, self._bound >= self._cutoff)

    @property
    def _bound(self) -> float:
        return min([self.cost, *(x.bound for x in self._stack), *(x[0] for x in self._queue[:1])])

    @property
    def _cutoff(self) -> float:
        """The bound that rules out a cheaper solution."""
        cutoff, unit = self.cost / SOLVE_SLACK, self._unit
        if unit:
            return min(cutoff, (math.ceil(cutoff / unit) - 1) * unit + cutoff * RELATIVE_TOLERANCE)
        return cutoff

    def _expand(self, node: Subproblem) -> list[Subproblem] | None:
        """Return the children that remain to be searched, or None if there is no way to branch."""
        if node.bound >= self._cutoff:
            return []
        proof = self._ascend(node)
        if node.bound < self._cutoff and not self._run.expired:
            usage = node.usage.reshape(self._pricing.increments.shape)
            self._offer(completed(self._pricing, np.maximum(usage, self._levels <= node.low)))
        if node.bound >= self._cutoff:
            return []
        if node is self._root or proof.bound > self.cost * (1 - BranchParams.probe_gap):
            self._probe(node, proof)
        cost, usage = self._relaxation.open_cost(node), np.minimum(node.usage, 0.999)
        if (score := cost * usage * (1 - usage)).any():
            below, edge = divmod(int(score.argmax()), len(node.low))
            low, high = node.low.copy(), node.high.copy()
            low[edge], high[edge] = below + 1, below
            return [replace(node, high=high), replace(node, low=low)]
        # No path pays for anything, so the edges that are fixed or free should make a solution.
        free = cost.reshape(-1, len(node.low)).cumsum(axis=0) == 0
        return [] if self._offer(np.minimum(free.sum(axis=0, dtype=np.int32), node.high)) else None

    def _ascend(self, node: Subproblem) -> Proof:
        """Raise the bound while that promises to close the gap. Return the best round's proof."""
        params = BranchParams
        step, decay, least = params.step, params.decay, params.min_rounds
        if node is self._root:
            step, decay, least = params.root_step, params.root_decay, params.root_rounds
        best = last = self._relaxation.improve(node, step, None)
        bounds = [best.bound]
        while node.bound < self._cutoff and not self._run.expired:
            if len(bounds) >= least:
                gain, gap = (bounds[-1] - bounds[-3]) / 2, self._cutoff - best.bound
                if gap > params.patience * gain or len(bounds) >= params.max_rounds:
                    break
            step *= decay
            last = self._relaxation.improve(node, step, last if len(bounds) > 1 else None)
            best = max(best, last, key=lambda proof: proof.bound)
            bounds.append(best.bound)
        return best

    def _probe(self, node: Subproblem, proof: Proof) -> None:
        """Fix each edge whose loss would lift the bound to the cutoff, at the proof's prices."""
        pricing, paths, gap = self._pricing, proof.paths, self._cutoff - proof.bound
        wanted = (self._relaxation.open_cost(node) > 0) & (node.usage > BranchParams.probe_usage)
        rise = np.zeros(len(wanted))
        order = np.argsort(-paths.cost / np.diff(pricing.first_slot), kind="stable")
        count = paths.cost[order].cumsum().searchsorted(BranchParams.probe_share * paths.cost.sum())
        for commodity in order[: count + 1].tolist():
            if self._run.expired:
                break
            slots = paths.slots[paths.first[commodity] : paths.first[commodity + 1]]
            accounts = pricing.account[slots]
            own = wanted[accounts] & (rise[accounts] < gap)
            detours = pricing.detours(proof.price, commodity, slots[own], 2 * gap)
            rise[accounts[own]] += np.maximum(detours - paths.cost[commodity], 0)
        fixed = (wanted & (rise >= gap)).reshape(-1, len(node.low))
        node.low = np.maximum(node.low, (fixed * self._levels).max(axis=0))

    def _offer(self, edge_level: np.ndarray) -> bool:
        """Keep a solution if it is the cheapest so far. Return whether it is valid."""
        if (needed := self._check.needed(edge_level)) is None:
            return False
        if (cost := self._pricing.instance.costs.total(needed)) < self.cost:
            self._best, self.cost = needed, cost
        return True


def _common_unit(costs: np.ndarray) -> float:
    """Return a number that divides all costs but for rounding, or 0 if none is evident."""
    for unit in (costs[costs > 0].min(initial=np.inf), 1.0, 0.001):
        if costs.max() < 2**40 * unit < np.inf:
            whole = np.rint(costs / unit)
            if np.allclose(whole * unit, costs, rtol=RELATIVE_TOLERANCE / 100, atol=0):
                return float(unit * np.gcd.reduce(whole.astype(np.int64), axis=None))
    return 0.0
