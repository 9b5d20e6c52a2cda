"""`verify` and `plot`, on what `build` saves."""

import pytest


@pytest.mark.parametrize("ending", ["csv", "parquet", "graphml", "geojson"])
def test_every_format_reads_back(run, folder, ending):
    (folder / "places.csv").write_text("vertex,lon,lat\na,4,52\nb,4,53\nc,5,53\nd,5,52\n")
    run(f"build square.csv -t sites.csv --stretch 1.5 --coords places.csv -o sketch.{ending}")
    outcome = run(f"verify square.csv sketch.{ending} -t sites.csv --stretch 1.5")
    assert outcome.stdout.splitlines()[-1].split() == ["Verdict", "valid"]
    run(f"plot square.csv sketch.{ending} -t sites.csv --coords places.csv -o map.html")
    assert "3 terminals" in (folder / "map.html").read_text(encoding="utf-8")


def test_invalid_sketch_exits_with_1_and_names_the_pair(run, folder):
    (folder / "long.csv").write_text("source,target,level\na,d,2\na,b,1\n")
    line = "verify square.csv long.csv -t sites.csv --stretch"
    assert "'a' and 'd' are 9 apart" in run(f"{line} 2", status=1).stdout
    assert run(f"{line} 5 --json")["worst_stretch"] == {"1": 5, "2": 3}


def test_json_has_null_for_terminals_that_are_not_joined(run, folder):
    (folder / "cut.csv").write_text("source,target,level\na,b,2\n")
    facts = run("verify square.csv cut.csv -t sites.csv --preserver --json", status=1)
    assert not facts["ok"] and facts["violations"] and facts["worst_stretch"]["2"] is None


def test_terminals_and_weight_come_from_a_sketch_that_holds_them(run):
    run("build square.csv -t sites.csv --weight price --preserver -o sketch.parquet")
    assert run("verify square.csv sketch.parquet --preserver").stderr == ""
    run("verify square.csv sketch.parquet --preserver --weight length", status=1)


def test_picked_terminals_can_be_saved_or_picked_again(run, folder):
    (folder / "ring.csv").write_text("u,v\n" + "".join(f"{i},{(i + 1) % 50}\n" for i in range(50)))
    pick = "--pick 4,2 --pick-by random --seed 7"
    run(f"build ring.csv {pick} --stretch 50 -o sketch.csv --save-terminals picked.csv")
    assert len((folder / "picked.csv").read_text().splitlines()) == 5
    run(f"verify ring.csv sketch.csv {pick} --stretch 50")
    run("verify ring.csv sketch.csv -t picked.csv --stretch 50")
    assert "every vertex" in run("verify ring.csv sketch.csv --stretch 50", status=1).stderr


def test_plot_needs_neither_terminals_nor_coordinates(run, folder):
    pytest.importorskip("matplotlib")
    run("build square.csv -t sites.csv --preserver -o sketch.csv")
    run("plot square.csv sketch.csv --layout overlay -o map.png -o map.svg")
    assert (folder / "map.png").read_bytes().startswith(b"\x89PNG")
    assert "<svg" in (folder / "map.svg").read_text()


def test_plot_refuses_a_data_format(run):
    assert ".html" in run("plot square.csv sites.csv -o map.csv", status=2).stderr
