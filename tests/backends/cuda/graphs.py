"""The ways to fill a cugraph.Graph, for the stand-in and for the real class alike."""

import numpy as np
import pandas as pd

from gpusketch.io.rapids import from_rapids

CUGRAPH_CASES = [
    "integers", "isolated", "strings", "two columns", "unweighted", "multigraph", "directed",
    "copied integers", "copied strings", "copied two columns", "adjacency",
]  # fmt: skip


def assert_read_as_given(case, cugraph, cudf):
    # float32, which cuGraph makes of int32, cannot hold the first weight.
    rows = [(0, 1, 2**24 + 1), (1, 3, 5), (3, 2, 6)] + [(3, 2, 4)] * (case == "multigraph")
    table = pd.DataFrame(rows, columns=["a", "b", "km"], dtype=np.int32).assign(other=0.5, x=9, y=9)
    ends, label, vertices = ("a", "b"), int, 4 + (case == "isolated")
    if "strings" in case:
        label = "v{}".format
        table = table.assign(a=table["a"].map(label), b=table["b"].map(label))
    if "two columns" in case:
        ends, label = (["a", "x"], ["b", "y"]), lambda vertex: (vertex, 9)
    graph = (cugraph.MultiGraph if case == "multigraph" else cugraph.Graph)(
        directed=case == "directed"
    )
    if case == "adjacency":
        columns = [0, 1, 2, 2, 3], [1, 3, 2], table["km"]
        graph.from_cudf_adjlist(*(cudf.Series(np.array(x, np.int32)) for x in columns))
    else:
        named = cudf.Series(np.arange(5, dtype=np.int32)) if case == "isolated" else None
        weight = None if case == "unweighted" else "km"
        graph.from_cudf_edgelist(cudf.from_pandas(table), *ends, weight, vertices=named)
    read = from_rapids(graph.to_directed() if "copied" in case else graph)

    assert read.labels.tolist() == [label(vertex) for vertex in range(vertices)]
    assert read.frames == "cudf" and read.directed == (case == "directed" or "copied" in case)
    name = "weight" if case == "adjacency" or "copied" in case else "km"
    assert list(read.edge_data) == [name] * (case != "unweighted")
    found = zip(read.source, read.target, *read.edge_data.values(), strict=True)
    assert sorted(found) == sorted(row[: 2 + len(read.edge_data)] for row in rows)
