"""Kernels do what their Python source does, and leave Numba as it was for its other users."""

from typing import NamedTuple

import numba
import numpy as np
import pytest
from numba.core.errors import TypingError
from numba.core.types.functions import BaseFunction

from gpusketch.runtime import compiling
from gpusketch.runtime.numba import lean_compiler
from gpusketch.runtime.numba.by_reference import pass_by_reference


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


def walk(both, indices):
    total = 0.0
    for turn in range(len(indices)):
        side = both.left if turn % 2 else both.right
        value = visit(side, indices[turn]) + both.step
        total += min(max(value, both.bounds.low), both.bounds.high) + both.table[turn % 2, -1]
        side.values[indices[turn]] += 1
        for later in side.values[1:3]:
            total += later
    return total


def compiled_walk(compiler, **options):
    pass_by_reference(Both)
    settings = {"pipeline_class": compiler, **options}
    names = {**globals(), "visit": numba.njit(visit, **{**compiling._INNER, **settings})}
    source = type(walk)(walk.__code__, names)
    return numba.njit(source, _nrt=False, **{**compiling._COMMON, **settings})


def example(kind, stride):
    rng = np.random.default_rng(0)
    values = rng.integers(50, size=(2, 9 * stride)).astype(kind)
    left, right = (Side(values[i, ::stride], bool(i), np.zeros(9, np.bool_)) for i in range(2))
    return Both(np.int32(3), left, Bounds(5.0, 40.0), right, rng.random((2, 3)))


@pytest.mark.parametrize("compiler", [lean_compiler.compiler(), lean_compiler.Compiler])
def test_a_kernel_reads_and_writes_tuples_as_python_does(compiler):
    kernel = compiled_walk(compiler)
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
    kernel = compiled_walk(lean_compiler.compiler(), boundscheck=True)
    with pytest.raises(IndexError):
        kernel(example(np.float64, 1), np.array([index]))


def test_a_read_only_field_is_not_written_and_numba_is_left_as_it_was():
    both, before = example(np.float64, 1), BaseFunction.get_call_type
    both.left.seen.flags.writeable = both.right.seen.flags.writeable = False
    with pytest.raises(TypingError, match="readonly"):
        compiled_walk(lean_compiler.compiler())(both, np.array([0]))
    assert BaseFunction.get_call_type is before


def test_other_peoples_tuples_keep_their_type():
    class Theirs(NamedTuple):
        values: np.ndarray

    assert isinstance(numba.typeof(Theirs(np.zeros(2))), numba.types.BaseNamedTuple)


def test_an_untried_numba_gets_its_own_compiler(monkeypatch):
    monkeypatch.setattr(numba, "version_info", numba.version_info._replace(short=(1, 65)))
    assert lean_compiler.compiler() is lean_compiler.Compiler
