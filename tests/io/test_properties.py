"""Any text gives an answer or an InputError, and the fast readers agree with plain ones."""

import csv
import io
import random
import warnings
from contextlib import suppress
from functools import partial

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import gpusketch as gs
from gpusketch.io.coordinates import find_coordinates
from gpusketch.io.selection import class_factors
from gpusketch.io.terminals.pairs import place_pairs
from tests.io.samples import GRAPHS
from tests.releases.test_promises import SAVED

seeded = settings(
    derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)

SAMPLES = {
    **{name: text.encode() for name, text in GRAPHS.items()},
    **{path.name: path.read_bytes() for path in sorted(SAVED.glob("keyed.*"))},
    "table": b'Links\nsource;target;km\n"a;b";c;1,5\n# note\nc;1;1.200\n',
    "spaces": b"1 2 3\n2 3 4.5\n",
    "terminals": b"vertex,level\n1,2\n2,1\n",
    "edge list": b"1 2 {'weight': 3}\n2 3 {}\n",
    "coordinates": b"p aux sp co 2\nv 1 5 6\nv 2 7 8\n",
    "pajek": b'*Vertices 3\n1 "a" 0.1 0.2\n*Arcs\n1 2 3\n*Edgeslist\n2 3\n*Matrix\n0 1 0\n',
    "metis": b"% a note\n3 2 1\n2 5\n1 5 3 7\n2 7\n",
    "tntp": b"<NUMBER OF LINKS> 2\n<END OF METADATA>\n~ a b c length ;\n1 2 9 5 ;\n2 3 9 7 ;\n",
    "trips": b"<NUMBER OF ZONES> 3\n<END OF METADATA>\nOrigin 1\n 2 : 5.0; 3 : 0;\n",
    "matrix": b"zone,1,2,3\n1,0,5,0\n2,0,0,7\n3,0,0,0\n",
    "groups": b",,east,,west,\nA,Z,km,kind,km,kind\n1,2,3,x,3,x\n2,3,4,x,4,x\n",
    "bipartite": b"% bip unweighted\n1 1\n1 2\n",
    "json": b'{"nodes": [{"id": 1}, {"id": 2}], "links": [{"source": 1, "target": 2}]}',
    "geojson": b'{"features": [{"properties": {"name": 1, "level": 1}, "geometry": '
    b'{"type": "LineString", "coordinates": [[179, 0], [-179, 1]]}}]}',
    "wkt": b'from,to,wkt\n1,2,"LINESTRING (0 0, 1 1)"\n2,3,"LINESTRING Z (1 1 0, 2 1 0)"\n',
    "array": b"\x93NUMPY\1\0\x39\0{'descr': '|i1', 'fortran_order': False, 'shape': (4, 2)}"
    b"\1\2\2\3\1\3\1\1",
}
PIECES = [
    *(bytes([byte]) for byte in b"\n\n\r\t  ,,;|\"'#%[]{}<>/-.019ae\\\0\xff\x1f\x0b"),
    *b"END 1e999 nan 99999999999999999999 null \xc2\xa0 \xd9\xa3 \xc2\xb2 level key".split(),
]
PATH = gs.Graph([1, 2], [2, 3])
READERS = (
    gs.read_graph,
    lambda path: gs.read_terminals(path, graph=PATH),
    gs.read_sketch,
    lambda path: place_pairs(PATH, gs.Pairs(path)),
    lambda path: find_coordinates(PATH, path),
)


def mutated(data, rng):
    for _ in range(rng.choice([1, 1, 2, 5])):
        start = rng.randrange(len(data) + 1)
        stop = start + rng.choice([0, 0, 1, 1, 3, 10, 40, len(data)])
        piece = rng.choice([b"", rng.choice(PIECES), rng.choice(PIECES), data[start // 2 : start]])
        data = data[:start] + piece + data[stop:]
    return data


def answers(path):
    """Return how many readers took the file. Any exception but InputError escapes."""
    count = 0
    for read in READERS:
        with warnings.catch_warnings(), suppress(gs.InputError):
            warnings.simplefilter("ignore", gs.SketchWarning)
            read(path)
            count += 1
    return count


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_is_read_or_refused(file, name):
    rng = random.Random(name)
    taken = [answers(file(mutated(SAMPLES[name], rng))) for _ in range(40)]
    assert answers(file(SAMPLES[name])) and min(taken) < len(READERS)


@pytest.mark.parametrize(
    "text", ["kind in ('a', b) and km >= 2", "kind:a=2,*=.5;km:1=3", "kind:a|b,c,,d"]
)
def test_a_damaged_option_is_read_or_refused(text):
    rng, taken = random.Random(text), 0
    table = pd.DataFrame({"u": [1, 2], "v": [2, 3], "km": [1, 2], "kind": ["a", "b"]})
    for damaged in (mutated(text.encode(), rng).decode("latin-1") for _ in range(150)):
        for read in (
            partial(gs.read_graph, table, where=damaged),
            partial(gs.read_graph, table, direction=damaged),
            partial(class_factors, {name: x.to_numpy() for name, x in table.items()}, damaged),
        ):
            with warnings.catch_warnings(action="ignore"), suppress(gs.InputError):
                taken += read() is not None
    assert 0 < taken < 300


@seeded
@given(st.lists(st.sampled_from(PIECES)).map(b"".join) | st.text().map(str.encode) | st.binary())
def test_any_bytes_are_read_or_refused(file, data):
    answers(file(data))


@seeded
@given(
    rows=st.lists(st.tuples(*[st.text("ab1 ,;\t\"'#\né", min_size=1)] * 2), min_size=1),
    delimiter=st.sampled_from(",;\t "),
)
def test_tables_agree_with_the_csv_module(file, rows, delimiter):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows([("source", "target", "km"), *((*row, 2.5) for row in rows)])
    graph = gs.read_graph(file(text.getvalue()))
    ends = (map(str, graph.labels[end]) for end in (graph.source, graph.target))
    assert list(zip(*ends, strict=True)) == rows
