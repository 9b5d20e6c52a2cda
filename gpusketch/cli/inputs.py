"""Load what the shared options name: the graph, its weight, the terminals and a saved sketch."""

from __future__ import annotations

import os
import re
from collections.abc import Hashable
from typing import Any, NamedTuple

import click

import gpusketch as gs
from gpusketch.cli.files import column_parts, named_files
from gpusketch.cli.messages import working
from gpusketch.cli.options import was_given
from gpusketch.io.source.file import ROLES, File
from gpusketch.runtime.errors import warn

_READER = (
    "source", "target", "format", "header", "delimiter", "decimal", "comments", "encoding",
    "label", "layer", "crs", "snap", "crossings", "component", "network", "direction", "bipartite",
    "join", "client", "where", "tags", "barriers", "ferries",
)  # fmt: skip
# The flags that say how to read the terminals, and the arguments of `read_terminals` for them.
_TERMINAL_READER = {
    "top_level": "top", "vertex_column": "vertex", "level_column": "level", "terminals_crs": "crs",
}  # fmt: skip


class Inputs(NamedTuple):
    graph: gs.Graph
    settings: dict[str, Any]  # weight= or strength=, and directed=
    terminals: Any  # None if nothing names any
    edges: Any  # the saved sketch, if there is one


def load_inputs(given: dict[str, Any]) -> Inputs:
    """Read the files. Flags come first, then what a saved sketch holds, then the graph's own."""
    if given["pick"] and (given["terminals"] or given["pairs"]):
        raise click.UsageError("give either --terminals or --pick or --pairs, not both")
    if given["pick_by"] and not given["pick"]:
        raise click.UsageError("--pick-by needs --pick, to say how many")
    of_pairs = {"level_column"} if given["pairs"] and not given["terminals"] else set()
    if of_pairs and given["level_column"]:
        given["pairs_columns"] += (f"level={given['level_column']}",)
    for name in _TERMINAL_READER:
        if was_given(name) and not given["terminals"] and name not in of_pairs:
            raise click.UsageError(f"--{name.replace('_', '-')} needs --terminals")
    given.update(
        {role: named_files(given, role) for role in ROLES if role in given and role != "graph"}
    )
    given["client"] = _client(given.get("scheduler"))
    with working(f"Reading {given['graph']}"):
        graph, terminals = _given_terminals(_graph(given), given)
        edges = gs.read_sketch(*given["sketch"], graph=graph) if "sketch" in given else None
    if edges is not None and "connector" in edges and terminals and not graph.has_connectors:
        warn("the sketch has a column 'connector'; if it was built with --connectors, repeat that")
    saved = {} if edges is None else edges.attrs
    settings = _lengths(graph, given, saved)
    settings["directed"] = given["directed"] or saved.get("directed", False)
    settings["connectors"] = given["connectors"]
    if given["pick"]:
        with working("Picking terminals"):
            by = given["pick_by"] or "spread"
            lengths = {name: x for name, x in settings.items() if name != "connectors"}
            terminals = gs.pick_terminals(graph, given["pick"], by, **lengths, seed=given["seed"])
    elif terminals is None:
        terminals = saved.get("pairs") or saved.get("terminals") or graph.terminals
    return Inputs(graph, settings, terminals, edges)


def _client(address: str | None) -> Any:
    """Connect to a Dask scheduler until the command ends."""
    if address is None:
        return None
    from gpusketch.backends.workers import connect

    return click.get_current_context().with_resource(connect(address))


def _graph(given: dict[str, Any]) -> gs.Graph:
    from gpusketch.io.saved.reader import graph_of_sketch

    settings = {name: given[name] for name in _READER if given[name] not in (None, ())}
    if len(given["layer"]) == 1:
        settings["layer"] = given["layer"][0]
    for text in given["columns"]:
        settings |= File(given["graph"], columns=column_parts(text, "graph")).wanted()
    if settings.get("source") == "none":
        settings["source"] = False
    for file in given["coords"]:
        settings["coords"] = file
    earlier = [*given.get("sketch", ()), *filter(os.path.isfile, given.get("existing", ())), None]
    return graph_of_sketch(given["graph"], earlier[0], **settings)


