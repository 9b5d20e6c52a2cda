"""Small made-up files of kinds that are easily misread, each with its right cost.

The triangles are A-B 300 m, B-C 400 m and C-A 500 m, drawn in that order.
"""

import json
import re
import shutil
from pathlib import Path

import pytest

pytest.importorskip("geopandas")

D = "-t ab.geojson --preserver --directed"


@pytest.fixture(autouse=True)
def cases(folder):
    shutil.copytree(Path(__file__).parent / "cases", folder, dirs_exist_ok=True)


@pytest.fixture
def build(run):
    """Return the summary, with the warnings as `said`."""

    def build(line):
        outcome = run(f"build {line} --refine none --backend networkx --json", parsed=False)
        return json.loads(outcome.stdout) | {"said": outcome.stderr}

    return build


@pytest.mark.parametrize(
    ("line", "cost", "warning"),
    [
        ("a_node_b_node.geojson -t a_node_b_node.terminals --steiner", 100, ""),
        (f"other_tags.geojson {D}", 600, ""),
        (f"oneway_only_f.geojson {D}", 1200, ""),
        (f"oneway_ft_tf_n.geojson {D}", 1800, "read as closed"),
        (f"oneway_ft_tf_b.geojson {D}", 1200, ""),
        (f"oneway_012.geojson {D} --direction oneway:2,1,0", 1200, ""),
        (f"oneway_012.geojson {D} --direction 'oneway:both=0|2'", 600, ""),
        (f"direction_column.geojson {D} --direction direction", 600, ""),
        (f"dir_column.geojson {D} --direction DIR", 600, ""),
        (f"dir_column.geojson {D}", 1200, "one of 'dir' says .* --direction"),
        ("tunnel.osm -t tunnel_sites.csv --steiner", 72, ""),
        ("tunnel.osm -t tunnel_sites.csv --steiner --join nearest", 1407, ""),
        ("triangle.geojson -t multipoint.geojson --steiner", 600, "1 row has several points"),
        ("flat.kml -t flat.kml --steiner", 1829, "2 lines are .* left out"),
        ("letter_case.csv -t letter_case.terminals --steiner", 50, "'DERRY' and 'Derry'"),
        ("out.ratings -t one_three.terminals --steiner", 4, ""),
        ("out.ratings -t one_three.terminals --steiner --no-bipartite", 2, ""),
        ("arc.gpkg --steiner", 614, ""),
        ("path.csv -t loads.csv --vertex-column bus --steiner", 20, ""),
        ("path.csv -t loads.csv --vertex-column bus --level-column none --steiner", 20, ""),
        ("path.csv -t loads.csv --terminals-columns vertex=bus,level=none --steiner", 20, ""),
        ("path.csv -t vehicles.csv --vertex-column position --steiner", 20, "level 1"),
        ("group_header.xlsx --steiner", 30, ""),
        ("group_header.xlsx --source 1 --target 2 --weight 3 --steiner", 30, ""),
        ("folders.kml --layer feeders --layer drops --steiner", 1829, ""),
        (
            "links_and_trips.xlsx --pairs links_and_trips.xlsx --pairs-layer trips --preserver",
            1,
            "",
        ),
        ("one_book.xlsx --layer links --pairs one_book.xlsx --preserver", 1, ""),
        ("one_book.xlsx --layer links --coords one_book.xlsx --steiner -o x.svg", 7, ""),
        ("matrix_corner.csv --steiner", 7, ""),
        ("yed.graphml -t yed.terminals --steiner --weight d2", 5, "undirected"),
        ("roads.gdb --steiner", 700, ""),
        ("roads.dxf --steiner", 700, ""),
        ("path.csv --pairs od_headerless.csv --level-column none --preserver", 40, ""),
        ("path.csv --pairs od_square.csv --preserver", 20, ""),
        ("path.csv --pairs small_trips.tntp --preserver", 20, ""),
        ("path.csv --pairs od_o_d.csv --preserver", 30, "not used: 'trips'"),
        ("path.csv --pairs od_o_d.csv --pairs-columns O,D,none --preserver", 30, ""),
        ("triangle.geojson --pairs od_names.csv -t ab.geojson --preserver", 300, ""),
        ("triangle.geojson --pairs od_places.csv --preserver", 288, ""),
    ],
)
def test_the_cost_is_right(build, line, cost, warning):
    facts = build(line)
    assert facts["cost"] == pytest.approx(cost, abs=1)
    assert re.search(warning, facts["said"]) if warning else not facts["said"]


