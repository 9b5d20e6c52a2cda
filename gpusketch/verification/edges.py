"""Check that each edge of a sketch is in the graph, and that no existing edge is missing."""

import numpy as np
import pandas as pd

from gpusketch.model.graph.arcs import InputEdges, input_edges
from gpusketch.model.graph.canonical import CanonicalGraph
from gpusketch.model.graph.csr import pair_key
from gpusketch.model.graph.graph import Graph
from gpusketch.model.graph.matching import match_edges, sketch_levels
from gpusketch.model.job.job import Job
from gpusketch.model.job.terminals import Terminals
from gpusketch.runtime.errors import InputError
from gpusketch.verification.case import Case, Findings


def read_case(job: Job, sketch: Graph, findings: Findings) -> Case:
    """An edge that is listed twice counts once, at its higher level."""
    graph, canonical, level = job.graph, job.canonical, _levels(sketch, job.terminals)
    edges = input_edges(graph, canonical.weight, canonical.csr.directed)
    found, claimed, is_false = match_edges(
        graph, edges, canonical.weight_name, sketch, job.cost_columns
    )
    absent, untrue = (
        np.flatnonzero(fault & (level > 0)).tolist() for fault in (found < 0, is_false)
    )
    way = " in that direction" * edges.directed
    findings.add(
        (f"level {level[e]}: {sketch.name_edge(e)} is not in the graph{way}" for e in absent),
        len(absent),
    )
    measure = "hop" if canonical.weight_name is None else f"as {canonical.weight_name!r}"
    sentences = (
        f"level {level[e]}: {sketch.name_edge(e)} has the weight {claimed[e]:.12g} in the "
        f"sketch, but {edges.length[found[e]]:.12g} {measure} in the graph"
        for e in untrue
    )
    findings.add(sentences, len(untrue))
    listed = np.flatnonzero((found >= 0) & (level > 0))
    listed = listed[edges.tail[found[listed]] != edges.head[found[listed]]]
    kept, position = np.unique(found[listed], return_inverse=True)
    highest = np.zeros(len(kept), dtype=np.int64)
    np.maximum.at(highest, position, level[listed])
    edges = edges.where(kept)
    return Case(job, edges, highest, _check_existing(canonical, edges, highest, findings))


def _check_existing(
    canonical: CanonicalGraph, edges: InputEdges, level: np.ndarray, findings: Findings
) -> np.ndarray:
    """Return where `edges` exist, by level. Parallel ones of one length count as one."""
    if canonical.built is None:
        return np.zeros_like(level)
    csr, old = canonical.csr, np.flatnonzero(canonical.built)
    kept = pd.Series(level, [edges.keys(), edges.length])
    wanted = pd.MultiIndex.from_arrays([pair_key(csr.tail, csr.head)[old], csr.length[old]])
    have = kept.groupby(level=[0, 1]).max().reindex(wanted, fill_value=0).to_numpy()
    lost = old[have < canonical.built[old]]
    sentences = (
        f"level {canonical.built[e]}: the existing {canonical.graph.name_edge(canonical.rows[e])} "
        "is missing"
        for e in lost
    )
    findings.add(sentences, len(lost))
    built = pd.Series(canonical.built[old], wanted).groupby(level=[0, 1]).max()
    return built.reindex(kept.index, fill_value=0).to_numpy(np.int64)


def _levels(sketch: Graph, terminals: Terminals) -> np.ndarray:
    if "level" in sketch.edge_data:
        return sketch_levels(sketch)
    if terminals.top > 1 and len(sketch.source):
        raise InputError(
            f"the terminals have {terminals.top} levels, so the sketch's edges need a 'level'"
        )
    return np.full(len(sketch.source), terminals.levels[-1])
