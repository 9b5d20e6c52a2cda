"""The program for trees: a unit of flow from the first terminal to each other, along one direction.

Dual ascent comes first. Its residual costs rule out, for each terminal, the arcs that no path to
it can use in a tree as cheap as the one already known, which is usually most of them.
"""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from gpusketch.kernels.dual_ascent import dual_ascent
from gpusketch.kernels.trees import levels_in_tree, spanning_forest
from gpusketch.mip.contracted import ContractedProblem
from gpusketch.mip.formulation import Formulation, Searched
from gpusketch.model.graph.csr import as_matrix
from gpusketch.problems.steiner.acyclic import forbid_cycle
from gpusketch.problems.steiner.dreyfus_wagner import best_tree, is_affordable
from gpusketch.runtime.run import Run
from gpusketch.runtime.tolerance import RELATIVE_TOLERANCE

_ASCENT_ARCS = 1e8


def _by_subsets(instance: ContractedProblem) -> bool:
    """The dynamic program cannot keep a tree from closing a cycle with lower existing edges."""
    built, top = instance.problem.built, instance.problem.terminals.levels[-1]
    return (built is None or (built[built > 0] >= top).all()) and is_affordable(instance)


def variable_count(instance: ContractedProblem) -> float:
    return 0 if _by_subsets(instance) else (instance.count(1) - 1) * len(instance.arc_tail)


def search(instance: ContractedProblem, start: np.ndarray, cost: float, run: Run) -> Searched:
    if not _by_subsets(instance):
        return TreeFormulation(instance, cost, run).search(start, cost)
    found, bound = best_tree(instance, run)
    if found is None:
        return Searched(None, bound, False)
    return Searched(nested_tree(instance, found), bound, True)


def _useful_arcs(instance: ContractedProblem, known_cost: float) -> dict[int, np.ndarray]:
    """Return, for each terminal but the root, its arcs towards the root."""
    graph = instance.graph
    ascents = [
        dual_ascent(graph, np.arange(instance.count(i)), instance.increment(i), 0, _ASCENT_ARCS)
        for i in instance.level_indices
    ]
    bound = sum(ascent.bound for ascent in ascents)
    room = known_cost * (1 + RELATIVE_TOLERANCE) - bound
    residual, arcs = np.zeros(len(instance.arc_tail)), {}
    for level_index, ascent in zip(instance.level_indices, ascents, strict=True):
        residual = residual + ascent.residual
        matrix = as_matrix(graph, residual)
        to_root = dijkstra(matrix.T.tocsr(), indices=0)
        for terminal in range(max(1, instance.count(level_index + 1)), instance.count(level_index)):
            from_terminal = dijkstra(matrix, indices=terminal)
            corridor = instance.corridor(residual, from_terminal, to_root, room)
            arcs[terminal] = instance.between(corridor, terminal, 0)
    return arcs


class TreeFormulation(Formulation):
    def __init__(self, instance: ContractedProblem, known_cost: float, run: Run) -> None:
        useful = _useful_arcs(instance, known_cost)
        needs = ((instance.level_index[terminal], arcs) for terminal, arcs in useful.items())
        super().__init__(instance, needs, run)
        arcs_above, directed_above = np.zeros(0, dtype=int), np.zeros(0, dtype=int)
        for level_index in reversed(instance.level_indices):
            own = {t: arcs for t, arcs in useful.items() if instance.level_index[t] == level_index}
            arcs = np.unique(np.concatenate([arcs_above, *own.values()]))
            directed = self.orient(arcs, level_index)
            self.program.at_most(directed_above[arcs_above], directed[arcs_above])
            for terminal, corridor in own.items():
                self.program.at_most(self.flow(corridor, terminal, 0), directed[corridor])
            arcs_above, directed_above = arcs, directed

    def read(self, values: np.ndarray) -> np.ndarray | None:
        tree = nested_tree(self.instance, self.edge_level(values))
        return None if forbid_cycle(self, tree) else tree


def nested_tree(instance: ContractedProblem, edge_level: np.ndarray) -> np.ndarray:
    """Drop the cycles and bare branches that free edges allow. No edge's level rises."""
    graph, kept = instance.graph, np.flatnonzero(edge_level)
    kept = kept[np.argsort(-edge_level[kept], kind="stable")]
    kept = kept[spanning_forest(graph.vertex_count, graph.tail[kept], graph.head[kept])]
    own = np.zeros(graph.vertex_count, dtype=np.int32)
    own[: instance.count(1)] = instance.level_index
    return levels_in_tree(graph, kept, 0, own)
