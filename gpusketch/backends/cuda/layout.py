"""Prepare a graph for the device: as a hierarchy, or as it is.

The host builds a hierarchy, mostly on one core. On a small world that takes longer than the sweeps
which it would save a GPU, since a few passes cross the whole graph.
"""

from typing import NamedTuple

import numpy as np

from gpusketch.backends.cpu.closure.paths import PathParams
from gpusketch.backends.cuda.rows import closure_seconds
from gpusketch.backends.cuda.timings import SweepCounts, Timings
from gpusketch.kernels.contraction import TerminalGraph
from gpusketch.kernels.hierarchy.distances import search_nanoseconds, upward_graph_for
from gpusketch.kernels.hierarchy.sweep import UpwardGraph


class Layout(NamedTuple):
    """What the device sweeps."""

    upward: UpwardGraph  # its targets are the terminals
    flat: UpwardGraph | None = None  # if nothing was eliminated: the same, for every vertex


def for_sweeps(given: TerminalGraph, timings: Timings) -> Layout:
    graph, terminals, _ = given.for_search
    if graph.is_small_world:
        flat = upward_graph_for(graph, np.arange(graph.vertex_count), 0)
        upward = flat._replace(terminals=flat.terminals[terminals])
        eliminating = PathParams.preprocessing * search_nanoseconds(graph) / 1e9
        if closure_seconds(SweepCounts.of(upward), timings) < eliminating:
            return Layout(upward, flat)
    return Layout(upward_graph_for(graph, terminals, len(terminals)))
