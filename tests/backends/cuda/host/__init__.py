"""Build the package's .cu source with g++, and run it on the host."""

import ctypes
import re
import shutil
import struct
import subprocess
import tempfile
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

MISSING = None if shutil.which("g++") else "needs g++ to run the CUDA kernels on the host"
_DTYPES = {"int": "i4", "long long": "i8", "double": "f8", "bool": "?", "void": "V"}


class Signature(NamedTuple):
    parameters: list  # (dtype, whether it is a pointer)
    barriers: bool


@cache
def signatures(source):
    """Read each kernel's parameters from the source."""
    found = {}
    for text in source.split('extern "C" __global__ void')[1:]:
        name, listed = re.match(
            r"(?: __launch_bounds__\(\d+\))?\s+(\w+)\((.*?)\)", text, re.S
        ).groups()
        parameters = re.findall(r"(?:const )?(\w+(?: long)?)(\*?) \w+(?:,|$)", listed)
        assert len(parameters) == listed.count(",") + 1
        kinds = [(np.dtype(_DTYPES[kind]), bool(star)) for kind, star in parameters]
        found[name] = Signature(kinds, "__syncthreads" in text)
    return found


def build(source, runner, folder, *options):
    """Compile `source` with a runner from this folder, and return the binary's path."""
    (folder / "kernels.cu").write_text(source)
    kernels = " ".join(f"KERNEL({name})" for name in signatures(source))
    command = ["g++", "-std=c++20", "-O1", "-Wall", "-Werror", "-Wno-unused-function", *options]
    command += ["-ffp-contract=off"]
    command += [f"-DKERNELS={kernels}", f"-I{folder}", Path(__file__).with_name(runner)]
    subprocess.run([*command, "-o", folder / "binary"], check=True)
    return folder / "binary"


@cache
def _library(source):
    with tempfile.TemporaryDirectory() as folder:
        # PyDLL keeps the GIL, which guards the runner's globals.
        library = ctypes.PyDLL(build(source, "fibers.cpp", Path(folder), "-shared", "-fPIC"))
    library.launch.restype = ctypes.c_bool
    return library


def launch(source, name, blocks, threads, arguments):
    """Run a kernel on NumPy arrays and scalars."""
    values = [np.array(x.ctypes.data if isinstance(x, np.ndarray) else x) for x in arguments]
    addresses = (ctypes.c_void_p * len(values))(*(value.ctypes.data for value in values))
    barriers = signatures(source)[name].barriers
    if not _library(source).launch(name.encode(), blocks, threads, barriers, addresses):
        raise RuntimeError(f"only some threads of {name} reached a barrier")


def record(name, blocks, threads, arguments):
    """Return a launch in the form that threads.cpp replays."""
    parts = [struct.pack("32s3q", name.encode(), blocks, threads, len(arguments))]
    for value in arguments:
        parts += [struct.pack("q", value.nbytes if value.ndim else -1), value.tobytes()]
    return b"".join(parts)
