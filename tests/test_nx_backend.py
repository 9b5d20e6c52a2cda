"""The NetworkX back end: NetworkX's own tests, its types, and what is declined."""

import subprocess
import sys
from fractions import Fraction

import networkx as nx
import pytest
from networkx.algorithms.approximation import steiner_tree

pytestmark = pytest.mark.filterwarnings("ignore:Note. conversions to backend graphs")

# NetworkX's own test mode would demand its algorithms' very edges, so the keyword is added here.
THEIR_TESTS = """
import functools, sys, networkx as nx, pytest
from networkx.algorithms.approximation import steinertree
from gpusketch import nx_backend

calls, sketch = [], nx_backend._sketch
nx_backend._sketch = lambda *given, **options: calls.append(1) or sketch(*given, **options)
ours = functools.partial(steinertree.steiner_tree, backend="gpusketch")
steinertree.steiner_tree = nx.approximation.steiner_tree = ours
nx.spanner = functools.partial(nx.spanner, backend="gpusketch")
modules = "approximation.tests.test_steinertree", "tests.test_sparsifiers"
names = [f"networkx.algorithms.{module}" for module in modules]
status = pytest.main(["-q", "-p", "no:cacheprovider", "--pyargs", *names])
sys.exit(status or len(calls) < 25)
"""


def weighted(graph):
    for u, v, data in graph.edges(data=True):
        data.update(km=1 + (u * 7 + v * 13) % 10, name=f"{u}-{v}")
    return graph


def test_networkxs_own_tests_pass():
    done = subprocess.run([sys.executable, "-c", THEIR_TESTS], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_importing_networkx_loads_nothing_heavy():
    script = """
import sys, networkx
assert "gpusketch" in networkx.spanner.backends
print(sorted({"numpy", "pandas", "numba", "gpusketch.api"} & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph])
def test_a_tree_is_a_view_with_all_attributes_and_is_no_heavier(kind):
    graph, terminals = kind(weighted(nx.barabasi_albert_graph(80, 3, seed=1))), range(0, 80, 6)
    graph.graph["city"], graph.nodes[0]["size"] = "X", 3
    ours = steiner_tree(graph, iter(terminals), "km", backend="gpusketch")
    theirs = steiner_tree(graph, list(terminals), "km")
    assert type(ours) is kind and nx.is_frozen(ours) and nx.is_tree(ours)
    assert set(terminals) <= set(ours) and ours.size("km") <= theirs.size("km")
    assert ours.graph == {"city": "X"} and ours.nodes[0] == {"size": 3}
    assert all(ours[u][v] == graph[u][v] for u, v in ours.edges())


def test_a_spanner_has_every_node_and_only_the_weight():
    graph = weighted(nx.gnm_random_graph(50, 300, seed=1))
    graph = nx.relabel_nodes(graph, {0: object(), 1: ("a", 1), 2: "1"})
    graph.add_edge(3, 3, km=Fraction(1, 3))
    graph.add_node("alone", colour="red")
    ours, theirs = (nx.spanner(graph, 3, "km", 1, backend=x) for x in ("gpusketch", "networkx"))
    assert type(ours) is nx.Graph and dict(ours.nodes(data=True)) == dict(theirs.nodes(data=True))
    assert all(data == {"km": graph[u][v]["km"]} for u, v, data in ours.edges(data=True))
    inside = dict(nx.all_pairs_dijkstra_path_length(ours, weight="km"))
    assert all(inside[u][v] <= 3 * km for u, v, km in graph.edges(data="km"))
    assert ours.size("km") < theirs.size("km")


@pytest.mark.parametrize("size", [0, 1, 3])
def test_a_graph_without_edges(size):
    assert list(nx.spanner(nx.empty_graph(size), 2, backend="gpusketch")) == list(range(size))
    assert len(steiner_tree(nx.empty_graph(size + 1), [0], backend="gpusketch")) == 0


def test_a_weight_that_is_changed_in_place_is_seen():
    graph = nx.cycle_graph(3)
    assert steiner_tree(graph, [0, 1], backend="gpusketch").size() == 1
    graph[0][1]["weight"] = 9
    assert steiner_tree(graph, [0, 1], backend="gpusketch").size() == 2


def test_faulty_terminals_raise_networkxs_errors():
    graph = nx.Graph([(0, 1), (2, 3)])
    assert steiner_tree(graph, graph, backend="gpusketch").size() == 2
    with pytest.raises(nx.NetworkXError, match="not a connected"):
        steiner_tree(graph, graph, method="kou", backend="gpusketch")
    with pytest.raises(nx.NodeNotFound):
        steiner_tree(graph, [0, 9], backend="gpusketch")
    with pytest.raises(ValueError, match="empty"):
        steiner_tree(graph, [], backend="gpusketch")


@pytest.mark.parametrize("value", [-1, float("nan"), float("inf"), "3", None, 10**400])
def test_weights_that_are_no_lengths_are_declined(value):
    graph = nx.Graph([(0, 1, {"km": value}), (1, 2, {"km": 1})])
    with pytest.raises(NotImplementedError, match="for the given arguments"):
        steiner_tree(graph, [0, 2], weight="km", backend="gpusketch")
    with pytest.raises(NotImplementedError, match="for the given arguments"):
        nx.spanner(graph, 3, "km", backend="gpusketch")


def test_under_a_priority_networkx_takes_what_is_declined():
    graph = nx.complete_graph(9)
    with nx.config.backend_priority(generators=["gpusketch"]):
        assert nx.spanner(graph, 2).size() < graph.size()  # Baswana and Sen's keeps them all
        assert steiner_tree(graph, [0, 1], weight=lambda u, v, data: 1).size() == 1
