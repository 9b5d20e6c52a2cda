"""Node-link JSON, as NetworkX, D3, Cytoscape.js and Graphology write it."""

from typing import Any

import networkx as nx

from gpusketch.io.adapters import from_networkx
from gpusketch.io.source.content import Content
from gpusketch.io.tables.columns import named, named_ends
from gpusketch.model.graph.graph import Graph


def read_node_link(content: Content) -> Graph:
    document = content.json()
    try:
        return from_networkx(_as_networkx(document))
    except (nx.NetworkXError, AttributeError, LookupError, TypeError, ValueError) as error:
        raise content.error(
            "of JSON, only GeoJSON, a list of edges, and an object with 'nodes' and 'links' or "
            f"'edges' are read ({error!r})"
        ) from error


def _as_networkx(document: dict[str, Any]) -> nx.Graph:
    if "adjacency" in document:
        return nx.adjacency_graph(document)
    parts = document.get("elements", document)
    nodes = [_flat(node) for node in parts["nodes"]]
    links = [_flat(link) for link in parts["links" if "links" in parts else "edges"]]
    if links and (ends := named_ends(list(links[0]))):
        for link in links:
            link["source"], link["target"] = (link.pop(str(end)) for end in ends)
    name = str(named(nodes[0] if nodes else (), ("id", "key", "name")) or "id")
    ids = [_hashable(node.get(name, place)) for place, node in enumerate(nodes)]
    used = [_hashable(link[end]) for link in links for end in ("source", "target")]
    if nodes and not set(used) <= set(ids):  # D3 may name a link's ends by their places
        if not set(used) <= set(range(len(nodes))):
            raise LookupError(f"no node has the {name} {(set(used) - set(ids)).pop()!r}")
        name, used = (name, [ids[x] for x in used]) if len(set(ids)) == len(ids) else ("", used)
    for link, source, target in zip(links, used[::2], used[1::2], strict=True):
        link.update(source=source, target=target)
    parallel = len(set(map(frozenset, zip(used[::2], used[1::2], strict=True)))) < len(links)
    about = document.get("graph")
    whole = {
        "directed": document.get("directed", False),
        "multigraph": document.get("multigraph", False)
        or (parallel and "multigraph" not in document),
        "graph": about if isinstance(about, dict) else {},
    }
    return nx.node_link_graph({**whole, "nodes": nodes, "links": links}, name=name, edges="links")


def _flat(item: dict[str, Any]) -> dict[str, Any]:
    """Cytoscape.js and Graphology keep attributes one level down."""
    flat = dict(item)
    for inner in ("data", "attributes", "position"):
        if isinstance(flat.get(inner), dict):
            flat.update(flat.pop(inner))
    return flat


def _hashable(value: Any) -> Any:
    return tuple(map(_hashable, value)) if isinstance(value, list) else value
