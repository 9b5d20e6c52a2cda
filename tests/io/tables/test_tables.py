"""Tables of edges, as people, spreadsheets and other programs write them."""

import bz2
import gzip
import lzma

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

import gpusketch as gs
from tests.io.support import plain_sketch, rows_of

ROWS = [("Köln", "Bern", 1.5), ("Bern", "Évry", 1200.0), ("Évry", "Köln", 0.25)]
BODY = "Köln,Bern,1.5\nBern,Évry,1200\nÉvry,Köln,0.25\n"
PLAIN = "source,target,km\n" + BODY


def semicolons(text):
    return text.replace(",", ";").replace(".", ",")


DIVISIONS = {
    "commas": str,
    "semicolons": semicolons,
    "tabs": lambda text: text.replace(",", "\t"),
    "spaces": lambda text: text.replace(",", " "),
    "aligned": lambda text: text.replace(",", " \t  ").replace("\n", " \n  "),
    "bars": lambda text: text.replace(",", "|"),
    "padded": lambda text: text.replace(",", ", "),
    "tabs and decimal commas": lambda text: semicolons(text).replace(";", "\t"),
    "spaces and decimal commas": lambda text: semicolons(text).replace(";", " "),
}
LAYOUTS = {
    "header": PLAIN,
    "no header": BODY,
    "unusual header": "here,there,km\n" + BODY,
    "comments": "# made by hand\n% today\n" + PLAIN.replace("Bern,É", "# a note\nBern,É"),
    "commented header": "# links\n# from,to,km\n" + BODY,
    "title": "Rail links of Western Europe\n\n" + PLAIN,
    "title as wide as the table": "Some rail links\n" + PLAIN,
    "title with a column's name": "Rail distance table\n" + PLAIN,
    "comment with a column's name": "# distance in km\n" + BODY,
    "a year for a name": "source,target,2024\n" + BODY,
    "empty rows": "\n" + PLAIN.replace("\n", "\n\n"),
    "CRLF": PLAIN.replace("\n", "\r\n"),
    "CR": PLAIN.replace("\n", "\r"),
    "no last line feed": PLAIN.strip(),
    "quotes": PLAIN.replace("Bern", '"Bern"'),
}


@pytest.mark.parametrize("division", DIVISIONS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_with_every_delimiter(file, layout, division):
    assert rows_of(gs.read_graph(file(DIVISIONS[division](LAYOUTS[layout]), "a.csv"))) == ROWS


@pytest.mark.parametrize(
    "text",
    [
        "Rail links,,\n,,\n" + PLAIN + ",,\n",
        "Rail links, 2024\n" + PLAIN,
        "sep=;\n" + semicolons(PLAIN),
        PLAIN.replace("\n", ",\n"),
        "source,target,km\n" + BODY.replace("\n", ",\n"),
        "source,target,km,,\n" + BODY,
        ",source,target,km\n" + "".join(f"{i},{x}\n" for i, x in enumerate(BODY.split())),
        "Köln Bern 1.5 # direct\nBern Évry 1200\nÉvry Köln 0.25\n",
        PLAIN.replace("1200", '"1,200.0"'),
        semicolons(PLAIN).replace("1200", "1.200"),
        semicolons(PLAIN).replace("1200", "1\u00a0200"),
        PLAIN.replace("1.5", '"1,5"').replace("0.25", '"0,25"'),
        PLAIN.replace("1200", "1.2E+03"),
    ],
)
def test_habits_of_spreadsheets(file, text):
    assert rows_of(gs.read_graph(file(text))) == ROWS


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
def test_encodings_and_compression_need_no_option_or_ending(file, encoding, pack):
    assert rows_of(gs.read_graph(file(pack(PLAIN.encode(encoding))))) == ROWS


def test_a_code_page_is_announced_or_named(file):
    with pytest.warns(gs.SketchWarning, match=r"line 2.*Windows-1252"):
        assert rows_of(gs.read_graph(file(PLAIN.encode("cp1252")))) == ROWS
    path = file("source,target\nОмск,Тверь\n".encode("cp1251"))
    assert rows_of(gs.read_graph(path, encoding="cp1251")) == [("Омск", "Тверь", 1)]
    with pytest.raises(gs.InputError, match=r"line 5.*stray byte"):
        gs.read_graph(file(PLAIN.encode() + b"a\xff,b,1\n"))


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("1,2\n2,-3\n", [(1, 2), (2, -3)]),
        ("007,7\n7,8\n", [("007", "7"), ("7", "8")]),
        ("0x1,1\n1,+1\n", [("0x1", "1"), ("1", "+1")]),
        ("1,2\n2,x\n", [("1", "2"), ("2", "x")]),
        ("source,target\nNA,NaN\nnull,None\n", [("NA", "NaN"), ("null", "None")]),
        ("9007199254740993,1\n", [(2**53 + 1, 1)]),
        ("18446744073709551616,1\n", [(str(2**64), "1")]),
        ("1.0,2.0\n2.0,3.0\n", [(1, 2), (2, 3)]),
        ("1.0,1.00\n1.0,2.0\n", [("1.0", "1.00"), ("1.0", "2.0")]),
        ("u,v\nv,w\n", [("u", "v"), ("v", "w")]),
        (
            "New York,San Jose\nSan Jose,El Paso\n",
            [("New York", "San Jose"), ("San Jose", "El Paso")],
        ),
        ('from,to\n"a, b"," c\n#d"\n"#e","""f"""\n', [("a, b", " c\n#d"), ("#e", '"f"')]),
    ],
)
def test_labels_come_back_as_given(file, text, rows):
    assert [row[:2] for row in rows_of(gs.read_graph(file(text)))] == rows