def _given_terminals(graph: gs.Graph, given: dict[str, Any]) -> tuple[gs.Graph, Any]:
    """Return the terminals or pairs, and the graph as they leave it, which a sketch must match."""
    from gpusketch.io.terminals.pairs import place_pairs
    from gpusketch.io.terminals.resolve import levels_from_attribute, place_terminals

    settings = {argument: given[flag] for flag, argument in _TERMINAL_READER.items()}
    settings["values"] = [given[name] for name in ("prize", "load") if given.get(name)]
    terminals: Any = [
        levels_from_attribute(graph, str(file), given["top_level"])
        if str(file) in graph.node_data
        else gs.read_terminals(file, graph=graph, **settings)
        for file in given["terminals"]
    ] or None
    for file in given["pairs"]:
        if terminals and not any(part.sites for part in terminals):
            raise click.UsageError(
                "give either --terminals or --pairs, not both, unless the terminals are places "
                "for the pairs to name"
            )
        terminals = gs.Pairs(file, places=terminals)
    if terminals is None or (given.get("existing") and "sketch" not in given):
        return graph, terminals  # places may cut the existing edges, which `sketch` sees to
    if isinstance(terminals, gs.Pairs):
        pairs = place_pairs(graph, terminals, given["missing"], given["connectors"])
        return pairs.graph, pairs.by_label()
    placed = place_terminals(graph, terminals, given["missing"], connectors=given["connectors"])
    return placed.graph, placed.levels()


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


def with_root(constraint: Any, graph: gs.Graph) -> Any:
    """Find the vertex that the text of --root stands for."""
    from gpusketch.io.terminals.naming import as_labels
    from gpusketch.model.graph.labels import object_array

    if not isinstance(getattr(constraint, "root", None), str):
        return constraint
    return gs.SteinerTree(as_labels(graph, object_array([constraint.root])).tolist()[0])


def existing_edges(graph: gs.Graph, given: dict[str, Any]) -> Hashable:
    for file in given["existing"]:
        is_file = os.path.exists(file) and str(file) not in graph.edge_data
        return file if is_file else column_name(graph, str(file))
    return None


def job_settings(inputs: Inputs, given: dict[str, Any]) -> dict[str, Any]:
    """Return the arguments that `sketch`, `optimal_sketch` and `tradeoff` all take."""
    if given["cost_by"] and given["cost"]:
        raise click.UsageError("give either --cost or --cost-by, not both")
    if not all(re.search(":.*=", text) for text in given["cost_by"]):
        raise click.UsageError("--cost-by takes COLUMN:VALUE=FACTOR,VALUE=FACTOR,...")
    return {
        **inputs.settings,
        **{x: given[x] for x in ("level_cost", "disconnected", "missing", "backend", "seed")},
        "cost": ";".join(given["cost_by"]) or _cost_names(inputs.graph, given["cost"]),
        "existing": existing_edges(inputs.graph, given),
        **{x: given[x] for x in ("prize", "budget", "load") if given.get(x) is not None},
        "progress": True,
    }


def checked_amounts(inputs: Inputs, given: dict[str, Any]) -> dict[str, Any]:
    """Return the prizes, loads, budget and costs for `verify`: the flags', or else those saved."""
    saved, own = inputs.edges.attrs, {name: given[name] for name in ("prize", "budget", "load")}
    own["cost"] = _cost_names(inputs.graph, given["cost"])
    own["level_cost"] = given["level_cost"] if was_given("level_cost") else None
    # Other terminals make another problem, from which the sketch cannot excuse itself.
    names = own if inputs.terminals is saved.get("terminals") else ()
    amounts = {name: saved[name] for name in names if name in saved}
    if amounts.get("budget") is None and own["budget"] is None:
        amounts.pop("cost", None)
    return amounts | {name: value for name, value in own.items() if value is not None}


def _cost_names(graph: gs.Graph, text: str | None) -> Any:
    """Return None, one column's name, or a name for each level."""
    if text is None:
        return None
    if "," in text and text not in graph.edge_data:
        return [column_name(graph, part.strip()) for part in text.split(",")]
    return column_name(graph, text)
