"""Direction, pairs, built edges, a stretch per level and the trade-off, from the command."""

import pandas as pd
import pytest

import gpusketch as gs
from gpusketch.problems import KINDS, LISTED_KINDS


@pytest.fixture(autouse=True)
def files(folder):
    rows = "1,2,1,true\n2,3,1,true\n3,1,1,true\n3,4,1,true\n4,1,9,true\n"
    (folder / "one_way.csv").write_text(f"from,to,length,oneway\n{rows}")
    (folder / "ends.txt").write_text("1\n4\n")
    (folder / "trips.csv").write_text("origin,destination\na,c\nb,d\n")


def test_one_way_streets(run):
    job = "build one_way.csv -t ends.txt --preserver"
    assert "--directed" in run(job).stderr
    run(f"{job} --directed -o out.graphml -o out.csv -o out.svg")
    result = gs.load("out.graphml", "one_way.csv")
    assert (result.distance(1, 4), result.distance(4, 1)) == (3, 9)
    assert run("verify one_way.csv out.graphml --json")["ok"]
    assert run("verify one_way.csv out.csv -t ends.txt --preserver --json")["ok"]
    pd.read_csv("out.csv").query("source != 4").to_csv("cut.csv", index=False)
    assert "from 4 to 1" in run("verify one_way.csv cut.csv -t ends.txt --preserver", 1).stdout


def test_a_tree_out_of_a_root(run):
    job = "build one_way.csv -t ends.txt --steiner --directed"
    assert "--root" in run(job, 2).stderr
    assert run(f"{job} --root 2 -o out.parquet --json")["cost"] == 3
    assert run("verify one_way.csv out.parquet --json")["ok"]


def test_trips(run):
    assert "--pairs" in run("build square.csv -t trips.csv --preserver", 2).stderr
    job = "build square.csv --pairs trips.csv --preserver -o out.parquet --json"
    assert run(job)["cost"] == 3
    assert run("verify square.csv out.parquet --json")["ok"]
    run("plot square.csv out.parquet -o out.svg")


def test_a_stretch_for_each_level(run):
    job = "build square.csv -t sites.csv --cost price --json --stretch"
    assert run(f"{job} 9,9")["cost"] < run(f"{job} 9,1 -o out.graphml")["cost"] == 30
    assert run("verify square.csv out.graphml --json")["worst_stretch"]["2"] == 1


def test_a_saved_sketch_is_built_upon(run):
    run("build square.csv -t sites.csv --steiner --cost price -o old.csv")
    summary = run("build square.csv --steiner --existing old.csv -o new.graphml --json")
    assert summary["cost"] == 1 and run("verify square.csv new.graphml --json")["ok"]


def test_cost_against_stretch(run, folder):
    job = "tradeoff square.csv -t sites.csv --cost price --stretch 1,9 -o curve.csv -o curve.svg"
    assert "Stretch" in run(job).stdout and (folder / "curve.svg").exists()
    assert pd.read_csv("curve.csv")["cost"].tolist() == [30, 7]


@pytest.mark.parametrize(
    "line",
    [
        "build square.csv --steiner --existing old.csv -o old.csv",
        "build square.csv --steiner --existing old.csv --save-terminals ./old.csv",
        "tradeoff square.csv --existing old.csv -o old.csv",
        "build square.csv --steiner --pairs old.csv -o old.csv",
        "build square.csv --steiner --coords old.csv -o old.csv",
        "build square.csv --steiner --terminals=~/old.csv -o old.csv",
    ],
)
def test_no_input_is_replaced(run, folder, monkeypatch, line):
    monkeypatch.setenv("HOME", str(folder))
    (folder / "old.csv").write_text(text := "source,target\na,b\n")
    assert "would replace" in run(line, 2).stderr
    assert (folder / "old.csv").read_text() == text


def test_a_column_of_existing_edges_is_no_file(run, folder):
    (folder / "links.csv").write_text("source,target,length,built.csv\na,b,1,1\nb,c,2,0\n")
    job = "build links.csv --steiner --weight length --existing built.csv -o built.csv --json"
    assert run(job)["cost"] == 2


@pytest.mark.parametrize(("absent", "ending"), [("x\nx", "It is"), ("x\ny", "They are")])
def test_skipped_terminals_are_said_to_be_left_out(run, folder, absent, ending):
    (folder / "some.csv").write_text(f"vertex\na\nc\n{absent}\n")
    warning = run("build square.csv -t some.csv --steiner --missing skip").stderr
    assert f". {ending} left out\n" in warning


def test_the_help_names_every_solver_that_an_error_offers(run):
    error = run("build square.csv --pairs trips.csv --steiner --solver voronoi", 2).stderr
    assert "'auto', 'paths' or 'exact'; got" in error
    text = run("build --help").stdout.split("--solver NAME")[1].split("--optimal")[0]
    for kind in (*KINDS.values(), *LISTED_KINDS.values()):
        assert all(name in text for name in kind.solvers)


def test_the_help_names_all_formats_and_all_shared_work(run):
    assert all(name in run("verify --help").stdout for name in ("GeoPackage", "FlatGeobuf"))
    assert "local search" in " ".join(run("build --help").stdout.split())
