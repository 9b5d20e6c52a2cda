"""Awkward graphs and terminals, for every constraint and back end."""

import copy
import math
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import gpusketch as gs
from tests.support import edge_levels, graph_of, random_instance, square


@pytest.fixture(
    params=[gs.Spanner(1.5), gs.Preserver(), gs.SteinerTree(), gs.KConnected(1)], ids=repr
)
def run(request, backend):
    def run(graph, terminals, **options):
        result = gs.sketch(graph, terminals, request.param, backend=backend, **options)
        assert result.verify().ok
        return result

    return run


def test_what_no_terminal_touches_is_ignored(run):
    graph = square()
    graph.add_node("alone")
    graph.add_edge("far", "away", weight=1)
    assert run(graph, ["a", "d"]).cost == 3


def test_terminals_in_two_components(run):
    graph = nx.union(square(), graph_of("x-y:2 y-z:5"))
    graph.add_node("alone")
    terminals = {"a": 3, "d": 3, "x": 2, "y": 2, "z": 1, "alone": 1}
    with pytest.raises(gs.InfeasibleError, match=r"'a' and 'x'.*separate"):
        run(graph, terminals)
    result = run(graph, terminals, disconnected="separate")
    assert result.cost == 3 * 3 + 2 * 2 + 5
    assert "alone" in result.level(1)


def test_a_closure_over_two_components(backend):
    graph = nx.union(square(), graph_of("x-y:2"))
    with pytest.raises(gs.InfeasibleError, match="'a' and 'x'"):
        gs.metric_closure(graph, list("adxy"), backend=backend)
    table = gs.metric_closure(graph, list("adxy"), disconnected="separate", backend=backend)
    assert table.to_numpy().tolist() == [["a", "d", 3], ["x", "y", 2]]
    assert len(gs.metric_closure(graph, ["a"], backend=backend)) == 0


def test_one_terminal_is_a_level_by_itself(run):
    alone = run(square(), ["b"])
    assert (alone.cost, list(alone.level(1)), len(alone.edges)) == (0, ["b"], 0)
    for refine in ("none", "fast"):
        result = run(square(), {"a": 2, "d": 1}, refine=refine)
        assert (result.cost, list(result.level(2))) == (3, ["a"])
    assert run(nx.empty_graph(1), None).cost == 0


def test_a_terminal_listed_twice_counts_at_its_higher_level(run):
    table = pd.DataFrame({"vertex": list("adad"), "level": [1, 2, 2, 1]})
    assert run(square(), table).cost == 6


def test_gaps_between_levels_are_kept_in_the_cost(run):
    result = run(square(), {"a": 10**6, "b": 10**6, "c": 5, "d": 1})
    assert result.cost == 10**6 + 5 + 1
    assert result.level(3).number_of_edges() == 2
    assert run(square(), {"a": 1, "b": 1, "d": 0}).cost == 1


def test_parallel_edges_and_loops(run):
    graph = nx.MultiGraph()
    graph.add_edge("a", "b", key="long", weight=5, price=1)
    graph.add_edge("a", "b", key="short", weight=4, price=7)
    graph.add_edge("a", "a", weight=1, price=1)
    assert run(graph, None).edges[["weight", "key"]].to_numpy().tolist() == [[4, "short"]]
    priced = run(graph, None, cost="price")
    tight = priced.constraint == gs.Preserver()
    assert priced.edges["key"].tolist() == ["short" if tight else "long"]
    assert priced.cost == (7 if tight else 1)


def test_a_directed_graph_warns_once(run):
    graph = graph_of("a-b:1 b-a:2 b-c:1 c-d:1 d-c:1", nx.DiGraph)
    with pytest.warns(gs.SketchWarning, match="1 one-way.* 1 pairs of unequal") as caught:
        assert run(graph, ["a", "d"]).cost == 3
    assert len(caught) == 1


@pytest.mark.parametrize("refine", ["none", "fast"])
def test_all_weights_zero(run, refine):
    graph, terminals = random_instance(0, weights=(0, 0))
    result = run(graph, terminals, refine=refine)
    assert result.cost == 0
    assert nx.is_connected(result.level(1))


