"""What the tests of files share."""

import gpusketch as gs
from gpusketch.model.graph.edge_lengths import Weight


def rows_of(graph, weight="auto"):
    """Return each edge as it was read: source, target and weight."""
    ends = graph.labels[graph.source].tolist(), graph.labels[graph.target].tolist()
    return list(zip(*ends, Weight.of(graph, weight).lengths(graph).tolist(), strict=True))


def plain_sketch(graph, terminals, **options):
    """Sketch without anything to compile."""
    return gs.sketch(graph, terminals, gs.Preserver(), backend="networkx", refine="none", **options)
