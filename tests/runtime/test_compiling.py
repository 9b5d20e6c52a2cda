"""Kernels do what their Python source does, and leave Numba as it was for its other users."""

import importlib
import json
import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
import pytest
from numba.core.errors import TypingError
from numba.core.types.functions import BaseFunction
from numba.experimental import jitclass, structref

import gpusketch as gs
from gpusketch.runtime.numba import IS_TRIED, jit

ROOT = Path(gs.__file__).parents[1]


class Bounds(NamedTuple):
    low: float
    high: float


class Side(NamedTuple):
    values: np.ndarray
    is_open: bool
    seen: np.ndarray


class Both(NamedTuple):
    step: int
    left: Side
    bounds: Bounds
    right: Side
    table: np.ndarray


def visit(side, index):
    side.seen[index] = not side.seen[index]
    return side.values[index] * side.is_open


def walk(both: Both, indices):
    total = 0.0
    for turn in range(len(indices)):
        side = both.left if turn % 2 else both.right
        value = visit(side, indices[turn]) + both.step
        total += min(max(value, both.bounds.low), both.bounds.high) + both.table[turn % 2, -1]
        side.values[indices[turn]] += 1
        for later in side.values[1:3]:
            total += later
    return total


def compiled_walk(**options):
    names = {**globals(), "visit": jit(visit, is_inner=True, allocates=False, **options)}
    source = type(walk)(walk.__code__, names)
    source.__annotations__ = walk.__annotations__
    return jit(source, is_inner=False, allocates=False, **options)


def example(kind, stride):
    rng = np.random.default_rng(0)
    values = rng.integers(50, size=(2, 9 * stride)).astype(kind)
    left, right = (Side(values[i, ::stride], bool(i), np.zeros(9, np.bool_)) for i in range(2))
    return Both(np.int32(3), left, Bounds(5.0, 40.0), right, rng.random((2, 3)))


def test_a_kernel_reads_and_writes_tuples_as_python_does():
    kernel = compiled_walk()
    for kind, stride, indices in [
        (np.float64, 1, np.array([0, 8, -1, -9, 4, 4])),
        (np.uint8, 1, np.array([0, 8, 3, 3], np.uint32)),
        (np.int32, 2, np.array([2, -2, 7], np.int8)),
    ]:
        ours, theirs = example(kind, stride), example(kind, stride)
        assert kernel(ours, indices) == pytest.approx(walk(theirs, indices))
        np.testing.assert_equal(ours, theirs)


@pytest.mark.parametrize("index", [9, -10])
def test_the_checked_build_finds_a_stray_index_into_a_field(index, monkeypatch):
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", None)
    kernel = compiled_walk(boundscheck=True)
    with pytest.raises(IndexError):
        kernel(example(np.float64, 1), np.array([index]))


def test_a_read_only_field_is_not_written_and_numba_is_left_as_it_was():
    both, before = example(np.float64, 1), BaseFunction.get_call_type
    both.left.seen.flags.writeable = both.right.seen.flags.writeable = False
    with pytest.raises(TypingError, match="readonly"):
        compiled_walk()(both, np.array([0]))
    assert BaseFunction.get_call_type is before


def test_other_peoples_tuples_keep_their_type():
    class Theirs(NamedTuple):
        values: np.ndarray

    assert isinstance(numba.typeof(Theirs(np.zeros(2))), numba.types.BaseNamedTuple)


@structref.register
class TallyType(numba.types.StructRef):
    pass


class Tally(structref.StructRefProxy):
    pass


def test_other_peoples_code_compiles_unannounced(caplog):
    @jitclass([("count", numba.int64)])
    class Counter:
        def __init__(self):
            self.count = 3

    structref.define_proxy(Tally, TallyType, ["count"])
    names = {}
    exec("def twice(x): return 2 * x.count", names)
    twice = numba.njit(names["twice"])
    assert (twice(Counter()), twice(Tally(4))) == (6, 8)
    assert not caplog.records


def run(script, *arguments):
    done = subprocess.run(
        [sys.executable, "-B", "-c", script, *map(str, arguments)],
        env={**os.environ, "PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout), done.stderr


SKETCH = """
import json, sys, numba
if sys.argv[1:]:
    numba.__version__ = "0.69.0"
    numba.version_info = numba.version_info._replace(minor=69, short=(0, 69))

import numpy as np
import gpusketch as gs
from gpusketch.generators import road_network
from gpusketch.kernels.atomic import fetch_add
from gpusketch.kernels.hierarchy.lanes import least_sum, load
from gpusketch.runtime.numba import jit

def add_least(rows, total):
    fetch_add(total, 0, least_sum(load(rows, 0), load(rows, 1)))

total, rows = np.ones(1, np.int64), np.arange(100, 356).astype(np.uint8).reshape(2, 128)
jit(add_least, is_inner=False, allocates=False)(rows, total)
graph = road_network(300)
tree = gs.sketch(graph, graph.labels[::9], gs.SteinerTree(), refine="none", backend="cpu")
private = [name for name in sys.modules if name.endswith(("by_reference", "lean_compiler"))]
print(json.dumps([tree.edges.values.tolist(), int(total[0]), len(private)]))
"""


@pytest.mark.skipif(not IS_TRIED, reason="needs a tried Numba to compare with")
def test_the_next_numba_gets_plain_kernels_and_the_same_sketch():
    (edges, total, private), said = run(SKETCH, "next")
    assert edges and total == 1 + 128 and private == 0 and "Numba 0.69.0" in said
    assert run(SKETCH)[0] == [edges, total, 2]


MODULES = {
    "settings": """
import numpy as np
class StepParams:
    size = 1
LIMIT, TABLE, DEEP = 20, np.array([300]), 4000
""",
    "parts": """
from gpusketch.runtime.compiling import inner
from gpusketch.settings import DEEP
@inner
def deep():
    return DEEP
""",
    "other": "BY_MODULE = 50000",
    "total": """
from gpusketch import other
from gpusketch.parts import deep
from gpusketch.runtime.compiling import kernel
from gpusketch.settings import LIMIT, TABLE, StepParams
@kernel
def total():
    return _STEP + LIMIT + TABLE[0] + deep() + other.BY_MODULE
_STEP = StepParams.size
""",
}


def test_a_changed_constant_of_another_module_compiles_the_kernel_again(tmp_path, monkeypatch):
    monkeypatch.setattr(gs, "__path__", [*gs.__path__, str(tmp_path)])
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    for name, text in MODULES.items():
        (tmp_path / f"{name}.py").write_text(text)

    def total_and_cache_hits():
        try:
            total = importlib.import_module("gpusketch.total").total
            return total(), total.stats.cache_hits.total()
        finally:  # as if the process had ended
            for name in MODULES:
                del sys.modules[f"gpusketch.{name}"], vars(gs)[name]

    assert [total_and_cache_hits(), total_and_cache_hits()] == [(54321, 0), (54321, 1)]
    for name, old, new, expected in [
        ("settings", "size = 1", "size = 2", 54322),
        ("settings", "20", "30", 54332),
        ("settings", "300", "400", 54432),
        ("settings", "4000", "5000", 55432),
        ("other", "50000", "60000", 65432),
    ]:
        path = tmp_path / f"{name}.py"
        path.write_text(path.read_text().replace(old, new))
        assert total_and_cache_hits() == (expected, 0)
