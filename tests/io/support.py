"""What the tests of files share."""

import gpusketch as gs
from gpusketch.model.graph.canonical import row_weights
from gpusketch.model.graph.weight_columns import choose_weight


def rows_of(graph, weight="auto"):
    """Return each edge as it was read: source, target and weight."""
    ends = graph.labels[graph.source].tolist(), graph.labels[graph.target].tolist()
    return list(zip(*ends, row_weights(graph, choose_weight(graph, weight)).tolist(), strict=True))


def plain_sketch(graph, terminals, **options):
    """Sketch without anything to compile."""
    return gs.sketch(graph, terminals, gs.Preserver(), backend="networkx", refine="none", **options)
