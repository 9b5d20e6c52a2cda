"""Each flag that overrules a reader's guess, or dresses a picture, changes what comes out."""

import pytest


@pytest.mark.parametrize(
    ("text", "flags", "cost"),
    [
        ("from:to:km\na:b:2\nb:c:3\n", "--delimiter :", 5),
        ('from,to,km\na,b,"1,200"\n', "--decimal ,", 1.2),
        ('from,to,km\na,b,"1,200"\n', "--decimal .", 1200),
        ("from,to,km\n#a,b,2\n;b,c,3\n", "--comments ';'", 2),
        ("here,there\na,b\nb,c\n", "--header", 2),
        ("here,there\nthere,b\nb,c\n", "--no-header", 3),
        ("a pp b c\n", "--format sif", 2),
        ("x,p,q\nu,a,b\nv,b,c\nw,c,d\n", "--columns source=p,target=3", 3),
        ("1 1\n1 2\n2 2\n", "--bipartite", 3),
    ],
)
def test_how_a_table_is_read(run, folder, text, flags, cost):
    (folder / "a.txt").write_text(text)
    assert run(f"build a.txt {flags} --steiner --json")["cost"] == pytest.approx(cost)


def test_each_file_has_an_encoding_of_its_own(run, folder):
    (folder / "a.csv").write_bytes("from,to,km\nÀ,b,2\nb,é,3\n".encode("cp850"))
    (folder / "t.csv").write_bytes("vertex\né\nb\n".encode("mac_roman"))
    line = "build a.csv --encoding cp850 -t t.csv --terminals-encoding mac_roman --steiner"
    assert run(f"{line} --json")["cost"] == 3 and not run(line).stderr


def test_repeated_terminals_are_merged_and_may_differ_in_their_columns(run, folder):
    (folder / "p.csv").write_text("at,kw\na,7\n")
    (folder / "q.csv").write_text("kw,stop\n7,c\n")
    columns = "--terminals-columns at,none --terminals-columns stop,none"
    assert run(f"build square.csv -t p.csv -t q.csv {columns} --steiner --json")["cost"] == 2


def test_existing_edges_in_named_columns(run, folder):
    (folder / "built.csv").write_text("year,p,q\n1990,a,b\n")
    flags = "--existing built.csv --existing-columns p,q"
    assert run(f"build square.csv {flags} --steiner --json")["cost"] == 2


def test_the_system_and_the_component_of_lines(run, folder):
    pytest.importorskip("geopandas")
    (folder / "a.csv").write_text('wkt\n"LINESTRING (0 0, 0 1)"\n"LINESTRING (5 0, 5 0.5)"\n')
    facts = run("build a.csv --crs EPSG:4326 --component largest --steiner --json")
    assert facts["cost"] == pytest.approx(110_574, abs=1)  # a degree of latitude at the equator


def test_the_network_of_an_extract(run, folder):
    pytest.importorskip("osmium")
    from tests.io.geo.test_osm import STEP, extract

    (folder / "a.osm").write_text(extract(([1, 2], "highway=primary"), ([2, 4], "highway=steps")))
    for network, steps in ("drive", 1), ("walk", 3):
        cost = run(f"build a.osm --network {network} --steiner --json")["cost"]
        assert cost == pytest.approx(steps * STEP)


def test_a_proven_gap_replaces_the_weaker_guarantee(run):
    line = "build square.csv -t sites.csv --steiner"
    assert "proven within" in run(line).stdout
    summary = run(f"{line} --gap-effort 2").stdout
    assert "Lower bound" in summary and "proven within" not in summary


def test_what_is_written_on_a_picture(run, folder):
    (folder / "xy.csv").write_text("vertex,x,y\na,0,0\nb,0,9\nc,9,9\nd,9,0\n")
    run("build square.csv -t sites.csv --steiner --output s.parquet")

    def drawn(flags):
        run(f"plot square.csv s.parquet --coords xy.csv -o a.svg {flags}")
        return (folder / "a.svg").read_text()

    dressed = drawn("--title Mains --unit km --names all")
    bare = drawn("--unit ft --names none")
    assert "Mains" in dressed and "Mains" not in bare
    assert " km" in dressed and " ft" in bare
    assert len(drawn("--unit ft --names all")) > len(bare)