def test_labels_come_back_as_given(run):
    labels = ["007", 7, "NA", "NaN", (1, "x"), 2**63 + 5, 2.5, frozenset({1, 2}), -(2**62)]
    result = run(nx.path_graph(labels), [labels[0], labels[-1]])
    assert {(type(v), v) for v in result.level(1)} == {(type(v), v) for v in labels}
    assert set(map(frozenset, edge_levels(result))) == set(
        map(frozenset, nx.utils.pairwise(labels))
    )


@pytest.mark.parametrize("scale", [1e-12, 1, 1e15])
def test_there_is_no_absolute_epsilon(backend, scale):
    graph = graph_of(f"a-b:{0.1 * scale} b-c:{0.2 * scale} a-c:{0.3 * scale}")
    for refine in ("none", "fast"):
        assert (
            len(gs.sketch(graph, None, gs.Preserver(), refine=refine, backend=backend).edges) == 2
        )
    graph.edges["a", "c"]["weight"] = 0.2999 * scale
    assert len(gs.sketch(graph, None, gs.Preserver(), backend=backend).edges) == 3


def test_weights_of_every_size_in_one_graph(run):
    graph, terminals = random_instance(4, 40, 50, terminal_count=14, weights=(-12, 15))
    for _, _, data in graph.edges(data=True):
        data["weight"] = 1.1 * 10.0 ** data["weight"]
    assert run(graph, terminals).cost <= run(graph, terminals, refine="none").cost


def test_the_callers_graph_is_never_changed(run):
    graph, terminals = random_instance(0)
    before = copy.deepcopy(graph)
    view = run(graph, terminals).level(1)
    nx.set_edge_attributes(view, -1, "weight")
    view.graph["name"] = "mine"
    assert nx.utils.graphs_equal(graph, before)


def sketch(graph, terminals=("a", "d"), **options):
    return gs.sketch(
        graph, terminals, gs.Spanner(1.5), backend="networkx", refine="none", **options
    )


@pytest.mark.parametrize(
    ("terminals", "message"),
    [
        ([], "no terminals"),
        ({"a": 0}, "no terminals"),
        (["a", "q"], "'q' is not in the graph"),
        ({"a": -1}, "'a' has the level -1"),
        ({"a": 1, "b": 1.5}, "'b' has the level 1.5"),
        ({"a": "high"}, "'a' has the level 'high'"),
        ({"a": math.nan}, "'a' has the level nan"),
        ([("a", 2), ("d", 1)], r"dict\(pairs\)"),
        ([["a"]], "hashable"),
        ("rank", "neither a file nor a node attribute"),
        (7, "mapping"),
    ],
)
def test_wrong_terminals_are_named(terminals, message):
    with pytest.raises(gs.InputError, match=message):
        sketch(square(), terminals)


def test_a_terminal_of_the_wrong_type_gets_a_hint():
    with pytest.raises(gs.InputError, match="did you mean the int 7"):
        sketch(nx.path_graph(9), ["7", 1])
    with pytest.raises(gs.InputError, match="did you mean the str '7'"):
        sketch(nx.path_graph(["7", "8"]), [7])


def test_sets_that_are_not_nested():
    assert gs.nested("abc", "ab", "a") == {"a": 3, "b": 2, "c": 1}
    with pytest.raises(gs.InputError, match="'c' is in set 3 but not in set 2"):
        gs.nested("abc", "ab", "c")


def test_every_form_of_terminals_means_the_same():
    graph, levels = square(), {"a": 2, "b": 2, "d": 1}
    nx.set_node_attributes(graph, levels, "grade")
    table = pd.DataFrame(levels.items(), columns=["vertex", "level"])
    for form in (
        pd.Series(levels),
        table,
        table[["level", "vertex"]],
        table.set_index("vertex"),
        "grade",
    ):
        assert sketch(graph, form).terminals == levels
    for form in (None, graph.nodes, set("abcd"), iter("abcd"), np.array(list("abcd")), graph):
        assert sketch(graph, form).terminals == dict.fromkeys("abcd", 1)


@pytest.mark.parametrize("weight", [-1, math.nan, math.inf, None, "far"])
def test_a_wrong_weight_names_its_edge(weight):
    graph = square()
    graph.edges["b", "c"]["weight"] = weight
    if weight is None:
        del graph.edges["b", "c"]["weight"]
    with pytest.raises(gs.InputError, match="edge 'b' - 'c'"):
        sketch(graph)


