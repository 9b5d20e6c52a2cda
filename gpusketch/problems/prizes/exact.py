"""The program for prizes: each terminal is left out, or sends a unit of flow to the anchor.

The anchor is the first terminal that is served, so a terminal's flow may end at any before it.
"""

import numpy as np

from gpusketch.kernels.trees import preorder, spanning_forest
from gpusketch.mip.contracted import ContractedProblem
from gpusketch.mip.formulation import Formulation, Searched
from gpusketch.problems.prizes.choices import Chooser
from gpusketch.problems.prizes.search import refine
from gpusketch.problems.steiner.acyclic import forbid_cycle
from gpusketch.runtime.run import Run


def variable_count(instance: ContractedProblem) -> float:
    assert instance.problem.prizes
    return int(np.count_nonzero(instance.problem.prizes.value)) * len(instance.arc_tail)


def search(instance: ContractedProblem, start: np.ndarray, cost: float, run: Run) -> Searched:
    problem, contraction = instance.problem, instance.contraction
    assert problem.prizes
    if cost == np.inf:  # over the budget: look for the cheapest tree of those who must be served
        prizes = problem.prizes._replace(
            value=np.where(problem.prizes.required, np.inf, 0), budget=None
        )
        bare = ContractedProblem(problem.with_prizes(prizes))
        return Searched(
            search(bare, start, instance.costs.total(start), run).edge_level, 0.0, False
        )
    found = PrizeFormulation(instance, run).search(start, cost)
    if problem.prizes.budget is None or found.edge_level is None:
        return found
    # The program is content with any tree that fits.
    lighter = refine(problem, contraction.expand(found.edge_level), False, run)
    options = contraction.restrict(lighter), found.edge_level
    return found._replace(
        edge_level=min(options, key=lambda x: problem.total(contraction.expand(x)))
    )


class PrizeFormulation(Formulation):
    def __init__(self, instance: ContractedProblem, run: Run) -> None:
        self._chooser = Chooser(instance.problem, instance.contraction, run)
        prizes, arcs = self._chooser.prizes, np.arange(len(instance.arc_tail))
        super().__init__(instance, [(instance.level_indices[-1], arcs)], run, prizes.budget)
        program, required = self.program, prizes.required
        self._left_out = program.binaries(np.where(required, 0, prizes.value))
        program.require(1, (0, self._left_out[required], 1), most=0)
        wanted = np.flatnonzero(prizes.value)
        anchors = wanted[wanted <= required.argmax()] if required.any() else wanted
        is_anchor, rows = program.variables(len(anchors)), np.arange(len(anchors))
        program.require(1, (0, is_anchor, 1), least=1, most=1)
        program.require(len(rows), (rows, is_anchor, 1), (rows, self._left_out[anchors], 1), most=1)
        directed = {index: self.orient(arcs, index) for index in instance.level_indices}
        for level_index in instance.level_indices[1:]:
            program.at_most(directed[level_index], directed[level_index - 1])
        for terminal in wanted.tolist():
            own = anchors[anchors <= terminal]
            flow, arriving = program.variables(len(arcs)), program.variables(len(own))
            supply = np.arange(instance.graph.vertex_count) == terminal
            moving = (instance.arc_tail, flow, 1), (instance.graph.arc_head, flow, -1)
            ending = (own, arriving, 1), (terminal, self._left_out[terminal], 1)
            program.require(len(supply), *moving, *ending, least=supply, most=supply)
            program.at_most(arriving, is_anchor[: len(own)])
            program.at_most(flow, directed[instance.level_index[terminal]])

    def binaries(self, edge_level: np.ndarray) -> np.ndarray:
        served = self.instance.problem.served(self.instance.contraction.expand(edge_level))
        return np.append(super().binaries(edge_level), ~served)

    def read(self, values: np.ndarray) -> np.ndarray | None:
        served = (values[self._left_out] < 0.5) & (self._chooser.prizes.value > 0)
        kept = self.edge_level(values)
        edges = np.flatnonzero(kept)
        edges = edges[np.argsort(-kept[edges], kind="stable")]
        graph = self.instance.graph
        edges = edges[spanning_forest(graph.vertex_count, graph.tail[edges], graph.head[edges])]
        tree = self._chooser.tree(preorder(graph, edges, np.flatnonzero(served)), served)
        if tree.cost > self._chooser.prizes.limit:  # by less than HiGHS's tolerance
            used = self.keep[tree.edge_level[tree.edges], tree.edges]
            self.program.require(1, (0, used, 1), most=len(used) - 1)
            return None
        return None if forbid_cycle(self, tree.edge_level) else tree.edge_level
