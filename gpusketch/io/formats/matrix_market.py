"""Matrix Market's coordinate format. Vertices keep the file's numbers, from 1."""

from gpusketch.io.adapters import is_triangular
from gpusketch.io.formats.records import Records, counts, lines
from gpusketch.io.source.content import Content, shown
from gpusketch.model.graph.graph import Graph


def read_matrix_market(content: Content) -> Graph:
    """Every stored entry is an edge, a zero included."""
    banner = content.data.lstrip()[:200].partition(b"\n")[0]
    kind = banner.lower().split()[1:]
    if (
        len(kind) != 4
        or kind[:2] != [b"matrix", b"coordinate"]
        or kind[2] not in (b"real", b"double", b"integer", b"pattern")
        or kind[3] not in (b"general", b"symmetric")
    ):
        raise content.error(
            "expected '%%MatrixMarket matrix coordinate', then real, integer or pattern, "
            f"then general or symmetric; got {shown(banner)}",
            1,
        )
    header = next(lines(content), None)
    if header is None:
        raise content.error("there is no line of sizes; is the file cut off?", content.last_line)
    rows, columns, entry_count = counts(content, header, 0, "ROWS COLUMNS ENTRIES")
    if rows != columns:
        raise content.error(f"a graph's matrix is square, not {rows} by {columns}", header.number)
    start = 0
    for _ in range(header.number):
        start = content.data.find(b"\n", start) + 1 or len(content.data)
    entries = Records(content, b"", 2, start)
    nodes = entries.numbered_vertices(rows, header)
    entries.require_count(entry_count, header, "entries")
    if len(entries) and not entries.values and kind[2] != b"pattern":
        raise content.error("the entry has no value", entries.line_of(0))
    graph = Graph(
        *entries.ids,
        edge_data=entries.weights(),
        nodes=nodes,
        directed=kind[3] == b"general" and not is_triangular(*entries.ids),
        tabular=False,
    )
    return graph.of_arcs() if kind[3] == b"general" else graph
