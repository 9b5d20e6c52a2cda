"""NetworkX's `steiner_tree` and `spanner`, which ``backend="gpusketch"`` dispatches to.

NetworkX imports this module while it loads, so all that is slow to import waits for a call.

>>> import networkx as nx
>>> sorted(steiner_tree(nx.wheel_graph(7), [1, 3, 5]).edges)
[(0, 1), (0, 3), (0, 5)]
>>> print(spanner(nx.complete_graph(6), 5))
Graph with 6 nodes and 5 edges
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable
from numbers import Real
from typing import TYPE_CHECKING, Any

import gpusketch as gs

if TYPE_CHECKING:
    import networkx as nx

_MAX_WEIGHT = 1e290  # so that no sum overflows


def get_info() -> dict[str, Any]:
    """Describe the back end for NetworkX's docstrings."""
    docs = {
        "steiner_tree": "Either `method` gives Mehlhorn's tree, made lighter by local search.",
        "spanner": "The greedy spanner, made lighter by local search.",
    }
    return {
        "backend_name": "gpusketch",
        "project": "gpusketch",
        "package": "gpusketch",
        "short_summary": "Light spanners and Steiner trees of large graphs.",
        "functions": {name: {"additional_docs": text} for name, text in docs.items()},
    }


def convert_from_nx(graph: nx.Graph, **options: Any) -> nx.Graph:
    """Each call reads the graph afresh, so that NetworkX's cache cannot hold stale weights."""
    return graph


def convert_to_nx(result: Any, *, name: str | None = None) -> Any:
    return result


def can_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
    """Return True, or why the call is left to NetworkX."""
    from inspect import signature

    call = signature(globals()[name]).bind(*args, **kwargs)
    call.apply_defaults()
    graph, weight = call.arguments["G"], call.arguments["weight"]
    if callable(weight):
        return "the weight must be an attribute's name, not a function"
    if call.arguments.get("stretch") == math.inf:
        return "the stretch must be finite"
    if weight is None:
        return True
    default = 1 if name == "steiner_tree" else None
    values = [value for _, _, value in graph.edges(data=weight, default=default)]
    are_numbers = all(issubclass(kind, Real) for kind in set(map(type, values)))
    if not (are_numbers and all(0 <= value <= _MAX_WEIGHT for value in values)):
        return f"every edge's {weight!r} must be a finite number of at least 0"
    return True


def steiner_tree(
    G: nx.Graph,
    terminal_nodes: Iterable[Hashable],
    weight: Hashable = "weight",
    method: str | None = None,
) -> nx.Graph:
    """Return a view of `G` within ``2 - 2/|T|`` of the lightest tree, as either `method` does.

    Terminals in several components get a tree in each, which "kou" refuses, as in NetworkX.
    """
    import networkx as nx

    if method not in (None, "mehlhorn", "kou"):
        raise ValueError(f"{method} is not a valid choice for an algorithm.")
    if not (terminals := list(terminal_nodes)):
        raise ValueError("terminal_nodes must not be empty")
    for terminal in terminals:
        if terminal not in G:
            raise nx.NodeNotFound(f"Node {terminal} not found in graph")
    apart = "raise" if method == "kou" else "separate"
    try:
        ends = _sketch(G, terminals, gs.SteinerTree(), weight, disconnected=apart)
    except gs.InfeasibleError as error:
        raise nx.NetworkXError("G is not a connected graph.") from error
    if not G.is_multigraph():
        return G.edge_subgraph(ends)

    def lightest(parallel: Any) -> Hashable:
        return min(parallel, key=lambda key: parallel[key].get(weight, 1))

    return G.edge_subgraph((u, v, lightest(G[u][v])) for u, v in ends)


def spanner(G: nx.Graph, stretch: float, weight: Hashable = None, seed: Any = None) -> nx.Graph:
    """Return a new graph with all nodes of `G`. As in NetworkX, only `weight` is copied."""
    import networkx as nx

    if stretch < 1:
        raise ValueError("stretch must be at least 1")
    seed = nx.utils.create_py_random_state(seed).randrange(2**31)
    ends = _sketch(G, None, gs.Spanner(stretch), weight, disconnected="separate", seed=seed)
    result = nx.Graph()
    result.add_nodes_from(G)
    result.add_edges_from(
        (u, v, {} if weight is None else {weight: G[u][v][weight]}) for u, v in ends
    )
    return result


def _sketch(
    graph: nx.Graph, terminals: Any, constraint: Any, weight: Hashable, **options: Any
) -> list[tuple[Any, Any]]:
    """Return the ends of the sketch's edges. Nodes go by number, since any object may be one."""
    import numpy as np

    nodes, number = list(graph), {node: index for index, node in enumerate(graph)}
    edges = graph.edges(data=weight, default=1)
    rows = ((number[u], number[v], length) for u, v, length in edges)
    table = np.fromiter(rows, [("source", int), ("target", int), ("weight", float)])
    if not len(table):
        table = np.zeros(1, table.dtype)  # a loop, which no sketch keeps
    columns = {"weight": table["weight"]}
    numbered = gs.Graph(
        table["source"], table["target"], edge_data=columns, nodes=np.arange(len(nodes))
    )
    chosen = None if terminals is None else list({number[node] for node in terminals})
    kept = gs.sketch(numbered, chosen, constraint, **options).edges
    ends = kept["source"].tolist(), kept["target"].tolist()
    return [(nodes[u], nodes[v]) for u, v in zip(*ends, strict=True)]