def test_all_folders_of_a_kml_file_are_read(build):
    """Older GDAL knows that a folder holds only points, and it is passed by as such layers are."""
    import pyogrio

    facts, kinds = build("folders.kml --steiner"), dict(pyogrio.list_layers("folders.kml").tolist())
    assert facts["cost"] == pytest.approx(1829, abs=1)
    assert ("have no line" in facts["said"]) == (kinds["sites"] == "Unknown")


@pytest.mark.parametrize(
    ("line", "status", "advice", "cost"),
    [
        ("triangle.geojson -t shops_floor_level.geojson --steiner", 0, "--level-column none", 695),
        ("triangle.geojson -t shops_floor_blank.geojson --steiner", 2, "--level-column none", 504),
        ("triangle.geojson -t null_point.geojson --steiner", 2, "--missing skip", 300),
        ("path.csv --pairs od_headerless.csv --preserver", 0, "--pairs-columns level=none", 40),
        ("messages.txt --steiner", 0, "--weight none", 3),
        (f"direction_column.geojson {D}", 0, "--direction none", 1200),
        (f"oneway_012.geojson {D}", 2, "--direction oneway:1,2,0,3", 1200),
        (f"oneway_ft_tf_n.geojson {D}", 0, "--direction 'ONEWAY:FT,TF,N|B'", 600),
        (
            "a_node_b_node.geojson --snap 1 -t a_node_b_node.terminals --steiner",
            2,
            "--label id",
            300,
        ),
    ],
)
def test_advice_works(run, build, line, status, advice, cost):
    assert advice in run(f"build {line}", status).stderr
    assert build(f"{line} {advice}")["cost"] == pytest.approx(cost, abs=5)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("path.csv -t vehicles.csv", "both 'vehicle_id' and 'position' hold vertices"),
        ("stop_times.txt", "GTFS"),
        ("links_and_trips.xlsx --pairs links_and_trips.xlsx", "--pairs-layer"),
        ("path.csv --pairs-layer trips", "needs --pairs"),
        ("path.csv --pairs od_o_d.csv --pairs-columns from=O", "any of source, target, level"),
        ("path.csv --pairs od_o_d.csv --pairs-columns source=O", "all of source, target"),
    ],
)
def test_what_cannot_be_known_is_asked(run, line, words):
    assert words in run(f"build {line} --steiner", 2).stderr


def test_shops_on_the_ground_floor_are_counted(run):
    said = run("build triangle.geojson -t shops_floor_level.geojson --steiner").stderr
    assert "2 rows have the level 0" in said


def test_an_id_names_places_before_a_measure_does(run):
    run("build triangle.geojson -t id_and_weight.geojson --steiner --save-terminals t.csv")
    assert re.findall(r"(?m)^\d+", Path("t.csv").read_text()) == ["101", "102"]


@pytest.mark.parametrize("ending", ["fgb", "gpkg"])
def test_an_edge_without_geometry_reads_back(run, ending):
    run(f"build abcd.csv --coords abc_xy.csv --steiner -o x.{ending}")
    assert run(f"verify abcd.csv x.{ending} --json")["ok"]


@pytest.mark.parametrize(
    "line",
    [
        "tunnel.osm -t tunnel_sites.csv --steiner",
        "a_node_b_node.geojson -t a_node_b_node.terminals --steiner",
        "triangle.geojson --pairs od_places.csv --preserver",
        "triangle.geojson -t ab.geojson -t multipoint.geojson --steiner",
        "folders.kml --layer feeders --layer drops --steiner",
        f"oneway_012.geojson {D} --direction oneway:1,2,0",
        "out.ratings -t one_three.terminals --steiner --no-bipartite",
    ],
)
def test_a_saved_sketch_remembers_how_its_files_were_read(run, line):
    run(f"build {line} -o x.parquet -o x.csv")
    graph, flags = line.split(" ", 1)
    assert run(f"verify {graph} x.parquet --json")["ok"]
    assert run(f"verify {graph} x.csv {flags} --json")["ok"]


def test_a_sketch_of_numbered_lines_still_opens_where_ids_are_now_found(run):
    import pyarrow.parquet as pq

    run("build a_node_b_node.geojson --source none --steiner -o x.parquet")
    table = pq.read_table("x.parquet")
    metadata = json.loads(table.schema.metadata[b"gpusketch"]) | {"version": 1}
    del metadata["reader"]  # as release 3e15de9 saved it
    pq.write_table(table.replace_schema_metadata({"gpusketch": json.dumps(metadata)}), "x.parquet")
    assert run("verify a_node_b_node.geojson x.parquet --json")["ok"]


def test_other_tags_are_named_in_a_note(build):
    assert any("other_tags" in note for note in build(f"other_tags.geojson {D}")["notes"])
