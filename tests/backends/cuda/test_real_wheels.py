"""Hold the stand-ins, and so every call that passes through them, against the real RAPIDS wheels.

No GPU is needed. `make test-rapids` installs the wheels, and makes their absence a failure.
"""

import inspect
import os
import re
import subprocess
import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pandas as pd
import pytest

from gpusketch.backends.cuda import device
from tests.backends.cuda import host, stand_ins
from tests.backends.cuda.graphs import CUGRAPH_CASES, assert_read_as_given

pytestmark = pytest.mark.skipif(
    not os.environ.get("GPUSKETCH_TEST_RAPIDS") and find_spec("cudf") is None,
    reason="needs the RAPIDS wheels: make test-rapids",
)
_NOT_OPERATORS = ("__init__", "__call__")
# gpusketch never constructs these, so the stand-ins' constructors are their own.
_NEVER_CONSTRUCTED = ("ndarray", "RawKernel", "csr_matrix")


def installed(module):
    """PyPI has cuGraph's wheels only from 26.8 on, so an older cuDF may stand alone."""
    required = os.environ.get("GPUSKETCH_TEST_RAPIDS")
    return import_module(module) if required else pytest.importorskip(module)


def real_parameters(function):
    """Return the names of all parameters and of those required. Cython hides its signatures."""
    module = getattr(function, "__module__", None) or ""
    if inspect.isclass(function) and module.startswith(("pylibcugraph.", "rmm.")):
        source = Path(import_module(module).__file__).with_name(module.split(".")[-1] + ".pyx")
        listed = re.search(
            rf"class {function.__name__}\b.*?__cinit__\((.*?)\):", source.read_text(), re.S
        )[1]
    else:
        try:
            listed = ", ".join(
                p.name + "=0" * (p.default is not p.empty)
                for p in inspect.signature(function).parameters.values()
                if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
            )
        except ValueError:
            listed = re.match(r"\s*[\w.]+\((.*?)\)(?: ->.*)?$", function.__doc__, re.M)[1]
    parts = [
        part.partition("=") for part in listed.split(",") if part.strip(" /") and "*" not in part
    ]
    named = [(name.split()[-1], bool(default)) for name, default, _ in parts]
    named = [entry for entry in named if entry[0] != "self"]
    return [name for name, _ in named], {name for name, optional in named if not optional}


def assert_callable_alike(ours, real):
    """Whatever call the stand-in takes, the real function must take with the same meaning."""
    parameters = [p for p in inspect.signature(ours).parameters.values() if p.name != "self"]
    names, required = real_parameters(real)
    positional = [p.name for p in parameters if p.kind != p.KEYWORD_ONLY]
    assert positional == names[: len(positional)], real
    assert {p.name for p in parameters} <= set(names), real
    assert required <= {p.name for p in parameters if p.default is p.empty}, real


def assert_alike(ours, real):
    if isinstance(ours, SimpleNamespace):
        for name, member in vars(ours).items():
            assert_alike(member, getattr(real, name))
        return
    if isinstance(ours, stand_ins.cupy.ufunc):
        assert ours.nin == real.nin and callable(real.at)
        return
    kind = ours if inspect.isclass(ours) else type(ours)
    if callable(ours) and ours.__name__ not in _NEVER_CONSTRUCTED:
        assert_callable_alike(ours, real)
    for name, member in inspect.getmembers(kind, _is_written_in_python):
        if (name.startswith("__") and name not in _NOT_OPERATORS) or isinstance(member, property):
            assert hasattr(real, name), (real, name)
        elif name == "__call__" or not name.startswith("_"):
            assert_callable_alike(member, _method(real, name))


def _is_written_in_python(member):
    return isinstance(member, property) or inspect.isfunction(member)


def _method(real, name):
    """cugraph.Graph hands the methods that it lacks to its implementation."""
    if real.__module__.startswith("cugraph.") and not hasattr(real, name):
        real = import_module("cugraph.structure.graph_implementation").simpleGraphImpl
    return getattr(real, name)


