"""Cytoscape's simple interaction format: a vertex, a kind of interaction, and its partners."""

import numpy as np

from gpusketch.io.source.content import Content, shown
from gpusketch.io.spelling import integers_if_lossless
from gpusketch.io.tables.columns import is_sure_header
from gpusketch.io.tables.numerals import is_number
from gpusketch.model.graph.graph import Graph


def read_sif(content: Content) -> Graph:
    """Names may hold spaces if the file has tabs. A name alone is an isolated vertex."""
    text = content.data.decode()
    delimiter = "\t" if "\t" in text else None
    sources, targets, kinds, alone = [], [], [], []
    for number, line in enumerate(text.split("\n"), start=1):
        cells = [cell.strip() for cell in line.split(delimiter) if cell.strip()]
        if not cells or cells[0].startswith("#"):
            continue
        if len(cells) == 2:
            raise content.error(
                f"expected a vertex, an interaction and its partners; got {shown(line)}. "
                'For a table of edges, pass format="table" (--format table)',
                number,
            )
        if len(cells) == 1:
            alone.append(cells[0])
        for partner in cells[2:]:
            sources.append(cells[0])
            kinds.append(cells[1])
            targets.append(partner)
    labels = integers_if_lossless([*sources, *targets, *alone])
    source, target, nodes = np.split(labels, [len(kinds), 2 * len(kinds)])
    return Graph(
        source, target, edge_data={"interaction": kinds}, nodes=nodes, tabular=False
    ).of_arcs()


def is_sif(content: Content) -> bool:
    """Some tables are named .sif too; they have a header, or weights, where partners would be."""
    if content.ending != ".sif":
        return False
    rows = [line.split() for line in content.data[: 2**16].decode(errors="ignore").split("\n")]
    weighted = all(is_number(row[-1]) and not is_number(row[0]) for row in rows[1:-1] if row)
    numbered = all(is_number(row[1]) for row in rows if len(row) > 1)
    return not (
        is_sure_header([x for x in rows[0] if len(x) > 1])
        or numbered
        or (weighted and len(rows) > 2)
    )