def test_a_file_numbers_its_vertices_as_any_other_input_does(file):
    names = ["b", "B", "é", "😀", "\uffee", "10", "9"]
    graph = gs.read_graph(file("from,to\n" + "".join(f"{name},b\n" for name in names)))
    assert graph.labels.tolist() == gs.Graph(names, names).labels.tolist()


def test_a_late_label_decides_the_type_too(file):
    graph = gs.read_graph(file("1,7\n" * 3000 + "1,007\n"))
    assert graph.labels.tolist() == ["007", "1", "7"]


@pytest.mark.parametrize(
    "header", ["n,to,from,km", "id,dst,src,km", "n,ToNodeId,FromNodeId,km", "n,node2,node1,km"]
)
def test_ends_are_found_by_their_usual_names(file, header):
    assert rows_of(gs.read_graph(file(f"{header}\nx,b,a,3\n"))) == [("a", "b", 3)]


@pytest.mark.parametrize("header", ["from,to,note,km", "here,there,note,km"])
def test_a_column_name_inside_a_cell_leaves_the_header_a_header(file, header):
    graph = gs.read_graph(file(f"{header}\na,b,from here to there in 3 km,3\n"))
    assert rows_of(graph) == [("a", "b", 3)]


def test_names_of_measures_are_not_ends(file):
    graph = gs.read_graph(file("here,there,start_time,end_time,length\na,b,1,2,3\n"))
    assert rows_of(graph) == [("a", "b", 3)]


@pytest.mark.parametrize("header", ["", "airline,seats,here,there,km\n"])
def test_columns_by_position(file, header):
    graph = gs.read_graph(file(header + "KL,90,a,b,3\nSK,50,b,c,4\n"), source=3, target="4")
    assert rows_of(graph, 5) == [("a", "b", 3), ("b", "c", 4)]
    assert plain_sketch(graph, ["a", "c"], weight=5, cost=2).cost == 140
    with pytest.raises(gs.InputError, match="no weight named 3"):
        rows_of(graph, 3)


def test_names_that_are_asked_for_mark_the_header(file):
    graph = gs.read_graph(file("here,there\na,b\n"), source="there", target="here")
    assert rows_of(graph) == [("b", "a", 1)]


def test_keys_beside_u_and_v_are_not_weights(file):
    graph = gs.read_graph(file("u,v,key,metres\n1,2,0,9\n1,2,1,4\n"))
    assert plain_sketch(graph, [1, 2]).edges[["weight", "key"]].values.tolist() == [[4, 1]]


