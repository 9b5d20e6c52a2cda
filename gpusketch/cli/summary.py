"""What goes to standard output: a run's summary, for people or as JSON."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Sequence
from typing import Any

import click

import gpusketch as gs
from gpusketch.cli.messages import for_terminal, printable
from gpusketch.io.wording import counted
from gpusketch.model.job.constraints import AnyConstraint
from gpusketch.runtime.tolerance import CHECK_SLACK

# A spanner's proven factor grows with its terminals, and soon says nothing about the sketch.
_TELLING_GUARANTEE = 10


def describe(result: gs.Sketch, with_gap: bool, outputs: Sequence[str]) -> dict[str, Any]:
    """Return the object that --json prints, and from which the readable summary is made."""
    from gpusketch.io.reading import reading_of

    bound = {"lower_bound": result.lower_bound, "gap": result.gap} if with_gap else {}
    return {
        "cost": result.cost,
        **(_prize_facts(result) if result.collected is not None else {}),
        **bound,
        "optimal": result.optimal,
        "guarantee": result.guarantee,
        "constraint": in_words(result.constraint),
        "directed": result.directed,
        "weight": result.weight,
        "ends": reading_of(result.graph).ends,
        "graph": {"vertices": result.graph.vertex_count, "edges": result.graph.edge_count},
        "backend": result.backend,
        "rounding": result.rounding,
        "levels": result.summary().to_dict("records"),
        "timings": result.timings,
        "notes": [for_terminal(note) for note in result.notes],
        "outputs": list(outputs),
    }


def _prize_facts(result: gs.Sketch) -> dict[str, Any]:
    return {x: getattr(result, x) for x in ("budget", "objective", "collected", "lost", "left_out")}


def in_words(constraint: AnyConstraint) -> str:
    if isinstance(constraint, gs.Preserver):
        return "preserver"
    if isinstance(constraint, gs.KConnected):
        kind = "-edge" * (constraint.disjoint == "edges")
        return _by_level(constraint.k, f"{{}}{kind}-connected")
    if isinstance(constraint, gs.Spanner):
        words = "stretch " + _by_level(constraint.stretch, "{}")
        words += f" + {number(constraint.additive)}" if constraint.additive else ""
        cap = constraint.diameter
        return words if cap is None else f"{words}, diameter {number(cap)}"
    if isinstance(constraint, gs.SteinerTree):
        return "Steiner tree" + f" from {constraint.root}" * (constraint.root is not None)
    return repr(constraint)


def _by_level(value: Any, form: str) -> str:
    if not isinstance(value, dict):
        return form.format(number(value))
    return ", ".join(f"{form.format(number(x))} from level {level}" for level, x in value.items())


def excess_in_words(cost: float, bound: float) -> str:
    """Say how far the cost can be above the optimum. Rounding up keeps the sentence true."""
    if cost <= bound * CHECK_SLACK:
        return ": this sketch is the best possible"
    if cost > bound * 1e6:
        return ""
    excess = 100 * (cost - bound) / bound
    percent = math.ceil(excess) if excess > 3 else math.ceil(10 * excess) / 10
    return f": this sketch is at most {percent:,}% above the best possible"


def number(value: float) -> str:
    return f"{value:,.0f}" if 1e6 <= value < 1e15 else f"{value:,.7g}"


def print_json(facts: dict[str, Any]) -> None:
    click.echo(json.dumps(_finite(facts), indent=2, default=lambda scalar: scalar.item()))


def print_summary(facts: dict[str, Any]) -> None:
    """Print the sketch level by level, from the top down."""
    graph, weight = facts["graph"], facts["weight"]
    weight = f"column {weight}" if isinstance(weight, int) else weight
    vertices = counted(graph["vertices"], "vertex", "vertices")
    print_field("Graph", f"{vertices}, {counted(graph['edges'], 'edge')}")
    if facts["ends"]:
        print_field("Ends", "columns {!r} and {!r}".format(*facts["ends"]))
    print_field("Weight", "hops (every edge counts 1)" if weight is None else weight)
    print_field("Constraint", facts["constraint"] + ", along the arcs" * facts["directed"])
    counts = ("level", "terminals", "vertices", "edges")
    print_table(
        ["Level", "Terminals", "Vertices", "Edges", "Weight", "Of the graph"],
        [
            [*(f"{row[name]:,}" for name in counts), number(row["weight"]), f"{row['share']:.1%}"]
            for row in reversed(facts["levels"])
        ],
    )
    proven = " (optimal)" * facts["optimal"]
    factor = facts["guarantee"] or math.inf
    is_outdone = facts["cost"] <= factor * facts.get("lower_bound", 0)  # by the bound below
    if not proven and factor <= _TELLING_GUARANTEE and not is_outdone:
        proven = f" (proven within {math.ceil(facts['guarantee'] * 100) / 100:,g}x of the optimum)"
    total = facts["cost"]
    if "left_out" in facts:
        total = _print_prizes(facts, proven)
    else:
        print_field("Cost", number(total) + proven)
    if "gap" in facts:
        lost = " left out" * (facts.get("budget") is not None)
        bound = f"{number(facts['lower_bound'])}{lost} (gap {facts['gap']:.2%})"
        print_field("Lower bound", bound + excess_in_words(total, facts["lower_bound"]))
    timings = facts["timings"]
    stages = ", ".join(f"{name} {timings[name]:.2f}" for name in timings if timings[name] >= 0.005)
    print_field("Back end", facts["backend"])
    print_field("Time", f"{sum(timings.values()):.2f} s" + f" ({stages})" * bool(stages))
    for label, lines in ("Note", facts["notes"]), ("Wrote", facts["outputs"]):
        for line in lines:
            print_field(label, line)


def _print_prizes(facts: dict[str, Any], proven: str) -> float:
    """Return what was minimised, which is printed last."""
    from gpusketch.model.graph.labels import quoted

    budget, left_out = facts["budget"], facts["left_out"]
    print_field(
        "Cost",
        number(facts["cost"]) + ("" if budget is None else f" of a budget of {number(budget)}"),
    )
    print_field("Collected", f"prizes of {number(facts['collected'])}")
    lost = f"{counted(len(left_out), 'terminal')}, with prizes of {number(facts['lost'])}"
    names = f": {quoted(left_out, 5)}" * bool(left_out)
    print_field("Left out", lost + proven * (budget is not None) + names)
    if budget is None:
        print_field("Objective", number(facts["objective"]) + proven)
    return float(facts["objective"] if budget is None else facts["lost"])


def print_field(label: str, text: object) -> None:
    click.echo(click.style(f"{label:<12}", bold=True) + printable(text))


def print_table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table

    table = Table(*(Column(head, justify="right") for head in heads), box=box.SIMPLE_HEAD)
    for row in rows:
        table.add_row(*row)
    # A narrow terminal may wrap the rows, but must not cut digits off.
    Console(markup=False, highlight=False, emoji=False, width=1000).print(table)


def _finite(value: Any) -> Any:
    """JSON has no infinity."""
    if isinstance(value, dict):
        return {name: _finite(inner) for name, inner in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value
