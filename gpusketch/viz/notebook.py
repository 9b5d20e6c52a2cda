"""A sketch as the table that a notebook shows."""

from html import escape

from gpusketch.result import Sketch
from gpusketch.viz.style import level_colours


def summary_html(result: Sketch) -> str:
    """Return the summary, top level first. It takes its text colours from the notebook's theme."""
    table = result.summary()
    heads = ["Level", "Terminals", "Vertices", "Edges", f"Weight ({table.attrs['weight']})"]
    rows = ["".join(f"<th>{escape(head)}</th>" for head in [*heads, "Share of the graph"])]
    for row, colour in zip(table[::-1].itertuples(), level_colours(len(table)), strict=True):
        counts = (f"{count:,}" for count in (row.terminals, row.vertices, row.edges))
        bar = (
            '<span style="display:inline-block;width:6em;height:.7em;margin-left:.6em;background:'
            f'linear-gradient(90deg,{colour} {row.share:.1%},#8883 0)"></span>'
        )
        cells = [f"<b>{row.level}</b>", *counts, f"{row.weight:,.10g}", f"{row.share:.1%}{bar}"]
        rows.append("".join(f'<td style="text-align:right">{cell}</td>' for cell in cells))
    cost = f"cost {result.cost:,.10g}" + " (optimal)" * result.optimal
    ran = f"on {result.backend} in {sum(result.timings.values()):.2f} s"
    return (
        f"<div><p><b>{escape(repr(result.constraint))}</b>: {cost}, {ran}</p>"
        f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"
        f"{''.join(f'<p><small>{escape(note)}</small></p>' for note in result.notes)}</div>"
    )