@pytest.mark.parametrize(
    ("text", "options", "rows"),
    [
        ("here,there\na,b\n", {"header": True}, [("a", "b", 1)]),
        ("from,to\na,b\n", {"header": False}, [("from", "to", 1), ("a", "b", 1)]),
        ("a\tb\t1,234\n", {"decimal": ","}, [("a", "b", 1.234)]),
        ("a\tb\t1,234\n", {"decimal": "."}, [("a", "b", 1234)]),
        ("a;b;1.234\n", {"decimal": ","}, [("a", "b", 1234)]),
        ("a,b;c\n", {"delimiter": ";"}, [("a,b", "c", 1)]),
        ("#a,#b,2\n", {"comments": ""}, [("#a", "#b", 2)]),
        ("a 1 2 3\n", {"format": "table", "source": 1, "target": 2}, None),
    ],
)
def test_options_settle_what_is_ambiguous(file, text, options, rows):
    graph = gs.read_graph(file(text), **options)
    assert rows_of(graph) == rows if rows else graph.labels.tolist() == ["1", "a"]


@pytest.mark.parametrize(
    ("text", "message", "count"),
    [
        ("here,there\na,b\n", "line 1.*could be a header", 2),
        ("a,b,1\n#c,d,2\n", "line 2.*skipped as a comment", 1),
        ("from,to,length\n-,-,[km]\na,b,1\nb,c,2\n", "line 2.*row of units", 2),
        ("from,to,length\nid,id,m\n1,2,1\n", "line 2.*row of units", 1),
        ("5 4\n1 2\n2 3\n3 4\n4 5\n", "numbers of vertices and edges", 5),
        ("Links\na,b,1\nb,c,2\n", "line 1.*title", 2),
    ],
)
def test_a_likely_reading_is_announced(file, text, message, count):
    with pytest.warns(gs.SketchWarning, match=message):
        assert len(gs.read_graph(file(text)).source) == count


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("a,b;c\nd,e;f\n", {}, "both .* delimiter="),
        ("id,parent,km\n1,2,3\n", {}, "source= and target="),
        ("KL,9,a,b,3\n", {}, "source= and target="),
        (PLAIN + "Bern,Kö", {}, "line 5: expected 3 cells but found 2.*cut off"),
        ("# note\n\n" + PLAIN + "a,b,1,2\n" + BODY, {}, "line 7: expected 3 cells but found 4"),
        ("a,b\n" + BODY, {}, "line 1.*2 cells"),
        (PLAIN + 'a,b,"3\n' + BODY, {}, "line 5.*quote"),
        ('from,to\n"a\nb",c\n\nTotal,\n', {}, "line 5.*'to' is empty"),
        ("from,to,to\na,b,c\n", {}, "line 1: two columns are named 'to'"),
        ("a\nb\n", {}, "two columns"),
        ("", {}, "empty"),
        pytest.param("0,1," * 3000, {}, "4,096 columns", id="wide"),
        ("#a,#b\n", {}, "comments"),
        (PLAIN, {"source": "start"}, "no column 'start'.*'source', 'target', 'km'"),
        (PLAIN, {"source": 0}, "count from 1"),
        (PLAIN, {"source": 2}, "both the column 'target'"),
        (PLAIN, {"delimiter": ",,"}, "one character"),
        (PLAIN, {"decimal": "comma"}, "decimal must be"),
        (PLAIN, {"header": 0}, "header must be"),
        (PLAIN, {"format": "xls"}, "format must be"),
        (PLAIN, {"encoding": "runes"}, "no text encoding"),
        (b"PK\x03\x04", {}, "workbook"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", {}, "Image files are not read"),
        (gzip.compress(PLAIN.encode(), mtime=0)[:-9], {}, "cut off"),
        (PLAIN.encode("utf-16")[:-1], {}, "not whole utf-16"),
    ],
)
def test_faults_are_named(file, text, options, message):
    with pytest.raises(gs.InputError, match=message) as caught:
        gs.read_graph(file(text), **options)
    assert "input.txt" in str(caught.value) or options


