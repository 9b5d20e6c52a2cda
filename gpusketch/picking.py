"""Choose terminals for a user who has none yet."""

from collections.abc import Hashable, Sequence
from itertools import pairwise
from numbers import Integral
from typing import Any

import numpy as np

from gpusketch.io.graphs import as_graph, with_weight
from gpusketch.io.tables.columns import listed
from gpusketch.io.terminals.levels import TerminalLevels
from gpusketch.kernels.farthest import farthest_first
from gpusketch.model.aliases import GraphLike
from gpusketch.model.graph.arcs import input_edges
from gpusketch.model.graph.canonical import canonical_form
from gpusketch.model.graph.csr import CsrGraph, build_csr, components, key_ends
from gpusketch.model.graph.edge_lengths import Weight, WeightChoice
from gpusketch.model.graph.graph import Graph
from gpusketch.model.graph.weight_columns import as_floats
from gpusketch.runtime.errors import InputError, require_choice, require_seed

METHODS = ("spread", "junctions", "degree", "random")


def pick_terminals(
    graph: GraphLike,
    sizes: int | Sequence[int],
    by: Hashable = "spread",
    *,
    weight: WeightChoice = "auto",
    strength: Hashable = None,
    seed: int = 0,
    component: str = "largest",
    directed: bool = False,
) -> dict[Any, int]:
    """Return nested sets of terminals as a mapping from vertex to level, the highest first.

    Parameters
    ----------
    graph
        Anything that `sketch` takes.
    sizes
        The number of terminals of each level and above, from level 1 up: ``[1000, 200, 50]``
        gives 1,000 terminals, of which 200 have level 2 or more and 50 have level 3.
    by
        "spread" takes each time the vertex farthest from those taken, so every level covers the
        graph within twice the least possible radius (Gonzalez, 1985). "junctions" does so among the
        vertices where three through roads meet; use it on road maps. "degree" takes those with
        most neighbours, "random" any, and a node attribute's name those where it is largest.
    weight, strength
        The distances for "spread", as in `sketch`.
    seed
        Decides "random", the start of "spread", and ties of degree or attribute.
    component
        "largest", so that the terminals are connected, or "all". "strong" is the largest in
        which every vertex can reach every other along the arcs.
    directed
        Whether the terminals are for a directed sketch. "largest" then means "strong".

    Raises
    ------
    InputError
        If the sizes rise, or ask for more vertices than there are.

    Examples
    --------
    >>> import networkx as nx
    >>> sorted(pick_terminals(nx.path_graph(9), [3, 2]).items())
    [(0, 2), (4, 1), (8, 2)]
    """
    counts = _read_sizes(sizes)
    require_choice("component", component, ("largest", "strong", "all"))
    require_seed(seed)
    loaded = as_graph(graph)
    if not isinstance(by, Hashable) or (by not in METHODS and by not in loaded.node_data):
        raise InputError(f"by must be one of {listed([*METHODS, *loaded.node_data])}; got {by!r}")
    # Only distances need a weight, so a graph without a usable one can still be picked from.
    by_attribute = by not in METHODS or (by == "junctions" and by in loaded.node_data)
    spreads = by in ("spread", "junctions") and not by_attribute
    loaded = with_weight(loaded, weight) if spreads else loaded
    strong = component == "strong" or (directed and component == "largest")
    lengths = Weight.of(loaded, weight, strength) if spreads else Weight(None)
    if directed or strong:
        arcs = input_edges(loaded, lengths, directed=True)
        arcs = arcs.where(arcs.tail != arcs.head)
        along_arcs = build_csr(loaded.vertex_count, arcs.tail, arcs.head, arcs.length, True)
        csr = build_csr(loaded.vertex_count, arcs.tail, arcs.head, arcs.length)
    elif spreads:
        csr = canonical_form(loaded, lengths).csr
    csr = csr if spreads else _unweighted(loaded)
    eligible, where = np.ones(loaded.vertex_count, dtype=bool), "the graph"
    if component != "all" and loaded.vertex_count:
        part = components(along_arcs, strong=True) if strong else components(csr)
        eligible = part == np.bincount(part).argmax()
        if not eligible.all():
            where = f"the largest {'strongly connected ' * strong}component"
    score = np.zeros(loaded.vertex_count)
    if by == "degree":
        score = np.diff(csr.first_arc)
    elif by_attribute:
        score = as_floats(loaded.node_data[by])
        eligible &= ~np.isnan(score)
        where += f" with a number for {by!r}"
    elif by == "junctions":
        choices = (eligible & (x > 2) for x in _degrees(loaded))
        eligible = next((x for x in choices if x.sum() >= counts[0]), eligible)
    candidates = np.random.default_rng(int(seed)).permutation(np.flatnonzero(eligible))
    if counts[0] > len(candidates):
        raise InputError(
            f"cannot pick {counts[0]:,} terminals from the {len(candidates):,} vertices of {where}"
        )
    if spreads:
        chosen = farthest_first(csr, candidates, counts[0])
    else:
        chosen = candidates[np.argsort(-score[candidates], kind="stable")[: counts[0]]]
    levels = np.searchsorted(-np.array(counts), -np.arange(counts[0]))
    return TerminalLevels.of(loaded.labels[chosen], levels)


def _read_sizes(sizes: Any) -> list[int]:
    counts = list(sizes) if np.iterable(sizes) else [sizes]
    if not counts or not all(isinstance(count, Integral) and int(count) >= 1 for count in counts):
        raise InputError(f"sizes must be whole numbers of at least 1, one per level; got {sizes!r}")
    if any(lower < higher for lower, higher in pairwise(counts)):
        raise InputError(
            "sizes count the terminals of each level and above, from level 1 up, so they cannot "
            f"rise; did you mean {sorted(map(int, counts), reverse=True)}?"
        )
    return [int(count) for count in counts]


def _degrees(graph: Graph) -> tuple[np.ndarray, np.ndarray]:
    """Return each vertex's degree without dead-end roads, that is in the 2-core, and with."""
    ends = np.array(key_ends(graph.joined_pairs()))
    whole = np.bincount(ends.ravel(), minlength=graph.vertex_count)
    degree, neighbour = whole.copy(), np.zeros(graph.vertex_count, ends.dtype)
    np.bitwise_xor.at(neighbour, ends, ends[::-1])  # which at a dead end is its one neighbour
    tips = np.flatnonzero(degree == 1)
    while len(tips):
        inner, degree[tips] = neighbour[tips], 0
        np.subtract.at(degree, inner, 1)
        np.bitwise_xor.at(neighbour, inner, tips.astype(ends.dtype))
        tips = np.unique(inner[degree[inner] == 1])
    return degree, whole


def _unweighted(graph: Graph) -> CsrGraph:
    pairs = graph.joined_pairs()
    return build_csr(graph.vertex_count, *key_ends(pairs), np.ones(len(pairs)))
