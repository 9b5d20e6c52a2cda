"""The worked example of docs/extending.md does what the page says."""

import re
from pathlib import Path

import networkx as nx
import pytest

import gpusketch as gs
from examples.own_constraint import ShortHops, main, shortest_paths
from tests.brute_force import optimum
from tests.support import assert_spanner, graph_of, random_instance


def test_the_example_runs(capsys):
    main()
    assert "valid: True, within 3.0 times the optimum" in capsys.readouterr().out


def test_the_pages_code_runs():
    page = (Path(__file__).parents[3] / "docs" / "extending.md").read_text()
    blocks = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    names = {}
    exec("\n".join(blocks), names)
    assert names["radio"].verify().ok and names["direct"].verify().ok


@pytest.mark.parametrize("seed", range(6))
def test_the_constraint_keeps_its_guarantee(seed):
    graph, terminals = random_instance(seed, size=7, extra_edges=4, terminal_count=4)
    reach = max(w for _, _, w in nx.minimum_spanning_tree(graph).edges(data="weight"))
    usable = nx.Graph((u, v, d) for u, v, d in graph.edges(data=True) if d["weight"] <= reach)
    result = gs.sketch(graph, terminals, ShortHops(reach))
    best = optimum(usable, terminals, gs.SteinerTree())
    assert result.verify().ok and result.edges["weight"].max() <= reach
    assert result.guarantee == 2 * gs.guarantee(terminals.values())
    assert best <= result.cost <= result.guarantee * best


def test_its_merge_leaves_out_what_the_union_keeps():
    class Union:
        solve, check = ShortHops(9).solve, ShortHops(9).check

    graph, terminals = graph_of("a-b:2 b-c:2 a-c:3"), {"a": 2, "c": 2, "b": 1}
    assert gs.sketch(graph, terminals, ShortHops(9), rounding="top-down").cost == 8
    plain = gs.sketch(graph, terminals, Union(), rounding="top-down")
    assert (plain.cost, plain.guarantee) == (10, None)


def test_its_check_names_the_violation():
    graph = graph_of("a-b:2 b-c:2 a-c:3")
    direct = gs.sketch(graph, ["a", "c"], gs.Preserver(), backend="networkx", refine="none")
    report = gs.verify(graph, ["a", "c"], ShortHops(2), direct.edges)
    assert not report.ok and "no short hops join 'a' and 'c'" in str(report.violations[0])


def test_its_own_error_reaches_the_caller():
    with pytest.raises(gs.InfeasibleError, match="'a' and 'c'"):
        gs.sketch(graph_of("a-b:1 b-c:5"), ["a", "c"], ShortHops(2))


def test_the_solver_preserves_distances():
    graph, terminals = random_instance(0)
    result = gs.sketch(graph, terminals, gs.Preserver(), solver=shortest_paths, refine="none")
    assert_spanner(graph, terminals, lambda distance: distance, result)
    assert result.guarantee is None