def test_a_doubtful_column_matters_only_if_it_is_used(file):
    graph = gs.read_graph(file('from,to,length,ref,n,n\n1,2,1.5,12,1,2\n2,3,2.5,"101,102",3,4\n'))
    assert rows_of(graph) == [(1, 2, 1.5), (2, 3, 2.5)]
    assert graph.edge_data["ref"].tolist() == ["12", "101,102"]
    for weight, message in [("ref", "line 3.*decimal="), (4, "decimal="), ("n", "two columns")]:
        with pytest.raises(gs.InputError, match=message):
            rows_of(graph, weight)
    with pytest.raises(gs.InputError, match=r"line 1.*'1,234'.*decimal="):
        rows_of(gs.read_graph(file("a\tb\t1,234\n")))
    with pytest.warns(gs.SketchWarning, match=r"line 1.*fraction or thousands"):
        assert rows_of(gs.read_graph(file("a;b;1.234\n"))) == [("a", "b", 1.234)]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("gbk", "北京 上海 广州"),
        ("cp1251", "Москва Тверь Казань"),
        ("cp1250", "Łódź Kraków Gdańsk"),
        ("cp1252", "Århus Tromsø Málaga"),
        ("cp932", "東京 大阪 名古屋"),
        ("euc_kr", "서울 부산 대구"),
        ("cp1253", "Αθήνα Πάτρα Λάρισα"),
    ],
)
def test_legacy_encodings_are_detected_and_announced(file, encoding, names):
    pytest.importorskip("chardet", minversion="7.4")  # an older one is not asked to guess
    a, b, c = names.split()
    with pytest.warns(gs.SketchWarning, match=f"not UTF-8.*{a}"):
        graph = gs.read_graph(file(f"from,to\n{a},{b}\n{b},{c}\n".encode(encoding)))
    assert rows_of(graph) == [(a, b, 1), (b, c, 1)]
    # One short name is too little for statistics, but the graph's labels tell.
    with pytest.warns(gs.SketchWarning, match="not UTF-8"):
        assert gs.read_terminals(file(f"{c}\n".encode(encoding)), graph=graph) == {c: 1}


@pytest.mark.parametrize("weight", ["oops", "", "NA", "-2"])
def test_a_bad_first_weight_does_not_make_a_header(file, weight):
    with pytest.raises(gs.InputError, match="edge 'a' - 'b'"):
        rows_of(gs.read_graph(file(f"a,b,{weight}\nb,c,1\nc,d,2\n")))


def test_what_is_no_file(tmp_path):
    for path, message in ((tmp_path / "x", "No such file"), (tmp_path, "directory"), (7, "path")):
        with pytest.raises(gs.InputError, match=message):
            gs.read_graph(path)


def test_what_numpy_pandas_and_networkx_write(tmp_path):
    rows, path = [(1, 20, 0.1), (20, 300, 1e-12), (300, 4, 1e15)], tmp_path / "edges"
    frame = pd.DataFrame(rows, columns=["from", "to", "km"], index=[5, 3, 9])
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(rows)
    for write in (
        lambda: np.savetxt(path, rows),
        lambda: np.savetxt(path, rows, header="source target km"),
        lambda: frame.to_csv(path),
        lambda: frame.to_csv(path, sep=";", decimal=",", index=False),
        lambda: frame.to_parquet(path),
        lambda: nx.write_edgelist(graph, path),
        lambda: nx.write_weighted_edgelist(graph, path),
    ):
        write()
        assert rows_of(gs.read_graph(path)) == rows


def test_parquet_keeps_its_types_and_reports_faults(tmp_path, file):
    path = tmp_path / "edges.parquet"
    pd.DataFrame({"u": pd.Categorical(["1", "2"]), "v": ["2", "NA"]}).to_parquet(path)
    assert gs.read_graph(path).labels.tolist() == ["1", "2", "NA"]
    with pytest.raises(gs.InputError, match="cut off"):
        gs.read_graph(file(path.read_bytes()[:-20]))
    pd.DataFrame({"u": [1, None], "v": [2, 3]}).to_parquet(path)
    with pytest.raises(gs.InputError, match=r"row 2.*'u' is empty"):
        gs.read_graph(path)


def test_parquet_that_would_not_fit_is_refused(tmp_path, monkeypatch):
    names = pa.DictionaryArray.from_arrays(np.zeros(10**5, np.int32), ["x" * 10**6])
    parquet.write_table(pa.table({"u": names, "v": names}), tmp_path / "t", store_schema=False)
    monkeypatch.setenv("GPUSKETCH_MEMORY", "16G")
    with pytest.raises(gs.InputError, match="of memory"):
        gs.read_graph(tmp_path / "t")