def table(**columns):
    return pd.DataFrame({"source": list("abc"), "target": list("bcd"), **columns})


@pytest.mark.parametrize(
    ("columns", "name", "cost"),
    [
        ({"LENGTH": ["12.5", "1", "1"], "lanes": [2, 2, 2]}, "LENGTH", 14.5),
        ({"Dist": [1, 2, 3], "weight": [2, 2, 3]}, "weight", 7),
        ({"km": [1, 2, 3], "road": list("xyz"), "toll": [True, False, True]}, "km", 6),
        ({"road": list("xyz")}, "hops", 3),
    ],
)
def test_the_weight_is_found_and_reported(columns, name, cost):
    result = sketch(table(**columns))
    assert (result.summary().attrs["weight"], result.cost) == (name, cost)


def test_the_weight_is_never_guessed():
    edges = table(km=[1, 2, 3], lanes=[2, 2, 2])
    with pytest.raises(gs.InputError, match="'km', 'lanes'"):
        sketch(edges)
    with pytest.raises(gs.InputError, match=r"no weight named 'miles'.*'km', 'lanes'"):
        sketch(edges, weight="miles")
    assert sketch(edges, weight=None).cost == 3
    assert sketch(nx.from_pandas_edgelist(edges, edge_attr="lanes")).cost == 3


@pytest.mark.parametrize(
    "wrong",
    [
        lambda: gs.Spanner(0.99),
        lambda: gs.Spanner(math.nan),
        lambda: gs.Spanner("2"),
        lambda: gs.Spanner(additive=-1),
        lambda: gs.Spanner(2, distortion=abs),
        lambda: gs.KConnected(0),
        lambda: gs.sketch(square(), None, gs.SteinerTree),
        lambda: gs.sketch(square(), None, 1.5),
        lambda: gs.sketch(square(), None, gs.SteinerTree(), solver="closure"),
        lambda: gs.sketch(square(), None, gs.SteinerTree(), refine="best"),
        lambda: gs.sketch(square(), None, gs.SteinerTree(), backend="tpu"),
        lambda: sketch(square(), time_limit=-1),
        lambda: sketch(square(), seed=0.5),
        lambda: sketch(square(), disconnected="ignore"),
        lambda: sketch(square()).level(2),
    ],
)
def test_wrong_arguments_are_value_errors_too(wrong):
    with pytest.raises(gs.InputError) as caught:
        wrong()
    assert isinstance(caught.value, ValueError)


def test_a_distortion_below_the_distance(backend):
    with pytest.raises(gs.InputError, match=r"f\(x\) >= x"):
        gs.sketch(square(), None, gs.Spanner(distortion=lambda d: d / 2), backend=backend)


def test_a_diameter_that_the_graph_cannot_meet(backend):
    with pytest.raises(gs.InfeasibleError, match="'a' and 'd' are 3 apart"):
        gs.sketch(square(), None, gs.Spanner(2, diameter=2.5), backend=backend)


def test_a_symmetric_directed_graph_loses_nothing_and_does_not_warn():
    with warnings.catch_warnings(action="error"):
        assert sketch(square().to_directed()).cost == 3


@pytest.mark.parametrize(
    "constraint",
    [gs.Spanner(1e308), gs.Spanner(additive=1.7e308), gs.Spanner(distortion=lambda d: math.inf)],
    ids=["stretch", "additive", "distortion"],
)
def test_a_limit_past_the_range_of_floats_still_asks_for_a_path(backend, constraint):
    for refine in ("none", "fast"):
        assert gs.sketch(square(), ["a", "d"], constraint, refine=refine, backend=backend).cost == 3
    assert not gs.verify(square(), ["a", "d"], constraint, graph_of("a-b:1")).ok


def test_durations_as_weights_are_shown_as_what_they_are():
    table = pd.DataFrame({"source": [1], "target": [2], "weight": pd.to_timedelta([90], unit="s")})
    with pytest.raises(gs.InputError, match=r"is '90\d* \w*seconds'; it must be a finite number"):
        gs.sketch(table, None, gs.Preserver())
