"""Load what the shared options name: the graph, its weight, the terminals and a saved sketch."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NamedTuple

import click

import gpusketch as gs
from gpusketch.cli.messages import working
from gpusketch.cli.options import was_given

_READER = ("source", "target", "format", "header", "delimiter", "decimal", "comments", "encoding")


class Inputs(NamedTuple):
    graph: gs.Graph
    lengths: dict[str, Any]  # the argument weight= or strength=
    terminals: Any  # None if nothing names any
    edges: Any  # the saved sketch, if there is one


def load_inputs(given: dict[str, Any]) -> Inputs:
    """Read the files. Flags come first, then what a saved sketch holds, then the graph's own."""
    if given["pick"] and given["terminals"] is not None:
        raise click.UsageError("give either --terminals or --pick, not both")
    if given["pick_by"] and not given["pick"]:
        raise click.UsageError("--pick-by needs --pick, to say how many")
    with working(f"Reading {given['graph']}"):
        dialect = {name: given[name] for name in _READER if given[name] is not None}
        graph = gs.read_graph(given["graph"], **dialect)
        edges = gs.read_sketch(given["sketch"], graph=graph) if "sketch" in given else None
    saved = {} if edges is None else edges.attrs
    lengths = _lengths(graph, given, saved)
    terminals = given["terminals"]
    if given["pick"]:
        with working("Picking terminals"):
            by = given["pick_by"] or "spread"
            terminals = gs.pick_terminals(graph, given["pick"], by, **lengths, seed=given["seed"])
    elif terminals is None:
        terminals = saved.get("terminals") or graph.terminals
    elif terminals not in graph.node_data:
        terminals = gs.read_terminals(terminals, graph=graph)
    return Inputs(graph, lengths, terminals, edges)


def _lengths(graph: gs.Graph, given: dict[str, Any], saved: dict[str, Any]) -> dict[str, Any]:
    weight = None if given["weight"].lower() == "none" else column_name(graph, given["weight"])
    if given["strength"] is not None:
        return {"weight": weight, "strength": column_name(graph, given["strength"])}
    if was_given("weight"):
        return {"weight": weight}
    name = "strength" if "strength" in saved else "weight"
    return {name: saved.get(name, weight)}


def column_name(graph: gs.Graph, text: str) -> Hashable:
    """Return the edge column that `text` names; digits are a position unless they are a name."""
    return int(text) if text.isdecimal() and text not in graph.edge_data else text


def cost_names(graph: gs.Graph, text: str | None) -> Any:
    """Return None, one column's name, or a name for each level."""
    if text is None:
        return None
    if "," in text and text not in graph.edge_data:
        return [column_name(graph, part.strip()) for part in text.split(",")]
    return column_name(graph, text)
