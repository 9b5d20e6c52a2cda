import re

import networkx as nx
import pandas as pd
import pytest

import gpusketch as gs
from tests.support import data_file, random_instance

SQUARE = "build square.csv -t sites.csv"


def test_summary_and_file_agree_with_the_sketch(run):
    outcome = run(f"{SQUARE} --stretch 1.5 -o sketch.csv")
    lines = [line.split() for line in outcome.stdout.splitlines()]
    assert ["Weight", "length"] in lines and ["Wrote", "sketch.csv"] in lines
    assert ["2", "2", "4", "3", "3", "25.0%"] in lines
    assert ["Cost", "6"] in [line[:2] for line in lines]
    saved = pd.read_csv("sketch.csv")
    assert sorted(saved["source"] + saved["target"]) == ["ab", "bc", "cd"]


def test_json_is_one_object_with_the_promised_fields(run):
    facts = run(f"{SQUARE} --preserver --rounding top-down --backend networkx --json")
    assert (facts["cost"], facts["backend"], facts["rounding"]) == (6, "networkx", [1, 2])
    assert [(row["level"], row["terminals"]) for row in facts["levels"]] == [(1, 3), (2, 2)]
    assert facts["timings"]["read"] > 0 and "gap" not in facts


@pytest.mark.parametrize(
    ("flags", "cost"),
    [
        ("--steiner", 6),
        ("--connectivity 2", 24),
        ("--preserver --weight none", 3),
        ("--preserver --weight price", 7),
        ("--preserver --weight 4", 7),
        ("--preserver --cost price", 30),
        ("--preserver --cost price,premium", 18),
        ("--preserver --level-cost constant", 3),
        ("--preserver --level-cost 1,10", 30),
        ("--additive 8 --cost price --optimal", 7),
        ("--additive 8 --diameter 3 --cost price --optimal", 30),
        ("--stretch 5 --cost price --solver exact", 7),
    ],
)
def test_flags_decide_the_cost(run, flags, cost):
    assert run(f"{SQUARE} {flags} --json")["cost"] == cost


def test_command_gives_what_the_library_gives(run):
    graph, terminals = random_instance(3, size=60, extra_edges=90, terminal_count=20)
    nx.to_pandas_edgelist(graph).to_csv("graph.csv", index=False)
    pd.Series(terminals).rename_axis("vertex").to_csv("many.csv", header=["level"])
    costs = set()
    for flags, options in [
        ("--seed 5", {"seed": 5}),
        ("--refine none --rounding 1,3", {"refine": "none", "rounding": [1, 3]}),
        ("--refine none --rounding bottom-up", {"refine": "none", "rounding": "bottom-up"}),
    ]:
        cost = run(f"build graph.csv -t many.csv --stretch 2 {flags} --json")["cost"]
        assert cost == gs.sketch(graph, terminals, gs.Spanner(stretch=2), **options).cost
        costs.add(cost)
    assert len(costs) == 3


def test_gap_shows_a_lower_bound(run):
    facts = run(f"{SQUARE} --stretch 2 --gap --json")
    assert 0 < facts["lower_bound"] <= facts["cost"]
    assert facts["gap"] == pytest.approx(1 - facts["lower_bound"] / facts["cost"])
    assert re.search(r"Lower bound [\d.]+ \(gap", run(f"{SQUARE} --stretch 2 --gap").stdout)


def test_columns_by_position_in_a_file_without_a_header(run, folder):
    (folder / "bare.txt").write_text("x a 7 b 2\nx b 7 c 3\n")
    assert run("build bare.txt --source 2 --target 4 --weight 5 --preserver --json")["cost"] == 5


def test_terminals_from_a_node_attribute(run):
    graph = nx.path_graph("abcd")
    nx.set_node_attributes(graph, {"a": 3, "c": 3}, "tier")
    nx.write_graphml(graph, "path.graphml")
    assert run("build path.graphml -t tier --preserver --json")["cost"] == 6


