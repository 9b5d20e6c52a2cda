"""Prize-collecting trees and budgets on the DIMACS instances and a road map, beside pcst_fast.

The wheels of pcst_fast 1.0.10 return wrong arrays under NumPy 2, so build it from its source:
``pip install --no-binary pcst_fast pcst_fast``.
"""

import csv
import sys
from functools import partial
from typing import Any

import numpy as np

import gpusketch as gs
from benchmarks.harness import Table, checked, data_file, timed
from gpusketch.io.formats.stp import PRIZE

_TREE = gs.SteinerTree()
_OTHER_UNIT = 2.0**-20  # prizes so small beside the costs that they alone would pay for no edge


def pcst_fast_tree(graph: gs.Graph, prize: dict[Any, float], root: Any) -> tuple[float, float]:
    """Return the objective and the seconds of pcst_fast with strong pruning, given its arrays."""
    from pcst_fast import pcst_fast

    value, cost = np.zeros(graph.vertex_count), graph.edge_data["weight"].astype(float)
    value[graph.find(list(prize))] = list(prize.values())
    ends = np.column_stack([graph.source, graph.target]).astype(np.int64)
    start = -1 if root is None else int(graph.find([root])[0])
    (vertices, edges), seconds = timed(partial(pcst_fast, ends, value, cost, start, 1, "strong", 0))
    if len(set(vertices)) != len(edges) + 1:
        sys.exit("pcst_fast returned no tree; see the top of benchmarks/prizes.py")
    return float(cost[edges].sum() + np.delete(value, vertices).sum()), seconds


def _compare(graph: gs.Graph, terminals: Any, prize: dict[Any, float]) -> dict[str, Any]:
    """Return, by method, the objective or the share of prize collected, and the seconds."""
    solve = partial(gs.sketch, graph, terminals, _TREE)
    first, first_seconds = timed(partial(solve, prize=prize, refine="none"))
    tree, seconds = timed(partial(solve, prize=prize))
    bound, bound_seconds = timed(tree.prove_bound)
    positive = [vertex for vertex in tree.terminals if prize.get(vertex, 1) > 0]
    plain = partial(gs.sketch, graph, positive, _TREE, disconnected="separate")
    rows = {
        "pcst_fast": pcst_fast_tree(graph, prize, getattr(tree.constraint, "root", None)),
        'refine="none"': (checked(first).objective, first_seconds),
        "default": (checked(tree).objective, seconds),
        "lower bound": (bound, bound_seconds),
        "a plain tree through all terminals": (np.nan, timed(plain)[1]),
    }
    for name, unit in {"budget": 1, "budget, prizes in another unit": _OTHER_UNIT}.items():
        scaled = {vertex: unit * value for vertex, value in prize.items()}
        within, seconds = timed(partial(solve, prize=scaled, budget=tree.cost))
        rows[name] = (
            checked(within).collected / unit / tree.collected if tree.collected else 1,
            seconds,
        )
    return rows


def _print(title: str, results: list[dict[str, Any]], baseline: list[float]) -> None:
    table = Table(title, "method", "mean", "least", "most", "total seconds")
    for name in results[0]:
        values, seconds = np.array([rows[name] for rows in results]).T
        ratios = values if name.startswith("budget") else values / baseline
        cells = (f"{x:.4f}".replace("nan", "") for x in (ratios.mean(), ratios.min(), ratios.max()))
        table.row(name, *cells, seconds.sum())


def run(quick: bool) -> None:
    with data_file("prizes/best_known.csv").open() as file:
        known = {row["name"]: float(row["best_known"]) for row in csv.DictReader(file)}
    names, results = list(known)[:: 8 if quick else 1], []
    for name in ["hc6u", *names]:  # the first warms the kernels
        graph = gs.read_graph(data_file(f"prizes/{name}.stp.gz"))
        results.append(_compare(graph, None, graph.terminals.columns[PRIZE].dropna().to_dict()))
    title = "objective over {}; for a budget of the default's cost, prize over the default's"
    _print(
        f"{len(names)} instances: {title.format('the best known')}",
        results[1:],
        [known[x] for x in names],
    )
    if not quick:
        graph = gs.read_graph(data_file("roads/moscow.gr.gz"))
        terminals = list(gs.read_terminals(data_file("roads/moscow_terminals_20k.csv")))
        mean = 1.2 * gs.sketch(graph, terminals, _TREE, refine="none").cost / len(terminals)
        drawn = np.random.default_rng(0).exponential(mean, len(terminals))
        rows = _compare(graph, terminals, dict(zip(terminals, drawn, strict=True)))
        _print(
            f"Moscow, 20,000 terminals: {title.format('the default')}", [rows], [rows["default"][0]]
        )
