"""Lists of edges in which each column numbers its own vertices, such as people and films."""

import re

import numpy as np

from gpusketch.io.reading import reading_of, with_reading
from gpusketch.io.source.content import Content
from gpusketch.model.graph.graph import Graph
from gpusketch.model.graph.labels import label_array, number_labels
from gpusketch.runtime.errors import InputError, warn


def says_bipartite(content: Content) -> bool | None:
    """Return True for KONECT's mark. Any other comment that has the word gets a warning."""
    if re.match(rb"% ?bip\b", content.data):
        return True
    comments = re.match(rb"(?:[#%].*\n)*", content.data[: 2**12])
    if comments and re.search(rb"(?i)bipartite|two-mode", comments[0]):
        warn(
            f"{content.name} says that it is bipartite, but a source and a target with one label "
            "are taken for one vertex; say which with bipartite= (--bipartite, --no-bipartite)"
        )
        return False
    return None


def with_two_sides(graph: Graph) -> Graph:
    """Return the graph with the targets set apart, if any has the label of a source."""
    if reading_of(graph).ends is None or graph.node_data:
        raise InputError("bipartite= (--bipartite) is for a table of edges")
    if not np.isin(graph.target, graph.source).any():
        return graph
    (sources, source), (targets, target) = (
        np.unique(ends, return_inverse=True) for ends in (graph.source, graph.target)
    )
    apart = (f"target {label}" for label in graph.labels[targets].tolist())
    labels, (number,) = number_labels(label_array([*graph.labels[sources].tolist(), *apart]))
    note = (
        "The graph is bipartite, so each target has a label such as 'target 1'; to take the two "
        "sides for one, pass bipartite=False (--no-bipartite)."
    )
    graph = with_reading(graph, note)
    graph.labels, graph.source, graph.target = labels, number[source], number[len(sources) + target]
    return graph