@pytest.mark.parametrize(
    ("module", "name"),
    [(module, name) for module, stand_in in stand_ins.MODULES.items() for name in stand_in.__all__],
)
def test_a_stand_in_has_the_real_signature(module, name):
    assert_alike(getattr(stand_ins.MODULES[module], name), getattr(installed(module), name))


def test_the_users_allocator_outlives_the_import_of_cudf():
    script = """
import cupy
from gpusketch.backends.cuda import allocation
cupy.cuda.set_allocator(theirs := cupy.cuda.MemoryPool().malloc)
allocation.import_cudf()
assert cupy.cuda.get_allocator() == theirs
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_under_cudf_pandas_tables_and_columns_go_in_and_come_out():
    script = """
import cudf.pandas
cudf.pandas.install()
import pandas as pd, gpusketch as gs
table = pd.DataFrame({"src": list("abca"), "dst": list("bcdd"), "km": [1, 1, 1, 9]})
levels = pd.Series([2, 2, 1], index=["a", "d", "b"])
for weight in ("km", table["km"]):
    result = gs.sketch(table, levels, gs.Spanner(2), weight=weight)
    assert cudf.pandas.is_proxy_object(result.edges) and result.verify().ok and result.cost == 6
assert result.distances(table["src"], table["dst"]).tolist() == [1, 1, 1, 3]
assert hasattr(type(table), "as_gpu_object") and hasattr(type(levels), "as_gpu_object")
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(
    ("module", "name", "faulty"),
    [
        ("cupy", "full", lambda fill_value, shape: None),
        ("cupy", "RawModule", lambda source=None: None),
        ("pylibcugraph", "sssp", lambda resource_handle, graph, source: None),
        ("pylibcugraph", "GraphProperties", lambda *, symmetric=False: None),
    ],
    ids=["swapped", "renamed", "too few", "unknown keyword"],
)
def test_a_planted_difference_is_found(module, name, faulty):
    with pytest.raises(AssertionError):
        assert_alike(faulty, getattr(installed(module), name))


def test_cupy_compiles_the_kernels(monkeypatch):
    from cuda.bindings import nvrtc
    from cupy.cuda import compiler

    nvrtc.nvrtcVersion()  # loads the wheel's library, which CuPy 13 looks for only on the system
    # CuPy would ask the device for its architecture.
    monkeypatch.setattr(
        compiler, "_get_arch_for_options_for_nvrtc", lambda _: ("-arch=sm_80", "cubin")
    )
    binary, _ = compiler.compile_using_nvrtc(device.source(), ("--std=c++17",))
    assert all(name.encode() in binary for name in host.signatures(device.source()))


@pytest.mark.parametrize("case", CUGRAPH_CASES)
@pytest.mark.filterwarnings("ignore")
def test_the_real_cugraph_class_is_read_as_it_was_given(case, monkeypatch):
    """The real Python layer of cugraph.Graph runs here, over pandas and without its C++ graph."""
    cugraph = installed("cugraph")
    from cugraph.structure import number_map
    from cugraph.structure.graph_implementation import simpleGraph

    def vertices_of(resource_handle, graph, do_expensive_check):
        named = graph["vertices_array"]
        ends = graph["src_or_offset_array"], graph["dst_or_index_array"]
        return np.union1d(*ends) if named is None else named.to_numpy()

    for module in (simpleGraph, number_map):
        monkeypatch.setattr(module, "cudf", pd)
    monkeypatch.setattr(simpleGraph, "SGGraph", dict)
    monkeypatch.setattr(simpleGraph, "ResourceHandle", mock.Mock())
    monkeypatch.setattr(simpleGraph, "pylibcugraph_extract_vertex_list", vertices_of)
    monkeypatch.setattr(pd.DataFrame, "to_pandas", pd.DataFrame.copy, raising=False)
    assert_read_as_given(case, cugraph, SimpleNamespace(Series=pd.Series, from_pandas=pd.DataFrame))
