"""Separate costs, any g and a cost per level, against brute force."""

import random

import pandas as pd
import pytest

import gpusketch as gs
from tests.brute_force import optimum
from tests.support import edge_levels, random_instance, square

CONSTRAINTS = [gs.Spanner(1.4), gs.Spanner(additive=3), gs.SteinerTree()]
PRICINGS = {
    "linear": ({}, lambda data, level: level * data["weight"]),
    "constant": ({"level_cost": "constant"}, lambda data, level: data["weight"]),
    "exponential": (
        {"level_cost": "exponential"},
        lambda data, level: 2 ** (level - 1) * data["weight"],
    ),
    "sequence": (
        {"level_cost": [1, 1.5, 9]},
        lambda data, level: [1, 1.5, 9][level - 1] * data["weight"],
    ),
    "separate": (
        {"cost": "c3", "level_cost": lambda i: i * i},
        lambda data, level: level**2 * data["c3"],
    ),
    "per level": ({"cost": ["c1", "c2", "c3"]}, lambda data, level: data[f"c{level}"]),
}


def priced_instance(seed):
    graph, terminals = random_instance(seed, size=6, extra_edges=4, terminal_count=5)
    rng = random.Random(seed)
    for _, _, data in graph.edges(data=True):
        data.update(zip(["c1", "c2", "c3"], sorted(rng.choices(range(12), k=3)), strict=True))
    return graph, terminals


@pytest.mark.parametrize("constraint", CONSTRAINTS, ids=repr)
@pytest.mark.parametrize("pricing", PRICINGS)
def test_refinement_finds_the_optimum_of_tiny_graphs_under_any_pricing(constraint, pricing):
    options, price = PRICINGS[pricing]
    for seed in range(3):
        graph, terminals = priced_instance(seed)
        result = gs.sketch(graph, terminals, constraint, **options)
        assert result.verify().ok
        assert result.cost == sum(
            price(graph.edges[e], level) for e, level in edge_levels(result).items()
        )
        assert result.cost == optimum(graph, terminals, constraint, price)


def test_separate_costs_are_reported_and_void_the_closure_guarantee(backend):
    graph, terminals = priced_instance(0)
    plain, priced = (
        gs.sketch(graph, terminals, gs.Spanner(3), cost=c, backend=backend) for c in (None, "c2")
    )
    assert "cost" not in plain.edges
    assert priced.edges["cost"].tolist() == [graph.edges[e]["c2"] for e in edge_levels(priced)]
    assert plain.guarantee > 1
    assert priced.guarantee is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"level_cost": [2, 1]}, r"must not fall; g\(1\) = 2"),
        ({"level_cost": lambda level: 1 / level}, "must not fall"),
        ({"level_cost": [0, 1]}, "positive"),
        ({"level_cost": [1]}, "1 entries, but the top level is 2"),
        ({"level_cost": "steep"}, "'linear'"),
        ({"cost": "price"}, "no cost named 'price'"),
        ({"cost": ["weight", "cheap"]}, "'a' - 'b' costs less at level 2"),
        ({"cost": ["cheap", "weight"], "level_cost": [1, 2]}, "leave out level_cost"),
    ],
)
def test_wrong_costs(options, message):
    graph = square()
    for _, _, data in graph.edges(data=True):
        data["cheap"] = 0.5
    with pytest.raises(gs.InputError, match=message):
        gs.sketch(graph, {"a": 2, "d": 1}, gs.SteinerTree(), **options)


@pytest.mark.parametrize(("level", "message"), [(10**6, "no finite number"), (1024, "overflow")])
def test_exponential_costs_past_the_range_of_floats(level, message):
    with pytest.raises(gs.InputError, match=message):
        gs.sketch(square(), {"a": level, "d": level}, gs.SteinerTree(), level_cost="exponential")


@pytest.mark.parametrize("cost", [None, "c2", ["c1", "c2", "c3"]])
def test_a_users_check_sees_the_costs_that_their_solver_saw(cost):
    seen = {"solve": {}, "check": {}}

    class Everything:
        def solve(self, graph, terminals):
            seen["solve"][len(terminals)] = graph.size("cost")
            return graph

        def check(self, graph, subgraph, terminals):
            seen["check"][len(terminals)] = graph.size("cost")
            return True

    graph, _ = priced_instance(0)
    assert gs.sketch(graph, {0: 3, 1: 3, 2: 2, 3: 1}, Everything(), cost=cost).verify().ok
    assert seen["solve"] == seen["check"]
    assert seen["check"][3] == graph.size("c2" if cost else "weight")


def test_an_edge_built_below_all_terminals_pays_the_difference_of_its_columns(tmp_path):
    table = pd.DataFrame({"source": [0], "target": [1], "weight": 1, "a": 3, "b": 10, "built": 1})
    options = {"cost": ["a", "b"], "existing": "built"}
    result = gs.sketch(table, {0: 2, 1: 2}, gs.SteinerTree(), **options)
    result.write(tmp_path / "s.parquet")
    assert result.cost == result.lower_bound == gs.load(tmp_path / "s.parquet", table).cost == 7


def by_surface(u, v, data):
    return {"paved": 5 * data["weight"], "grass": data["weight"], "private": None}[data["surface"]]


def surfaces():
    rows = [(0, 1, 1, "paved"), (0, 1, 2, "grass"), (1, 2, 1, "paved"), (0, 2, 1, "private")]
    return pd.DataFrame(rows, columns=["source", "target", "weight", "surface"])


@pytest.mark.parametrize("constraint", [gs.SteinerTree(), gs.Spanner(2)])
def test_a_function_prices_edges_or_closes_them(constraint, tmp_path):
    result = gs.sketch(surfaces(), [0, 2], constraint, cost=by_surface)
    assert result.edges[["weight", "cost"]].to_numpy().tolist() == [[2, 2], [1, 5]]
    assert result.verify().ok and result.weight == "weight"
    assert not gs.verify(surfaces(), [0, 2], constraint, surfaces()[3:], cost=by_surface).ok
    result.write(path := tmp_path / "s.parquet")
    for options in ({}, {"cost": by_surface}):
        again = gs.load(path, surfaces(), **options)
        assert again.edges.equals(result.edges) and again.lower_bound <= again.cost == 7
    assert again.verify().ok


def test_each_level_may_have_its_function_and_a_bad_one_is_named():
    cost = ["weight", lambda u, v, data: 7]
    assert gs.sketch(surfaces(), {0: 2, 1: 2, 2: 1}, gs.SteinerTree(), cost=cost).cost == 8
    for function, words in (
        (lambda *_: -1, "'cost' of edge 0 - 1 is -1"),
        (lambda u: 1, "cost function fails"),
    ):
        with pytest.raises(gs.InputError, match=words):
            gs.sketch(surfaces(), None, gs.SteinerTree(), cost=function)
