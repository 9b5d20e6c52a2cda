"""A sketch as the table that a notebook shows."""

from html import escape

import pandas as pd

from gpusketch.viz.style import level_colours


def summary_html(table: pd.DataFrame, title: str, outcome: str, notes: list[str]) -> str:
    """Return the summary, top level first. It takes its text colours from the notebook's theme."""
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
    return (
        f"<div><p><b>{escape(title)}</b>: {outcome}</p>"
        f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"
        f"{''.join(f'<p><small>{escape(note)}</small></p>' for note in notes)}</div>"
    )
