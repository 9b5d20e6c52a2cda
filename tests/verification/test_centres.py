"""Proofs through centres, with small cells, give what SciPy's full matrices give."""

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

import gpusketch as gs
from gpusketch.generators import road_network
from gpusketch.verification.case import CheckParams
from gpusketch.verification.centres import CentreParams
from gpusketch.verification.reduction import ReductionParams
from gpusketch.verification.sweeps import SweepParams
from gpusketch.verification.tally import Tally

SIZE = 1500
LIMITS = {
    "stretch": (gs.Spanner(2), lambda d, level: 2 * d),
    "by level": (gs.Spanner({1: 3, 2: 1.25}), lambda d, level: (3, 1.25)[level - 1] * d),
    "additive": (gs.Spanner(additive=1500), lambda d, level: d + 1500),
    "cap": (gs.Spanner(4, 99, diameter=3500), lambda d, level: np.minimum(4 * d + 99, 3500)),
    "preserver": (gs.Preserver(), lambda d, level: d),
    "distortion": (
        gs.Spanner(distortion=lambda d: 9 * d if d < 2000 else d),
        lambda d, level: np.where(d < 2000, 9 * d, d),
    ),
}


@pytest.fixture(autouse=True)
def small_cells(monkeypatch):
    monkeypatch.setattr(CheckParams, "plain_work", 0)
    monkeypatch.setattr(CentreParams, "cell_size", 20)
    monkeypatch.setattr(CentreParams, "max_unsplit", 0)
    monkeypatch.setattr(SweepParams, "max_copied", 1)


def damaged_roads(seed, directed=False, whole=True, lost=0.01, closed=0.0):
    """Return edges with levels of which a share are too low, and terminals on two levels."""
    rng, roads = np.random.default_rng(seed), road_network(SIZE, seed)
    weight = roads.edge_data["length"] * (rng.random(len(roads.source)) > 0.02)
    edges = pd.DataFrame({"source": roads.source, "target": roads.target, "weight": weight})
    if directed:
        back = edges.rename(columns={"source": "target", "target": "source"})
        edges = pd.concat([edges, back.assign(weight=2 * weight)], ignore_index=True)
    edges = edges[rng.random(len(edges)) >= closed]
    if not whole:
        edges = edges.assign(weight=edges["weight"] * rng.uniform(0.9, 1.1, len(edges)))
    level = np.where(rng.random(len(edges)) < lost, rng.integers(2, size=len(edges)), 2)
    chosen = rng.choice(np.unique(edges["source"]), 700, replace=False)
    return edges.assign(level=level), gs.nested(chosen.tolist(), chosen[: 10 + 150 * seed].tolist())


def assert_agrees_with_scipy(edges, terminals, name, directed=False):
    def matrix(level):
        kept = edges[edges["level"] >= level]
        return csr_array((kept["weight"], (kept["source"], kept["target"])), (SIZE, SIZE), float)

    (constraint, limit), count, worst = LIMITS[name], 0, {}
    home = connected_components(matrix(0), directed, "strong")[1]
    for level in 1, 2:
        own = np.array([vertex for vertex in terminals if terminals[vertex] >= level])
        pairs = (home[own, None] == home[own]) & (directed | (own[:, None] < own))
        true, found = (dijkstra(matrix(x), directed, own)[:, own][pairs] for x in (0, level))
        count += np.count_nonzero(found > limit(true, level) * (1 + 1e-10))
        with np.errstate(divide="ignore", invalid="ignore"):
            worst[level] = np.nanmax(found / true, initial=1)
    graph, options = edges.drop(columns="level"), {"disconnected": "separate", "directed": directed}
    report = gs.verify(graph, terminals, constraint, edges, **options)
    assert report.violation_count == count
    assert report.worst_stretch == pytest.approx(worst, rel=1e-12)
    return report


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("name", LIMITS)
def test_faults_and_worst_stretch_are_exact(name, directed, monkeypatch):
    counts = []
    for seed, (max_degree, closed) in enumerate([(160, 0), (4, 0), (160, 0.1)]):
        monkeypatch.setattr(ReductionParams, "max_degree", max_degree)
        case = damaged_roads(seed, directed, whole=seed != 1, closed=closed)
        counts.append(assert_agrees_with_scipy(*case, name, directed).violation_count)
    assert all(counts)


def detoured_roads(seed):
    """Leave out some edges of cycles only, so that every stretch is finite."""
    edges, terminals = damaged_roads(seed, lost=0)
    edges["weight"] += 1
    ends = edges["source"].to_numpy(), edges["target"].to_numpy()
    parent = dijkstra(csr_array((edges["weight"], ends)), False, 0, return_predecessors=True)[1]
    in_tree = (parent[ends[0]] == ends[1]) | (parent[ends[1]] == ends[0])
    edges["level"] = np.where(
        in_tree, 2, np.random.default_rng(seed).choice(3, len(edges), p=[0.1, 0.1, 0.8])
    )
    return edges, terminals


@pytest.mark.parametrize("name", ["stretch", "additive"])
def test_a_finite_worst_stretch_is_found_though_most_pairs_are_never_measured(name, monkeypatch):
    measured, add_table = [], Tally.add_table

    def counting(tally, sources, targets, *tables):
        measured.append(len(sources) * len(targets) * (tally.level == 1))
        add_table(tally, sources, targets, *tables)

    monkeypatch.setattr(Tally, "add_table", counting)
    report = assert_agrees_with_scipy(*detoured_roads(1), name)
    assert 1 < report.worst_stretch[1] < np.inf
    assert sum(measured) < 0.85 * 700**2 / 2


def test_the_report_is_the_same_by_any_route_and_on_any_threads(monkeypatch):
    edges, terminals = damaged_roads(2)
    arguments, reports = (edges.drop(columns="level"), terminals, gs.Spanner(2), edges), []
    for threads, plain_work in ("1", 0), ("3", 0), ("1", np.inf):
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        monkeypatch.setattr(CheckParams, "plain_work", plain_work)
        reports.append(gs.verify(*arguments))
    assert len(reports[0].violations) == 100
    assert reports[0] == reports[1] == reports[2]