def test_scheduler_gives_the_same_sketch(run):
    distributed = pytest.importorskip("dask.distributed")
    settings = {"processes": False, "dashboard_address": None, "host": "127.0.0.1"}
    with distributed.LocalCluster(n_workers=1, protocol="tcp://", **settings) as cluster:
        line = f"{SQUARE} --preserver --backend cpu --scheduler {cluster.scheduler_address} --json"
        assert run(line)["cost"] == 6
        assert cluster.scheduler.n_tasks > 0


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (SQUARE, "give a constraint"),
        (f"{SQUARE} --stretch 2 --steiner", "only one constraint"),
        (f"{SQUARE} --stretch 0.5", "at least 1"),
        (f"{SQUARE} --stretch nan", "finite"),
        (f"{SQUARE} --connectivity 3", "'a'"),
        (f"{SQUARE} --preserver --weight km", "'km'.*'length'"),
        (f"{SQUARE} --preserver --level-cost 2,1", "--level-cost must not fall"),
        (f"{SQUARE} --preserver --rounding nearest", "dyadic"),
        (f"{SQUARE} --preserver --solver magic", "'closure'"),
        (f"{SQUARE} --preserver --time-limit -1", "--time-limit"),
        (f"{SQUARE} --preserver --optimal --refine none", "leave out --refine"),
        (f"{SQUARE} --preserver --pick 2", "not both"),
        ("build square.csv --preserver --pick-by degree", "needs --pick"),
        ("build square.csv --preserver --pick 2,x", "whole numbers"),
        ("build square.csv --preserver -t absent.csv", "absent.csv"),
        ("build absent.csv --preserver", "absent.csv"),
    ],
)
def test_bad_input_names_its_cause(run, line, cause):
    assert re.search(cause, run(line, status=2).stderr.splitlines()[-1])


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("-o absent/sketch.csv", "no folder"),
        ("-o sketch.xyz", r"\.parquet.*\.html"),
        ("-o square.csv", "would replace the graph"),
        ("-o out.csv --save-terminals ./out.csv", "another output"),
        ("--save-terminals picked.parquet", "end in .csv"),
        ("-o sketch.geojson", "coordinates"),
        ("-o map.html --coords sites.csv", "sites.csv"),
    ],
)
def test_output_is_checked_before_the_job(run, folder, monkeypatch, flags, cause):
    monkeypatch.setattr(gs, "sketch", lambda *_, **__: pytest.fail("the job began"), raising=False)
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert re.search(cause, run(f"{SQUARE} --preserver {flags}", status=2).stderr)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_errors_name_flags_rather_than_arguments(run, folder):
    (folder / "apart.csv").write_text("source,target,p,q\na,b,1,1\nc,d,1,1\n")
    assert (
        "with --weight, or count hops with --weight none"
        in run("build apart.csv --preserver", 2).stderr
    )
    assert "--disconnected separate" in run("build apart.csv --weight p --preserver", 2).stderr
    assert run("build apart.csv --weight p --preserver --disconnected separate --json")["cost"] == 2


def test_running_out_of_memory_is_one_line(run, monkeypatch):
    monkeypatch.setattr(gs, "sketch", lambda *_, **__: bytearray(2**60), raising=False)
    assert re.fullmatch("Error: out of memory.*\n", run(f"{SQUARE} --preserver", 2).stderr)


def test_warning_is_one_line_on_standard_error(run):
    nx.write_graphml(nx.path_graph("abc", nx.DiGraph), "arcs.graphml")
    outcome = run("build arcs.graphml --preserver")
    assert re.fullmatch("Warning: the directed graph .* 2 one-way .*\n", outcome.stderr)
    assert "Warning" not in outcome.stdout


def test_names_are_neither_markup_nor_terminal_codes(run, folder):
    (folder / "odd.csv").write_text("source,target,[/red]:smile:\x1b[2J\na,b,2\n")
    assert r"[/red]:smile:\x1b[2J" in run("build odd.csv --preserver").stdout


def test_real_streets_from_file_to_verified_map(run, folder):
    monaco = data_file("roads/monaco.graphml")
    run(f"build '{monaco}' --pick 40,10 --stretch 1.5 -o sketch.graphml -o map.html")
    assert run(f"verify '{monaco}' sketch.graphml --stretch 1.5 --json")["ok"]
    assert "40 terminals" in (folder / "map.html").read_text(encoding="utf-8")


def test_demo_verifies_and_writes_a_map(run, folder):
    facts = run("demo --vertices 2000 --json")
    assert facts["ok"] and facts["graph"]["vertices"] == 2000
    assert (folder / "gpusketch-demo.html").exists()


def test_the_summary_names_the_columns_and_the_way_levels_run(run, folder):
    (folder / "ranks.csv").write_text("site,rank\na,1\nd,1\nb,2\nx,2\n")
    job = "build square.csv -t ranks.csv --steiner --missing skip"
    shown = run(job).stdout
    assert "columns 'source' and 'target'" in shown and "--top-level lowest" in shown
    assert run(f"{job} --top-level lowest --json")["cost"] == 2 * 3


def test_a_question_shows_the_first_rows(run, folder):
    (folder / "numbered.txt").write_text("0 1 3 1.0\n1 2 0 1.0\n2 3 0 1.0\n3 0 1 5.0\n")
    assert "\n  0 | 1 | 3 | 1.0\n" in run("build numbered.txt --steiner", status=2).stderr
