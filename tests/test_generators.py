import os
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest

import gpusketch as gs
from gpusketch.generators import road_network


def as_networkx(roads):
    return nx.MultiGraph(list(zip(roads.source.tolist(), roads.target.tolist(), strict=True)))


@pytest.mark.parametrize("vertices", [*range(2, 40), 333, 5000])
def test_network_is_connected_planar_and_of_the_size_asked(vertices):
    graph = as_networkx(road_network(vertices, seed=vertices))
    assert sorted(graph) == list(range(vertices))
    assert nx.is_connected(graph) and nx.is_planar(graph)
    assert graph.number_of_edges() == nx.Graph(graph).number_of_edges()
    assert nx.number_of_selfloops(graph) == 0


def test_network_is_like_roads():
    roads = road_network(30_000)
    degree = np.bincount(np.append(roads.source, roads.target))
    assert 2.2 < degree.mean() < 2.6
    assert np.mean(degree == 2) > 0.5 and np.mean(degree == 1) > 0.02
    x, y = roads.node_data["x"], roads.node_data["y"]
    straight = np.hypot(x[roads.source] - x[roads.target], y[roads.source] - y[roads.target])
    assert roads.edge_data["length"].tolist() == np.ceil(straight).tolist()
    crowding = np.histogram2d(x, y, bins=40)[0]
    assert crowding.max() > 3 * np.median(crowding[crowding > 0])


def test_seed_decides_the_network():
    first, again, other = (road_network(500, seed).edge_data["length"] for seed in (1, 1, 2))
    assert first.tolist() == again.tolist() != other.tolist()


@pytest.mark.parametrize("arguments", [(1,), (2.5,), (100, -1), (10**13,)])
def test_bad_size_or_seed_is_refused(arguments):
    with pytest.raises(gs.InputError):
        road_network(*arguments)


def test_the_network_does_not_depend_on_the_processor():
    """NumPy sorts and rounds in other ways without its vector instructions, as it does on ARM."""
    script = (
        "import zlib; from gpusketch.generators import road_network; g = road_network(20_000, 3); "
        "columns = g.source, g.target, *g.node_data.values(); "
        "print(zlib.crc32(b''.join(x.tobytes() for x in columns)))"
    )
    features = " ".join(np.show_config("dicts")["SIMD Extensions"].get("found", ()))
    for disabled in "", features:
        env = os.environ | {"NPY_DISABLE_CPU_FEATURES": disabled}
        assert int(subprocess.check_output([sys.executable, "-c", script], env=env)) == 2755568468
