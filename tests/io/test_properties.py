"""Any text gives an answer or an InputError, and the fast readers agree with plain ones."""

import csv
import io
import random
import warnings
from contextlib import suppress

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import gpusketch as gs
from gpusketch.io.coordinates import find_coordinates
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
    taken = [answers(file(mutated(SAMPLES[name], rng))) for _ in range(60)]
    assert answers(file(SAMPLES[name])) and min(taken) < len(READERS)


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
