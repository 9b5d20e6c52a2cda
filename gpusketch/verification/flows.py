"""Check that the rows of a rooted tree point away from the root, and carry the right loads."""

import numpy as np

from gpusketch.model.graph.csr import build_csr, components, have_path
from gpusketch.model.graph.graph import Graph
from gpusketch.model.graph.weight_columns import as_floats
from gpusketch.runtime.tolerance import RELATIVE_TOLERANCE
from gpusketch.verification.case import Case, Findings


def check_flows(case: Case, sketch: Graph, findings: Findings) -> None:
    """What arrives at a vertex must be what it takes, and what it passes on."""
    job, size = case.job, case.job.graph.vertex_count
    vertex, everyone = job.graph.find(sketch.labels), np.arange(size)
    known = (vertex[sketch.source] >= 0) & (vertex[sketch.target] >= 0)
    source, target = vertex[sketch.source[known]], vertex[sketch.target[known]]
    arcs = build_csr(size, source, target, np.ones(len(source)), directed=True)
    reached = have_path(arcs, np.full(size, job.root), everyone)
    wrong = np.flatnonzero(~reached[source] & reached[target] & (not job.request.directed))
    names = (f"{case.name(source[row])} - {case.name(target[row])}" for row in wrong)
    findings.add((f"edge {name} points towards the root" for name in names), len(wrong))
    if job.loads is None or len(wrong):
        return
    if "load" not in sketch.edge_data:
        findings.add(["the sketch has no column 'load'"])
        return
    own, load = np.zeros(size), as_floats(sketch.edge_data["load"])[known]
    for level in case.levels():
        home, at = components(case.edges_at(level)), job.terminals.level == level
        served = home[job.terminals.vertex[at]] == home[job.root]
        own[job.terminals.vertex[at]] = job.loads[at] * served
    rows = reached[source]
    arrives, leaves = (np.bincount(ends[rows], load[rows], size) for ends in (target, source))
    balanced = np.abs(arrives - leaves - own) <= RELATIVE_TOLERANCE * (leaves + own)
    wrong = np.flatnonzero(~balanced & reached & (everyone != job.root))
    sentences = (
        f"a load of {arrives[v]:.12g} arrives at {case.name(v)}, but it takes {own[v]:.12g} and "
        f"passes on {leaves[v]:.12g}"
        for v in wrong.tolist()
    )
    findings.add(sentences, len(wrong))
